"""The rows of the table of what a replan has changed."""

from typing import NamedTuple

from lotwise.v1 import solution_pb2 as pb
from lotwise_client.presentation.figures import closed_orders, count, words_for
from lotwise_client.report.plan import PlanView

MOST_ROWS = 2_000


class ChangeRow(NamedTuple):
    change: pb.Change
    title: str
    before: str
    after: str
    shift: str


def change_rows(plan: PlanView) -> list[ChangeRow]:
    """What became late comes first, then frozen runs that moved, demands, whole orders, batches and runs."""
    changes = sorted(plan.solution.changes, key=_rank)
    closed = closed_orders(plan.solution)
    return [_row(plan, change, is_closed=change.order in closed) for change in changes[:MOST_ROWS]]


def abandoned_runs(plan: PlanView) -> list[str]:
    return [
        f"{batch.id}: {step.operation} on {step.machine}, from {plan.instant(step.start)}"
        for order in plan.solution.abandoned
        for batch in order.batches
        for step in batch.steps
    ]


def _rank(change: pb.Change) -> tuple[bool, bool, bool, int, float]:
    delay = change.new_time - change.old_time if change.demand else 0
    return not change.became_late, not change.frozen, not change.demand, change.kind, -delay


def _row(plan: PlanView, change: pb.Change, *, is_closed: bool) -> ChangeRow:
    title = "Frozen run moved" if change.frozen else words_for(pb.ChangeKind, change.kind).capitalize()
    if change.became_late:
        title = "Became late"
    elif is_closed:
        title = "Order closed"
    before, after = (count(size, "part") if size else "" for size in (change.old_size, change.new_size))
    shift = ""
    if change.kind == pb.CHANGE_KIND_ORDER_ADDED:
        after = f"Ready {plan.instant(change.new_time)}"
    elif change.kind in (pb.CHANGE_KIND_ORDER_READY, pb.CHANGE_KIND_DEMAND_READY, pb.CHANGE_KIND_RUN_MOVED):
        before = ", ".join(filter(None, (change.old_machine, plan.instant(change.old_time))))
        after = ", ".join(filter(None, (change.new_machine, plan.instant(change.new_time))))
        if delay := change.new_time - change.old_time:
            shift = f"{plan.figures.duration(abs(delay))} {'later' if delay > 0 else 'earlier'}"
    return ChangeRow(change, title, before, after, shift)
