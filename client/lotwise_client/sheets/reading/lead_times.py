"""Lowers working days to open time, by a calendar whose working days are all as long.

The working days are the weekdays on which the centre's calendar has a shift, each from the calendar's earliest start to
its latest end. With no calendar they are Monday to Friday. Holidays count, and extra shifts do not.
"""

from collections.abc import Sequence

from lotwise.v1 import problem_pb2 as pb

_DAY = 24 * 60
_WEEK = [pb.WEEKDAY_MONDAY, pb.WEEKDAY_TUESDAY, pb.WEEKDAY_WEDNESDAY, pb.WEEKDAY_THURSDAY, pb.WEEKDAY_FRIDAY]


class WorkingDays:
    """On such a calendar, a run of so many days ends at the time of day at which it began."""

    def __init__(self, problem: pb.Problem, outside: Sequence[pb.Machine]) -> None:
        self._problem = problem
        names = {machine.id for machine in outside}
        self._in_other_use = {machine.calendar for machine in problem.machines if machine.id not in names}
        self._in_other_use |= {person.calendar for person in problem.people}
        self._made: dict[str, tuple[str, int]] = {}
        self.lost_extra_shifts: list[str] = []  # the calendars that had some, and that only outside work uses

    def like(self, name: str) -> tuple[str, int]:
        """Returns the id of a calendar with the days and holidays of this one, and the seconds of its day."""
        if name not in self._made:
            self._made[name] = self._make(name)
        return self._made[name]

    def _make(self, name: str) -> tuple[str, int]:
        calendars = {calendar.id: calendar for calendar in self._problem.calendars}
        if name and name not in calendars:  # the service reports that
            return name, 60 * _DAY
        given = calendars[name] if name else pb.Calendar(shifts=[pb.Shift(days=_WEEK, start="00:00", end="24:00")])
        shifts = [shift for shift in given.shifts if shift.days and shift.start and shift.end]
        start, end = min((each.start for each in shifts), default=""), max((each.end for each in shifts), default="")
        if not shifts or any(shift.end <= shift.start for shift in shifts):
            start, end = "00:00", "24:00"
        day = pb.Shift(days=sorted({day for shift in shifts for day in shift.days}), start=start, end=end)
        made = pb.Calendar(id=name, shifts=[day], holidays=given.holidays)
        if name and name not in self._in_other_use:  # a copy would leave this one unused, which the service warns of
            if given.extra_shifts:
                self.lost_extra_shifts.append(name)
            given.CopyFrom(made)
        else:
            made.id = f"{name} working days".lstrip()
            while made.id in calendars:
                made.id += "'"
            self._problem.calendars.append(made)
        return made.id, 60 * (_minutes(end) - _minutes(start))


def _minutes(clock: str) -> int:
    return 60 * int(clock[:2]) + int(clock[3:])
