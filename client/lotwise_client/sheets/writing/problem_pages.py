"""A problem as pages that read back as the same problem.

Of a baseline, the figures that it states about itself are left out. A centre's values are written on its machines and
in Routing, since the problem no longer tells where they came from.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC
from functools import cache
from typing import Any

from google.protobuf.message import Message

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError
from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.pages import DATE_WIDTH, TEXT_FORMAT, Heading, Page, Value
from lotwise_client.sheets.layout import materials, replan, shop
from lotwise_client.sheets.layout.schema import EVERY, LABELS, Column, Level, Sheet
from lotwise_client.sheets.reading.routes import numbered
from lotwise_client.sheets.values import kinds
from lotwise_client.sheets.values.context import Clock, clock_of, show
from lotwise_client.sheets.values.kinds import Measure
from lotwise_client.sheets.values.text import write_text

Cells = dict[tuple[Column, str], Value]  # by column and, for a label, its key


def problem_pages(
    problem: pb.Problem, *, complete: bool = False, given: Mapping[Sheet, list[Cells]] | None = None
) -> list[Page]:
    """With `complete`, also the sheets, columns and settings that the problem has no use for.

    `given` has the rows of sheets that are not written from a problem.
    """
    clock = clock_of(problem)
    if problem.time_zone and clock.zone is UTC:
        raise InvalidInputError(f"There is no time zone {show(problem.time_zone)} in which to write the dates.")
    pages = []
    for sheet in layout.SHEETS:
        if sheet is shop.SETTINGS:
            pages.append(_settings_page(problem, clock, complete))
            continue
        rows = list(_rows(sheet.levels, problem, clock)) if sheet.written else (given or {}).get(sheet, [])
        if sheet is shop.ROUTING:
            _name_centres(rows, problem)
            if problem.people and rows:  # without such a column, the people would not be read
                rows[0].setdefault((shop.RUN_STAFF, ""), None)
        if sheet is shop.ORDERS and rows and not problem.demands and _has_supplies(problem, clock):
            rows[0].setdefault((materials.TO_STOCK, ""), None)  # likewise
        is_needed = sheet.required and not (sheet is shop.ORDERS and problem.demands)
        if rows or is_needed or (complete and sheet.in_template):
            pages.append(_page(sheet, rows, clock, complete))
    return pages


def _has_supplies(problem: pb.Problem, clock: Clock) -> bool:
    if problem.materials or any(order.issued for order in problem.orders):
        return True
    lots = materials.LOT_COLUMNS
    return any(each.inputs or any(_value(column, each, clock) for column in lots) for each in problem.products)


def _name_centres(routing: list[Cells], problem: pb.Problem) -> None:
    """Moves each work centre to the column Machine, unless it would be taken for a machine there."""
    centres = {machine.work_centre for machine in problem.machines} - {machine.id for machine in problem.machines}
    clear = set(map(write_text, centres))
    machine, centre = (shop.ROUTED_MACHINE, ""), (shop.ROUTED_CENTRE, "")
    for row in (row for row in routing if centre in row):
        if row[machine] != write_text(""):
            raise InvalidInputError(f"A mode names both a machine and the work centre {row[centre]}. Keep one.")
        row[machine] = row.pop(centre) if row[centre] in clear else None


def baseline_pages(solution: Solution) -> list[Page]:
    """All of a plan that a replan needs, exactly."""
    holder = pb.Problem(baseline=solution)
    rows = {sheet: list(_rows(sheet.levels, holder, Clock())) for sheet in replan.RECORDS}
    return [_page(sheet, own, Clock(), complete=False) for sheet, own in rows.items() if own]


def describe(column: Column) -> str:
    return column.note if column.kind in (kinds.ID, kinds.TEXT) else f"{column.note} Write {column.kind.about}."


def _settings_page(problem: pb.Problem, clock: Clock, complete: bool) -> Page:
    rows = []
    for column in shop.SETTINGS.columns:
        value = _value(column, problem, clock) if column.field else None
        if value is not None or column.unset or (complete and not shop.SETTINGS.is_offset(column)):
            value = column.unset if value is None and column.unset and not complete else value
            rows.append([column.header(clock), value, describe(column)])
    headings = [
        Heading("Setting", "The setting's name.", required=True),
        Heading("Value", "Leave it empty for the default.", required=True, least_width=20),
        Heading("Note", "For you: lotwise does not read it."),
    ]
    return Page(shop.SETTINGS.name, headings, rows, filtered=False)


def _page(sheet: Sheet, rows: list[Cells], clock: Clock, complete: bool) -> Page:
    used = set().union(*rows)
    keys = []
    for column in sheet.columns:
        if column.field == LABELS:
            keys += sorted((key for key in used if key[0] is column), key=lambda key: key[1])
        elif (column, "") in used or column.required or (complete and not sheet.is_offset(column)):
            keys.append((column, ""))
    headings = [_heading(column, label, clock) for column, label in keys]
    return Page(sheet.name, headings, [tuple(map(row.get, keys)) for row in rows])


def _heading(column: Column, label: str, clock: Clock) -> Heading:
    title = f"{column.title}: {write_text(label)}" if column.field == LABELS else column.header(clock)
    is_text = column.kind.measure is Measure.TEXT and column.kind is not kinds.TIME_OF_DAY
    heading = Heading(title, describe(column), TEXT_FORMAT if is_text else "", column.kind.choices, column.required)
    return heading._replace(least_width=DATE_WIDTH) if column.kind.measure is Measure.DATE else heading


def _rows(levels: Sequence[Level], parent: Any, clock: Clock) -> Iterator[Cells]:
    level, *below = levels
    entries = level.entries(parent)
    if below and level.declares:
        _refuse_repeats(level, entries)
    if level.skippable:
        yield from ({(level.columns[0], ""): EVERY} | row for row in _rows(below, parent, clock))
    needs_sequence = shop.SEQUENCE in level.columns and not _in_their_order([entry.id for entry in entries])
    for position, entry in enumerate(entries, 1):
        own = _cells(level, entry, clock)
        if needs_sequence:
            own[shop.SEQUENCE, ""] = position
        if level.columns[-1:] == (replan.STAFFED_AT,) and (entry.staff or entry.HasField("setup_end")):
            own[replan.STAFFED_AT, ""] = replan.check_of(entry)
        rows = list(_rows(below, entry, clock)) if below else [{}]
        rows = [row if level.single and number else own | row for number, row in enumerate(rows)]
        # Where no other sheet lists an entry, a row of its own must, even if nothing is below it.
        yield from rows or ([own] if level.declares and len(below) == 1 else [])


def _refuse_repeats(level: Level, entries: Sequence[Any]) -> None:
    ids = (tuple(getattr(entry, column.field) for column in level.columns[: level.ids]) for entry in entries)
    for (name, *_), times in Counter(ids).items():
        if times > 1:
            raise InvalidInputError(f"Two {level.field} have the id {show(name)}. Sheets would make them one.")


def _in_their_order(operations: list[str]) -> bool:
    numbers = numbered(operations)
    return not numbers or sorted(operations, key=numbers.__getitem__) == operations


def _cells(level: Level, entry: Any, clock: Clock) -> Cells:
    plain, others = (
        _plain_and_other_columns(level, entry.DESCRIPTOR) if isinstance(entry, Message) else ((), level.columns)
    )
    cells: Cells = {key: write(value, clock) for key, field, write in plain if (value := getattr(entry, field))}
    for column in others:
        if column.field == level.field:
            cells[column, ""] = column.kind.write(entry, clock)
        elif column.field == LABELS:
            cells |= {(column, key): column.kind.write(text, clock) for key, text in entry.labels.items()}
        elif column.field and (value := _value(column, entry, clock)) is not None:
            cells[column, ""] = value
    return cells


def _value(column: Column, message: Any, clock: Clock) -> Value:
    """None for a field that is not set. An optional 0 is set."""
    holder, name = column.holder(message) if "." in column.field else (message, column.field)
    value = getattr(holder, name)
    is_set = holder.HasField(name) if holder.DESCRIPTOR.fields_by_name[name].has_presence else value
    return column.kind.write(value, clock) if is_set or column.required else None


@cache
def _plain_and_other_columns(level: Level, descriptor: Any) -> tuple[Sequence[Any], Sequence[Column]]:
    """A plain column is written exactly if its own field is not zero. A baseline has millions of such cells."""
    fields = descriptor.fields_by_name
    special = (level.field, LABELS)
    own = (each for each in level.columns if each.field in fields and each.field not in special)
    plain = [each for each in own if not (each.required or fields[each.field].has_presence)]
    return [((each, ""), each.field, each.kind.write) for each in plain], [c for c in level.columns if c not in plain]
