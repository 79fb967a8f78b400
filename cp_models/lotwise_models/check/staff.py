"""Checks that people can be found for all staffed work at each moment, by a sweep over time that also names them."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import NamedTuple, TypeAlias

from lotwise_models.check.layout import Layout, Run
from lotwise_models.check.violations import Violations
from lotwise_models.primitives.allocation import Allocation, Post, Staff
from lotwise_models.primitives.workforce import Workforce
from lotwise_models.wording import quote

NO_SKILL = -1  # in a given assignment: the plan does not say
MOST_SHORTAGES = 100  # to prove each can take milliseconds, and a plan may have thousands


class Assignment(NamedTuple):
    """An assignment is one person's work on one setup or run, without a pause."""

    start: int
    end: int
    person: int
    skill: int
    share: int


Roster: TypeAlias = Mapping[Run, Sequence[Assignment]]
"""A roster says who serves each staffed run, and its setup, from `now` on."""


class Work(NamedTuple):
    """A setup or a run, with the spans in which it goes on."""

    run: Run | None  # None: a duty that belongs to no run of the schedule
    purpose: str
    staff: tuple[Staff, ...]
    spans: list[tuple[int, int]]


def staffed_work(layout: Layout) -> Iterator[Work]:
    """Yields all that needs people from `now` on."""
    now, present = layout.instance.now, layout.instance.present
    for staff, start, end, place in present.duties if present else ():
        facts = layout.runs[place[0]] if place else []
        run = next((run for run in facts if place and run.first.fact and run.first.fact.position == place[1]), None)
        yield Work(run, "run", staff, [(start, end)])
    for runs in layout.coming:
        for run in runs:
            if staffing := run.staffing:
                visit = run.first
                if staffing.setup_staff and visit.setup_start < staffing.setup_end:
                    spans = staffing.setup_open.spans(max(now, visit.setup_start), staffing.setup_end)
                    yield Work(run, "setup", staffing.setup_staff, spans)
                if staffing.run_staff:
                    yield Work(
                        run, "run", staffing.run_staff, staffing.run_open.spans(max(now, visit.start), visit.end)
                    )


def check_staff(layout: Layout, violations: Violations, preferred: Roster | None = None) -> Roster:
    """Returns who serves. Where it has the choice, it takes the `preferred` people, or else those who served before."""
    workforce = layout.instance.workforce
    if not workforce.people:
        return {}
    return _Sweep(workforce, violations, preferred or {}).run(list(staffed_work(layout)))


@dataclass(slots=True, eq=False, kw_only=True)
class _Task(Post):
    """A post during one span of its work."""

    work: Work
    end: int
    wanted: list[int]  # the people preferred for just this span
    since: dict[int, int] = field(default_factory=dict)  # by person: when their assignment began


@dataclass(slots=True)
class _Moment:
    starting: list[_Task] = field(default_factory=list)
    ending: list[_Task] = field(default_factory=list)
    arriving: list[tuple[list[int], int]] = field(default_factory=list)  # people, and when they will leave
    leaving: list[int] = field(default_factory=list)


def _priority(task: _Task) -> tuple[bool, bool, int]:
    """Returns a sort key. Begun work goes first, so that a shortage is reported for other work; then large shares."""
    run = task.work.run
    return run is not None and not run.first.fact, not task.wanted, -task.staff.share


class _Sweep:
    def __init__(self, workforce: Workforce, violations: Violations, preferred: Roster) -> None:
        self._workforce, self._violations, self._preferred = workforce, violations, preferred
        self._allocation: Allocation[_Task] = Allocation([person.skills for person in workforce.people])
        self._roster: defaultdict[Run | None, list[Assignment]] = defaultdict(list)
        self._short: set[Run | None] = set()

    def run(self, works: list[Work]) -> Roster:
        allocation = self._allocation
        for time, moment in sorted(self._moments(works).items()):
            for task in moment.ending:
                allocation.remove(task)
            waiting = [task for person in moment.leaving for task in allocation.leave(person)] + moment.starting
            for people, until in moment.arriving:
                for person in people:
                    allocation.arrive(person, until)
            self._record(time, moment.ending)
            for task in sorted(waiting, key=_priority):
                exact = len(self._short) < MOST_SHORTAGES
                if not allocation.add(task, self._first_choice(task, time), task.end, exact=exact) and exact:
                    self._report(task, time)
            self._record(time, list(allocation.changed))
            allocation.changed.clear()
        return {run: sorted(own) for run, own in self._roster.items() if run}

    def _moments(self, works: list[Work]) -> dict[int, _Moment]:
        moments: defaultdict[int, _Moment] = defaultdict(_Moment)
        for work in works:
            for staff in work.staff:
                for start, task in self._tasks(work, staff):
                    moments[start].starting.append(task)
                    moments[task.end].ending.append(task)
        first, last = min(moments, default=0), max(moments, default=0)
        for duty, people in self._workforce.rotas.items():
            for start, end in duty.spans(first, last):
                moments[start].arriving.append((people, end))
                moments[end].leaving += people
        return moments

    def _tasks(self, work: Work, staff: Staff) -> Iterator[tuple[int, _Task]]:
        """Yields an entry's tasks with their starts. A span is cut wherever the preferred people hand over."""
        preferred = self._preferred.get(work.run, ()) if work.run else ()
        planned = [each for each in preferred if each.skill in (NO_SKILL, staff.skill)]
        for first, last in work.spans:
            cuts = sorted({time for each in planned for time in each[:2] if first < time < last})
            for start, end in pairwise([first, *cuts, last]):
                named = (each.person for each in planned if each.start <= start < each.end)
                wanted = [person for person in named if self._workforce.people[person].duty.is_open(start)]
                yield start, _Task(staff, work=work, end=end, wanted=wanted)

    def _first_choice(self, task: _Task, time: int) -> Iterator[int]:
        """Yields whom to try for a task. Those preferred for other work in its span are kept for that if possible."""
        run = task.work.run
        earlier = [each.person for each in reversed(self._roster[run][-2 * task.staff.people :])] if run else []
        yield from list(task.since)
        yield from sorted(task.wanted, key=lambda person: person not in earlier)
        if self._preferred:
            planned = [each.person for each in self._preferred.get(run, ())] if run else []
            able = (n for n, person in enumerate(self._workforce.people) if task.staff.skill in person.skills)
            choices = chain(earlier, planned, able)
            yield from (person for person in choices if not self._preferred_during(person, time, task.end))
        yield from earlier

    def _preferred_during(self, person: int, start: int, end: int) -> bool:
        starts, latest_ends = self._preferred_times.get(person, ([], []))
        return (before := bisect_left(starts, end)) > 0 and latest_ends[before - 1] > start

    @cached_property
    def _preferred_times(self) -> dict[int, tuple[list[int], list[int]]]:
        """Returns the starts of each person's preferred assignments, in order, and the latest end up to each."""
        spans = defaultdict(list)
        for each in sorted(chain.from_iterable(self._preferred.values())):
            spans[each.person].append(each)
        return {
            person: ([each.start for each in own], list(accumulate((each.end for each in own), max)))
            for person, own in spans.items()
        }

    def _record(self, time: int, tasks: list[_Task]) -> None:
        """Ends the assignments of those who no longer serve the tasks, and begins those of the others."""
        for task in tasks:
            for person in [person for person in task.since if person not in task.servers]:
                assignment = Assignment(task.since.pop(person), time, person, task.staff.skill, task.staff.share)
                self._roster[task.work.run].append(assignment)
            for person in task.servers:
                task.since.setdefault(person, time)

    def _report(self, task: _Task, time: int) -> None:
        run, purpose = task.work[:2]
        if run is None:  # duties can all be served, so the shortage is reported for a run beside this one
            run, purpose = next(other.work[:2] for other in self._allocation.within_reach(task)[1] if other.work.run)
        if run is None or run in self._short:
            return
        self._short.add(run)
        people, skill = task.staff.people, quote(self._workforce.skills[task.staff.skill])
        wanted = "someone" if people == 1 else f"{people} people"
        why = "no way was found to free them" if self._allocation.undecided else "all who have it are busy or away"
        text = f"at {self._violations.instant(time)} its {purpose} needs {wanted} with the skill {skill}, but {why}"
        self._violations.of_visit("understaffed", run.first, text)
