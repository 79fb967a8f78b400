"""Turns a planner's extra shift into extra shifts of the calendars of those who work it.

Hours are sets of minutes on the local clock, counted from the midnight with which the shift's date begins.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import count, groupby
from typing import TypeAlias

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.wording import listing

_DAY = 24 * 60
_DAYS = (-1, 0, 1)  # whose shifts may reach into the extra one
_MOST_NAMED = 20  # machines or people, in one sentence

_Worker: TypeAlias = pb.Machine | pb.Person
_Hours: TypeAlias = frozenset[int]


def add_shift(problem: pb.Problem, shift: pb.ExtraShift, who: Sequence[str]) -> str:
    """Edits a valid problem, and says who works when. It returns "" if all of them are at work then anyway."""
    day, window = date.fromisoformat(shift.date.strip()), _span(shift)
    calendars = {each.id: _Calendar(each, problem.holidays, day) for each in problem.calendars}
    machines = [each for each in problem.machines if each.id in who or (each.work_centre and each.work_centre in who)]
    machines = machines or [each for each in problem.machines if not each.unlimited]
    named = [each for each in problem.people if each.id in who]
    whole = {name: calendar.added(window) for name, calendar in calendars.items()}
    people = named or list(problem.people)
    of_people = {each.calendar: calendars[each.calendar] for each in people if each.calendar}
    on_duty = whole if named else _hours_of_people(of_people, window)
    opened = [(each, whole[each.calendar]) for each in machines if whole.get(each.calendar)]
    called = [(each, on_duty[each.calendar]) for each in people if on_duty.get(each.calendar)]
    _give_calendars(problem, [*opened, *called], day)
    sentences = [f"Open {text}." for text in _describe(opened)] + [f"On duty {text}." for text in _describe(called)]
    return " ".join(sentences)


class _Calendar:
    """It holds a calendar's hours round one date: the `usual` ones of any working day, and those that it has then."""

    def __init__(self, calendar: pb.Calendar, holidays: Iterable[str], day: date) -> None:
        closed = {text.strip() for text in (*holidays, *calendar.holidays)}
        self.usual = set[int]()  # breaks included
        self._worked = set[int]()  # the same without the breaks
        self._open = set[int]()  # on these very days, breaks included
        for offset in _DAYS:
            today = day + timedelta(offset)
            for shift in calendar.shifts:
                span = {minute + offset * _DAY for minute in _span(shift)}
                breaks = {minute % _DAY for pause in shift.breaks for minute in _span(pause)}
                worked = {minute for minute in span if minute % _DAY not in breaks}
                self.usual |= span
                self._worked |= worked
                if today.isoweekday() in shift.days and today.isoformat() not in closed:
                    self._open |= span
            for extra in (each for each in calendar.extra_shifts if each.date.strip() == today.isoformat()):
                self._open |= {minute + offset * _DAY for minute in _span(extra)}

    def added(self, hours: Iterable[int]) -> _Hours:
        """Returns what it gains by working these hours, less its usual breaks."""
        return frozenset(hours) - self._open - (self.usual - self._worked)

    def rest_before(self, minute: int) -> int:
        """Returns how long before that minute its usual hours last ended, up to a day."""
        return next((rest for rest in range(_DAY) if minute - 1 - rest in self.usual), _DAY)


def _hours_of_people(calendars: dict[str, _Calendar], window: _Hours) -> dict[str, _Hours]:
    """Returns the hours of the people on each calendar: their usual ones, or else overtime for the last at work."""
    usual = {name: calendar.added(window & calendar.usual) for name, calendar in calendars.items()}
    if any(usual.values()):
        return usual
    added = {name: hours for name, calendar in calendars.items() if (hours := calendar.added(window))}
    rests = {name: calendars[name].rest_before(min(hours)) for name, hours in added.items()}
    return {name: added[name] for name, rest in rests.items() if rest == min(rests.values())}


def _give_calendars(problem: pb.Problem, workers: Sequence[tuple[_Worker, _Hours]], day: date) -> None:
    """Adds the hours to each calendar, or to a copy of it if some who name it are not to work just those."""
    groups: defaultdict[tuple[str, _Hours], list[_Worker]] = defaultdict(list)
    for worker, hours in workers:
        groups[worker.calendar, hours].append(worker)
    for (name, hours), members in groups.items():
        calendar = next(each for each in problem.calendars if each.id == name)
        if len(members) < sum(each.calendar == name for own in (problem.machines, problem.people) for each in own):
            taken = {each.id for each in problem.calendars}
            problem.calendars.append(calendar)
            calendar = problem.calendars[-1]
            calendar.id = next(copy for number in count(1) if (copy := f"{name} +{number}") not in taken)
        for member in members:
            member.calendar = calendar.id
        for first, last in _stretches(hours):
            calendar.extra_shifts.add(date=str(day + timedelta(first // _DAY)), start=_clock(first), end=_clock(last))


def _describe(workers: Sequence[tuple[_Worker, _Hours]]) -> Iterator[str]:
    names = defaultdict(list)
    for worker, hours in workers:
        names[min(hours), max(hours) + 1].append(worker.id)
    for (first, last), ids in sorted(names.items()):
        yield f"{_clock(first)}-{_clock(last)}: {listing(ids, _MOST_NAMED)}"


def _stretches(hours: _Hours) -> Iterator[tuple[int, int]]:
    for _, pairs in groupby(enumerate(sorted(hours)), key=lambda pair: pair[1] - pair[0]):
        minutes = [minute for _, minute in pairs]
        yield minutes[0], minutes[-1] + 1


def _span(span: pb.Shift | pb.Break | pb.ExtraShift) -> _Hours:
    start, end = (60 * int(parts[0]) + int(parts[1]) for parts in (span.start.split(":"), span.end.split(":")))
    return frozenset(range(start, end if end > start else end + _DAY))


def _clock(minutes: int) -> str:
    return f"{minutes % _DAY // 60:02}:{minutes % 60:02}"
