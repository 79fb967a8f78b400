"""Pools the calendars of a machine group into one piecewise constant speed, for the bounds that allow preemption."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.primitives.open_time import OpenTime

_ROUNDING = 0.01  # ms of work that are let off, so that floating point cannot push an end past a closed time


class Hours:
    """The share of some machines that is open: `speeds[i]` until `changes[i]`, and 1 at both ends of time."""

    def __init__(self, changes: Floats, speeds: Floats) -> None:
        self.changes, self.speeds = changes, speeds
        self._since = np.concatenate((changes[:1] if len(changes) else [0.0], changes))
        self._worked = np.concatenate(([0.0], (np.diff(self._since) * speeds[:-1]).cumsum()))

    @staticmethod
    def of(open_times: Sequence[OpenTime], until: int) -> Hours:
        """Pools these open times. The machines count as open before time 0, and from `until` on."""
        closing: Counter[int] = Counter()
        for open_time, machines in Counter(each for each in open_times if not each.always).items():
            closing[0] += machines
            closing[until] -= machines
            for start, end in open_time.stretches(until):
                closing[max(start, 0)] -= machines
                closing[min(max(end, 0), until)] += machines
        changes = sorted(time for time, machines in closing.items() if machines)
        closed = np.cumsum([0, *(closing[time] for time in changes)])
        return Hours(np.array(changes, dtype=np.float64), 1 - closed / len(open_times))

    def any_open(self) -> Hours:
        """Returns the hours of one machine that is open whenever one of these is."""
        return Hours(self.changes, np.ceil(self.speeds))

    def mirrored(self) -> Hours:
        """Returns the same hours, with time running backward."""
        return Hours(-self.changes[::-1], self.speeds[::-1])

    def worked(self, times: Floats) -> Floats:
        """Returns the mean open time of the machines until each time, from an arbitrary origin."""
        piece = self.changes.searchsorted(times)
        return self._worked[piece] + self.speeds[piece] * (times - self._since[piece])

    def finish(self, starts: Floats, amounts: Floats) -> Floats:
        """Returns the earliest whole millisecond by which each machine can have worked so long, on average."""
        if not len(self.changes):
            return np.ceil(starts + amounts - _ROUNDING)
        target = self.worked(starts) + amounts - _ROUNDING
        piece = self._worked[1:].searchsorted(target)
        return np.maximum(starts, np.ceil(self._since[piece] + (target - self._worked[piece]) / self.speeds[piece]))
