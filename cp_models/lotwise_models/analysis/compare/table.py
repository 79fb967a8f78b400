"""From the searches of a comparison to its message."""

from lotwise.v1 import solution_pb2
from lotwise.v1.comparison_pb2 import ComparisonRow, TradeOffPoint
from lotwise_models.analysis.compare.way import Way
from lotwise_models.compile import Compiled
from lotwise_models.context import Incumbent
from lotwise_models.solution import objective_in_units


def row_without_schedule(compiled: Compiled, way: Way) -> ComparisonRow:
    row = ComparisonRow(way=way.code, title=way.title, reason=way.reason, status=solution_pb2.STATUS_UNKNOWN)
    if way.sizes:
        row.orders.add(order=compiled.instance.orders[0].id, sizes=way.sizes)
    if way.value is not None:
        row.objective_value = objective_in_units(compiled.instance, way.value)
    return row


def row_of(way: Way, solution: solution_pb2.Solution) -> ComparisonRow:
    row = ComparisonRow(way=way.code, title=way.title, status=solution.status)
    if solution.status == solution_pb2.STATUS_INFEASIBLE:
        row.reason = "No valid schedule exists."
    elif not solution.orders:
        row.reason = "No schedule was found in its share of the time."
    else:
        row.objective_value = solution.objective_value
        row.cost.CopyFrom(solution.cost)
        row.metrics.CopyFrom(solution.metrics)
        for plan in solution.orders:
            row.orders.add(order=plan.order, sizes=[batch.size for batch in plan.batches])
    return row


def add_savings(rows: list[ComparisonRow]) -> None:
    """Against the last row. Rounding noise is no saving."""
    ours = rows[-1].objective_value
    for row in rows:
        if row.HasField("metrics") and rows[-1].HasField("metrics"):
            saving = row.objective_value - ours
            row.saving = saving if abs(saving) > 1e-9 * abs(ours) else 0.0


def point_of(compiled: Compiled, entry: Incumbent) -> TradeOffPoint:
    return TradeOffPoint(
        batches=len(entry.schedule[0]),
        objective_value=objective_in_units(compiled.instance, entry.rank.objective),
        cost=solution_pb2.Cost(**entry.verdict.cost.lines()),
        firm_lateness=entry.rank.firm_lateness / compiled.instance.time_unit,
    )
