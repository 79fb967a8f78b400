"""Finds how long the shop should stand idle at first, where finishing early costs more than finishing late.

The forward pass starts all work as soon as it can, so it never makes an order late in order to hold others less.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.passes import BOTH
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.schedule import Rank


def best_earliest_starts(worker: SearchWorker, first_start: int) -> NDArray[np.int64]:
    """Returns the releases, raised to the common time that suits the saved sequences best."""
    tables, saved, grid = worker.tables, worker.saved(), worker.state.grid
    releases: NDArray[np.int64] = np.array(tables["release"])
    if worker.state.replanning or not (any(tables["late_rate"]) and any(tables["finished_rate"])):
        return releases

    @cache
    def rank_at(tick: int) -> Rank:
        worker.set_saved(saved)
        worker.write("earliest_start", np.maximum(releases, tick * grid))
        timed = worker.restore(BOTH) and worker.run(commands.SAVE)
        return (timed and worker.saved_rank()) or Rank(np.inf, np.inf)

    low, high = first_start // grid, max((due for due in tables["due"] if due < FAR), default=0) // grid
    low, high = (0, high) if min(rank_at(low), rank_at(low + 1)) < rank_at(0) else (0, 0)
    while low < high:  # the objective is convex in it, but for shifts
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rank_at(middle + 1) <= rank_at(middle) else (low, middle)
    worker.set_saved(saved)
    return releases.clip(low * grid)
