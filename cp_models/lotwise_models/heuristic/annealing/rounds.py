"""Cuts the time for annealing into rounds, and sets the temperature level of each.

A small problem needs several restarts. On a large one the random effects average out, so one slow round would be best.
Its rounds grow geometrically, so that a solve which is stopped has always just finished one of a fair length.
"""

from collections.abc import Callable

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.annealing.annealer import Annealer, Round, most_periods
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel, warn_of_missing_kernel
from lotwise_models.schedule import step_count


class Rounds:
    """`Rounds` is the annealing as a search that takes time slices, each of which is one round."""

    def __init__(self, annealer: Annealer, cores: Callable[[], int] = lambda: 1, *, alone: bool = False) -> None:
        """A core that searches `alone` does so beside the one that leads."""
        self._annealer, self._context, self._cores, self._alone = annealer, annealer.context, cores, alone
        best = self._context.best
        self._steps = step_count(best.schedule) if best else 0
        instance = self._context.instance
        self._large = most_periods(instance) > 1 or (
            self._steps >= parameters.LARGE_STEPS and not instance.change_penalty
        )
        self._done, self._last_seconds = 0, 0.0
        self._level = parameters.REPLAN_LEVEL if instance.has_baseline else 1.0

    def warm_up(self) -> None:
        """Anneals a small problem briefly, so that a proof has a good schedule to start from."""
        if not self._large:
            enough = parameters.WARM_UP_SECONDS + parameters.WARM_UP_PER_PAIR * self._steps**2
            seconds = min(parameters.WARM_UP_SHARE * self._context.time_limit, enough)
            self._annealer.cool(Round(seconds, parameters.WARM_UP_LEVEL))

    def run_slice(self, left: float) -> float | None:
        """Runs the next round and returns its gain, or None if the kernel cannot time the schedule."""
        if load_kernel() is None:
            warn_of_missing_kernel(self._context)
            return self._annealer.cool(Round(min(parameters.UNCOMPILED_SECONDS, left), parameters.UNCOMPILED_LEVEL))
        round_ = self._large_round(left) if self._large else self._small_round(left)
        gain = self._annealer.cool(round_, self._cores)
        self._done, self._last_seconds = self._done + 1, round_.seconds
        if self._large and not gain:
            self._level *= parameters.LEVEL_AFTER_FAILURE
        return gain

    def _large_round(self, left: float) -> Round:
        """Returns the first of the rounds that fill the time, each longer than the one before."""
        overhead = parameters.HANDOVERS_PER_ROUND * self._context.handover
        least = max(parameters.SHORTEST_ROUND, overhead, 2 * self._last_seconds)
        seconds, parts = left, 1
        while left / (parts := parameters.ROUND_GROWTH * parts + 1) >= least:
            seconds = left / parts
        return Round(seconds if self._done else min(seconds, parameters.FIRST_ROUND_SHARE * left), self._level)

    def _small_round(self, left: float) -> Round:
        """Returns the next round. Under a change penalty, every other one may leave the baseline, if that could pay."""
        near_baseline = self._done % 2 == 0 or self._context.instance.stays_close or self._changes_are_costly()
        if self._alone:
            seconds = max(parameters.SHORTEST_ALONE_ROUND, parameters.ALONE_ROUND * self._context.time_limit)
            return Round(min(left, seconds), 1.0, near_baseline)
        share, level = parameters.SMALL_ROUNDS[min(self._done, len(parameters.SMALL_ROUNDS) - 1)]
        return Round(share * left, level, near_baseline)

    def _changes_are_costly(self) -> bool:
        context = self._context
        runs = sum(len(batch.steps) for order in context.instance.orders for batch in order.baseline)
        if context.best is None or runs <= parameters.FEW_RUNS:
            return False
        return context.instance.change_penalty * runs > parameters.COSTLY_CHANGES * context.best.rank.objective
