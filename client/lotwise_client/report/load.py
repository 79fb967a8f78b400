"""The tables of the load by week."""

from typing import NamedTuple

from lotwise_client.presentation.weekly_load import SKILL, LoadRow, WeekTitle, load_rows, weeks_of
from lotwise_client.report.plan import PlanView

WEEKS_IN_TABLE = 13  # a quarter, which fits a sheet of paper
MOST_CELLS = 10_000
HEAVY = 0.85


class LoadCell(NamedTuple):
    share: str  # "" where there is no limit, or no capacity
    hours: str
    length: int = 0  # of its bar, in per cent
    is_heavy: bool = False


class LoadTable(NamedTuple):
    title: str
    weeks: list[WeekTitle]
    rows: list[tuple[LoadRow, list[LoadCell]]]


class Load(NamedTuple):
    tables: list[LoadTable]
    weeks_left_out: int


def load_tables(plan: PlanView) -> Load:
    weeks, rows = weeks_of(plan.solution, plan.figures), load_rows(plan.problem, plan.solution, plan.figures)
    shown = min(len(weeks), max(WEEKS_IN_TABLE, MOST_CELLS // max(1, len(rows))))
    tables = []
    for own in ([row for row in rows if row.kind != SKILL], [row for row in rows if row.kind == SKILL]):
        title = " or ".join(dict.fromkeys(row.kind for row in own)).capitalize()
        for first in range(0, shown if own else 0, WEEKS_IN_TABLE):
            numbers = range(first, min(shown, first + WEEKS_IN_TABLE))
            cells = [(row, [_cell(row, number) for number in numbers]) for row in own]
            tables.append(LoadTable(title, [weeks[number] for number in numbers], cells))
    return Load(tables, len(weeks) - shown)


def _cell(row: LoadRow, week: int) -> LoadCell:
    work, share = row.work[week], row.share(week)
    if row.capacity is None:
        return LoadCell("", f"{_hours(work)} h")
    if share is None:
        return LoadCell("", "no capacity")
    hours = f"{_hours(work)} of {_hours(row.capacity[week])} h"
    return LoadCell(f"{100 * share:.0f} %", hours, min(100, round(100 * share)), round(share, 2) >= HEAVY)


def _hours(hours: float) -> str:
    return f"{hours:.1f}".removesuffix(".0") if hours < 10 else f"{hours:,.0f}"
