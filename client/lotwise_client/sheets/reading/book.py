"""Opens a workbook or folder, and finds which of its sheets is which of ours."""

import re
from collections.abc import Callable
from pathlib import Path

from lotwise_client.files.access import reason_for
from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.cells import Tab, Table, Unreadable
from lotwise_client.sheets.grid.csv_reader import SUFFIXES, open_file, open_folder
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.grid.xlsx_archive import SAVE_AS
from lotwise_client.sheets.grid.xlsx_reader import open_workbook
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.layout.materials import DEMANDS
from lotwise_client.sheets.layout.people import WORK_CENTRES
from lotwise_client.sheets.layout.replan import BASELINE
from lotwise_client.sheets.layout.schema import Sheet
from lotwise_client.sheets.plan_layout import is_plan, overview
from lotwise_client.sheets.queries.export import Export
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, listing, unused
from lotwise_client.sheets.tables.headers import meanings
from lotwise_client.sheets.tables.mapping import Mapping
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

_OTHER_FORMS = (".ods", ".xlsb", ".numbers")
_SALES = {fold(name) for name in DEMANDS.other_names()}
_GIVE_FOLDER = "Give the folder with orders.csv and routing.csv, or a mapping file that names this one for both."


class Book:
    def __init__(self, path: Path, mapping: Mapping, limits: ReadLimits, findings: Findings) -> None:
        self.path, self.limits, self._mapping, self._findings = path, limits, mapping, findings
        names_routing = mapping.of(shop.ROUTING).name or mapping.of(shop.ROUTING).query
        is_one_table = path.suffix.lower() in SUFFIXES and names_routing and path.is_file()
        tabs = [open_file(path, limits)] if is_one_table else open_tabs(path, limits)
        if not (tabs or mapping.sheets):
            _refuse_folder_of_problems(path)
        if not names_routing:
            _refuse_plan(tabs)
        self._tabs: dict[Sheet, Tab] = {}
        free = list(tabs)
        self.export = Export(tabs, mapping, limits, findings)
        queried = [tab for tab in tabs if self.export.reads(tab)]
        # Orders is chosen before Demands, so until then it is enough that some table may be that.
        self._has_demands = bool(DEMANDS in mapping.sheets or _candidates(DEMANDS, tabs, tabs))
        for sheet in sorted(layout.SHEETS, key=lambda each: not mapping.of(each).name):
            # A table that a query reads is taken as a sheet too only under the sheet's very name.
            offered = [tab for tab in free if tab not in queried or fold(tab.name) == fold(sheet.name)]
            if (sheet is shop.SETTINGS or not mapping.of(sheet).query) and (tab := self._choose(sheet, offered, tabs)):
                self._tabs[sheet] = tab
                free = [other for other in free if other is not tab]
        self._has_demands = bool(self.has(DEMANDS))
        self._tables: dict[Tab, Table] = {}
        self.others = [tab for tab in free if tab.name != layout.GUIDE and tab not in queried]

    def close(self) -> None:
        self.export.close()

    def note_others(self) -> None:
        if self.others:
            absent = [sheet.name for sheet in layout.SHEETS if not self.has(sheet)]
            self._findings.note("", f"These sheets were not used: {unused([tab.name for tab in self.others], absent)}.")

    def needs(self, sheet: Sheet) -> bool:
        return sheet.required and not (sheet is shop.ORDERS and self._has_demands)

    def has(self, sheet: Sheet) -> str:
        """Returns its name in the book, or ""."""
        own = self._mapping.of(sheet)
        return self._tabs[sheet].name if sheet in self._tabs else own.place if own.query else ""

    def load_export(self, cells: CellReader) -> None:
        self.export.load(cells, lambda tab, is_header: self._load(tab, cells.stated[shop.ENCODING], is_header))

    def table(self, sheet: Sheet, encoding: str) -> Table | None:
        """For any sheet but Settings, a query needs `load_export` first."""
        if sheet in self._tabs:
            theirs = {fold(name) for name in self._mapping.of(sheet).columns.values()}
            table = self._load(
                self._tabs[sheet], encoding, lambda text: fold(text) in theirs or bool(meanings(text, sheet))
            )
        elif self._mapping.of(sheet).query and sheet is not shop.SETTINGS:
            table = self.export.result(sheet)
        else:
            return None
        if not table:
            self._findings.unread(sheet.name)
        return table

    def _load(self, tab: Tab, encoding: str, is_header: Callable[[str], bool]) -> Table | None:
        if tab in self._tables:
            return self._tables[tab]
        try:
            table = tab.load(encoding, is_header)
        except Unreadable as error:
            if not error.place:
                raise
            self._findings.fault(error.code, error.place, error.message)
            return None
        for note in (*table.notes, *(["The sheet is hidden, and was read all the same."] if tab.hidden else ())):
            self._findings.note_for_sheet(note, table.name, table.name, note)
        self._tables[tab] = table
        return table

    def _choose(self, sheet: Sheet, free: list[Tab], every: list[Tab]) -> Tab | None:
        theirs = self._mapping.of(sheet).name
        if theirs:
            found = [tab for tab in every if fold(tab.name) == _stem(theirs)]
        elif sheet is DEMANDS and self.has(shop.ORDERS) and sheet not in self._mapping.sheets:
            # The work orders of an export already cover its sales orders, unless they are said to be for stock.
            found = [tab for tab in _candidates(sheet, free, every) if fold(tab.name) not in _SALES]
        else:
            found = _candidates(sheet, free, every) or (_candidates(sheet, every, every) if self.needs(sheet) else [])
            if sheet is shop.MACHINES:  # a sheet of work centres lists the machines only where no other does
                centres = _candidates(WORK_CENTRES, free, every)
                found = _candidates(sheet, [tab for tab in free if tab not in centres], every) or found
        found = [tab for tab in found if not tab.hidden] or found
        if len(found) > 1:
            names = listing(show(tab.name) for tab in found)
            message = f"More than one sheet may be {sheet.name}: {names}. Keep one, or choose it in a mapping file."
            self._findings.fault("ambiguous", sheet.name, message)
        elif not found and (theirs or self.needs(sheet)):
            there = f"There are: {listing(show(tab.name) for tab in every)}." if every else "There is none at all."
            advice = "" if theirs else " Rename yours, or name it in a mapping file."
            self._findings.fault("missing", "", f"There is no sheet {show(theirs or sheet.name)}. {there}{advice}")
            self._findings.unread(sheet.name)
        return found[0] if found else None


def _candidates(sheet: Sheet, free: list[Tab], every: list[Tab]) -> list[Tab]:
    """By its name; else by a synonym; else as in "Plant - Orders" and "Plant - Routing", as programs export them."""
    synonyms = {fold(name) for name in sheet.other_names()}
    orders, routing = ({_prefix(tab.name, each) for tab in every} - {""} for each in (shop.ORDERS, shop.ROUTING))
    prefixes = orders & routing
    return (
        [tab for tab in free if fold(tab.name) == fold(sheet.name)]
        or [tab for tab in free if fold(tab.name) in synonyms]
        or [tab for tab in free if _prefix(tab.name, sheet) in prefixes]
    )


def _prefix(name: str, sheet: Sheet) -> str:
    return match[1] if (match := re.fullmatch(rf"(.+[-_ ]){sheet.name}", name, re.IGNORECASE)) else ""


def _stem(name: str) -> str:
    return fold(Path(name).stem if name.lower().endswith(SUFFIXES) else name)


def _refuse_folder_of_problems(path: Path) -> None:
    if any(each.suffix.lower() in (".json", ".xlsx", ".xlsm") for each in path.glob("*")):
        advice = "Name one of its files, or solve them all: lotwise jobs submit FOLDER/* --wait --output results."
        raise Unreadable("missing", f"A folder is one problem, in CSV files, and this has none. {advice}")


def _refuse_plan(tabs: list[Tab]) -> None:
    if any(tab.name == BASELINE.name for tab in tabs):  # Operations is then the plan's, and no name for Routing
        tabs = [tab for tab in tabs if tab.name != overview.OPERATIONS.name]
    if is_plan(tab.name for tab in tabs) and not _candidates(shop.ROUTING, tabs, tabs):
        advice = "To plan on from it and its actuals, give the problem first: lotwise replan PROBLEM PLAN --now TIME."
        raise Unreadable("malformed", f"This is a plan, not a problem. {advice}")


def open_tabs(path: Path, limits: ReadLimits) -> list[Tab]:
    try:
        if path.is_dir():
            return open_folder(path, limits)
        limits.check_file_size(path.stat().st_size)
        if path.suffix.lower() in SUFFIXES:
            raise Unreadable("malformed", f"A CSV file is one sheet. {_GIVE_FOLDER}")
        if path.suffix.lower() in _OTHER_FORMS or not path.is_file():
            raise Unreadable("malformed", f"This kind of file cannot be read. {SAVE_AS}")
        return open_workbook(path.read_bytes(), limits)
    except OSError as error:
        raise Unreadable("unreadable", f"The file cannot be read: {reason_for(error, path)}.") from None
