"""The mapping file: what an export calls our sheets and columns, and the settings that it lacks."""

import json
import tomllib
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path

from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.cells import Cell, Unreadable, tidy
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.layout.schema import Sheet
from lotwise_client.sheets.tables.findings import Findings, did_you_mean, nearest
from lotwise_client.sheets.tables.headers import meanings
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

_LARGEST = 10**6


@dataclass
class SheetMapping:
    name: str = ""  # theirs
    query: str = ""  # in place of the name
    columns: dict[str, str] = field(default_factory=dict)  # from our header to theirs
    constants: dict[str, Cell] = field(default_factory=dict)  # from our header to the value of every row
    ignored: list[str] = field(default_factory=list)
    skip: dict[str, list[str]] = field(default_factory=dict)  # from their header to the values of rows to leave out
    only: dict[str, list[str]] = field(default_factory=dict)  # likewise, of the rows to keep
    place: str = ""


@dataclass
class Mapping:
    file: str = ""
    sheets: dict[Sheet, SheetMapping] = field(default_factory=dict)
    settings: dict[str, Cell] = field(default_factory=dict)
    optional: dict[str, list[str]] = field(default_factory=dict)  # the tables that may be missing, and their headers

    def of(self, sheet: Sheet) -> SheetMapping:
        return self.sheets.get(sheet) or SheetMapping()


def read_mapping(path: Path, findings: Findings) -> Mapping:
    mapping = Mapping(path.name)
    sheets = {fold(sheet.name): sheet for sheet in layout.SHEETS}
    for name, entries in _parse(path).items():
        sheet, place = sheets.get(fold(name)), f"{path.name} [{name}]"
        if name.lower() == "optional" and isinstance(entries, dict):
            mapping.optional = {table: list(map(_text, _listed(headers))) for table, headers in entries.items()}
            if not all(headers and all(headers) for headers in mapping.optional.values()):
                text = 'Give each table its headers: Absences = ["Person", "From"].'
                raise Unreadable("invalid_mapping", text, place)
            continue
        if sheet is None or not isinstance(entries, dict):
            text = f"This must be a section named for a sheet, as [Orders] is.{_section_hint(name)}"
            findings.fault("invalid_mapping", place, text)
            continue
        own = mapping.sheets.setdefault(sheet, SheetMapping(place=place))
        for key, value in entries.items():
            if sheet is shop.SETTINGS and key.lower() not in ("sheet", "query"):
                mapping.settings[tidy(key)] = float(value) if isinstance(value, float) else tidy(str(value))
            elif complaint := _enter(own, sheet, tidy(key), value):
                findings.fault("invalid_mapping", place, complaint)
        if own.name and own.query:
            findings.fault("invalid_mapping", place, "This has both a sheet and a query. Keep one.")
    return mapping


def _section_hint(name: str) -> str:
    """A section takes only a sheet's own name, since some of the other names fit two sheets."""
    names = {other: sheet.name for sheet in layout.SHEETS for other in sheet.other_names()}
    names |= {sheet.name: sheet.name for sheet in layout.SHEETS}
    if meant := nearest(name, names):
        return f" Did you mean {show(names[meant])}?"
    return f" Yours goes below that: sheet = {show(name)}."


def _enter(own: SheetMapping, sheet: Sheet, key: str, value: object) -> str:
    """Returns what is wrong with the entry, or ""."""
    if key.lower() == "ignore":
        own.ignored = [str(each) for each in _listed(value)]
    elif key.lower() in ("skip", "only"):
        return _enter_filter(own.skip if key.lower() == "skip" else own.only, key, value)
    elif key.lower() == "sheet":
        if not isinstance(value, str):
            return f"{show(key)} must be given a name, in double quotes."
        own.name = value
    elif key.lower() == "query":
        if not (isinstance(value, str) and value.strip()):
            return f"{show(key)} must be given a SELECT, between ''' and '''."
        own.query = value
    elif not meanings(key, sheet):
        hint = did_you_mean(key, (column.title for column in sheet.columns))
        return f"{sheet.name} has no column {show(key)}.{hint} Ours stands left of the =, and yours right of it."
    elif isinstance(value, str):
        own.columns[key] = value
    elif constant := _text(value["value"] if isinstance(value, dict) and list(value) == ["value"] else value):
        own.constants[key] = value if isinstance(value, float) else constant
    elif isinstance(value, list) and len(value) > 1:
        joined = " || '/' || ".join(show(_text(each)) for each in value[:3])
        return f"{show(key)} takes one column. To join several, write a query: SELECT {joined} AS {show(key)}, ..."
    else:
        return f'{show(key)} must be given a name, in double quotes; or a constant: 1, or {{ value = "Saw" }}.'
    return ""


def _enter_filter(filters: dict[str, list[str]], key: str, value: object) -> str:
    if isinstance(value, dict) and not any(
        isinstance(each, list | dict) for v in value.values() for each in _listed(v)
    ):
        filters.update({header: [_text(each) for each in _listed(values)] for header, values in value.items()})
        return ""
    return f'{show(key)} takes your columns and their values: {key} = {{ Status = ["closed", "void"] }}.'


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _text(value: object) -> str:
    """Returns a TOML value as one would type it into a cell, or "" for a list or table."""
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if isinstance(value, list | dict) else tidy(str(value))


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
        advice = 'Names with spaces or brackets go in double quotes: ["Work centres"], "Setup time (min)" = "SETUP".'
        raise Unreadable("invalid_mapping", f"This is not valid TOML: {error}. {advice}", path.name) from None
