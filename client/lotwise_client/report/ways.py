"""The ways of sizing in a comparison, side by side."""

from typing import NamedTuple

from lotwise.v1.comparison_pb2 import Comparison, ComparisonRow
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_client.presentation.figures import batches_of_way, cost_lines, saving_share


class WayRow(NamedTuple):
    row: ComparisonRow
    own: bool
    batches: str
    note: str
    length: float  # of its bar, from 0 to 1
    saving_share: str


class Ways(NamedTuple):
    priced: list[WayRow]
    unpriced: list[ComparisonRow]
    cost_lines: dict[str, str]
    any_late: bool
    any_shortfall: bool


def tabulate(comparison: Comparison) -> Ways:
    priced = [row for row in comparison.rows if row.HasField("objective_value")]
    largest = max((row.objective_value for row in priced), default=0) or 1
    ways = [
        WayRow(
            row=row,
            own=row.way == comparison.rows[-1].way,
            batches=batches_of_way(row),
            note=row.reason or ("Proved optimal this way" if row.status == STATUS_OPTIMAL else "Best found this way"),
            length=row.objective_value / largest,
            saving_share=saving_share(row),
        )
        for row in priced
    ]
    return Ways(
        priced=ways,
        unpriced=[row for row in comparison.rows if not row.HasField("objective_value")],
        cost_lines=cost_lines(row.cost for row in priced),
        any_late=any(row.metrics.firm_lateness for row in priced),
        any_shortfall=any(row.metrics.safety_shortfall for row in priced),
    )
