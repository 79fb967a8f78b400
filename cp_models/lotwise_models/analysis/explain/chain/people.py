"""Indexes whom a plan has working when, to find the times at which too few people are free for one more job.

The other orders keep the people that the plan names for them, as they keep their machines.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from lotwise_models.check.layout import Run
from lotwise_models.compile.assignments import NamedAssignment
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.spans import union, without
from lotwise_models.primitives.workforce import WHOLE, Staff, Workforce, staff_of_load


class StaffNeed(NamedTuple):
    """The people that a setup or a run needs."""

    staff: tuple[Staff, ...] = ()
    of_setup: bool = False


NO_STAFF = StaffNeed()


def staff_needs(run: Run) -> tuple[StaffNeed, StaffNeed]:
    """Returns what a run's setup needs, and what the run itself does."""
    modes = [visit.mode for visit in run.visits if visit.mode.staffed]
    if not modes:
        return NO_STAFF, NO_STAFF
    of_setup = StaffNeed(staff_of_load(mode.setup_staff for mode in modes), of_setup=True)
    return of_setup, StaffNeed(staff_of_load(mode.run_staff for mode in modes))


class _Engagement(NamedTuple):
    """A span in which some of a person's attention is taken: by orders, or with none by being off duty."""

    start: int
    end: int
    share: int
    orders: tuple[int, ...] = ()


class Agendas:
    """What each person does in a plan, the past included as far as it names people."""

    def __init__(self, workforce: Workforce, staff: Mapping[Run, Sequence[NamedAssignment]]) -> None:
        self.workforce, self.staff = workforce, staff
        by_id = defaultdict(list)
        for run, assignments in staff.items():
            orders = tuple({visit.order: None for visit in run.visits})
            for each in assignments:
                by_id[each.person].append(_Engagement(each.start, each.end, each.share, orders))
        self._agendas = [sorted(by_id[person.id]) for person in workforce.people]
        self._starts = [[each.start for each in own] for own in self._agendas]
        self._latest_ends = [list(accumulate((each.end for each in own), max)) for own in self._agendas]
        ranked = sorted(enumerate(workforce.people), key=lambda entry: len(entry[1].skills))
        self.able = [[n for n, person in ranked if skill in person.skills] for skill in range(len(workforce.skills))]
        present = tuple(replace(person, duty=person.duty.without_downtimes) for person in workforce.people)
        self._with_absences = {n for n, person in enumerate(workforce.people) if person.duty is not present[n].duty}
        self.all_present = replace(workforce, people=present) if self._with_absences else workforce

    def absences(self, skill: int, open_time: OpenTime, start: int, end: int) -> dict[int, list[tuple[int, int]]]:
        """Returns the parts of their shifts that those with a skill miss within some open time, by person."""
        missed = {}
        for person in self._with_absences.intersection(self.able[skill]):
            duty = self.workforce.people[person].duty
            away = ((max(first, start), min(last, end)) for first, last in duty.downtimes(start, end))
            shifts = (shift for span in union(away) for shift in duty.without_downtimes.spans(*span))
            if spans := [span for shift in shifts for span in open_time.spans(*shift)]:
                missed[person] = spans
        return missed

    def during(self, person: int, start: int, end: int) -> Iterator[_Engagement]:
        first, last = bisect_right(self._latest_ends[person], start), bisect_left(self._starts[person], end)
        return (each for each in self._agendas[person][first:last] if each.end > start)


class FreePeople:
    """The agendas without one order. The forward pass adds that order's work as it places it."""

    def __init__(self, agendas: Agendas, order: int) -> None:
        self._agendas, self._order = agendas, order
        self._own: defaultdict[int, list[_Engagement]] = defaultdict(list)

    def shortage(self, staff: tuple[Staff, ...], spans: list[tuple[int, int]]) -> tuple[int, int] | None:
        """Returns a skill that is short at some time in the spans, and the first time after that which may do."""
        for span in reversed(spans) if staff else ():
            for _, end, seats in self._seat(staff, *span):
                if short := [entry.skill for entry in staff if len(seats[entry]) < entry.people]:
                    return short[0], end if end < span[1] else self._next_relief(staff, end)
        return None

    def take(self, staff: tuple[Staff, ...], spans: list[tuple[int, int]]) -> None:
        for span in spans if staff else ():
            for start, end, seats in list(self._seat(staff, *span)):
                for entry, people in seats.items():
                    for person in people:
                        self._own[person].append(_Engagement(start, end, entry.share, (self._order,)))

    def holders(self, skill: int, since: int, until: int) -> Counter[int]:
        """Returns how long each other order has people with the skill in a span. One that begins at its end has 0."""
        held: Counter[int] = Counter()
        for person in self._agendas.able[skill]:
            for start, end, _, orders in self._agendas.during(person, since, until + 1):
                held.update({order: min(end, until) - max(start, since) for order in orders if order != self._order})
        return held

    def _seat(
        self, staff: tuple[Staff, ...], first: int, last: int
    ) -> Iterator[tuple[int, int, dict[Staff, list[int]]]]:
        """Yields the parts of a span, the last first, with the people found for each entry. They may be too few."""
        able, engaged = self._agendas.able, {}
        for entry in staff:
            idle = 0
            for person in able[entry.skill]:
                if person not in engaged:
                    engaged[person] = self._engagements(person, first, last)
                idle += not engaged[person]
                if len(staff) == 1 and idle == entry.people:  # the common case, which needs no sweep
                    yield first, last, {entry: [person for person, own in engaged.items() if not own]}
                    return
        bounds = {time for own in engaged.values() for each in own for time in each[:2] if first < time < last}
        for end, start in pairwise([last, *sorted(bounds, reverse=True), first]):
            loads = {p: sum(each.share for each in own if each.start <= start < each.end) for p, own in engaged.items()}
            seats = {}
            for entry in sorted(staff, key=lambda entry: len(able[entry.skill])):
                seats[entry] = [person for person in able[entry.skill] if loads[person] + entry.share <= WHOLE]
                del seats[entry][entry.people :]
                loads.update({person: loads[person] + entry.share for person in seats[entry]})
            yield start, end, seats

    def _engagements(self, person: int, start: int, end: int) -> list[_Engagement]:
        on_duty = self._agendas.workforce.people[person].duty.spans(start, end)
        return [
            *(_Engagement(*span, WHOLE) for span in without([(start, end)], on_duty)),
            *(each for each in self._agendas.during(person, start, end) if self._order not in each.orders),
            *(each for each in self._own[person] if each.start < end and start < each.end),
        ]

    def _next_relief(self, staff: tuple[Staff, ...], time: int) -> int:
        """Returns the first time from `time` on at which someone with one of the skills ends a job or comes on duty."""
        times = []
        for person in {person for entry in staff for person in self._agendas.able[entry.skill]}:
            duty = self._agendas.workforce.people[person].duty
            times += [each.end for each in self._engagements(person, time - 1, time) if each.orders]
            if not duty.is_open(time - 1) and (arrival := duty.next_open(time)) is not None:
                times.append(arrival)
        return min(times, default=time)
