"""What it costs at least that orders wait for each other.

Pool the machines of a centre into one, which is as fast as they are open, and let it break off work at will. Then the
weighted sum of the times at which steps are worked on, on average, is least if it always serves the step with the most
weight per unit of work (Goemans' mean busy times). An order's rate may be shared out among its steps in any way, and
each way gives a true bound: `share_out` looks for a good one.
"""

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats
from lotwise_models.exact.bounds.work import Work

_ROUNDS = 150
_ROUNDING = 1e-14  # relative to the size of the dates: kept off a bound, so that floating point cannot lift it


class Queues:
    """The chosen steps at their centres, each available from its own time. The others are served at once."""

    def __init__(self, work: Work, available: Floats, chosen: Flags, *, backward: bool = False) -> None:
        self._pooled = work.steps.pooled
        places = np.flatnonzero(chosen & (self._pooled > 0))
        places = places[np.lexsort((available[places], work.centre_of[places]))]
        self._centres = []
        for own in np.split(places, np.flatnonzero(np.diff(work.centre_of[places])) + 1) if len(places) else ():
            hours = work.hours_of(work.centres[work.centre_of[own[0]]])
            hours = hours.mirrored() if backward else hours
            if len(own) > 1 or len(hours.changes):
                changes, speeds = [*hours.changes.tolist(), math.inf], hours.speeds.tolist()
                self._centres.append((own, available[own].tolist(), self._pooled[own].tolist(), changes, speeds))
        self._doubt = _ROUNDING * np.abs(available)

    def mean_times(self, weights: Floats) -> Floats:
        """How long after it is available each step is worked on, on average."""
        times = self._pooled / 2
        for places, *centre in self._centres:
            times[places] = _serve((weights[places] / self._pooled[places]).tolist(), *centre)
        return times - self._doubt


def _serve(
    priorities: list[float], available: list[float], lengths: list[float], changes: list[float], speeds: list[float]
) -> list[float]:
    left, moments = lengths.copy(), [0.0] * len(lengths)
    queue: list[tuple[float, int]] = []
    for arriving, (now, until) in enumerate(zip(available, [*available[1:], math.inf], strict=True)):
        heapq.heappush(queue, (-priorities[arriving], arriving))
        while queue and now < until:
            step, stretch = queue[0][1], bisect_right(changes, now)
            speed, end = speeds[stretch], min(until, changes[stretch])
            if not speed:
                now = end
                continue
            piece = min(left[step], (end - now) * speed)
            moments[step] += piece / lengths[step] * (now - available[step] + piece / speed / 2)
            left[step] -= piece
            if left[step] > _ROUNDING * abs(now) + 1e-9:  # a rounding error must not wait through a closed time
                now = end
            else:
                now = min(end, now + piece / speed)
                heapq.heappop(queue)
    return moments


def share_out(work: Work, evaluate: Callable[[Floats, Floats], tuple[float, Floats, Floats]]) -> Iterator[float]:
    """Yields the best bound so far, round after round.

    `evaluate` takes each step's share of its order's rate, and the share that each order keeps for what it takes alone.
    It returns the bound, and the time on which each share is paid. Shares move towards the longer times.
    """
    count, order_of = len(work.instance.orders), work.order_of
    shares, kept = np.ones(len(order_of)), np.ones(count)
    best = evaluate(0 * shares, kept)[0]
    yield best
    for round_number in range(_ROUNDS):
        total = kept + np.bincount(order_of, shares, count)
        shares, kept = shares / total[order_of], kept / total
        value, times, own_times = evaluate(shares, kept)
        best = max(best, value)
        yield best
        mean = kept * own_times + np.bincount(order_of, shares * times, count)
        scale = 1e-9 + kept * np.abs(own_times) + np.bincount(order_of, shares * np.abs(times), count)
        step = 4 / math.sqrt(round_number + 2)
        shares = 1e-9 + shares * np.exp(step * np.clip((times - mean[order_of]) / scale[order_of], -1, 1))
        kept = 1e-9 + kept * np.exp(step * np.clip((own_times - mean) / scale, -1, 1))
