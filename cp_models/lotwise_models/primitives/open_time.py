"""Calculates with the time in which a machine is open, or a person on duty: a calendar less its downtimes."""

from __future__ import annotations

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any

from lotwise_models.primitives.spans import Spans, without
from lotwise_models.primitives.week import FOREVER, Week

__all__ = ["FOREVER", "OpenTime"]


class OpenTime:
    """A machine's *stretches*, the maximal intervals in which it is open, generated as far as they are asked for.

    It is thread-safe. `OpenTime()` never closes.
    """

    def __init__(self, week: Week | None = None, downtimes: Iterable[tuple[int, int]] = ()) -> None:
        self._week = week
        self._given = list(downtimes)
        self._downtimes = sorted((max(0, start), end) for start, end in self._given if end > 0)
        self._source = without(week.stretches() if week else [(0, FOREVER)], self._downtimes)
        self._starts: list[int] = []
        self._ends: list[int] = []
        self._worked_before: list[int] = [0]
        self._known_until = -1  # every stretch that begins by then is in the lists
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenTime, (self._week, self._given)

    @cached_property
    def always(self) -> bool:
        """Returns whether the machine is never closed from time 0 on."""
        return not self._downtimes and self.open_until(0) == FOREVER

    @cached_property
    def closes_for_good(self) -> int | None:
        """Returns the end of the last stretch, 0 if the machine is never open, or None if it always opens again."""
        if any(end == FOREVER for _, end in self._downtimes) or (self._week and not self._week.repeats):
            self._extend(FOREVER)
            return self._ends[-1] if self._ends else 0
        return None

    @cached_property
    def without_downtimes(self) -> OpenTime:
        return OpenTime(self._week) if self._downtimes else self

    def downtimes(self, first: int, last: int) -> list[tuple[int, int]]:
        """Returns the downtimes that overlap [first, last), whole and by their start."""
        return [(start, end) for start, end in self._downtimes if start < last and end > first]

    @cached_property
    def regular(self) -> OpenTime:
        """Returns the open time that it settles into: with no holiday, extra shift or downtime that ends."""
        if self.closes_for_good is not None:
            return _NEVER
        return OpenTime(self._week and self._week.regular) if self.regular_from else self

    @cached_property
    def regular_from(self) -> int:
        """Returns a time from which it is the same as `regular`."""
        if self.closes_for_good is not None:
            return self.closes_for_good
        return max([self._week.regular_from if self._week else 0, *(end for _, end in self._downtimes)])

    @property
    def extra_until(self) -> int:
        """Returns a time from which it is never open unless `regular` is."""
        return self.closes_for_good or (self._week.extra_until if self._week else 0)

    @cached_property
    def stretches_a_week(self) -> int:
        return self._week.stretches_a_week if self._week else 0

    def stretches(self, until: int) -> list[tuple[int, int]]:
        """Returns the stretches that begin before `until`, not clipped. An endless one ends at FOREVER."""
        self._extend(until)
        known = bisect_left(self._starts, until)
        return list(zip(self._starts[:known], self._ends[:known], strict=True))

    def all_stretches(self) -> Iterator[tuple[int, int]]:
        """Yields the stretches for as long as they are asked for."""
        for index in count():
            if index == len(self._starts):
                self._extend(self._known_until + 1)
            if index == len(self._starts):
                return
            yield self._starts[index], self._ends[index]

    def spans(self, first: int, last: int) -> Spans:
        """Returns the open parts of [first, last)."""
        if first >= last:
            return []
        if last > self._known_until:
            self._extend(last)
        indices = range(bisect_right(self._ends, first), bisect_left(self._starts, last))
        return [(max(first, self._starts[index]), min(last, self._ends[index])) for index in indices]

    def closed_spans(self, first: int, last: int) -> Spans:
        """Returns the closed parts of [first, last)."""
        return list(without([(first, last)], self.spans(first, last)))

    def worked(self, start: int, end: int) -> int:
        """Returns the open time in [start, end)."""
        return self._worked_until(end) - self._worked_until(start)

    def worked_before_zero(self, length: int) -> int:
        """Returns the open time in [-length, 0)."""
        return self.shifted(length).worked(0, length) if length else 0

    def shifted(self, length: int) -> OpenTime:
        """Returns the same open time, counted from that long before time 0."""
        week = self._week and replace(self._week, zero=self._week.zero - length, _days={})
        return OpenTime(week, [(start + length, min(FOREVER, end + length)) for start, end in self._given])

    def is_open(self, time: int) -> bool:
        """Returns whether the machine is open just after a time."""
        return self.open_until(time) > time

    def open_until(self, time: int) -> int:
        """Returns when the machine is next closed: the time itself, if it is closed then."""
        if time > self._known_until:
            self._extend(time)
        index = bisect_right(self._starts, time) - 1
        return max(time, self._ends[index]) if index >= 0 else time

    def next_open(self, time: int, limit: int = FOREVER) -> int | None:
        """Returns the first moment from `time` on at which it is open, or None if that is not before `limit`."""
        end = self.finish(time, 1, limit)
        return None if end is None else end - 1

    def finish(self, start: int, work: int, limit: int) -> int | None:
        """Returns when work that may begin at `start` and may pause is done. None if that is not by `limit`."""
        target = self._worked_until(start) + work
        while self._worked_before[-1] < target and self._known_until < limit:
            self._extend(self._known_until + 1)
        if self._worked_before[-1] < target:
            return None
        index = bisect_left(self._worked_before, target) - 1
        end = self._starts[index] + target - self._worked_before[index] if work else start
        return end if end <= limit else None

    def may_hold(self, length: int) -> bool:
        """Returns False only if no stretch is ever that long."""
        if self.closes_for_good is not None:
            return length <= self._longest_before_closing
        return self._week is None or self._week.may_hold(length)

    @cached_property
    def _longest_before_closing(self) -> int:
        return max((end - start for start, end in self.stretches(FOREVER)), default=0)

    def _worked_until(self, time: int) -> int:
        if time > self._known_until:
            self._extend(time)
        index = bisect_right(self._starts, time) - 1
        return self._worked_before[index] + min(time, self._ends[index]) - self._starts[index] if index >= 0 else 0

    def _extend(self, until: int) -> None:
        with self._lock:
            while self._known_until < min(until, FOREVER):
                stretch = next(self._source, None)
                if stretch is None:
                    self._known_until = FOREVER
                    return
                # Readers take no lock: each list grows before those by which they index it.
                start, end = stretch
                self._ends.append(end)
                self._starts.append(start)
                self._worked_before.append(self._worked_before[-1] + end - start)
                self._known_until = end


_NEVER = OpenTime(None, [(0, FOREVER)])
