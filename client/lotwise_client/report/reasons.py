"""The parts of an explanation that a page shows. Its sentences are the service's own."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_client.presentation.figures import number, sizes, words_for
from lotwise_client.presentation.labels import some_labels
from lotwise_client.presentation.late_list import OWN_WORK, LateRow, late_rows
from lotwise_client.report.plan import PlanView
from lotwise_client.report.tables import Cell


class LateLine(NamedTuple):
    row: LateRow
    labels: str
    quantity: Cell
    due: Cell
    ready: Cell
    lateness: Cell


class LinkRow(NamedTuple):
    title: str
    is_wait: bool
    duration: str
    share: float  # of the longest link
    message: str


class DemandTiming(NamedTuple):
    demand: pb.DemandExplanation
    links: list[LinkRow]


class OrderTiming(NamedTuple):
    order: pb.OrderExplanation
    links: list[LinkRow]


class SizeRow(NamedTuple):
    order: pb.OrderExplanation
    sizes: str


class Reasons(NamedTuple):
    explanation: pb.Explanation
    late: list[LateLine]
    counts: str  # of the late, by their kind of cause
    demands: list[DemandTiming]
    timings: list[OrderTiming]
    sizes: list[SizeRow]


def gather(plan: PlanView, explanation: pb.Explanation) -> Reasons:
    demands = [DemandTiming(demand, _link_rows(plan, demand.chain)) for demand in explanation.demands]
    late = [_late_line(plan, row) for row in late_rows(explanation, plan.pegging)]
    titles = Counter(line.row.title for line in late if line.row.title)
    counts = ", ".join(f"{title}: {times:,}" for title, times in titles.most_common())
    timings = [OrderTiming(order, _link_rows(plan, order.chain)) for order in explanation.orders if order.chain]
    rows = [
        SizeRow(order, sizes(batch.size for batch in plan.solution.orders[plan.order_positions[order.order]].batches))
        for order in explanation.orders
        if order.one_fewer.message or order.one_more.message
    ]
    return Reasons(explanation, late if titles else [], counts, demands, timings, rows)


def _late_line(plan: PlanView, row: LateRow) -> LateLine:
    figures = plan.figures
    return LateLine(
        row,
        some_labels(row.labels),
        Cell(number(row.quantity), row.quantity),
        Cell(figures.instant(row.due, ending=True), row.due),
        Cell(figures.instant(row.ready, ending=True), row.ready),
        Cell(row.late_by(figures), row.lateness),
    )


def _link_rows(plan: PlanView, chain: Sequence[pb.ChainLink]) -> list[LinkRow]:
    chain = [link for link in chain if link.cause != pb.CAUSE_NOW]  # the past is no cause
    longest = max((link.duration for link in chain), default=0) or 1
    return [
        LinkRow(
            words_for(pb.Cause, link.cause).capitalize(),
            link.cause not in OWN_WORK,
            plan.figures.duration(link.duration),
            link.duration / longest,
            link.message,
        )
        for link in chain
    ]
