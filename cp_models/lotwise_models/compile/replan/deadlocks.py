"""Takes a batch off its blocking machine where the facts have locked several in, as the shop would have to."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from lotwise_models.compile.replan.records import BatchDraft, Context, OrderDraft, PastRun
from lotwise_models.instance import MachineState
from lotwise_models.wording import listing, quote


class _Held(NamedTuple):
    draft: OrderDraft
    batch: BatchDraft
    run: PastRun
    lags: dict[int, int]  # by machine that it may go to: how much longer the setup there takes than the move


def break_deadlocks(context: Context, drafts: list[OrderDraft], machines: Sequence[MachineState]) -> None:
    """Batches can trade machines only if their moves take as long as the setups that await them."""
    held = [
        _Held(draft, batch, run, _lags(context, draft, batch, machines))
        for draft in drafts
        for batch in draft.batches
        if 0 < len(batch.runs) < len(draft.route) and (run := batch.runs[-1]).leave is None
        if context.instance.machines[run.machine].blocking
    ]
    held = sorted((each for each in held if each.run.machine not in each.lags), key=lambda each: each.batch.id)
    while held := _stuck(held):
        if trading := _able_to_trade(held):
            held = [each for each in held if each.run.machine not in trading]
            continue
        cycle = _cycle(held)
        first = min(cycle, key=lambda each: (each.run.end, each.batch.id))
        first.run.leave = first.run.end
        held.remove(first)
        text = (
            f"batches {listing([quote(each.batch.id) for each in cycle])} each wait for a machine that another blocks. "
            f"The plan has {quote(first.batch.id)} taken off {quote(context.instance.machines[first.run.machine].id)} "
            "and set aside."
        )
        context.faults.warn("deadlock_broken", first.draft.place, "", text)


def _lags(context: Context, draft: OrderDraft, batch: BatchDraft, states: Sequence[MachineState]) -> dict[int, int]:
    stage, lags = len(batch.runs), {}
    operation, pinned = draft.route[stage], batch.pinned_machines.get(stage)
    for mode in operation.modes:
        if (pinned is None or pinned[0] == mode.machine) and (mode.max_size is None or mode.max_size >= batch.size):
            machine = context.instance.machines[mode.machine]
            setup = machine.setup(states[mode.machine].family, operation.family, mode.setup).time
            move = context.instance.move(batch.runs[-1].machine, mode.machine).time
            lags[mode.machine] = (0 if machine.setup_needs_batch else setup) - move
    return lags


def _stuck(held: list[_Held]) -> list[_Held]:
    """Returns those whose next machines are all blocked by others of them."""
    while True:
        blocked = {each.run.machine for each in held}
        rest = [each for each in held if each.lags and blocked.issuperset(each.lags)]
        if len(rest) == len(held):
            return rest
        held = rest


def _able_to_trade(stuck: list[_Held]) -> set[int]:
    """Returns the machines that lie on a cycle with no lag in all, by the Floyd-Warshall algorithm."""
    machines = {each.run.machine for each in stuck}
    least = dict.fromkeys(product(machines, repeat=2), math.inf)
    for each in stuck:
        for target, lag in each.lags.items():
            least[each.run.machine, target] = min(lag, least[each.run.machine, target])
    for between, source, target in product(machines, repeat=3):
        least[source, target] = min(least[source, target], least[source, between] + least[between, target])
    return {machine for machine in machines if least[machine, machine] <= 0}


def _cycle(stuck: list[_Held]) -> list[_Held]:
    holders = {each.run.machine: each for each in stuck}
    path: list[_Held] = []
    following = stuck[0]
    while following not in path:
        path.append(following)
        following = holders[min(following.lags, key=following.lags.__getitem__)]
    return path[path.index(following) :]
