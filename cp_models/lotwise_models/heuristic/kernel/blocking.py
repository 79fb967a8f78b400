"""Machines with no buffer behind them: a batch holds one until its next move begins."""

from lotwise_models.heuristic.kernel.loads import first_in_load, is_history, last_in_load, next_in_load
from lotwise_models.heuristic.kernel.shop import NONE, Shop


def comes_from_blocking(shop: Shop, step: int) -> bool:
    if not shop.has_blocking or shop.step_place[step] == 0 or shop.left_at[step] != NONE:
        return False
    source = shop.machine[step - 1]
    return shop.blocking[source] == 1 and source != shop.machine[step]


def blocked_run(shop: Shop, step: int) -> int:
    """The run that cannot be set up until the step's batch has left the machine that it comes from."""
    return shop.after[last_in_load(shop, step - 1)]


def vacated(shop: Shop, step: int) -> int:
    """When, by the early times, the last batch of a step's load leaves its blocking machine."""
    time, member = 0, first_in_load(shop, step) if step < shop.step_slots else NONE
    while member != NONE:
        if shop.machine[member + 1] != shop.machine[member]:
            time = max(time, shop.early_depart[member + 1])
        member = next_in_load(shop, member)
    return time


def stays_in_turn(shop: Shop, step: int) -> bool:
    """Whether a batch that stays on a blocking machine for its next step is the machine's next run."""
    machine = shop.machine[step]
    if not shop.blocking[machine] or shop.machine[step + 1] != machine or is_history(shop, step):
        return True
    return shop.fact[step + 1] == 1 or shop.after[last_in_load(shop, step)] == first_in_load(shop, step + 1)
