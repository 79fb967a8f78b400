"""Lowers the time zone, the calendars and the downtimes to each machine's open time and each person's duty."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.clock import between
from lotwise_models.compile.faults import TOP, Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.compile.reader import Reader
from lotwise_models.primitives.open_time import FOREVER, OpenTime
from lotwise_models.primitives.spans import without
from lotwise_models.primitives.week import DAY, Week
from lotwise_models.wording import quote

_CLOCK_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::00)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DAY_MINUTES = 24 * 60
_FIRST_DATE, _LAST_DATE = date(1800, 1, 1).toordinal(), date(9900, 1, 1).toordinal()  # far from overflowing a datetime


class Calendars:
    """The lowered calendars of a problem. Those who have one calendar and no downtime share one `OpenTime`."""

    def __init__(self, problem: pb.Problem, reader: Reader) -> None:
        self._reader, self._faults = reader, reader.faults
        self._ids = Ids("calendar", (calendar.id for calendar in problem.calendars), reader.faults)
        self._zone = self._read_zone(problem.time_zone)
        self._shared: dict[Week | None, OpenTime] = {}
        self._weeks: list[Week] = []
        if problem.calendars and reader.start is None:
            text = "Calendars need the date and time of time 0. Set start."
            self._faults.error("missing_start", TOP, "start", text)
        elif problem.time_zone and reader.start is None:
            self._faults.no_effect(TOP, "time_zone", "the problem has no start")
        self._holidays = self._read_holidays(problem.holidays, TOP)
        if problem.holidays and not problem.calendars:
            self._faults.no_effect(TOP, "holidays", "they close calendars, and the problem has none")
        named = {machine.calendar for machine in problem.machines} | {person.calendar for person in problem.people}
        for position, calendar in enumerate(problem.calendars):
            place = Place(None, "calendars", position, "calendar", calendar.id)
            self._ids.declare(place, reader.limits.id_length)
            self._weeks.append(self._read_week(calendar, place))
            if calendar.id not in named:
                self._faults.no_effect(
                    place, "", f"no machine{' or person' * bool(problem.people)} names this calendar"
                )

    def open_time(self, machine: pb.Machine, place: Place) -> OpenTime:
        return self._open_time(machine.calendar, machine.downtimes, place, "downtimes")

    def duty(self, person: pb.Person, place: Place) -> OpenTime:
        return self._open_time(person.calendar, person.absences, place, "absences")

    def _open_time(self, calendar: str, closed: Sequence[pb.Downtime], place: Place, field: str) -> OpenTime:
        position = self._ids.find(calendar, place, "calendar") if calendar else MISSING
        week = None if position == MISSING else self._weeks[position]
        downtimes = [self.read_downtime(each, Place(place, field, number)) for number, each in enumerate(closed)]
        if downtimes:
            return OpenTime(week, downtimes)
        if week not in self._shared:
            self._shared[week] = OpenTime(week)
        return self._shared[week]

    def grid(self) -> int:
        """Returns the greatest common divisor of all shift bounds. The problem must have no errors."""
        bounds = math.gcd(*(bound for week in self._weeks for bound in week.first_bounds()))
        return math.gcd(bounds, *self._weeks[0].clock_changes(self._reader.horizon)) if bounds else 0

    def local_start(self) -> datetime | None:
        return None if self._reader.start is None else self._reader.start.ToDatetime(self._zone)

    def _read_zone(self, name: str) -> tzinfo:
        if not name:
            return UTC
        if name != "localtime":  # a file on some hosts, and another zone on each
            with suppress(ZoneInfoNotFoundError, ValueError, OSError):
                return ZoneInfo(name)
        nearest = Ids("zone", sorted(available_timezones() - {"localtime"}), self._faults).nearest(name)
        hint = f" Did you mean {quote(nearest)}?" if nearest else ""
        text = f'There is no time zone {quote(name)}.{hint} Use an IANA name, such as "America/Chicago".'
        self._faults.error("invalid_time_zone", TOP, "time_zone", text)
        return UTC

    def _read_week(self, calendar: pb.Calendar, place: Place) -> Week:
        days: list[set[tuple[int, int]]] = [set() for _ in range(7)]
        for position, shift in enumerate(calendar.shifts):
            at = Place(place, "shifts", position)
            parts = self._read_parts(shift, at)
            if not shift.days:
                self._faults.no_effect(at, "", "the shift lists no days")
            for number, day in enumerate(shift.days):
                if pb.WEEKDAY_MONDAY <= day <= pb.WEEKDAY_SUNDAY:
                    days[day - pb.WEEKDAY_MONDAY].update(parts)
                elif day == pb.WEEKDAY_UNSPECIFIED:
                    text = "a shift's day is not set. Use WEEKDAY_MONDAY to WEEKDAY_SUNDAY."
                    self._faults.error("missing", at, f"days[{number}]", text)
        if not (calendar.shifts or calendar.extra_shifts):
            self._faults.warn("never_open", place, "shifts", "it has no shifts, so its machines are never open.")
        holidays = self._holidays | self._read_holidays(calendar.holidays, place)
        zero = between(Timestamp(), self._reader.start or Timestamp())
        shifts = tuple(tuple(sorted(own)) for own in days)
        return Week(self._zone, zero, shifts, holidays, self._read_extra_shifts(calendar.extra_shifts, place))

    def _read_parts(self, shift: pb.Shift, place: Place) -> list[tuple[int, int]]:
        """Returns what its breaks leave of a shift, in minutes from the midnight before it."""
        errors = len(self._faults.errors)
        start, end = self._read_span(shift, place, "shift")
        readable, breaks = len(self._faults.errors) == errors, []
        for number, pause in enumerate(shift.breaks):
            at, errors = Place(place, "breaks", number), len(self._faults.errors)
            first, last = self._read_span(pause, at, "break")
            days = _DAY_MINUTES * ((first < start) - (first - start >= _DAY_MINUTES))  # it may come after midnight
            breaks.append((first + days, last + days))
            if readable and len(self._faults.errors) == errors and (last + days > end or last - first == _DAY_MINUTES):
                text = f"the break from {pause.start} to {pause.end} is not within its shift, from {shift.start} to"
                self._faults.error("break_outside_shift", at, "", f"{text} {shift.end}. Correct one or the other.")
        return list(without([(start, end)], sorted(breaks)))

    def _read_extra_shifts(
        self, shifts: Sequence[pb.ExtraShift], holder: Place
    ) -> dict[int, tuple[tuple[int, int], ...]]:
        by_day: dict[int, list[tuple[int, int]]] = {}
        for number, shift in enumerate(shifts):
            day, span = self.read_extra_shift(shift, Place(holder, "extra_shifts", number))
            if day > _FIRST_DATE and self._reader.start is not None:
                by_day.setdefault(day, []).append(span)
        return {day: tuple(spans) for day, spans in by_day.items()}

    def read_extra_shift(self, shift: pb.ExtraShift, place: Place) -> tuple[int, tuple[int, int]]:
        """Returns its date as an ordinal, or 0, and its span in minutes from the midnight before it."""
        day, span = self._read_day(shift.date, place, "date", "date"), self._read_span(shift, place, "shift")
        if day and (start := self.local_start()):
            if (day - start.toordinal()) * DAY > self._reader.horizon or day > _LAST_DATE:
                text = f"the date {shift.date} is beyond {self._reader.horizon_text()}. Correct it."
                self._faults.error("beyond_horizon", place, "date", text)
            elif day + (span[1] > _DAY_MINUTES) < start.toordinal():
                self._faults.no_effect(place, "", "the extra shift is over by time 0")
        return day, span

    def _read_span(self, span: pb.Shift | pb.Break | pb.ExtraShift, place: Place, kind: str) -> tuple[int, int]:
        start, end = (self._read_minutes(getattr(span, field), place, field, kind) for field in ("start", "end"))
        return start, end if end > start else end + _DAY_MINUTES

    def _read_holidays(self, dates: Sequence[str], place: Place) -> frozenset[int]:
        return frozenset(self._read_day(text, place, f"holidays[{n}]", "holiday") for n, text in enumerate(dates))

    def _read_minutes(self, text: str, place: Place, field: str, kind: str) -> int:
        match = _CLOCK_TIME.fullmatch(text.strip())
        if match and (minutes := 60 * int(match[1]) + int(match[2])) <= _DAY_MINUTES:
            return minutes
        advice = 'Write "HH:MM", from "00:00" to "24:00".'
        self._faults.error("invalid_clock_time", place, field, f"a {kind}'s {field} is {quote(text)}. {advice}")
        return 0

    def _read_day(self, text: str, place: Place, field: str, kind: str) -> int:
        if _DATE.fullmatch(text.strip()):
            with suppress(ValueError):
                return date.fromisoformat(text.strip()).toordinal()
        self._faults.error("invalid_date", place, field, f'the {kind} {quote(text)} is no date. Write "YYYY-MM-DD".')
        return 0

    def read_downtime(self, downtime: pb.Downtime, place: Place) -> tuple[int, int]:
        errors = len(self._faults.errors)
        article, kind = ("an", "absence") if place.field == "absences" else ("a", "downtime")
        start = self._reader.instant(downtime, place, "start", any_past=True) or 0
        end = self._reader.instant(downtime, place, "end", any_past=True)
        if end is None:
            return start, FOREVER
        if end <= start and len(self._faults.errors) == errors:
            text = f"{article} {kind} must end after it starts. For one until further notice, leave out its end."
            self._faults.error("empty_downtime", place, downtime.WhichOneof("end_time") or "", text)
        elif end <= 0:
            self._faults.no_effect(place, "", f"the {kind} is over by time 0")
        return start, end
