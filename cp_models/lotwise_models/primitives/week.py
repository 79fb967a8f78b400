"""Turns a calendar's shifts and holidays from local clock times into milliseconds from time 0."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property
from itertools import accumulate, chain

FOREVER = 2**60
MINUTE, DAY, WEEK = 60_000, 86_400_000, 604_800_000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LAST_DAY = date.max.toordinal() - 7
_FEW_SHIFTS = 4  # on a day. More are quicker to work out from its midnight than to keep
_YEAR_DAYS = 370  # enough to hold every clock change of a year
_WEEKDAY_CYCLE_YEARS = 28
LONG_YEAR = _YEAR_DAYS * DAY
WEEKDAY_CYCLE = _WEEKDAY_CYCLE_YEARS * LONG_YEAR  # dates fall on the same weekdays again within it


@dataclass(frozen=True, eq=False)
class Week:
    """A weekly pattern of shifts in a time zone, with its holidays and extra shifts.

    A shift with breaks is listed as its parts, so a night shift may have parts that begin after midnight.
    """

    zone: tzinfo
    zero: int  # time 0, in milliseconds from the Unix epoch
    shifts: tuple[tuple[tuple[int, int], ...], ...]  # from Monday: (start, end) in minutes from the day's midnight
    holidays: frozenset[int]  # date ordinals
    extra_shifts: Mapping[int, tuple[tuple[int, int], ...]] = field(default_factory=dict)  # by date ordinal
    _days: dict[int, list[tuple[int, int]]] = field(default_factory=dict, repr=False)

    def stretches(self) -> Iterator[tuple[int, int]]:
        """Yields the joined open stretches from time 0 on."""
        holidays = sorted(self.holidays)
        opens = closes = 0
        day = regular_since = self._first_day
        last_day = _LAST_DAY if self.repeats else max(self.extra_shifts, default=0) + 1
        while day < last_day:
            if day in self.holidays or day in self.extra_shifts or not self.repeats:
                regular_since = day
            for start, end in self._spans_from(day):
                if start > closes:
                    if opens < closes:
                        yield opens, closes
                    opens, regular_since = start, day
                closes = max(closes, end)
            day += 1
            if day - regular_since > _YEAR_DAYS:  # it works round the clock, so only a holiday can close it
                following = bisect_left(holidays, day)
                if following == len(holidays):
                    closes = FOREVER
                    break
                day = regular_since = max(day, holidays[following] - 3)
                closes = max(closes, self._instant(day, 0))
        if opens < closes:
            yield opens, closes

    @cached_property
    def repeats(self) -> bool:
        """Returns whether it has a weekly shift."""
        return any(start < end for shifts in self.shifts for start, end in shifts)

    @cached_property
    def regular(self) -> Week:
        return replace(self, holidays=frozenset(), extra_shifts={}) if self.regular_from else self

    @cached_property
    def regular_from(self) -> int:
        """Returns a time after the last holiday and the last extra shift, or 0 if none bears on time 0 or later."""
        return self._after([*self.holidays, *self.extra_shifts])

    @cached_property
    def extra_until(self) -> int:
        return self._after(self.extra_shifts)

    def _after(self, days: Iterable[int]) -> int:
        last = min(max(days, default=0), _LAST_DAY)
        return max(0, self._instant(last + 2, 0)) if last >= self._first_day else 0

    @cached_property
    def stretches_a_week(self) -> int:
        """Returns how often the calendar opens in a week with no holiday."""
        spans = sorted(
            (day * 1440 + start, day * 1440 + end) for day, own in enumerate(self.shifts) for start, end in own
        )
        closings = accumulate((end for _, end in spans), max, initial=-1)
        return sum(start > closed for (start, _), closed in zip(spans, closings, strict=False))

    def first_bounds(self) -> list[int]:
        """Returns the bounds of the extra shifts and of two weeks. Others differ by whole weeks and `clock_changes`."""
        fortnight = range(self._first_day, self._first_day + 14)
        extra = [span for day, shifts in self.extra_shifts.items() for span in self._spans(day, shifts)]
        return [bound for span in chain(extra, *map(self._shifts_on, fortnight)) for bound in span]

    def clock_changes(self, until: int) -> set[int]:
        """Returns the amounts by which the zone's offset differs from its first, at any time up to the one given."""
        days = range(self._first_day, min(self._first_day + until // DAY + 14, _LAST_DAY), 14)
        return {self._instant(day, 0) - self._instant(days[0], 0) - (day - days[0]) * DAY for day in days}

    def may_hold(self, length: int) -> bool:
        """Returns False only if no stretch is ever that long, even one that a clock change lengthens."""
        return length <= self._longest_soon or length <= self._longest_ever

    @cached_property
    def _longest_soon(self) -> int:
        return self._longest_before(21 * DAY)

    @cached_property
    def _longest_ever(self) -> int:
        # Zone rules repeat from the present on, and the weekdays of their dates repeat with the cycle.
        years = max(0, 2030 - date.fromordinal(self._first_day).year) + _WEEKDAY_CYCLE_YEARS
        last_extra = (max(self.extra_shifts, default=0) - self._first_day + 7) * DAY
        return self._longest_before(max(years * LONG_YEAR, last_extra))

    def _longest_before(self, until: int) -> int:
        longest = 0
        for start, end in replace(self, holidays=frozenset()).stretches():
            longest = max(longest, end - start)
            if end >= until:
                break
        return longest

    @cached_property
    def _first_day(self) -> int:
        """Returns a day early enough for a shift that began before time 0 and is still on."""
        return (_EPOCH + timedelta(milliseconds=self.zero)).astimezone(self.zone).toordinal() - 2

    @cached_property
    def _begins_parts_after_midnight(self) -> bool:
        return any(start * MINUTE > DAY for shifts in self.shifts for start, _ in shifts)

    def _spans_from(self, day: int) -> Iterable[tuple[int, int]]:
        """Returns the open spans that begin on a day, in order."""
        spans = () if day in self.holidays else self._shifts_on(day)
        if self._begins_parts_after_midnight:
            before = () if day - 1 in self.holidays else self._shifts_on(day - 1)
            first, last = self._instant(day, 0), self._instant(day + 1, 0)
            spans = sorted(span for span in chain(before, spans) if first <= span[0] < last)
        return sorted(chain(spans, self._spans(day, self.extra_shifts[day]))) if day in self.extra_shifts else spans

    def _shifts_on(self, day: int) -> Iterable[tuple[int, int]]:
        if not (shifts := self.shifts[(day - 1) % 7]):
            return ()
        if (spans := self._days.get(day)) is None:
            if len(shifts) > _FEW_SHIFTS and (midnight := self._regular_midnight(day)) is not None:
                return [(midnight + start * MINUTE, midnight + end * MINUTE) for start, end in shifts if start < end]
            spans = self._days[day] = self._spans(day, shifts)
        return spans

    def _spans(self, day: int, shifts: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        bounds = ((self._instant(day, start), self._instant(day, end)) for start, end in shifts)
        return sorted((start, end) for start, end in bounds if start < end)

    def _regular_midnight(self, day: int) -> int | None:
        """Returns the start of a day, unless the clocks change near it."""
        midnight = self._instant(day, 0)
        return midnight if self._instant(day - 1, 0) + DAY == midnight == self._instant(day + 3, 0) - 3 * DAY else None

    def _instant(self, day: int, minutes: int) -> int:
        # With fold=0, a skipped or repeated local time takes the offset from before the change.
        local = (datetime.fromordinal(day) + timedelta(minutes=minutes)).replace(tzinfo=self.zone)
        return round(local.timestamp()) * 1000 - self.zero
