"""Shares one core between searches in time slices, as a greedy multi-armed bandit.

The next slice goes to the search that gained most per second in its last one, with a bonus for having had little time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lotwise_models.heuristic import parameters


@dataclass(eq=False)
class TimedSearch:
    """A search with its record of time and gain.

    `run_slice` takes the seconds that are left in all, and returns its gain, or None if the search cannot run.
    """

    run_slice: Callable[[float], float | None]
    least_share: float = 0.0  # of the time so far, which it gets whatever it gains
    spent: float = 0.0
    rate: float = math.inf  # of gain in its last slice; every search is tried once

    @property
    def priority(self) -> float:
        """Returns the last rate of gain, plus an exploration bonus that is highest for the search with least time."""
        return self.rate + parameters.EXPECTED_GAIN / (self.spent + 1e-9)


def share_time(searches: Sequence[TimedSearch], left: Callable[[], float], clock: Callable[[], float]) -> None:
    """Runs time slices until no time is left, or no search can run."""
    idle: list[TimedSearch] = []
    while left() > 0 and (able := [each for each in searches if each not in idle]):
        total = sum(each.spent for each in searches)
        chosen = max(able, key=lambda each: (each.spent < each.least_share * total, each.priority))
        began = clock()
        gain = chosen.run_slice(left())
        seconds = max(1e-6, clock() - began)
        chosen.spent += seconds
        if gain is None:
            idle.append(chosen)
        else:
            chosen.rate, idle = gain / seconds, []
