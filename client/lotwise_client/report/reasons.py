"""The parts of an explanation that a page shows. Its sentences are the service's own."""

from collections.abc import Sequence
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_client.figures import sizes, words_for
from lotwise_client.report.plan import PlanView

_OWN_WORK = (pb.CAUSE_RUN, pb.CAUSE_SETUP, pb.CAUSE_MOVE, pb.CAUSE_MIN_WAIT)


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
    demands: list[DemandTiming]
    any_late_demand: bool  # of those: a demand that was named may be on time
    timings: list[OrderTiming]
    sizes: list[SizeRow]


def gather(plan: PlanView, explanation: pb.Explanation) -> Reasons:
    demands = [DemandTiming(demand, _link_rows(plan, demand.chain)) for demand in explanation.demands]
    late = {demand.demand for demand in plan.solution.demands if demand.lateness}
    timings = [OrderTiming(order, _link_rows(plan, order.chain)) for order in explanation.orders if order.chain]
    rows = [
        SizeRow(order, sizes(batch.size for batch in plan.solution.orders[plan.order_positions[order.order]].batches))
        for order in explanation.orders
        if order.one_fewer.message or order.one_more.message
    ]
    return Reasons(explanation, demands, any(each.demand in late for each in explanation.demands), timings, rows)


def _link_rows(plan: PlanView, chain: Sequence[pb.ChainLink]) -> list[LinkRow]:
    longest = max((link.duration for link in chain), default=0) or 1
    return [
        LinkRow(
            words_for(pb.Cause, link.cause).capitalize(),
            link.cause not in _OWN_WORK,
            plan.figures.duration(link.duration),
            link.duration / longest,
            link.message,
        )
        for link in chain
    ]
