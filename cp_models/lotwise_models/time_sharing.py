"""Shares one core's time between searches, by what each has lately gained in a second."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lotwise_models.heuristic import parameters


@dataclass
class Contender:
    """A search, with its record. Given the seconds that are left, a turn returns its gain, or None if it cannot run."""

    take_turn: Callable[[float], float | None]
    least_share: float = 0.0  # of the time so far, which it gets whatever it gains
    spent: float = 0.0
    rate: float = math.inf  # of gain in its last turn; every search is tried once

    @property
    def promise(self) -> float:
        """Where none gains, the one that has had least time goes next."""
        return self.rate + parameters.EXPECTED_GAIN / (self.spent + 1e-9)


def share_time(contenders: Sequence[Contender], left: Callable[[], float], clock: Callable[[], float]) -> None:
    """Gives turns until no time is left, or no search can run."""
    idle: list[Contender] = []
    while left() > 0 and (able := [each for each in contenders if not any(each is other for other in idle)]):
        total = sum(each.spent for each in contenders)
        chosen = max(able, key=lambda each: (each.spent < each.least_share * total, each.promise))
        began = clock()
        gain = chosen.take_turn(left())
        seconds = max(1e-6, clock() - began)
        chosen.spent += seconds
        if gain is None:
            idle.append(chosen)
        else:
            chosen.rate, idle = gain / seconds, []
