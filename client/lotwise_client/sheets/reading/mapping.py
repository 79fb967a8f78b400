"""The mapping file: what an export calls our sheets and columns, and the settings that it lacks."""

import json
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.cells import Cell, Unreadable, tidy
from lotwise_client.sheets.reading.findings import Findings, did_you_mean
from lotwise_client.sheets.reading.headers import meanings
from lotwise_client.sheets.schema import Sheet
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

_LARGEST = 10**6


@dataclass
class SheetMapping:
    name: str = ""  # theirs
    columns: dict[str, str] = field(default_factory=dict)  # from our header to theirs
    ignored: list[str] = field(default_factory=list)


@dataclass
class Mapping:
    file: str = ""
    sheets: dict[Sheet, SheetMapping] = field(default_factory=dict)
    settings: dict[str, Cell] = field(default_factory=dict)

    def of(self, sheet: Sheet) -> SheetMapping:
        return self.sheets.get(sheet) or SheetMapping()


def read_mapping(path: Path, findings: Findings) -> Mapping:
    mapping = Mapping(path.name)
    sheets = {fold(sheet.name): sheet for sheet in layout.SHEETS}
    for name, entries in _parse(path).items():
        sheet, place = sheets.get(fold(name)), f"{path.name} [{name}]"
        if sheet is None or not isinstance(entries, dict):
            hint = did_you_mean(name, (each.name for each in layout.SHEETS))
            findings.fault("invalid_mapping", place, f"This must be a section named for a sheet, as [Orders] is.{hint}")
            continue
        own = mapping.sheets.setdefault(sheet, SheetMapping())
        for key, value in entries.items():
            if sheet is layout.SETTINGS and key.lower() != "sheet":
                mapping.settings[tidy(key)] = float(value) if isinstance(value, float) else tidy(str(value))
            elif complaint := _enter(own, sheet, tidy(key), value):
                findings.fault("invalid_mapping", place, complaint)
    return mapping


def _enter(own: SheetMapping, sheet: Sheet, key: str, value: object) -> str:
    """Gives what is wrong with the entry, or ""."""
    if key.lower() == "ignore":
        own.ignored = [str(each) for each in (value if isinstance(value, list) else [value])]
    elif not isinstance(value, str):
        return f"{show(key)} must be given a name, in double quotes."
    elif key.lower() == "sheet":
        own.name = value
    elif meanings(key, sheet):
        own.columns[key] = value
    else:
        hint = did_you_mean(key, (column.title for column in sheet.columns))
        return f"{sheet.name} has no column {show(key)}.{hint} Ours stands left of the =, and yours right of it."
    return ""


def _parse(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise Unreadable("unreadable", f"The mapping file cannot be read: {error.strerror}.", str(path)) from None
    if len(content) > _LARGEST:
        raise Unreadable("limit_exceeded", "The mapping file is larger than the limit of 1 MB.", path.name)
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        advice = 'Names with spaces or brackets go in double quotes: "Setup time (min)" = "SETUP".'
        raise Unreadable("invalid_mapping", f"This is not valid TOML: {error}. {advice}", path.name) from None
