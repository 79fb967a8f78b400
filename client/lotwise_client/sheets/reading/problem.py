"""Reads a workbook or a folder of CSV files as a problem."""

from collections.abc import Mapping as Names
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.files.source import PartlyRead, SetNow, Source
from lotwise_client.sheets import layout
from lotwise_client.sheets.actuals import lists
from lotwise_client.sheets.grid.cells import Table, Unreadable, tidy
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.layout import materials, people, shop
from lotwise_client.sheets.layout.replan import PINS, PROGRESS, RECORDS
from lotwise_client.sheets.layout.schema import Column, Sheet
from lotwise_client.sheets.reading import no_costs
from lotwise_client.sheets.reading.absences import note_open_absences, spread_dates
from lotwise_client.sheets.reading.book import Book
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.reading.confirmations import Confirmations
from lotwise_client.sheets.reading.day_columns import with_days_in_one_column
from lotwise_client.sheets.reading.groups import ungroup
from lotwise_client.sheets.reading.job_lists import drop_repeats
from lotwise_client.sheets.reading.left_out import drop_components, drop_rows
from lotwise_client.sheets.reading.machine_lists import split_machine_lists
from lotwise_client.sheets.reading.pins import keep_batches_whole
from lotwise_client.sheets.reading.quantities import deduct_scrap
from lotwise_client.sheets.reading.routes import require_run_times, sort_routes
from lotwise_client.sheets.reading.setting_rows import bind_settings, given_settings, queried_settings
from lotwise_client.sheets.reading.settings import SheetSettings
from lotwise_client.sheets.reading.shown_ids import slots_of_bare_ids
from lotwise_client.sheets.reading.stock import add_stock, note_missing_lead_times
from lotwise_client.sheets.reading.work_centres import WorkCentres
from lotwise_client.sheets.tables.binding import bind, note_unused
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.mapping import Mapping, read_mapping
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.tables.wording import in_terms_of_sheets
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

_STAFF_COLUMNS = (
    *(shop.SETUP_STAFF, shop.RUN_STAFF),
    *(people.SKILL, people.ATTENDANCE, people.SETUP_SKILL),
)


def read_sheets(
    path: Path, mapping_file: Path | None, settings: Names[str, str], plan: Solution | None, set_now: SetNow | None
) -> Source:
    """Raises InvalidInputError with every fault: a PartlyRead, unless reading could not go on."""
    findings = Findings()
    try:
        mapping = read_mapping(mapping_file, findings) if mapping_file else Mapping()
        with closing(Book(path, mapping, ReadLimits(), findings)) as book:
            builder, dispatch = _build(book, mapping, settings, plan, set_now, findings)
    except Unreadable as error:
        raise findings.refusal(path, error) from None
    notes = tuple(findings.notes)
    source = Source(
        builder.problem, notes, builder.places.locate, in_terms_of_sheets, dispatch, str(path), builder.confirmed
    )
    if findings.faults:
        raise PartlyRead(findings.refusal(path), source, findings.with_those_of_service)
    return source


def _build(
    book: Book,
    mapping: Mapping,
    given: Names[str, str],
    plan: Solution | None,
    set_now: SetNow | None,
    findings: Findings,
) -> tuple[Builder, lists.DispatchSheets | None]:
    cells = CellReader(book.limits, findings)
    settings = _read_settings(book, mapping, given, cells, findings)
    book.load_export(cells)
    if mapping.of(shop.SETTINGS).query:
        for slot in settings.add_defaults(queried_settings(book.export.result(shop.SETTINGS), findings)):
            if not (set_now and slot.column.title == "Now"):
                said = f"{slot.column.title} is {show(slot.rows[0].cells[slot.index])}"
                findings.note(slot.header_place, f"By the query, {said}. The option --setting gives another.")
    bindings = _bind_sheets(book, mapping, cells.stated[shop.ENCODING], findings)
    if book.export.has_failed:  # all that refers to the lost sheet would be a fault too
        raise findings.refusal(book.path)
    gone = drop_rows(bindings, findings)
    drop_repeats(bindings, findings)
    cells.slots += [slot for binding in bindings for slot in binding.slots]
    cells.bare_ids = slots_of_bare_ids(cells.slots, plan, findings)
    builder = Builder(cells, findings)
    settings.apply(builder)
    centres = WorkCentres(bindings, builder, cells, findings)
    for binding in sorted(bindings, key=lambda each: (len(each.sheet.levels) > 1, each.sheet in (PINS, PROGRESS))):
        book.limits.count_elements(len(binding.rows) * len(binding.slots))  # empty cells take time too
        if binding.sheet is shop.ROUTING:
            split_machine_lists(binding, bindings, cells, findings)
            sort_routes(binding, cells, findings)
            require_run_times(binding, bindings, findings)
        elif binding.sheet is people.ABSENCES:
            spread_dates(binding, cells, findings)
        elif binding.sheet in (PINS, PROGRESS):
            planned = {each.order for each in (plan or builder.problem.baseline).orders if each.planned}
            builder.planned = planned - {order.id for order in builder.problem.orders}
        if binding.sheet.levels[0].field:
            builder.add(binding)
    for binding in (each for each in bindings if each.sheet is materials.STOCK):
        add_stock(binding, builder, cells, findings)
    centres.apply()
    drop_components(builder.problem, gone, findings)
    _set_the_present(bindings, builder, settings, plan or builder.problem.baseline, set_now, cells, findings)
    is_replan = plan is not None or builder.problem.HasField("baseline")
    dispatch = _take_lists(book, cells.stated[shop.ENCODING], findings) if is_replan else None
    book.note_others()
    builder.note_implied()
    builder.note_idle_machines()
    note_open_absences(builder.problem, findings)
    for binding in (each for each in bindings if each.sheet is materials.MATERIALS):
        note_missing_lead_times(binding, cells, findings)
    if plan:
        keep_batches_whole(builder.problem, plan, findings)
    _explain_lost_zeros(builder, findings)
    weight = settings.setup_weight()
    if not findings.faults and not settings.gives(shop.OBJECTIVE) and not no_costs.has_costs(builder.problem):
        for note in no_costs.set_aims(builder.problem, plan or builder.problem.baseline, weight, cells.clock):
            findings.note("", note)
    elif weight and not findings.faults:
        findings.note("", 'The setting "Setup weight" was not used, since there are costs or an Objective.')
    if not findings.faults and not settings.gives(shop.START) and not builder.problem.calendars:
        findings.note("", "There are no shifts, so machines work day and night. See the sheets Shifts and Machines.")
    return builder, dispatch


def _set_the_present(
    bindings: Sequence[Binding],
    builder: Builder,
    settings: SheetSettings,
    plan: Solution,
    set_now: SetNow | None,
    cells: CellReader,
    findings: Findings,
) -> None:
    """Gives the problem its start, its now, and what the confirmations say of that moment."""
    problem, sheets = builder.problem, {binding.sheet: binding for binding in bindings}
    started: dict[str, int] = {}
    if (orders := sheets.get(shop.ORDERS)) and (slot := orders.slot(materials.WITH_SCRAP)):
        started = deduct_scrap(
            problem, {cells.read(orders.slots[0], row) for row in orders.rows if cells.read(slot, row)}
        )
    listed = sheets.get(materials.CONFIRMATIONS)
    confirmations = Confirmations(listed, builder, cells, findings) if listed else None
    known = [confirmations.first_time()] if confirmations else []
    if problem.demands or any(binding.table.is_result for binding in bindings):  # any other opens as it did in 1.0.0
        known.append(problem.now_at.seconds)
    settings.assume_start(problem, plan, filter(None, known))
    if set_now and not findings.faults:
        set_now(problem)
    if confirmations and not findings.faults:
        confirmations.report(plan, started)
        builder.confirmed = True


def _take_lists(book: Book, encoding: str, findings: Findings) -> lists.DispatchSheets | None:
    """The dispatch lists that were copied in among the problem's sheets."""
    tables = []
    for tab in list(book.others):
        try:
            table = lists.load(tab, encoding)
        except Unreadable as error:  # it may have nothing to do with us
            findings.note(error.place or tab.name, f"If this is a dispatch list, it was not read. {error.message}")
            continue
        if lists.is_list(table):
            tables.append(table)
            book.others.remove(tab)
    return lists.DispatchSheets(book.path, tables, findings) if tables else None


def _explain_lost_zeros(builder: Builder, findings: Findings) -> None:
    """The service would refuse these too, but could not say how they came about."""
    problem = builder.problem
    known = {product.id for product in problem.products} | {material.id for material in problem.materials}
    by_number = {name.lstrip("0"): name for name in known if name.isdecimal()}
    named = [(f"orders[{n}]", "product", order.product) for n, order in enumerate(problem.orders)]
    named += [(f"demands[{n}]", "item", demand.item) for n, demand in enumerate(problem.demands)]
    for n, product in enumerate(problem.products):
        named += [(f"products[{n}].inputs[{m}]", "item", each.item) for m, each in enumerate(product.inputs)]
    for path, field, name in named:
        if name and name not in known and (meant := by_number.get(name.lstrip("0"))):
            message = (
                f"There is no {field} {show(name)}, but there is {show(meant)}. "
                "A spreadsheet drops leading zeros unless the column is formatted as Text."
            )
            findings.fault("unknown_reference", builder.places.locate(f"{path}.{field}"), message)


def _read_settings(
    book: Book, mapping: Mapping, given: Names[str, str], cells: CellReader, findings: Findings
) -> SheetSettings:
    outside = [
        *bind_settings(given_settings(f"{mapping.file} [Settings]", mapping.settings), findings),
        *bind_settings(given_settings("--setting", {tidy(name): tidy(str(given[name])) for name in given}), findings),
    ]
    encodings = [cells.read(slot, slot.rows[0]) for slot in outside if slot.column is shop.ENCODING]
    table = book.table(shop.SETTINGS, (encodings[-1] or "") if encodings else "")
    return SheetSettings([*(bind_settings(table, findings) if table else ()), *outside], cells, findings)


def _bind_sheets(book: Book, mapping: Mapping, encoding: str, findings: Findings) -> list[Binding]:
    bindings: list[Binding] = []
    for sheet in layout.SHEETS:
        if sheet in people.STAFF_SHEETS and book.has(sheet) and not _has_any(bindings, _STAFF_COLUMNS):
            # An export may well have a list of employees that was never meant for the plan.
            advice = "See Run staff in Routing, and Skill in Work centres."
            findings.note(book.has(sheet), f"No column says which work needs people, so this was not used. {advice}")
            continue
        if sheet in materials.SUPPLY_SHEETS and book.has(sheet) and not _is_netted(book, mapping, bindings):
            advice = "Add a sheet Demands, or a column To stock to Orders."
            findings.note(book.has(sheet), f"Nothing says that the plan is to net, so this was not used. {advice}")
            continue
        if sheet is shop.SETTINGS or not (table := book.table(sheet, encoding)):
            continue
        if book.needs(sheet) and not table.rows:
            findings.fault("missing", table.name, "The sheet is empty.")
            findings.unread(table.name)
        elif not table.rows:
            findings.note(table.name, "The sheet is empty.")
        elif binding := _bind(sheet, table, mapping, findings):
            bindings.append(binding)
    if not _is_netted(book, mapping, bindings):
        for binding in bindings:
            idle = [slot for slot in binding.slots if slot.column in materials.SUPPLY_COLUMNS]
            binding.slots = [slot for slot in binding.slots if slot not in idle]
            binding.unused |= {slot.index: slot.column.title for slot in idle}
    for binding in (each for each in bindings if each.sheet not in RECORDS and not each.table.is_result):
        ungroup(binding, findings, has_lead_times=_has_any(bindings, [people.LEAD_TIME]))
    note_unused(bindings, findings)
    if fold(name := book.has(shop.MACHINES)).startswith("workcent") and not mapping.of(shop.MACHINES).name:
        advice = "For groups of machines, add a sheet Machines with the columns Machine and Work centre."
        findings.note(name, f"There is no sheet Machines, so each row here is one machine. {advice}")
    return bindings


def _is_netted(book: Book, mapping: Mapping, bindings: Sequence[Binding]) -> bool:
    is_mapped = any(sheet in mapping.sheets for sheet in materials.SUPPLY_SHEETS)
    return is_mapped or bool(book.has(materials.DEMANDS)) or _has_any(bindings, [materials.TO_STOCK])


def _has_any(bindings: Sequence[Binding], columns: Sequence[Column]) -> bool:
    return any(slot.column in columns for binding in bindings for slot in binding.slots)


def _bind(sheet: Sheet, table: Table, mapping: Mapping, findings: Findings) -> Binding | None:
    if sheet is shop.SHIFTS and not table.is_result:
        table = with_days_in_one_column(table, findings)
    return bind(sheet, table, mapping.of(sheet), findings)
