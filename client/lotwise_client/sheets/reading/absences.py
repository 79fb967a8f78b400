"""Reads absences of one day, and points out those that have no end."""

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.sheets.layout.people import ABSENT_FROM, ABSENT_ON, ABSENT_UNTIL
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.tables.slots import Binding, ColumnSlot
from lotwise_client.sheets.values.context import show


def spread_dates(absences: Binding, cells: CellReader, findings: Findings) -> None:
    """Makes each Date both a Start and an End."""
    if not (date := absences.slot(ABSENT_ON)):
        return
    others = [slot for slot in absences.slots if slot.column in (*ABSENT_FROM, *ABSENT_UNTIL)]
    for position, row in enumerate(absences.rows):
        day = cells.read(date, row)
        if day and any(slot.index in row.cells for slot in others):
            advice = "For part of a day, leave it empty, and give Start and End each a date and a time."
            findings.fault("contradiction", date.place(row), f"Date stands in place of Start and End. {advice}")
        if date.index in row.cells:
            dropped = {date.index, *(slot.index for slot in others)}
            kept = {index: cell for index, cell in row.cells.items() if index not in dropped}
            absences.rows[position] = row._replace(cells=kept | ({date.index: day} if day else {}))
    for column in (ABSENT_FROM[0], ABSENT_UNTIL[0]):
        meaning = date.meaning._replace(column=column)
        absences.slots.append(ColumnSlot(meaning, date.table, date.index, date.rows, date.header_place))


def note_open_absences(problem: Problem, findings: Findings) -> None:
    """One date alone is often meant as that day."""
    away = [each.id for each in problem.people if not all(absence.WhichOneof("end_time") for absence in each.absences)]
    if away and not findings.faults:
        findings.note("Absences", f"With no End, these are away until further notice: {listing(map(show, away))}.")
