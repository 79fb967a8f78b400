"""Lowers `now`, the baseline, progress and pins to facts and pins. docs/replanning.md gives the rules."""

import math
from dataclasses import dataclass, replace

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.extent import check_steps
from lotwise_models.compile.faults import TOP, Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader
from lotwise_models.compile.replan.assumed_runs import review_assumptions
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.begun_runs import write_history
from lotwise_models.compile.replan.machine_state import take_stock
from lotwise_models.compile.replan.orders import lower_order
from lotwise_models.compile.replan.pins import check_pinned_starts, read_pins
from lotwise_models.compile.replan.progress import read_progress
from lotwise_models.compile.replan.records import Abandoned, BatchNames, Context, OrderDraft, PlannedBatch
from lotwise_models.compile.replan.relaxation import drop_missed_deadlines, ease_keep_together
from lotwise_models.compile.replan.stale_reports import warn_of_old_news
from lotwise_models.instance import Instance, Objective, Present
from lotwise_models.wording import instant_text

LEAST_SWITCH_SLIP = 3_600_000


@dataclass(frozen=True, slots=True)
class ReplanDetails:
    """What a solution needs to know of a replan, and the searches do not."""

    batch_ids: list[list[str]]  # by order: those of its first batches
    planned: list[list[PlannedBatch]]  # by order and place: its batches in the baseline
    removed_orders: list[str]
    abandoned: list[Abandoned]


def lower_replan(
    problem: pb.Problem, instance: Instance, reader: Reader, catalogue: Catalogue, places: list[Place]
) -> tuple[Instance, ReplanDetails | None]:
    """The instance with its present. That of an empty shop at time 0 is returned as it is."""
    now = _read_now(problem, instance, reader)
    instance = replace(instance, grid=math.gcd(instance.grid, now))  # the times below may lie off the grid
    frozen_until, penalty = _read_terms(problem, instance, reader)
    if not (now or problem.HasField("baseline") or any(order.progress or order.pins for order in problem.orders)):
        return instance, None
    machine_ids = Ids("machine", (machine.id for machine in instance.machines), reader.faults)
    context = Context(instance, reader, machine_ids, now, frozen_until)
    drafts = list(map(OrderDraft, instance.orders, places))
    baseline = Baseline(problem, context, catalogue, drafts)
    names = BatchNames(context, drafts)
    reported = [place for message, place in zip(problem.orders, places, strict=True) if message.progress]
    if reported and not problem.HasField("now_time"):
        reader.faults.error("missing", reported[0], "progress", "it has progress, but the problem has no now. Set it.")
    for message, draft in zip(problem.orders, drafts, strict=True):
        if problem.HasField("now_time"):
            read_progress(context, names, message, draft)
        read_pins(context, names, message, draft)
    check_steps(sum(len(draft.batches) * len(draft.route) for draft in drafts), reader, TOP, "The named batches have")
    reader.faults.raise_errors()

    abandoned = baseline.abandoned + [run for draft in drafts for run in write_history(context, baseline, draft)]
    abandoned = list(dict.fromkeys(abandoned))
    review_assumptions(context, baseline, drafts)
    warn_of_old_news(context, baseline, drafts)
    reader.faults.raise_errors()

    machines, holds = take_stock(context, drafts, abandoned)
    orders = [lower_order(context, draft) for draft in drafts]
    ease_keep_together(context, drafts, orders)
    drop_missed_deadlines(context, orders, places)
    check_pinned_starts(context, drafts)
    if 0 < frozen_until < now and not _freezes_any(drafts, frozen_until):
        reader.faults.no_effect(TOP, problem.WhichOneof("frozen_until_time") or "", "it lies before now")
    switch_slip = max(frozen_until - now, LEAST_SWITCH_SLIP)
    present = Present(now, machines, holds, frozen_until, switch_slip, penalty)
    details = ReplanDetails(
        batch_ids=[[batch.id for batch in draft.batches] for draft in drafts],
        planned=[[batch.planned for batch in draft.batches if batch.planned] for draft in drafts],
        removed_orders=baseline.removed_orders,
        abandoned=abandoned,
    )
    return replace(instance, orders=tuple(orders), present=present), details


def _read_now(problem: pb.Problem, instance: Instance, reader: Reader) -> int:
    now = reader.instant(problem, TOP, "now", any_past=True) or 0
    if now < 0:
        field, given = problem.WhichOneof("now_time") or "", instant_text(now, instance.time_unit, instance.start)
        text = f"{field} is {given}, which is before the problem's start. Time 0 is taken as now."
        reader.faults.warn("before_time_zero", TOP, field, text)
    return max(0, now)


def _freezes_any(drafts: list[OrderDraft], until: int) -> bool:
    batches = (batch for draft in drafts for batch in draft.batches)
    coming = (step for batch in batches if batch.planned for step in batch.planned.steps[len(batch.runs) :])
    return any(step and step.setup_start < until for step in coming)


def _read_terms(problem: pb.Problem, instance: Instance, reader: Reader) -> tuple[int, float]:
    """`frozen_until`, and the change penalty in money or milliseconds."""
    frozen_until = max(0, reader.instant(problem, TOP, "frozen_until", any_past=True) or 0)
    penalty = reader.number(problem.change_penalty, TOP, "change_penalty")
    if not problem.HasField("baseline"):
        for field in filter(None, (problem.WhichOneof("frozen_until_time"), penalty and "change_penalty")):
            reader.faults.no_effect(TOP, str(field), "the problem has no baseline")
        return 0, 0.0
    return frozen_until, penalty * (1 if instance.objective is Objective.TOTAL_COST else instance.time_unit)
