"""The kernel's one way in, so that it is compiled and cached as a whole."""

from lotwise_models.heuristic.kernel.annealing import anneal
from lotwise_models.heuristic.kernel.building import add_order
from lotwise_models.heuristic.kernel.keeping import beats_kept, clear, keep, restore
from lotwise_models.heuristic.kernel.shop import Shop

CLEAR, ADD_ORDER, RESTORE, ANNEAL, KEEP, KEEP_IF_BETTER = range(6)


def run(shop: Shop, command: int, first: int, second: int, temperature: float) -> bool:
    if command == CLEAR:
        clear(shop, first, second)
    elif command == ADD_ORDER:
        return add_order(shop, first)
    elif command == RESTORE:
        return restore(shop, first, second)
    elif command == ANNEAL:
        anneal(shop, first, temperature)
    elif command == KEEP or beats_kept(shop):
        keep(shop)
    else:
        return False
    return True
