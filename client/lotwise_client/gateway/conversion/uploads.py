"""Saves a posted workbook or form in the working folder, where the readers can open it."""

import asyncio
import re
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from starlette.datastructures import Headers
from starlette.formparsers import MultiPartException, MultiPartParser

from lotwise_client.errors import printable
from lotwise_client.gateway.conversion.messages import require_content, unpacked
from lotwise_client.gateway.posting import Posting
from lotwise_client.gateway.routes import PARTS, WORKBOOK
from lotwise_client.sheets.grid.csv_reader import SUFFIXES
from lotwise_server.refusal import Refusal, fault, invalid

_WORKBOOK_STARTS = (b"PK", b"\xd0\xcf\x11\xe0")  # the reader has advice for the second, an old .xls
_BAD_ON_WINDOWS = re.compile(r'(?i)[\x00-\x1f<>:"|?*]|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *\.')


class FormPart(NamedTuple):
    name: str
    file_name: str
    content: bytes


@dataclass(frozen=True)
class Upload:
    problem: Path
    plan: Path | None = None
    mapping: Path | None = None
    settings: dict[str, str] = field(default_factory=dict)
    request: bytes = b""


def save(posting: Posting) -> Upload:
    """Only a CSV file keeps the name that it came with, since that is its sheet's."""
    body = unpacked(posting)
    if posting.media_type == WORKBOOK:
        return Upload(_saved("problem.xlsx", body))
    parts: dict[str, list[FormPart]] = {name: [] for name in PARTS}
    for part in asyncio.run(_parts(posting.content_type, body)):
        if part.name not in parts:
            raise _refuse("unknown_field", part.name, f"There is no such part. The parts are: {', '.join(PARTS)}.")
        if not part.file_name:
            require_content(part.content, part.name)
        if part.file_name or part.content:  # a browser sends a part for a file that was not chosen
            parts[part.name].append(part)
    if not parts["problem"]:
        raise _refuse("missing", "problem", "The form needs this part: JSON, a workbook or CSV files.")
    return Upload(
        problem=_save_book(parts["problem"]),
        plan=_save_book(parts["plan"]) if parts["plan"] else None,
        mapping=_saved("mapping.toml", _only(parts["mapping"])) if parts["mapping"] else None,
        settings=dict(map(_setting, parts["setting"])),
        request=_only(parts["request"]) if parts["request"] else b"",
    )


async def _parts(content_type: str, body: bytes) -> list[FormPart]:
    async def stream() -> AsyncGenerator[bytes, None]:
        yield body

    parser = MultiPartParser(Headers({"content-type": content_type}), stream(), max_part_size=len(body))
    parser.spool_max_size = len(body)
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise _refuse("malformed", "", f"The form cannot be read: {str(error).rstrip('.')}.") from None
    if not body.rstrip().endswith(b"--"):  # the parser would drop the last part in silence
        raise _refuse("malformed", "", "The form ends too early.")
    return [
        FormPart(name, "", value.encode(errors="replace"))
        if isinstance(value, str)
        else FormPart(name, re.split(r"[/\\]", value.filename or "")[-1], value.file.read())
        for name, value in form.multi_items()
    ]


def _save_book(parts: list[FormPart]) -> Path:
    name = parts[0].name
    if not all(part.file_name.lower().endswith(SUFFIXES) for part in parts):
        content = _only(parts, "Give one workbook or JSON file, or else only CSV files.")
        return _saved(name + (".xlsx" if content.startswith(_WORKBOOK_STARTS) else ".json"), content)
    Path(name).mkdir()
    for part in parts:
        try:
            if _BAD_ON_WINDOWS.search(part.file_name):
                raise ValueError
            with Path(name, part.file_name).open("xb") as file:
                file.write(part.content)
        except FileExistsError:
            raise _refuse("repeated", name, f"Two files are named {part.file_name!r}. Keep one.") from None
        except (ValueError, OSError):
            raise _refuse("malformed", name, f"No file can be saved as {part.file_name[:100]!r}. Rename it.") from None
    return Path(name)


def _saved(name: str, content: bytes) -> Path:
    Path(name).write_bytes(content)
    return Path(name)


def _only(parts: list[FormPart], advice: str = "Keep one.") -> bytes:
    if len(parts) > 1:
        raise _refuse("repeated", parts[0].name, f"This part is given {len(parts)} times. {advice}")
    return parts[0].content


def _setting(part: FormPart) -> tuple[str, str]:
    name, _, value = part.content.decode(errors="replace").partition("=")
    if not (name.strip() and value.strip()):
        raise _refuse("malformed", "setting", 'It must be NAME=VALUE, such as "Date order=DMY".')
    return name, value


def _refuse(code: str, part: str, message: str) -> Refusal:
    return invalid([fault(code, printable(part[:100]), printable(message))])
