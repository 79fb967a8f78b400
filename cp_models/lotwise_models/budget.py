"""Time budgets: how long a piece of work may go on."""

import time
from collections.abc import Callable
from typing import TypeAlias

Stop: TypeAlias = Callable[[], bool]
"""A function that says whether to stop now. Long work calls it at least ten times a second."""


class OutOfTime(Exception):
    """The budget ran out in the middle of work that is of no use unfinished."""


class Budget:
    """A budget is spent after some seconds from its creation, or as soon as `stop` says so."""

    def __init__(self, seconds: float, stop: Stop) -> None:
        self._ends = time.monotonic() + seconds
        self._stop = stop

    @property
    def left(self) -> float:
        return max(0.0, self._ends - time.monotonic())

    def spent(self) -> bool:
        return self.left <= 0 or self._stop()

    def part(self, seconds: float) -> "Budget":
        """Returns a budget of so many seconds from now, which ends no later than this one."""
        return Budget(min(seconds, self.left), self._stop)
