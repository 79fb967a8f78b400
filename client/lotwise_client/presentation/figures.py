"""Money, times and sizes as a planner reads them."""

import itertools
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from lotwise.v1 import measures_pb2
from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.comparison_pb2 import ComparisonRow, TradeOffPoint
from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.solution_pb2 import CHANGE_KIND_ORDER_REMOVED, Cost, OrderPlan, Solution

TIME_UNITS = {  # each with its symbol and its seconds
    measures_pb2.TIME_UNIT_SECOND: ("s", 1),
    measures_pb2.TIME_UNIT_MINUTE: ("min", 60),
    measures_pb2.TIME_UNIT_HOUR: ("h", 3600),
    measures_pb2.TIME_UNIT_DAY: ("days", 86_400),
    measures_pb2.TIME_UNIT_WEEK: ("weeks", 7 * 86_400),
    measures_pb2.TIME_UNIT_YEAR: ("years", 365 * 86_400),
}
_COST_TITLES = {
    "holding_raw": "Holding raw material",
    "holding_wip": "Holding work in progress",
    "holding_finished": "Holding finished parts",
    "escape": "Escaped defects",
}
_FLOW_TITLES = {  # where the costs only stand for flow time and setups
    "holding_wip": "Parts in the shop",
    "holding_finished": "Finished parts that wait",
    "setup": "Setups, by the Setup weight",
}
STABILITY_LEVELS = {"low": pb.STABILITY_LOW, "medium": pb.STABILITY_MEDIUM, "high": pb.STABILITY_HIGH}
MOST_SIZES = 6
_DAY = 86_400
WEIGHTED_FLOW = "part-"  # begins the currency of a workbook whose only costs stand for flow time and setups


def warnings_beside_conflict(solution: Solution) -> list[Fault]:
    """Without the one that the conflict's summary already gives."""
    summary = solution.conflict.summary
    return [warning for warning in solution.warnings if not (summary and warning.message in summary)]


def has_plan(solution: Solution) -> bool:
    """Says whether a solution holds a plan. One that meets all demands from stock has no orders."""
    return bool(solution.orders or solution.demands)


def is_replan(problem: pb.Problem, solution: Solution) -> bool:
    """A job's solution comes with no problem, so it must show that itself."""
    return problem.HasField("baseline") or bool(solution.changes)


def closed_orders(solution: Solution) -> set[str]:
    """Returns the orders that have left the problem after their work began, as those do that an ERP has closed."""
    removed = {change.order for change in solution.changes if change.kind == CHANGE_KIND_ORDER_REMOVED}
    # An order that has changed its product is removed too, and added again.
    return (removed & {each.order for each in solution.abandoned}) - {each.order for each in solution.orders}


def without_penalties(solution: Solution) -> float:
    """The value of the objective itself."""
    return solution.objective_value - solution.change_penalty - solution.safety_penalty


def words_for(enum: Any, value: int) -> str:
    """Such as "run moved" for CHANGE_KIND_RUN_MOVED. A newer server may know more values than this client."""
    values = enum.DESCRIPTOR.values_by_number
    prefix = values[0].name.removesuffix("UNSPECIFIED")
    return values[value].name.removeprefix(prefix).replace("_", " ").lower() if value in values else "other"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("ch") else "s")


def demands_and_orders(demands: int, orders: int) -> str:
    """Such as "1 demand and 2 orders". It leaves out a kind of which there is none."""
    return " and ".join(count(number, noun) for number, noun in ((demands, "demand"), (orders, "order")) if number)


def number(value: float) -> str:
    """Up to two decimals or, for a small value, three significant digits."""
    return f"{value:.3g}" if 0 < abs(value) < 1 else f"{value:,.2f}".rstrip("0").removesuffix(".")


def money(value: float) -> str:
    return f"{value:z,.2f}"


def percent(share: float) -> str:
    return "under 0.1 %" if 0 < share < 0.0005 else f"{100 * share:z.1f} %"


def sizes(values: Iterable[float]) -> str:
    """Such as "3 × 40, 25"."""
    runs = [(number(size).replace(",", ""), len(list(run))) for size, run in itertools.groupby(values)]
    parts = [size if times == 1 else f"{times} × {size}" for size, times in runs]
    return ", ".join(parts if len(parts) <= MOST_SIZES else [*parts[: MOST_SIZES - 2], "...", parts[-1]])


def cost_lines(costs: Iterable[Cost]) -> dict[str, str]:
    """The field and the title of each line that is not 0 in all these costs, but for the total."""
    used = {field.name for cost in costs for field, _ in cost.ListFields()} - {"total"}
    names = [field.name for field in Cost.DESCRIPTOR.fields if field.name in used]
    return {name: _COST_TITLES.get(name, name.replace("_", " ").capitalize()) for name in names}


def batches_of_way(row: ComparisonRow) -> str:
    """Returns the sizes if there is one order, and otherwise the number of batches."""
    if len(row.orders) == 1:
        return sizes(row.orders[0].sizes)
    return count(sum(len(order.sizes) for order in row.orders), "batch")


def saving_share(row: ComparisonRow) -> str:
    return percent(row.saving / row.objective_value) if row.saving and row.objective_value else ""


def best_point(points: Iterable[TradeOffPoint]) -> TradeOffPoint:
    return min(points, key=lambda point: (point.firm_lateness, point.safety_shortfall, point.objective_value))


def day_and_time(moment: datetime, *, ending: bool) -> tuple[date, str]:
    """What ends at midnight ends at 24:00, so that an order shows as due on the day that was typed."""
    if ending and moment.time() == datetime.min.time() and moment.date() > date.min:
        return moment.date() - timedelta(days=1), "24:00"
    return moment.date(), f"{moment:%H:%M}"


class SolutionFigures:
    """The figures of one solution, in its problem's units."""

    def __init__(self, problem: pb.Problem, solution: Solution) -> None:
        unit = solution.time_unit or problem.time_unit or measures_pb2.TIME_UNIT_MINUTE
        self.unit, self.unit_seconds = TIME_UNITS[unit]
        self.currency = problem.currency
        self.start = problem.start.ToDatetime(UTC) if problem.HasField("start") else None
        self.zone = zone_of(problem)
        self._objective = solution.objective
        self.objective_title = words_for(measures_pb2.Objective, solution.objective).capitalize()
        is_weighted_flow = self.currency == WEIGHTED_FLOW + self.unit
        self.has_money = bool(solution.cost.total) and not is_weighted_flow
        if is_weighted_flow and solution.objective == measures_pb2.OBJECTIVE_TOTAL_COST:
            self.objective_title = "Flow time and setups"
        self._is_flow = solution.objective == measures_pb2.OBJECTIVE_ACTUAL_FLOW_TIME or (
            is_weighted_flow and solution.objective == measures_pb2.OBJECTIVE_TOTAL_COST
        )
        # A plant's sum of parts times minutes tells a planner nothing, so headlines give the average part's time.
        self.hides_objective = self._is_flow and bool(self.start or solution.week_bounds)
        self._safety_time = problem.safety_time

    @property
    def shows_costs(self) -> bool:
        """Amounts that are no money are left out wherever the objective is."""
        return self.has_money or not self.hides_objective

    def cost_amounts(self, cost: Cost) -> dict[str, float]:
        """Returns the amount of each cost line that is not 0, by its title."""
        titles = {} if self.has_money else _FLOW_TITLES
        return {titles.get(name, title): getattr(cost, name) for name, title in cost_lines([cost]).items()}

    def objective_number(self, value: float) -> str:
        return money(value) if self._objective == measures_pb2.OBJECTIVE_TOTAL_COST else number(value)

    def bound(self, value: float) -> str:
        """Returns a value that follows the objective's, whose unit it repeats only if that may differ."""
        is_duration = self._objective == measures_pb2.OBJECTIVE_MAKESPAN and self.start
        return self.days(value) if is_duration else self.objective_number(value)

    def objective(self, value: float) -> str:
        if self._objective == measures_pb2.OBJECTIVE_MAKESPAN and self.start:
            return self.days(value)
        units = {
            measures_pb2.OBJECTIVE_MAKESPAN: self.unit,
            measures_pb2.OBJECTIVE_ACTUAL_FLOW_TIME: f"part-{self.unit}",
        }
        return f"{self.objective_number(value)} {units.get(self._objective, self.currency)}".rstrip()

    def objective_beside(self, solution: Solution, first: Solution) -> str:
        """Returns a plan's objective with its change from the first's or, where it is hidden, as a share of that."""
        own, other = without_penalties(solution), without_penalties(first)
        if self.hides_objective and other:
            return percent(own / other)
        change = f" ({100 * (own / other - 1):+.1f} %)" if other and abs(own / other - 1) >= 0.0005 else ""
        return self.objective(own) + change

    def duration(self, time: float) -> str:
        seconds = time * self.unit_seconds
        if self.start is None or seconds < 1:
            return f"{number(time)} {self.unit}"
        if seconds < 60:
            return f"{round(seconds)} s"
        hours, minutes = divmod(round(seconds / 60), 60)
        parts = zip((*divmod(hours, 24), minutes), ("d", "h", "min"), strict=True)
        return " ".join(f"{amount} {unit}" for amount, unit in parts if amount)

    def in_days(self, time: float) -> float:
        return time * self.unit_seconds / _DAY

    def in_hours(self, time: float) -> float:
        return time * self.unit_seconds / 3600

    def days(self, time: float) -> str:
        """Returns a duration for a headline: from one day on, such as "8.2 days"."""
        days = f"{self.in_days(time):,.1f}".removesuffix(".0")
        if self.in_days(time) < 1 or self.unit_seconds >= _DAY:
            return self.duration(time)
        return f"{days} day" if days == "1" else f"{days} days"

    def unavoidable_lateness(self, solution: Solution) -> str:
        """A sentence on how much of the firm lateness no plan can avoid, or "" if there is nothing to say."""
        own, least = solution.metrics.firm_lateness, solution.firm_lateness_bound
        if not least:
            return ""
        frozen = solution.metrics.slip or solution.frozen_until > solution.now
        plan = "No plan that keeps as well to what is frozen" if frozen else "No plan"
        return f"{plan} can have less" + ("" if least >= own else f" than {self.days(least)}")

    def flow_per_part(self, solution: Solution) -> str:
        """Returns the average part's time from its start to shipping, or "" under another objective."""
        parts = sum(batch.size for order in solution.orders for batch in order.batches) if self._is_flow else 0
        return self.days(solution.metrics.actual_flow_time / parts) if parts else ""

    def due_time(self, message: pb.Order | pb.Demand) -> float | None:
        if message.HasField("due_at") and self.start:
            return (message.due_at.ToDatetime(UTC) - self.start).total_seconds() / self.unit_seconds
        return message.due if message.HasField("due") else None

    def excess(self, time: float, limit: float) -> float:
        """Returns how far a time lies after a limit, to the millisecond, or 0."""
        return max(0, round((time - limit) * self.unit_seconds * 1000) / 1000 / self.unit_seconds)

    def safety_used(self, order: pb.Order, plan: OrderPlan) -> float:
        """The part of its safety time that an order uses."""
        return self.safety_used_by(order, plan.ready) if plan.batches else 0

    def safety_used_by(self, message: pb.Order | pb.Demand, ready: float) -> float:
        safety = message.safety_time if message.HasField("safety_time") else self._safety_time
        due = self.due_time(message) if safety else None
        return 0 if due is None else min(safety, self.excess(ready, due - safety))

    def orders_in_safety_time(self, problem: pb.Problem, solution: Solution) -> str:
        """Such as "1 demand and 2 orders use some of their safety time", or "" if the problem is not known."""
        orders, demands = {each.id: each for each in problem.orders}, {each.id: each for each in problem.demands}
        of_demands = (self.safety_used_by(demands[p.demand], p.ready) for p in solution.demands if p.demand in demands)
        of_orders = (self.safety_used(orders[plan.order], plan) for plan in solution.orders if plan.order in orders)
        using = sum(map(bool, of_demands)), sum(map(bool, of_orders))
        verb = "uses some of its" if sum(using) == 1 else "use some of their"
        return f"{demands_and_orders(*using)} {verb} safety time" if any(using) else ""

    def work(self, time: float) -> str:
        """In hours where there are dates: "3 d" of work would pass for three working days."""
        return f"{self.in_hours(time):,.1f} h" if self.start else self.duration(time)

    def instant(self, time: float, *, ending: bool = False) -> str:
        try:
            if self.start:
                return self._local(self.start + timedelta(seconds=round(time * self.unit_seconds, 3)), ending)
        except OverflowError:  # only a broken plan lies so far off
            pass
        return number(time)

    def due(self, order: pb.Order) -> str:
        if order.HasField("due_at"):
            return self._local(order.due_at.ToDatetime(UTC), ending=True)
        return self.instant(order.due, ending=True) if order.HasField("due") else ""

    def _local(self, moment: datetime, ending: bool) -> str:
        day, clock = day_and_time(moment.astimezone(self.zone), ending=ending)
        return f"{day} {clock}"


def zone_of(problem: pb.Problem) -> tzinfo:
    try:
        return ZoneInfo(problem.time_zone) if problem.time_zone else UTC
    except (LookupError, ValueError, OSError):  # the server may know a newer zone than this computer
        return UTC
