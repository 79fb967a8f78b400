"""Reads a workbook or a folder of CSV files as a problem."""

from collections.abc import Mapping as Names
from contextlib import closing
from pathlib import Path

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.files.source import PartlyRead, SetNow, Source
from lotwise_client.sheets.actuals import lists
from lotwise_client.sheets.grid.cells import Unreadable, tidy
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.layout import materials, people, shop
from lotwise_client.sheets.layout.replan import PINS, PROGRESS
from lotwise_client.sheets.reading import no_costs
from lotwise_client.sheets.reading.absences import note_open_absences, spread_dates
from lotwise_client.sheets.reading.book import Book
from lotwise_client.sheets.reading.bound_sheets import bind_sheets
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.reading.confirmations.sheet import Confirmations
from lotwise_client.sheets.reading.left_out import drop_components, drop_rows
from lotwise_client.sheets.reading.machine_lists import split_machine_lists
from lotwise_client.sheets.reading.misspellings import refuse_lost_zeros
from lotwise_client.sheets.reading.pins import keep_batches_whole
from lotwise_client.sheets.reading.quantities import deduct_scrap
from lotwise_client.sheets.reading.routes import require_run_times, sort_routes
from lotwise_client.sheets.reading.setting_rows import bind_settings, given_settings, queried_settings
from lotwise_client.sheets.reading.settings import SheetSettings
from lotwise_client.sheets.reading.shared_tables import drop_repeats
from lotwise_client.sheets.reading.shown_ids import slots_of_bare_ids
from lotwise_client.sheets.reading.stock import add_stock, note_missing_lead_times, note_orders_beside_demands
from lotwise_client.sheets.reading.work_centres import WorkCentres
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.mapping import Mapping, read_mapping
from lotwise_client.sheets.tables.wording import in_terms_of_sheets
from lotwise_client.sheets.values.context import show


def read_sheets(
    path: Path, mapping_file: Path | None, settings: Names[str, str], plan: Solution | None, set_now: SetNow | None
) -> Source:
    """Raises InvalidInputError with every fault: a PartlyRead, unless reading could not go on."""
    findings = Findings()
    try:
        mapping = read_mapping(mapping_file, findings) if mapping_file else Mapping()
        with closing(Book(path, mapping, ReadLimits(), findings)) as book:
            source = _ProblemReader(book, mapping, settings, plan, set_now, findings).read()
    except Unreadable as error:
        raise findings.refusal(path, error) from None
    if findings.faults:
        raise PartlyRead(findings.refusal(path), source, findings.with_those_of_service)
    return source


class _ProblemReader:
    """It reads the settings and binds the sheets as it is made, and `read` then builds the problem."""

    def __init__(
        self,
        book: Book,
        mapping: Mapping,
        given: Names[str, str],
        plan: Solution | None,
        set_now: SetNow | None,
        findings: Findings,
    ) -> None:
        self._book, self._mapping, self._findings = book, mapping, findings
        self._given_plan, self._set_now = plan, set_now
        self._cells = CellReader(book.limits, findings)
        self._builder = Builder(self._cells, findings)
        self._problem = self._builder.problem
        self._settings = self._read_settings(given)
        book.load_export(self._cells)
        self._add_queried_settings()
        self._bindings = bind_sheets(book, mapping, self._cells.stated[shop.ENCODING], findings)
        self._sheets = {binding.sheet: binding for binding in self._bindings}

    def read(self) -> Source:
        problem, builder, findings = self._problem, self._builder, self._findings
        if self._book.export.has_failed:  # all that refers to the lost sheet would be a fault too
            raise findings.refusal(self._book.path)
        gone = drop_rows(self._bindings, findings)
        drop_repeats(self._bindings, findings)
        self._cells.slots += [slot for binding in self._bindings for slot in binding.slots]
        self._cells.bare_ids = slots_of_bare_ids(self._cells.slots, self._given_plan, findings)
        self._settings.apply(builder)
        self._add_sheets()
        drop_components(problem, gone, findings)
        self._set_the_present()
        is_replan = self._given_plan is not None or problem.HasField("baseline")
        dispatch = self._take_lists() if is_replan else None
        self._note_doubts()
        if self._given_plan:
            keep_batches_whole(problem, self._given_plan, findings)
        refuse_lost_zeros(problem, builder.places, findings)
        self._apply_defaults()
        notes, file = tuple(findings.notes), str(self._book.path)
        is_confirmed = materials.CONFIRMATIONS in self._sheets
        return Source(problem, notes, builder.places.locate, in_terms_of_sheets, dispatch, file, is_confirmed)

    @property
    def _plan(self) -> Solution:
        """The plan that the shop is following, which is empty if there is none."""
        return self._given_plan or self._problem.baseline

    def _read_settings(self, given: Names[str, str]) -> SheetSettings:
        cells, findings = self._cells, self._findings
        outside = [
            *bind_settings(given_settings(f"{self._mapping.file} [Settings]", self._mapping.settings), findings),
            *bind_settings(given_settings("--setting", {tidy(key): tidy(str(given[key])) for key in given}), findings),
        ]
        encodings = [cells.read(slot, slot.rows[0]) for slot in outside if slot.column is shop.ENCODING]
        table = self._book.table(shop.SETTINGS, (encodings[-1] or "") if encodings else "")
        return SheetSettings([*(bind_settings(table, findings) if table else ()), *outside], cells, findings)

    def _add_queried_settings(self) -> None:
        if not self._mapping.of(shop.SETTINGS).query:
            return
        queried = queried_settings(self._book.export.result(shop.SETTINGS), self._findings)
        for slot in self._settings.add_defaults(queried):
            if not (self._set_now and slot.column.title == "Now"):
                said = f"{slot.column.title} is {show(slot.rows[0].cells[slot.index])}"
                self._findings.note(slot.header_place, f"By the query, {said}. The option --setting gives another.")

    def _add_sheets(self) -> None:
        """The sheets of one level come first, since the others refer to what they list."""
        builder, bindings, cells, findings = self._builder, self._bindings, self._cells, self._findings
        centres = WorkCentres(bindings, builder, cells, findings)
        for binding in sorted(bindings, key=lambda each: (len(each.sheet.levels) > 1, each.sheet in (PINS, PROGRESS))):
            self._book.limits.count_elements(len(binding.rows) * len(binding.slots))  # empty cells take time too
            if binding.sheet is shop.ROUTING:
                split_machine_lists(binding, bindings, cells, findings)
                sort_routes(binding, cells, findings)
                require_run_times(binding, bindings, findings)
            elif binding.sheet is people.ABSENCES:
                spread_dates(binding, cells, findings)
            elif binding.sheet in (PINS, PROGRESS):
                planned = {each.order for each in self._plan.orders if each.planned}
                builder.planned = planned - {order.id for order in self._problem.orders}
            if binding.sheet.levels[0].field:  # any other sheet has a module of its own
                builder.add(binding)
        if stock := self._sheets.get(materials.STOCK):
            add_stock(stock, builder, cells, findings)
        centres.apply()

    def _set_the_present(self) -> None:
        """Gives the problem its start, its now, and what the confirmations say of that moment."""
        problem, cells, findings = self._problem, self._cells, self._findings
        started: dict[str, int] = {}
        if (orders := self._sheets.get(shop.ORDERS)) and (slot := orders.slot(materials.WITH_SCRAP)):
            with_scrap = {cells.read(orders.slots[0], row) for row in orders.rows if cells.read(slot, row)}
            started = deduct_scrap(problem, with_scrap)
        is_lost = not orders and findings.is_unread(shop.ORDERS.name)  # each confirmation would then be a fault too
        listed = None if is_lost else self._sheets.get(materials.CONFIRMATIONS)
        confirmations = Confirmations(listed, self._builder, cells, findings) if listed else None
        known = [confirmations.first_time()] if confirmations else []
        if problem.demands or any(each.table.is_result for each in self._bindings):  # any other opens as in 1.0.0
            known.append(problem.now_at.seconds)
        self._settings.assume_start(problem, self._plan, filter(None, known))
        if self._set_now and not findings.faults:
            self._set_now(problem)
        if confirmations and not findings.faults:
            confirmations.report(self._plan, started)

    def _take_lists(self) -> lists.DispatchSheets | None:
        """Returns the dispatch lists that were copied in among the problem's sheets."""
        book, findings, tables = self._book, self._findings, []
        for tab in list(book.others):
            try:
                table = lists.load(tab, self._cells.stated[shop.ENCODING])
            except Unreadable as error:  # it may have nothing to do with us
                findings.note(error.place or tab.name, f"If this is a dispatch list, it was not read. {error.message}")
                continue
            if lists.is_list(table):
                tables.append(table)
                book.others.remove(tab)
        return lists.DispatchSheets(book.path, tables, findings) if tables else None

    def _note_doubts(self) -> None:
        self._book.note_others()
        self._builder.note_implied()
        self._builder.note_idle_machines()
        note_open_absences(self._problem, self._findings)
        if orders := self._sheets.get(shop.ORDERS):
            note_orders_beside_demands(orders, self._problem, self._findings)
        if bought := self._sheets.get(materials.MATERIALS):
            note_missing_lead_times(bought, self._cells, self._findings)

    def _apply_defaults(self) -> None:
        """Sets the objective of a problem with no costs, and says what else was assumed."""
        problem, settings, findings = self._problem, self._settings, self._findings
        weight = settings.setup_weight()
        if findings.faults:
            return
        if not settings.gives(shop.OBJECTIVE) and not no_costs.has_costs(problem):
            for note in no_costs.set_default_objective(problem, self._plan, weight, self._cells.clock):
                findings.note("", note)
        elif weight:
            findings.note("", 'The setting "Setup weight" was not used, since there are costs or an Objective.')
        if not settings.gives(shop.START) and not problem.calendars:
            findings.note(
                "", "There are no shifts, so machines work day and night. See the sheets Shifts and Machines."
            )
        if problem.materials and not any(product.inputs for product in problem.products):
            findings.note("", "There are no bills, so nothing waits for a material. See the sheet Bills of material.")
