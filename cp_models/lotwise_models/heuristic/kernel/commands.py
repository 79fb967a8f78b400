"""The kernel's one way in, so that it is compiled and cached as a whole."""

from lotwise_models.heuristic.kernel.annealing import anneal
from lotwise_models.heuristic.kernel.building import add_order
from lotwise_models.heuristic.kernel.keeping import beats_kept, clear, keep, restore
from lotwise_models.heuristic.kernel.state import SearchState

CLEAR, ADD_ORDER, RESTORE, ANNEAL, KEEP, KEEP_IF_BETTER = range(6)


def run(state: SearchState, command: int, first: int, second: int, temperature: float) -> bool:
    if command == CLEAR:
        clear(state, first, second)
    elif command == ADD_ORDER:
        return add_order(state, first)
    elif command == RESTORE:
        return restore(state, first, second)
    elif command == ANNEAL:
        anneal(state, first, temperature)
    elif command == KEEP or beats_kept(state):
        keep(state)
    else:
        return False
    return True
