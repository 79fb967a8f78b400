"""A plan as pages: the summary, the tables of `plan_layout`, and the dispatch lists."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, timedelta
from typing import Any, TypeVar

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1 import measures_pb2
from lotwise.v1 import problem_pb2 as pb
from lotwise.v1 import solution_pb2 as plan
from lotwise_client.figures import cost_lines
from lotwise_client.sheets import plan_layout
from lotwise_client.sheets.grid.pages import Heading, Page, Value
from lotwise_client.sheets.plan_layout import CostLine, Figure, PlanColumn, PlanSheet, Work
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.dates import local_time
from lotwise_client.sheets.writing.problem_pages import clock_of

R = TypeVar("R")

_FORMATS = {Figure.TEXT: "@", Figure.COUNT: "#,##0", Figure.MONEY: "#,##0.00", Figure.SHARE: "0.0%"}
_TIME_FORMAT = "#,##0.00"
_STATUS = {
    plan.STATUS_OPTIMAL: "Optimal: proved best",
    plan.STATUS_FEASIBLE: "Valid: a better plan may exist",
    plan.STATUS_INFEASIBLE: "Infeasible: no valid plan exists",
}
_OBJECTIVES = {
    measures_pb2.OBJECTIVE_TOTAL_COST: "Total cost",
    measures_pb2.OBJECTIVE_ACTUAL_FLOW_TIME: "Flow time",
    measures_pb2.OBJECTIVE_MAKESPAN: "Makespan",
}


class PlanPages:
    def __init__(self, problem: pb.Problem, solution: plan.Solution) -> None:
        self._problem, self._solution = problem, solution
        self._clock = clock_of(problem)
        self._unit = units.BY_SECONDS[self._clock.time_unit].symbol
        self._start = problem.start.ToDatetime(UTC) if problem.HasField("start") else None
        orders = {order.id: order for order in problem.orders}
        self._orders = [Work(orders.get(each.order, pb.Order()), each) for each in solution.orders]
        self._batches = [row._replace(batch=batch) for row in self._orders for batch in row.plan.batches]

    def overview(self) -> list[Page]:
        solution = self._solution
        summary = Page("Summary", [Heading("Figure"), Heading("Value")], list(self._summary()), filtered=False)
        violations = [self._page(plan_layout.VIOLATIONS, solution.violations)] if solution.violations else []
        return [
            summary,
            *violations,
            self._page(self._with_labels(plan_layout.ORDERS), self._orders),
            self._page(plan_layout.BATCHES, self._batches),
            replace(self._page(plan_layout.COSTS, self._cost_lines()), filtered=False),
            self._page(plan_layout.MACHINES, solution.machines),
        ]

    def dispatch_lists(self) -> list[Page]:
        """Each is named for its machine."""
        return [
            replace(self._page(plan_layout.DISPATCH, runs), name=name) for name, runs in self._runs().items() if runs
        ]

    def all_runs(self) -> Page:
        return self._page(plan_layout.DISPATCH, [run for runs in self._runs().values() for run in runs])

    def _runs(self) -> dict[str, list[Work]]:
        runs: dict[str, list[Work]] = {machine.id: [] for machine in self._problem.machines}
        for row in self._batches:
            for position, step in enumerate(row.batch.steps):
                runs.setdefault(step.machine, []).append(row._replace(position=position))
        return {name: sorted(rows, key=lambda row: (row.step.start, row.step.end)) for name, rows in runs.items()}

    def _with_labels(self, sheet: PlanSheet[Work]) -> PlanSheet[Work]:
        def column(key: str) -> PlanColumn[Work]:
            return PlanColumn(f"Label: {key}", Figure.TEXT, lambda row: row.order.labels.get(key), "")

        keys = sorted({key for row in self._orders for key in row.order.labels})
        return replace(sheet, columns=(*sheet.columns, *map(column, keys)))

    def _cost_lines(self) -> list[CostLine]:
        cost = self._solution.cost
        lines = {title: getattr(cost, name) for name, title in cost_lines([cost]).items()} | {"Total": cost.total}
        shares = {title: amount / cost.total if cost.total else None for title, amount in lines.items()}
        return [CostLine(title, amount, shares[title]) for title, amount in lines.items()] if self._orders else []

    def _summary(self) -> Iterator[list[Value]]:
        problem, solution = self._problem, self._solution
        if problem.name:
            yield ["Name", problem.name]
        unknown = "Not valid: see Violations" if solution.violations else "No valid plan was found"
        yield ["Status", _STATUS.get(solution.status, unknown)]
        if self._orders:
            yield from self._figures()
        if self._start:
            yield ["Time 0", self._value(Figure.INSTANT, 0)]
            yield ["Time zone", str(self._clock.zone)]
        for warning in solution.warnings:
            yield ["Warning", warning.message]

    def _figures(self) -> Iterator[list[Value]]:
        solution, metrics = self._solution, self._solution.metrics
        currency = f" ({self._problem.currency})" if self._problem.currency else ""
        if solution.cost.total or solution.objective == measures_pb2.OBJECTIVE_TOTAL_COST:
            yield [f"Total cost{currency}", _rounded(solution.cost.total, 2)]
        yield ["Orders", len(self._orders)]
        yield ["Orders late", metrics.late_orders]
        yield [f"Lateness in all ({self._unit})", _rounded(sum(row.plan.lateness for row in self._orders), 3)]
        yield [f"Flow time (part-{self._unit})", _rounded(metrics.actual_flow_time, 3)]
        yield [f"Makespan ({self._unit})", _rounded(metrics.makespan, 3)]
        yield ["Objective", _OBJECTIVES.get(solution.objective)]
        if solution.HasField("lower_bound"):
            yield ["Lower bound of the objective", _rounded(solution.lower_bound, 2)]
        if solution.HasField("relative_gap"):
            yield ["Gap to the bound (%)", _rounded(100 * solution.relative_gap, 2)]
        yield ["Batches", metrics.batches]
        yield ["Setups", metrics.setups]
        yield ["Mean utilisation (%)", _rounded(100 * metrics.utilisation, 1)]
        yield [self._title("First start", Figure.INSTANT), self._value(Figure.INSTANT, metrics.first_start)]
        yield [self._title("Last end", Figure.INSTANT), self._value(Figure.INSTANT, metrics.makespan)]

    def _page(self, sheet: PlanSheet[R], rows: Sequence[R]) -> Page:
        filled = [(column, [self._value(column.figure, column.value(row)) for row in rows]) for column in sheet.columns]
        kept = [each for each in filled if not each[0].optional or any(value is not None for value in each[1])]
        headings = [
            Heading(self._title(column.title, column.figure), number_format=_FORMATS.get(column.figure, _TIME_FORMAT))
            for column, _ in kept
        ]
        return Page(sheet.name, headings, list(zip(*(values for _, values in kept), strict=True)))

    def _title(self, title: str, figure: Figure) -> str:
        has_unit = figure is Figure.DURATION or (figure is Figure.INSTANT and not self._start)
        return f"{title} ({self._unit})" if has_unit else title

    def _value(self, figure: Figure, value: Any) -> Value:
        if value is None or figure in (Figure.TEXT, Figure.COUNT):
            return value  # type: ignore[no-any-return]
        if isinstance(value, Timestamp):
            return local_time(value.ToDatetime(UTC), self._clock.zone)
        if figure is Figure.INSTANT and self._start:
            try:
                moment = self._start + timedelta(milliseconds=round(value * self._clock.time_unit * 1000))
                return local_time(moment, self._clock.zone)
            except OverflowError:  # only a broken plan lies so far off
                pass
        return _rounded(value, 6 if figure in (Figure.MONEY, Figure.SHARE) else 12)


def _rounded(number: float, decimals: int) -> float:
    """To no more digits than a number cell keeps."""
    return float(f"{round(number, decimals):.15g}")
