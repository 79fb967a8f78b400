"""A plan as pages: the summary, the tables of `plan_layout`, and the lists of each machine and person."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, timedelta
from functools import cache, partial
from itertools import starmap
from typing import Any, TypeVar

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1 import measures_pb2
from lotwise.v1 import problem_pb2 as pb
from lotwise.v1 import solution_pb2 as plan
from lotwise.v1.explanation_pb2 import Explanation
from lotwise_client.presentation.duties import duties_by_person, name_of
from lotwise_client.presentation.figures import (
    SolutionFigures,
    closed_orders,
    has_plan,
    is_replan,
    warnings_beside_conflict,
    words_for,
)
from lotwise_client.presentation.labels import OrderTexts
from lotwise_client.presentation.late_list import late_rows
from lotwise_client.presentation.pegging import Pegging
from lotwise_client.presentation.punctuality import punctuality_of
from lotwise_client.presentation.run_status import DONE, RunStatus
from lotwise_client.presentation.weekly_load import WeekTitle, load_rows, weeks_of
from lotwise_client.sheets.grid.pages import DATE_WIDTH, TEXT_FORMAT, Heading, Page, Value
from lotwise_client.sheets.plan_layout import floor_lists, materials, overview
from lotwise_client.sheets.plan_layout.floor_lists import DutyLine, RunLine
from lotwise_client.sheets.plan_layout.late import LATE, LateSheetRow
from lotwise_client.sheets.plan_layout.materials import DemandLine, PegLine, PurchaseLine
from lotwise_client.sheets.plan_layout.overview import BatchLine, ChangeLine, CostLine, LoadLine, MachineLine, OrderLine
from lotwise_client.sheets.plan_layout.schema import FigureKind, PlanColumn, PlanSheet
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import clock_of
from lotwise_client.sheets.values.dates import local_time
from lotwise_client.sheets.values.text import write_text
from lotwise_client.sheets.writing.operations import operation_rows
from lotwise_client.sheets.writing.problem_pages import baseline_pages

R = TypeVar("R")

_FORMATS = {
    FigureKind.TEXT: "@",
    FigureKind.ID: "@",
    FigureKind.COUNT: "#,##0",
    FigureKind.AMOUNT: "General",
    FigureKind.TENTHS: "#,##0.0",
    FigureKind.MONEY: "#,##0.00",
    FigureKind.SHARE: "0.0%",
}
_TIME_FORMAT = "#,##0.00"
_TO_REPLAN = (
    "Enter what happened in the yellow columns of the machines' lists. A list left blank went to plan. In any other, "
    "rows above the last entry went to plan, and those below it have not begun. Then run: "
    "lotwise replan PROBLEM THIS_PLAN --now TIME --output NEXT.xlsx"
)
_STATUS = {
    plan.STATUS_OPTIMAL: "Optimal: proved best",
    plan.STATUS_FEASIBLE: "Valid: a better plan may exist",
    plan.STATUS_INFEASIBLE: "Infeasible: no valid plan exists",
}


class PlanPages:
    def __init__(self, problem: pb.Problem, solution: plan.Solution) -> None:
        self._problem, self._solution = problem, solution
        self._clock = clock_of(problem)
        self._unit = units.BY_SECONDS[self._clock.time_unit].symbol
        self._start = problem.start.ToDatetime(UTC) if problem.HasField("start") else None
        self._converted = {figure: cache(partial(self._value, figure)) for figure in FigureKind}
        self._figures = SolutionFigures(problem, solution)
        self._pegging = Pegging(problem, solution, self._figures)
        self._names = {person.id: name_of(person.id, person.labels) for person in problem.people}
        self._texts = OrderTexts(problem, solution)
        self._batches = [
            BatchLine(self._pegging.orders[own.order], own, batch) for own in solution.orders for batch in own.batches
        ]

    def overview(self) -> list[Page]:
        solution = self._solution
        summary = Page(overview.SUMMARY, [Heading("Figure"), Heading("Value")], list(self._summary()), filtered=False)
        violations = [self._page(overview.VIOLATIONS, solution.violations)] if solution.violations else []
        orders = list(map(self._order_line, solution.orders))
        closed = closed_orders(solution)
        changes = [ChangeLine(change, change.order in closed) for change in solution.changes]
        unlimited = {machine.id for machine in self._problem.machines if machine.unlimited}
        operations = list(operation_rows(self._problem, solution))
        return [
            summary,
            *violations,
            *self._supply(),
            *([self._page(overview.CHANGES, changes)] if changes else []),
            self._page_with_labels(overview.ORDERS, orders, lambda row: row.order.labels),
            *([self._page(materials.PEGS, self._with_units(solution.pegs))] if solution.pegs else []),
            *([self._page(overview.OPERATIONS, operations)] if operations else []),
            self._page(overview.BATCHES, self._batches),
            replace(self._page(overview.COSTS, self._cost_lines()), filtered=False),
            self._page(overview.MACHINES, [MachineLine(each, each.machine in unlimited) for each in solution.machines]),
            *(self._staff_loads() if solution.people else []),
            *self._load_by_week(),
        ]

    def records(self) -> list[Page]:
        """What lets the plan be read back."""
        return [replace(page, hidden=True) for page in baseline_pages(self._solution)]

    def dispatch_lists(self) -> list[Page]:
        """Each is named for its machine."""
        return [
            replace(self._page(floor_lists.DISPATCH, runs), name=name, muted=_done(runs))
            for name, runs in self._runs().items()
            if runs
        ]

    def duty_lists(self) -> list[Page]:
        """Each is named for its person."""
        if not self._names:
            return []
        return [
            replace(
                self._page(floor_lists.DUTIES, [DutyLine(duty, self._texts) for duty in duties]),
                name=self._names.get(person, person),
            )
            for person, duties in duties_by_person(self._solution, self._names).items()
            if duties
        ]

    def late_list(self, explanation: Explanation) -> Page:
        lines = [
            LateSheetRow(row, self._figures.in_days(row.lateness)) for row in late_rows(explanation, self._pegging)
        ]
        return self._page_with_labels(LATE, lines, lambda line: line.late.labels)

    def all_runs(self) -> Page:
        return self._page(floor_lists.DISPATCH, [run for runs in self._runs().values() for run in runs])

    def _runs(self) -> dict[str, list[RunLine]]:
        runs: dict[str, list[RunLine]] = {machine.id: [] for machine in self._problem.machines}
        statuses = RunStatus(self._solution)
        for row in self._batches:
            for position, step in enumerate(row.batch.steps):
                status = statuses.of(row.plan.order, row.batch, step)
                runs.setdefault(step.machine, []).append(
                    RunLine(*row, position, step, status, self._names, self._texts)
                )
        return {name: sorted(rows, key=lambda row: (row.step.start, row.step.end)) for name, rows in runs.items()}

    def _order_line(self, planned: plan.OrderPlan) -> OrderLine:
        order = self._pegging.orders[planned.order]
        safety_used = self._figures.safety_used(order, planned)
        cost = planned.cost.total if self._figures.shows_costs else None
        return OrderLine(order, planned, self._pegging.kind(planned), safety_used, cost)

    def _supply(self) -> Iterator[Page]:
        pegging = self._pegging
        if demands := [DemandLine(row, pegging) for row in pegging.demands]:
            yield self._page_with_labels(materials.DEMANDS, demands, lambda row: row.demand.plan.labels)
        if purchases := [PurchaseLine(row, pegging.units.get(row.purchase.material)) for row in pegging.purchases]:
            labels = {material.id: material.labels for material in self._problem.materials}
            yield self._page_with_labels(
                materials.PURCHASES, purchases, lambda row: labels.get(row.bought.purchase.material, {})
            )
        if pegging.awaited_receipts:
            yield self._page(materials.AWAITED, self._with_units(pegging.awaited_receipts))

    def _with_units(self, pegs: Sequence[plan.Peg]) -> list[PegLine]:
        return [PegLine(peg, self._pegging.units.get(peg.item)) for peg in pegs]

    def _staff_loads(self) -> list[Page]:
        people = self._page_with_labels(overview.PEOPLE, self._solution.people, lambda row: row.labels)
        return [self._page(overview.SKILLS, self._solution.skills), people]

    def _load_by_week(self) -> Iterator[Page]:
        def column(number: int, week: WeekTitle) -> PlanColumn[LoadLine]:
            title = ", ".join(filter(None, week))
            return PlanColumn(title, FigureKind.TENTHS, lambda line: line.values[number], "")

        weeks, rows = weeks_of(self._solution, self._figures), load_rows(self._problem, self._solution, self._figures)
        shares = [(row, map(row.share, range(len(weeks)))) for row in rows if row.capacity]
        lines = [LoadLine(row, "Load (%)", [each and 100 * each for each in own]) for row, own in shares]
        lines += [LoadLine(row, "Work (h)", [*row.work]) for row in rows]
        lines += [LoadLine(row, "Capacity (h)", [*row.capacity]) for row in rows if row.capacity]
        if lines:
            columns = (*overview.LOAD.columns, *starmap(column, enumerate(weeks)))
            yield self._page(replace(overview.LOAD, columns=columns), lines)

    def _page_with_labels(
        self, sheet: PlanSheet[R], rows: Sequence[R], labels: Callable[[R], Mapping[str, str]]
    ) -> Page:
        def column(key: str) -> PlanColumn[R]:
            return PlanColumn(f"Label: {key}", FigureKind.TEXT, lambda row: labels(row).get(key), "")

        keys = sorted({key for row in rows for key in labels(row)})
        return self._page(replace(sheet, columns=(*sheet.columns, *map(column, keys))), rows)

    def _cost_lines(self) -> list[CostLine]:
        cost = self._solution.cost
        lines = self._figures.cost_amounts(cost) | {"Total": cost.total}
        shares = {title: amount / cost.total if cost.total else None for title, amount in lines.items()}
        rows = [CostLine(title, amount, shares[title]) for title, amount in lines.items()]
        return rows if has_plan(self._solution) else []

    def _summary(self) -> Iterator[list[Value]]:
        problem, solution = self._problem, self._solution
        if problem.name:
            yield ["Name", problem.name]
        unknown = "Not valid: see Violations" if solution.violations else "No valid plan was found"
        yield ["Status", _STATUS.get(solution.status, unknown)]
        if is_replan(problem, solution):
            yield [self._title("Replanned from", FigureKind.INSTANT), self._value(FigureKind.INSTANT, solution.now)]
        if solution.HasField("conflict"):
            yield ["Why", solution.conflict.summary]
            for each in solution.conflict.inputs:
                yield ["In conflict", each.message]
        if has_plan(solution):
            yield from self._punctuality_figures()
            yield from self._supply_figures()
            yield from self._plan_figures()
            yield from self._replan_figures()
        if self._start:
            yield ["Time 0", self._value(FigureKind.INSTANT, 0)]
            yield ["Time zone", str(self._clock.zone)]
        for warning in warnings_beside_conflict(solution):
            yield ["Warning", warning.message]

    def _punctuality_figures(self) -> Iterator[list[Value]]:
        punctuality = punctuality_of(self._solution, self._pegging, self._figures)
        if punctuality.dated:
            yield [f"{punctuality.subject.capitalize()} on time", punctuality.on_time]
            yield ["Of those with a due date", punctuality.dated]
            yield ["On time (%)", _rounded(100 * punctuality.on_time / punctuality.dated, 1)]
            yield ["Days late in all", _rounded(self._figures.in_days(punctuality.lateness), 2)]

    def _supply_figures(self) -> Iterator[list[Value]]:
        pegging = self._pegging
        if not pegging.has_materials:
            return
        if pegging.demands:
            yield ["Late demands", self._solution.metrics.late_demands]
        if pegging.purchases:
            yield ["Purchases", len(pegging.purchases)]
        if urgent := pegging.describe_purchases():
            yield ["Urgent purchases", urgent]
        if pegging.receipts_holding_up:
            yield ["Receipts that hold something up", pegging.receipts_holding_up]
        yield ["Planned orders", sum(each.planned for each in self._solution.orders)]

    def _plan_figures(self) -> Iterator[list[Value]]:
        solution, metrics = self._solution, self._solution.metrics
        currency = f" ({self._problem.currency})" if self._problem.currency else ""
        if solution.cost.total or solution.objective == measures_pb2.OBJECTIVE_TOTAL_COST:
            title = "Total cost" if self._figures.has_money or not solution.cost.total else "Flow time and setups"
            yield [title + currency, _rounded(solution.cost.total, 2)]
        yield ["Orders", len(solution.orders)]
        yield ["Late orders", metrics.late_orders]
        lateness = sum(each.lateness for each in solution.orders) + sum(each.lateness for each in solution.demands)
        yield [f"Lateness in all ({self._unit})", _rounded(lateness, 3)]
        if solution.firm_lateness_bound:
            yield [f"Firm lateness, weighted ({self._unit})", _rounded(metrics.firm_lateness, 3)]
            yield [f"Of that, unavoidable ({self._unit})", _rounded(solution.firm_lateness_bound, 3)]
        if metrics.safety_shortfall:
            yield [f"Safety shortfall, weighted ({self._unit})", _rounded(metrics.safety_shortfall, 3)]
        if solution.safety_penalty:
            yield [f"Safety penalty{currency}", _rounded(solution.safety_penalty, 2)]
        if self._figures.hides_objective and (per_part := self._figures.flow_per_part(solution)):
            yield ["Flow time of the average part", per_part]
        yield [f"Actual flow time (part-{self._unit})", _rounded(metrics.actual_flow_time, 3)]
        yield [f"Makespan ({self._unit})", _rounded(metrics.makespan, 3)]
        yield ["Objective", self._figures.objective_title]
        if solution.HasField("lower_bound"):
            yield ["Lower bound of the objective", _rounded(solution.lower_bound, 2)]
        if solution.HasField("relative_gap"):
            yield ["Gap to the bound (%)", _rounded(100 * solution.relative_gap, 2)]
        yield ["Batches", metrics.batches]
        yield ["Setups", metrics.setups]
        yield ["Mean utilisation (%)", _rounded(100 * metrics.utilisation, 1)]
        if not solution.orders:
            return
        yield [self._title("First start", FigureKind.INSTANT), self._value(FigureKind.INSTANT, metrics.first_start)]
        yield [self._title("Last end", FigureKind.INSTANT), self._value(FigureKind.INSTANT, metrics.makespan)]

    def _replan_figures(self) -> Iterator[list[Value]]:
        solution = self._solution
        for title, time in (("Now", solution.now), ("Frozen until", solution.frozen_until)):
            if time:
                yield [self._title(title, FigureKind.INSTANT), self._value(FigureKind.INSTANT, time)]
        if is_replan(self._problem, solution):
            yield ["Changed runs", solution.metrics.changed_runs]
            yield ["Became late", sum(change.became_late for change in solution.changes)]
        if self._problem.stability:
            yield ["Stability", words_for(pb.Stability, self._problem.stability)]
        if solution.change_penalty:
            yield ["Change penalty, in the objective's unit", _rounded(solution.change_penalty, 2)]
        if solution.metrics.slip:
            yield [f"Slip ({self._unit})", _rounded(solution.metrics.slip, 3)]
        yield ["To replan", _TO_REPLAN]

    def _page(self, sheet: PlanSheet[R], rows: Sequence[R]) -> Page:
        filled = [(column, self._values(column, rows)) for column in sheet.columns]
        kept = [(column, values) for column, values in filled if not column.optional or values.count(None) < len(rows)]
        headings = [self._heading(column) for column, _ in kept]
        titles = [column.title for column, _ in kept]
        printed = range(titles.index(sheet.printed[0]), titles.index(sheet.printed[1]) + 1) if sheet.printed else None
        return Page(sheet.name, headings, list(zip(*(values for _, values in kept), strict=True)), printed=printed)

    def _values(self, column: PlanColumn[R], rows: Sequence[R]) -> list[Value]:
        if column.read_as:
            return [None] * len(rows)
        values = list(map(column.value, rows))
        if column.figure in (FigureKind.TEXT, FigureKind.COUNT):
            return values
        converted = self._converted[column.figure]  # most times end one run and begin another
        if Timestamp not in set(map(type, values)):  # a message cannot be a key
            return list(map(converted, values))
        return [self._value(column.figure, each) for each in values]

    def _heading(self, column: PlanColumn[R]) -> Heading:
        title = self._title(column.title, column.figure)
        if not column.read_as:
            return Heading(title, number_format=_FORMATS.get(column.figure, _TIME_FORMAT), most_width=column.width)
        is_date = column.figure is FigureKind.INSTANT and self._start
        note = (
            "As a number, like Start and End." if column.figure is FigureKind.INSTANT and not is_date else column.note
        )
        code = TEXT_FORMAT if column.figure is FigureKind.TEXT else ""  # so that a time shows as it is typed
        heading = Heading(title, note, code, column.read_as.kind.choices, to_fill=True)
        return heading._replace(least_width=DATE_WIDTH) if is_date else heading

    def _title(self, title: str, figure: FigureKind) -> str:
        has_unit = figure is FigureKind.DURATION or (figure is FigureKind.INSTANT and not self._start)
        return f"{title} ({self._unit})" if has_unit else title

    def _value(self, figure: FigureKind, value: Any) -> Value:
        if value is None or figure in (FigureKind.TEXT, FigureKind.COUNT):
            return value  # type: ignore[no-any-return]
        if figure is FigureKind.ID:
            return write_text(value)
        if isinstance(value, Timestamp):
            return local_time(value.ToDatetime(UTC), self._clock.zone)
        if figure is FigureKind.INSTANT and self._start:
            try:
                moment = self._start + timedelta(milliseconds=round(value * self._clock.time_unit * 1000))
                return local_time(moment, self._clock.zone)
            except OverflowError:  # only a broken plan lies so far off
                pass
        return _rounded(value, 6 if figure in (FigureKind.TENTHS, FigureKind.MONEY, FigureKind.SHARE) else 12)


def _done(runs: Sequence[RunLine]) -> set[int]:
    return {number for number, run in enumerate(runs) if run.status == DONE}


def _rounded(number: float, decimals: int) -> float:
    """To no more digits than a number cell keeps."""
    return float(f"{round(number, decimals):.15g}")
