"""Writes the results of a comparison's searches as the rows and points of its message."""

from lotwise.v1 import solution_pb2
from lotwise.v1.comparison_pb2 import ComparisonRow, TradeOffPoint
from lotwise_models.analysis.compare.method import SizingMethod
from lotwise_models.compile import Compiled
from lotwise_models.context import Incumbent
from lotwise_models.solution import objective_in_units
from lotwise_models.solution.writing import whole_cost


def row_without_schedule(compiled: Compiled, method: SizingMethod) -> ComparisonRow:
    row = ComparisonRow(way=method.code, title=method.title, reason=method.reason, status=solution_pb2.STATUS_UNKNOWN)
    if method.sizes:
        row.orders.add(order=compiled.instance.orders[0].id, sizes=method.sizes)
    if method.value is not None:
        row.objective_value = objective_in_units(compiled.instance, method.value)
    return row


def row_of(method: SizingMethod, solution: solution_pb2.Solution) -> ComparisonRow:
    row = ComparisonRow(way=method.code, title=method.title, status=solution.status)
    if solution.status == solution_pb2.STATUS_INFEASIBLE:
        row.reason = "No valid schedule exists."
    elif not solution.HasField("metrics"):
        row.reason = "No schedule was found in its share of the time."
    else:
        row.objective_value = solution.objective_value
        row.cost.CopyFrom(solution.cost)
        row.metrics.CopyFrom(solution.metrics)
        for plan in solution.orders:
            row.orders.add(order=plan.order, sizes=[batch.size for batch in plan.batches])
    return row


def add_savings(rows: list[ComparisonRow]) -> None:
    """Sets what the last row saves against each row. Rounding noise is no saving."""
    ours = rows[-1].objective_value
    for row in rows:
        if row.HasField("metrics") and rows[-1].HasField("metrics"):
            saving = row.objective_value - ours
            row.saving = saving if abs(saving) > 1e-9 * abs(ours) else 0.0


def point_of(compiled: Compiled, incumbent: Incumbent) -> TradeOffPoint:
    rank, settled, unit = incumbent.rank, compiled.settled, compiled.instance.time_unit
    return TradeOffPoint(
        batches=len(incumbent.schedule[0]),
        objective_value=objective_in_units(compiled.instance, rank.objective + settled.objective),
        cost=whole_cost(compiled, incumbent.verdict),
        firm_lateness=(rank.firm_lateness + settled.firm_lateness) / unit,
        safety_shortfall=(rank.shortfall + settled.shortfall) / unit,
    )
