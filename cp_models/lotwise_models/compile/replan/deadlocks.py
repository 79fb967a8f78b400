"""Breaks deadlocks among the batches that stand on blocking machines at `now`, as the shop would have to.

A finished batch keeps a blocking machine until it moves on, so a cycle in the wait-for graph can leave no valid
schedule. The batches of a cycle can swap machines only if their moves take, in all, at least as long as the setups that
await them. In any other cycle, the batch that finished first is taken off its machine.

A deadlock that lies further along the batches' routes is not seen here, and can still leave no plan.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.records import BatchRecord, BegunRun, OrderRecord
from lotwise_models.instance import MachineState
from lotwise_models.wording import listing, quote


class _BlockingBatch(NamedTuple):
    """A batch that occupies a blocking machine and has operations left."""

    record: OrderRecord
    batch: BatchRecord
    run: BegunRun
    lags: dict[int, int]  # by possible next machine: the setup time there less the time of the move


def break_deadlocks(context: ReplanContext, records: list[OrderRecord], machines: Sequence[MachineState]) -> None:
    """Sets `leave` on the last run of one batch in each deadlock, with a warning."""
    blocking = [
        _BlockingBatch(record, batch, run, _lags(context, record, batch, machines))
        for record in records
        for batch in record.batches
        if 0 < len(batch.runs) < len(record.route) and (run := batch.runs[-1]).leave is None
        if context.instance.machines[run.machine].blocking
    ]
    blocking = sorted((each for each in blocking if each.run.machine not in each.lags), key=lambda each: each.batch.id)
    while blocking := _stuck(blocking):
        if swapping := _able_to_swap(blocking):
            blocking = [each for each in blocking if each.run.machine not in swapping]
            continue
        cycle = _cycle(blocking)
        first = min(cycle, key=lambda each: (each.run.end, each.batch.id))
        first.run.leave = first.run.end
        blocking.remove(first)
        text = (
            f"batches {listing([quote(each.batch.id) for each in cycle])} each wait for a machine that another blocks. "
            f"The plan has {quote(first.batch.id)} taken off {quote(context.instance.machines[first.run.machine].id)} "
            "and set aside."
        )
        context.faults.warn("deadlock_broken", first.record.place, "", text)


def _lags(
    context: ReplanContext, record: OrderRecord, batch: BatchRecord, states: Sequence[MachineState]
) -> dict[int, int]:
    stage, lags = len(batch.runs), {}
    operation, pinned = record.route_of(batch)[stage], batch.pinned_machines.get(stage)
    for mode in operation.modes:
        if (pinned is None or pinned.value == mode.machine) and mode.fits(batch.size):
            machine = context.instance.machines[mode.machine]
            state = states[mode.machine]
            minor = operation.minor_setup(mode, state.variant)
            setup = machine.setup(state.family, operation.family, mode.setup, minor).time
            move = context.instance.move(batch.runs[-1].machine, mode.machine).time
            lags[mode.machine] = (0 if machine.setup_needs_batch else setup) - move
    return lags


def _stuck(blocking: list[_BlockingBatch]) -> list[_BlockingBatch]:
    """Returns the largest set of batches whose possible next machines are all blocked by batches of the set."""
    while True:
        blocked = {each.run.machine for each in blocking}
        rest = [each for each in blocking if each.lags and blocked.issuperset(each.lags)]
        if len(rest) == len(blocking):
            return rest
        blocking = rest


def _able_to_swap(stuck: list[_BlockingBatch]) -> set[int]:
    """Returns the machines on a cycle whose lags sum to at most 0, by the Floyd-Warshall algorithm."""
    machines = {each.run.machine for each in stuck}
    least = dict.fromkeys(product(machines, repeat=2), math.inf)
    for each in stuck:
        for target, lag in each.lags.items():
            least[each.run.machine, target] = min(lag, least[each.run.machine, target])
    for between, source, target in product(machines, repeat=3):
        least[source, target] = min(least[source, target], least[source, between] + least[between, target])
    return {machine for machine in machines if least[machine, machine] <= 0}


def _cycle(stuck: list[_BlockingBatch]) -> list[_BlockingBatch]:
    """Returns a cycle of batches, found by going from each to the one that blocks its next machine of least lag."""
    holders = {each.run.machine: each for each in stuck}
    path: list[_BlockingBatch] = []
    following = stuck[0]
    while following not in path:
        path.append(following)
        following = holders[min(following.lags, key=following.lags.__getitem__)]
    return path[path.index(following) :]
