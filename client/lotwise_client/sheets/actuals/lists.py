"""Finds the dispatch lists among the sheets of a book, and adds what is filled in to a problem."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.files.source import Source
from lotwise_client.presentation.figures import count
from lotwise_client.sheets.actuals.blanks import Blanks
from lotwise_client.sheets.actuals.reports import read_report
from lotwise_client.sheets.actuals.runs import BATCH, LIST, DispatchRun, is_filled, match_rows
from lotwise_client.sheets.actuals.times import Timeline
from lotwise_client.sheets.grid.cells import HEADER_SEARCH_ROWS, Tab, Table, Unreadable
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.layout import replan
from lotwise_client.sheets.tables.binding import bind, note_unused
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, collecting, listing
from lotwise_client.sheets.tables.headers import header_text, meanings
from lotwise_client.sheets.tables.mapping import SheetMapping
from lotwise_client.sheets.tables.places import Places
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.tables.wording import with_titles
from lotwise_client.sheets.values.context import clock_of, show

_TELLING = {column for column in replan.ACTUALS if column.title.startswith("Actual")}


def load(tab: Tab, encoding: str = "") -> Table:
    return tab.load(encoding, lambda text: bool(meanings(text, LIST)))


def is_list(table: Table) -> bool:
    """A list is known by its header, since it is named for its machine."""
    for row in table.rows[:HEADER_SEARCH_ROWS]:
        columns = {each.column for cell in row.cells.values() for each in meanings(header_text(cell), LIST)}
        if BATCH in columns and columns & _TELLING:
            return True
    return False


class DispatchSheets:
    """The `DispatchLists` of a book. They mean something only beside their plan and a Now, which may come later."""

    def __init__(self, path: Path, tables: Iterable[Table], findings: Findings) -> None:
        self.path = path
        self._bindings: list[Binding] = []
        for table in tables:
            for note in table.notes:
                findings.note(table.name, note)
            self._bindings += filter(None, [bind(LIST, table, SheetMapping(), findings)])
        note_unused(self._bindings, findings)
        self.filled = sum(
            any(is_filled(slot, row) for slot in binding.slots) for binding in self._bindings for row in binding.rows
        )

    def check(self, problem: Problem, plan: Solution) -> None:
        with collecting(self.path) as findings:
            self._runs(problem, plan, findings)

    def add_to(self, source: Source) -> Source:
        problem = source.problem
        with collecting(self.path) as findings:
            if self.filled and not problem.WhichOneof("now_time"):
                advice = 'Give the setting "Now", or run `lotwise replan` with --now.'
                raise Unreadable("missing", f"Dispatch lists are filled in, but not up to when. {advice}")
            if self.filled and source.confirmed:
                text = "Dispatch lists are filled in, but the problem's Confirmations say how far every batch is."
                raise Unreadable("contradiction", f"{text} Clear the lists, or leave the Confirmations out.")
            batches, timeline, cells = self._runs(problem, problem.baseline, findings)
            for run in (run for route in batches for run in route):
                run.report = read_report(run, timeline, cells, findings)
            sent = _add_reports(problem, batches, timeline, findings)
        return _with_places(replace(source, notes=tuple(findings.notes), lists=None), sent, self.path)

    def _runs(
        self, problem: Problem, plan: Solution, findings: Findings
    ) -> tuple[list[list[DispatchRun]], Timeline, CellReader]:
        cells = CellReader(ReadLimits(), findings)
        cells.slots = [slot for binding in self._bindings for slot in binding.slots]
        cells.clock = clock_of(problem)
        timeline = Timeline(problem, plan, cells.clock)
        return match_rows(self._bindings, plan, timeline, cells, findings), timeline, cells


def _add_reports(
    problem: Problem, batches: Sequence[Sequence[DispatchRun]], timeline: Timeline, findings: Findings
) -> dict[str, DispatchRun]:
    """Gives the run behind each path that is new."""
    runs = [run for route in batches for run in route]
    blanks = Blanks(runs, {machine.id for machine in problem.machines if machine.unlimited}, timeline, findings)
    # A planned order has no message, so the problem itself takes its reports, unless an ERP has firmed it since.
    targets = {plan.order: ("progress", problem.progress) for plan in problem.baseline.orders if plan.planned}
    targets |= {order.id: (f"orders[{n}].progress", order.progress) for n, order in enumerate(problem.orders)}
    known = defaultdict(list)
    for owner, progress in (("", problem.progress), *((order.id, order.progress) for order in problem.orders)):
        for report in progress:
            known[owner, report.batch].append(report)
    sent = {}
    for route in (route for route in batches if route and route[0].order in targets):
        order, batch = route[0].order, route[0].batch.id
        path, progress = targets[order]
        for run in blanks.reports_of(route, known[order, batch] + known["", batch]):
            assert run.report
            sent[f"{path}[{len(progress)}]"] = run
            progress.append(run.report)
    _note(runs, [run for run in sent.values() if not run.has_begun and not run.filled()], targets.keys(), findings)
    return sent


def _note(
    runs: Sequence[DispatchRun], waiting: Sequence[DispatchRun], orders: Iterable[str], findings: Findings
) -> None:
    filled = [run for run in runs if run.filled()]
    if filled:
        findings.note("", f"Actuals were read from {count(len(filled), 'row')} of the dispatch lists.")
    if waiting:
        names = listing(f"{run.batch.id} on {run.step.machine}" for run in waiting)
        findings.note("", f"These blank rows were due, but by the other rows they have not begun: {names}.")
    if gone := sorted({run.order for run in filled} - set(orders)):
        findings.note("", f"The problem no longer has {listing(map(show, gone))}, whose actuals were not used.")


def _with_places(source: Source, sent: dict[str, DispatchRun], path: Path) -> Source:
    places = Places()
    for field, run in sent.items():
        if run.binding and run.row:
            places.add(field, run.binding.slots, run.row)

    prefix = f"{path}: " if source.names_files else ""
    return source.with_part(
        owns=lambda field: any(".".join(field.split(".")[:depth]) in places for depth in (1, 2)),
        locate=lambda field: prefix + places.locate(field),
        reword=lambda fault: with_titles(fault.message, replan.ACTUALS),
    )
