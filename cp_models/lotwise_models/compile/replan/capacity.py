"""Finds the resources that the work under way holds after `now`, and warns where that work exceeds a capacity.

Facts break no rule, so the excess is only a warning, and the holds that the searches see are cut down to capacity.
"""

from collections import defaultdict
from collections.abc import Iterator

from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_or_first
from lotwise_models.compile.replan.machine_state import Load
from lotwise_models.compile.replan.records import OrderRecord
from lotwise_models.instance import OUTSIDE, Hold, Need

_ADVICE = "The plan lets all of it go on. Report what has stopped as waiting, or with the time that it still needs."


def resource_holds(context: ReplanContext, records: list[OrderRecord], loads: list[list[Load]]) -> tuple[Hold, ...]:
    """Returns what the runs and moves under way hold from `now` on."""
    held = [need for own in loads for load in own for need in _held_by_load(context, load)]
    return _within_capacity(context, [*held, *_held_by_moves(context, records)])


def _held_by_load(context: ReplanContext, load: Load) -> Iterator[tuple[Need, int]]:
    """Yields each need of a load under way, with its end. Members share a resource: the largest amount counts."""
    run = load[0].run
    if run.end > context.now:
        needs = (
            need for each in load if each.operation for need in mode_or_first(each.operation, run.machine).run_needs
        )
        yield from ((Need(*need), run.end) for need in dict(sorted(needs)).items())


def _held_by_moves(context: ReplanContext, records: list[OrderRecord]) -> Iterator[tuple[Need, int]]:
    """Yields the needs of each batch's latest move, with its end, if the move's destination is known."""
    for record in records:
        for batch in record.batches:
            source, left = (batch.runs[-1].machine, batch.runs[-1].leave) if batch.runs else (OUTSIDE, batch.start)
            following = batch.planned_step(len(batch.runs))
            target = OUTSIDE if len(batch.runs) == len(record.route) else following.machine if following else None
            if left is not None and target is not None:
                move = context.instance.move(source, target)
                yield from ((need, left + move.time) for need in move.needs if move.time)


def _within_capacity(context: ReplanContext, held: list[tuple[Need, int]]) -> tuple[Hold, ...]:
    """Returns holds that fit each resource's capacity. Where they do not all fit, the longest are kept."""
    used: dict[int, int] = defaultdict(int)
    holds = []
    for (resource, amount), end in sorted(held, key=lambda hold: -hold[1]):
        counted = min(amount, context.instance.resources[resource].capacity - used[resource])
        if counted and end > context.now:
            used[resource] += counted
            holds.append(Hold(resource, counted, context.now, end))
    _warn_of_overuse(context, held)
    return tuple(holds)


def _warn_of_overuse(context: ReplanContext, held: list[tuple[Need, int]]) -> None:
    needed: dict[int, int] = defaultdict(int)
    for (number, amount), end in held:
        needed[number] += amount * (end > context.now)
    for number, amount in sorted(needed.items()):
        resource = context.instance.resources[number]
        if amount > resource.capacity:
            text = f"the work under way needs {amount}, and its capacity is {resource.capacity}. {_ADVICE}"
            place = Place(None, "resources", number, "resource", resource.id)
            context.faults.warn("over_capacity", place, "capacity", text)


def warn_of_overlaps(context: ReplanContext, loads: list[list[Load]]) -> None:
    """Warns of each machine that has more than one load under way."""
    for number, own in enumerate(loads):
        _warn_of_overlap(context, number, own)


def _warn_of_overlap(context: ReplanContext, number: int, loads: list[Load]) -> None:
    machine, running = context.instance.machines[number], sum(load[0].run.end > context.now for load in loads)
    if running > 1 and not machine.unlimited:
        text = f"{running} runs are under way on it, and it does one at a time. {_ADVICE}"
        context.faults.warn("over_capacity", Place(None, "machines", number, "machine", machine.id), "", text)
