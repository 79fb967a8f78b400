"""Bounds the cost of orders waiting for each other, by a preemptive single-machine relaxation of each machine group.

The group's machines are pooled into one, whose speed follows their open time. A step's *mean busy time* is the average
of the instants at which it is worked on. The weighted sum of these is least if the machine always serves the step with
the most weight per unit of work (preemptive WSPT; see Goemans et al., 2002).

An order's rate may be split among its steps in any way, and each split gives a valid bound. `split_rates` looks for a
good one. `lateness.py` applies this forward from the releases, and `holding.py` backward from the due dates.
"""

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats
from lotwise_models.exact.bounds.work import WorkContent

_ROUNDS = 150
_ROUNDING = 1e-14  # relative to the size of the dates: kept off a bound, so that floating point cannot lift it


class Queues:
    """The `chosen` steps, queued at their machine groups from the times in `available`. Other steps never wait."""

    def __init__(self, work: WorkContent, available: Floats, chosen: Flags, *, backward: bool = False) -> None:
        self._pooled = work.steps.pooled
        places = np.flatnonzero(chosen & (self._pooled > 0))
        places = places[np.lexsort((available[places], work.group_of[places]))]
        self._machine_groups = []
        for own in np.split(places, np.flatnonzero(np.diff(work.group_of[places])) + 1) if len(places) else ():
            hours = work.hours_of(work.machine_groups[work.group_of[own[0]]])
            hours = hours.mirrored() if backward else hours
            if len(own) > 1 or len(hours.changes):
                changes, speeds = [*hours.changes.tolist(), math.inf], hours.speeds.tolist()
                self._machine_groups.append((own, available[own].tolist(), self._pooled[own].tolist(), changes, speeds))
        self._rounding_margin = _ROUNDING * np.abs(available)

    def mean_times(self, weights: Floats) -> Floats:
        """Returns each step's mean busy time under preemptive WSPT, counted from when the step is available."""
        times = self._pooled / 2
        for places, *machine_group in self._machine_groups:
            times[places] = _mean_busy_times((weights[places] / self._pooled[places]).tolist(), *machine_group)
        return times - self._rounding_margin


def _mean_busy_times(
    priorities: list[float], available: list[float], lengths: list[float], changes: list[float], speeds: list[float]
) -> list[float]:
    """Simulates one preemptive machine that serves the highest priority first. Steps come sorted by `available`."""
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


def split_rates(
    work: WorkContent, evaluate: Callable[[Floats, Floats], tuple[float, Floats, Floats]]
) -> Iterator[float]:
    """Improves the split of the orders' rates by multiplicative weights, and yields the best bound after each round.

    `evaluate` takes each step's share of its order's rate, and the share that each order keeps for the time that it
    needs in an empty shop. It returns the bound, and the time on which each share is paid. Shares move towards the
    longer times.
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
