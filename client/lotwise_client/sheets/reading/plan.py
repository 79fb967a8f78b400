"""Reads a plan's workbook or folder back: the plan from its sheet Baseline, and the dispatch lists."""

from pathlib import Path

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.files.json_text import read_json
from lotwise_client.files.source import PlanSource
from lotwise_client.sheets.actuals import lists
from lotwise_client.sheets.grid.cells import Tab, Table, Unreadable
from lotwise_client.sheets.grid.csv_reader import SUFFIXES, open_file
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.layout.replan import BASELINE, BASELINE_DEMANDS, RECORDS
from lotwise_client.sheets.plan_layout import PLAN_SHEETS, floor_lists, is_plan, overview
from lotwise_client.sheets.plan_layout.materials import DEMANDS, PEGS
from lotwise_client.sheets.reading.book import open_tabs
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.tables.binding import bind, note_unused
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, collecting, listing
from lotwise_client.sheets.tables.headers import header_text
from lotwise_client.sheets.tables.mapping import SheetMapping
from lotwise_client.sheets.values.context import show

_OURS = {overview.SUMMARY} | {each.name for each in PLAN_SHEETS} | {each.name for each in RECORDS}


def read_plan_sheets(path: Path) -> PlanSource:
    """Raises InvalidInputError."""
    with collecting(path) as findings:
        return _read(path, findings)


def count_actuals(path: Path) -> int:
    """The rows of dispatch lists that are filled in. A file that cannot be read has none."""
    try:
        tables = map(lists.load, _tabs(path, ReadLimits()))
        return lists.DispatchSheets(path, filter(lists.is_list, tables), Findings()).filled
    except Unreadable:
        return 0


def _is_one_table(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and path.is_file()


def _tabs(path: Path, limits: ReadLimits) -> list[Tab]:
    """Leaves out two long sheets that say nothing new. In a workbook, what follows Batches may be a machine's list."""
    if _is_one_table(path):
        return [open_file(path, limits)]
    tabs = open_tabs(path, limits)
    lists_from = next((n for n, tab in enumerate(tabs) if tab.name == overview.BATCHES.name), 0)
    ours = tabs if path.is_dir() else tabs[:lists_from]
    skipped = [tab for tab in ours if tab.name in (overview.OPERATIONS.name, PEGS.name)]
    return [tab for tab in tabs if tab not in skipped]


def _read(path: Path, findings: Findings) -> PlanSource:
    limits = ReadLimits()
    tables = [lists.load(tab) for tab in _tabs(path, limits)]
    found = [table for table in tables if lists.is_list(table)]
    others = {table.name: table for table in tables if table not in found and not _is_duty_list(table)}
    dispatch = lists.DispatchSheets(path, found, findings)
    if _is_one_table(path):
        if not found:
            raise Unreadable("missing", "This is no dispatch list: it needs the columns Batch and Actual start.")
        plan = _plan_beside(path, findings)
        return PlanSource(plan, tuple(findings.notes), lists=dispatch, file=str(path))
    builder = _read_records(others, CellReader(limits, findings), findings)
    plan = builder.problem.baseline
    _note_unused(others, plan, findings)
    if builder.edited_runs:
        rows = listing(map(str, builder.edited_runs))
        findings.note(BASELINE.name, f"These rows were edited, so their Setup end and Staff were not used: {rows}.")
    notes = tuple(findings.notes)
    return PlanSource(plan, notes, lambda field: builder.places.locate(f"baseline.{field}"), dispatch, str(path))


def _is_duty_list(table: Table) -> bool:
    """A list is known by its header, since it is named for its person."""
    titles = {header_text(cell).partition(" (")[0] for row in table.rows[:1] for cell in row.cells.values()}
    return titles >= {column.title for column in floor_lists.DUTIES.columns if not column.optional}


def _plan_beside(path: Path, findings: Findings) -> Solution:
    """One table of dispatch lists has too little of the plan."""
    whole = path.with_suffix(".json")
    if not whole.is_file():
        advice = "Write a plan as a workbook or a folder, which holds both, or as JSON too"
        raise Unreadable("missing", f"This has only dispatch lists, and there is no {whole.name} beside it. {advice}.")
    findings.note("", f"The plan itself is read from {whole.name}.")
    return read_json(whole, Solution)[0]


def _read_records(tables: dict[str, Table], cells: CellReader, findings: Findings) -> Builder:
    has_no_schedule = is_plan(tables) and len(tables[overview.BATCHES.name].rows) == 1
    if not (BASELINE.name in tables or BASELINE_DEMANDS.name in tables or has_no_schedule):
        what = "a problem. The plan comes second" if "Routing" in tables else "no plan: it has no sheet Baseline"
        raise Unreadable("missing", f"This is {what}. Give what `lotwise solve --output` or `replan --output` wrote.")
    bindings = [bind(sheet, tables[sheet.name], SheetMapping(), findings) for sheet in RECORDS if sheet.name in tables]
    cells.slots = [slot for binding in bindings if binding for slot in binding.slots]
    note_unused(list(filter(None, bindings)), findings)
    builder = Builder(cells, findings)
    for binding in filter(None, bindings):
        builder.add(binding)
    return builder


def _note_unused(tables: dict[str, Table], plan: Solution, findings: Findings) -> None:
    """It is natural to add the rush order to the workbook that is open."""
    advice = "Changes to orders and to the shop belong in the problem's file."
    if added := [show(name) for name, table in tables.items() if name not in _OURS and table.rows]:
        findings.note("", f"These sheets were not used: {listing(added)}. {advice}")
    for name, written in ((DEMANDS.name, plan.demands), (overview.ORDERS.name, plan.orders)):
        if name in tables and len(tables[name].rows) != 1 + len(written):
            findings.note(name, f"Rows were added or removed here, and that was not used. {advice}")
