"""A workbook's zip file, and the XML parts in it, read as a stream within the limits."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from xml.parsers import expat

from lotwise_client.sheets.grid.cells import Unreadable
from lotwise_client.sheets.grid.limits import ReadLimits

Attributes = dict[str, str]

_CHUNK = 2**18
_LONGEST_TAG = 2**22  # expat reads an unfinished tag again with every chunk
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, expat.ExpatError),
    *(EOFError, LookupError, ValueError, OverflowError, RuntimeError, OSError),
)
SAVE_AS = "Save it as an Excel workbook (.xlsx)."


@contextmanager
def damage_reported(place: str = "") -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise Unreadable("malformed", f"This is not a workbook, or it is damaged. {SAVE_AS}", place) from None


class Archive:
    def __init__(self, content: bytes, limits: ReadLimits) -> None:
        if content.startswith(_OLD_OFFICE):
            raise Unreadable("malformed", f"The workbook has a password, or is in the old .xls form. {SAVE_AS}")
        self.limits = limits
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        entries = self._zip.infolist()
        limits.check_unpacked_size(sum(entry.file_size for entry in entries))  # zipfile holds a part to its word
        if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
            raise zipfile.BadZipFile  # but it cannot for other methods, which no workbook uses
        self._entries = {entry.filename.replace("\\", "/").lstrip("/").lower(): entry for entry in entries}

    def parse(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        """A tag may come with a prefix: see `local`."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        fed = 0
        with self._zip.open(self._entries[part.lower()]) as stream:
            while chunk := stream.read(_CHUNK):
                self.limits.count_elements(chunk.count(b"<") - chunk.count(b"</"))
                parser.Parse(chunk)
                fed += len(chunk)
                if fed - parser.CurrentByteIndex > _LONGEST_TAG:
                    raise ValueError("a tag without end")
        parser.Parse(b"", True)

    def elements(self, part: str, *tags: str) -> list[tuple[str, Attributes]]:
        """The elements with these tags in their order, all without prefixes."""
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            if local(tag) in tags:
                self.limits.count_cells(1)
                found.append((local(tag), {local(name): value for name, value in attributes.items()}))

        self.parse(part, start)
        return found

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the path of each part that this one names."""
        folder, name = posixpath.split(part)
        return {
            each["Id"]: (
                posixpath.basename(each["Type"]),
                posixpath.normpath(posixpath.join(folder, each["Target"])).lstrip("/"),
            )
            for _, each in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        }


def local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _refuse_doctype(*_: object) -> None:
    raise ValueError("no workbook has a DOCTYPE, and its entities could expand without limit")
