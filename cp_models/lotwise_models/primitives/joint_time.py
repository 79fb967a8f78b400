"""Combines open times, such as a machine's and those of the people who could tend it."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from lotwise_models.primitives.open_time import FOREVER, OpenTime
from lotwise_models.primitives.week import LONG_YEAR, WEEK, WEEKDAY_CYCLE


class JointTime(OpenTime):
    """A joint time is open whenever enough of its parts are open.

    `enough` decides that from the open parts, given as bits with the first part lowest. It must be monotone: opening
    one more part never closes the whole. Holidays and downtimes beyond `limit` are taken to change nothing.
    """

    def __init__(self, parts: Sequence[OpenTime], enough: Callable[[int], bool], limit: int) -> None:
        super().__init__()
        self._parts, self._enough, self._limit = parts, enough, limit
        # Not left to the generator, which runs under a lock: before Python 3.12 a cached property takes one too.
        pattern = self.regular._changes
        self._opens_every_week = _opens_in_both_weeks(list(pattern(2 * WEEK)))
        endless = list(islice(pattern(LONG_YEAR), 2)) == [0, LONG_YEAR]
        last = self.regular_from + 1 if endless else FOREVER if self._opens_every_week else self.extra_until
        self._source = self._generate(last, endless=endless)

    def __reduce__(self) -> tuple[Any, ...]:
        return JointTime, (self._parts, self._enough, self._limit)

    @cached_property
    def closes_for_good(self) -> int | None:
        if self._opens_every_week:
            return None
        return max((end for _, end in self.stretches(FOREVER)), default=0)

    @cached_property
    def without_downtimes(self) -> OpenTime:
        return self._with(lambda part: part.without_downtimes)

    @cached_property
    def regular(self) -> JointTime:
        return self._with(lambda part: part.regular) if self.regular_from else self

    @cached_property
    def regular_from(self) -> int:
        return min(self._limit, max((part.regular_from for part in self._parts), default=0))

    @property
    def extra_until(self) -> int:
        return max((part.extra_until for part in self._parts), default=0)

    @cached_property
    def stretches_a_week(self) -> int:
        return len(self.regular.spans(WEEK, 2 * WEEK))

    def shifted(self, length: int) -> OpenTime:
        return self._with(lambda part: part.shifted(length))

    def may_hold(self, length: int) -> bool:
        if self.closes_for_good is not None:
            return super().may_hold(length)
        if not all(part.may_hold(length) for number, part in enumerate(self._parts) if self._needs(number)):
            return False
        return length <= self._longest_soon or length <= self._longest_ever

    @cached_property
    def _longest_soon(self) -> int:
        return max((end - start for start, end in self.stretches(3 * WEEK)), default=0)

    @cached_property
    def _longest_ever(self) -> int:
        stretches = self.stretches(self.regular_from + 3 * WEEK) + self.regular.stretches(WEEKDAY_CYCLE)
        return max(end - start for start, end in stretches)

    def _needs(self, number: int) -> bool:
        return not self._enough((1 << len(self._parts)) - 1 - (1 << number))

    def _with(self, change: Callable[[OpenTime], OpenTime]) -> JointTime:
        return JointTime([change(part) for part in self._parts], self._enough, self._limit)

    def _generate(self, last: int, *, endless: bool) -> Iterator[tuple[int, int]]:
        changes = self._changes(last)
        for start, end in zip(changes, changes, strict=False):
            yield start, FOREVER if endless and end == last else end

    def _changes(self, last: int) -> Iterator[int]:
        """Yields the times at which it opens and closes, by turns, as if it closed at `last`."""
        bounds = heapq.merge(*(_bounds(part, 1 << number) for number, part in enumerate(self._parts)))
        open_parts, is_open = 0, False
        for time, group in groupby(bounds, key=itemgetter(0)):
            if time >= last:
                break
            for _, bit in group:
                open_parts ^= bit
            if self._enough(open_parts) != is_open:
                is_open = not is_open
                yield time
        if is_open:
            yield last


def _opens_in_both_weeks(changes: list[int]) -> bool:
    """One week would not do, since a change of the clocks can make two shifts meet once."""
    return bool(changes) and changes[0] < WEEK < changes[-1]


def _bounds(part: OpenTime, bit: int) -> Iterator[tuple[int, int]]:
    return ((bound, bit) for stretch in part.all_stretches() for bound in stretch)
