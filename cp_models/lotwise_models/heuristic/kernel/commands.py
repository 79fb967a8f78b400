"""Provides the kernel's single entry point, so that the kernel is compiled and cached as a whole."""

from lotwise_models.heuristic.kernel.construction.adding import add_order
from lotwise_models.heuristic.kernel.construction.right_shift import repair
from lotwise_models.heuristic.kernel.construction.sweep import sweep
from lotwise_models.heuristic.kernel.dispatching.generation import begin_dispatch, dispatch, take_reserved
from lotwise_models.heuristic.kernel.search.annealing import anneal
from lotwise_models.heuristic.kernel.search.priority_search import accept, search_priorities
from lotwise_models.heuristic.kernel.state import SearchState
from lotwise_models.heuristic.kernel.timing.saving import beats_saved, clear, restore, save

(
    CLEAR,
    ADD_ORDER,
    RESTORE,
    ANNEAL,
    SAVE,
    SAVE_IF_BETTER,
    REPAIR,
    RESERVE,
    BEGIN_DISPATCH,
    DISPATCH,
    ACCEPT,
    SEARCH_PRIORITIES,
    SWEEP,
) = range(13)
DISPATCHER_COMMANDS = (RESERVE, BEGIN_DISPATCH, DISPATCH, ACCEPT, SEARCH_PRIORITIES)
STRICT = 1  # as the second argument of ADD_ORDER


def run(state: SearchState, command: int, first: int, second: int, temperature: float) -> bool:
    """Runs a command. `first` and `second` are the arguments of the function that it calls."""
    if command == CLEAR:
        clear(state, first, second)
    elif command == ADD_ORDER:
        return add_order(state, first, second == STRICT)
    elif command == RESTORE:
        return restore(state, first, second)
    elif command == REPAIR:
        return repair(state, first, second)
    elif command == SWEEP:
        return sweep(state, first == 1)
    elif command == ANNEAL:
        anneal(state, first, temperature)
    elif command == RESERVE:
        take_reserved(state)
    elif command == BEGIN_DISPATCH:
        begin_dispatch(state)
    elif command == DISPATCH:
        return dispatch(state, first)
    elif command == ACCEPT:
        accept(state)
    elif command == SEARCH_PRIORITIES:
        search_priorities(state, first, temperature)
    elif command == SAVE or (command == SAVE_IF_BETTER and beats_saved(state)):
        save(state)
    else:
        return False
    return True
