"""Writes who serves each step, and how busy each person and each skill is.

In a replan the past keeps the people that the baseline named for it, and the future keeps them where it can.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check import Verdict
from lotwise_models.check.layout import Layout, Run
from lotwise_models.check.staff import NO_SKILL, Assignment, Roster, check_staff
from lotwise_models.check.violations import Violations
from lotwise_models.compile import Compiled
from lotwise_models.compile.assignments import NamedAssignment, clipped
from lotwise_models.compile.replan.past_staff import served
from lotwise_models.compile.replan.records import BegunRun, PlannedStep
from lotwise_models.primitives.workforce import WHOLE


def planned_roster(compiled: Compiled, layout: Layout) -> Roster:
    """Returns whom the baseline has on each run. Those of a setup or run that has moved are wanted for all of it."""
    workforce, roster = layout.instance.workforce, {}
    people = {person.id: number for number, person in enumerate(workforce.people)}
    skills = {name: number for number, name in enumerate(workforce.skills)}
    for run in _staffed_runs(layout) if compiled.replan else ():
        if (step := _planned_step(compiled, run)) is None:
            continue
        visit, own = run.first, []
        for start, end, person, skill, share in step.staff:
            if start < step.start and visit.setup_start != step.setup_start:
                start, end = visit.setup_start, visit.start
            elif start >= step.start and visit.start != step.start:
                start, end = visit.start, visit.end
            if person in people:
                own.append(Assignment(start, end, people[person], skills.get(skill, NO_SKILL), share))
        roster[run] = own
    return roster


def keep_planned_people(compiled: Compiled, verdict: Verdict) -> Roster:
    """Returns the checker's roster or, in a replan, one that keeps the baseline's people where it can."""
    if not (preferred := planned_roster(compiled, verdict.layout)):
        return verdict.roster
    violations = Violations(compiled.instance, None)
    roster = check_staff(verdict.layout, violations, preferred)
    return verdict.roster if violations.found else roster


def named_staff(compiled: Compiled, layout: Layout, roster: Roster) -> dict[Run, list[NamedAssignment]]:
    """Returns who serves each staffed run and its setup, in the past and from `now` on."""
    people, skills = compiled.instance.workforce.people, compiled.instance.workforce.skills
    staff = {}
    for run in _staffed_runs(layout) if people else ():
        coming = [
            NamedAssignment(start, end, people[person].id, "" if skill == NO_SKILL else skills[skill], share)
            for start, end, person, skill, share in roster.get(run, ())
        ]
        staff[run] = _joined([*_past_staff(compiled, run), *coming], run.first.start)
    return staff


def add_people(
    solution: pb.Solution, compiled: Compiled, verdict: Verdict, named: Mapping[Run, list[NamedAssignment]]
) -> None:
    """Writes each step's people, and the usage of people and skills. The orders must be written first."""
    workforce, unit = compiled.instance.workforce, compiled.instance.time_unit
    first, last = verdict.figures.first_start, max(verdict.figures.first_start, verdict.figures.makespan)
    duty_times = {person.id: person.duty.worked(first, last) for person in workforce.people}
    by_person, by_skill, by_former_staff = Counter[str](), Counter[str](), Counter[str]()
    for run, staff in named.items():
        _add_staff(solution, compiled, run, staff)
        for start, end, person, skill, share in staff:
            by_person[person] += (end - start) * share
            by_skill[skill] += (end - start) * share
            by_former_staff[skill] += (end - start) * (person not in duty_times)
    for message in compiled.problem.people:
        usage = _usage(by_person[message.id], duty_times[message.id], unit)
        solution.people.append(pb.PersonUsage(person=message.id, labels=message.labels, **usage))
    for number, name in enumerate(workforce.skills):
        duty_time = by_former_staff[name] + sum(duty_times[one.id] for one in workforce.people if number in one.skills)
        solution.skills.append(pb.SkillUsage(skill=name, **_usage(by_skill[name], duty_time, unit)))


def _staffed_runs(layout: Layout) -> Iterator[Run]:
    return (run for runs in layout.runs for run in runs if any(visit.mode.staffed for visit in run.visits))


def _planned_step(compiled: Compiled, run: Run) -> PlannedStep | None:
    """Returns the run's step in the baseline, if that names people. Of a load it takes a member that has stayed."""
    planned = compiled.replan.planned if compiled.replan else []
    known = (visit for visit in run.visits if planned and visit.batch < len(planned[visit.order]))
    steps = (planned[visit.order][visit.batch].steps[visit.stage] for visit in known)
    here = run.first.mode.machine, run.first.start
    named = (step for step in steps if step and step.staff)
    return max(named, key=lambda step: (step.machine, step.start) == here, default=None)


def _usage(attention: int, duty_time: int, unit: int) -> Mapping[str, Any]:
    work_time = attention / WHOLE
    utilisation = work_time / duty_time if duty_time else 0
    return {"work_time": work_time / unit, "duty_time": duty_time / unit, "utilisation": utilisation}


def _add_staff(solution: pb.Solution, compiled: Compiled, run: Run, staff: list[NamedAssignment]) -> None:
    """Writes a run's people and the end of its setup into each of its steps."""
    unit, begun = compiled.instance.time_unit, _begun_run(compiled, run)
    setup_end = begun.setup_end if begun else run.staffing.setup_end if run.staffing else run.first.start
    for visit in run.visits:
        step = solution.orders[visit.order].batches[visit.batch].steps[visit.stage]
        step.setup_end = setup_end / unit
        for start, end, person, skill, share in staff:
            step.staff.add(person=person, start=start / unit, end=end / unit, share=share / WHOLE, skill=skill)


def _begun_run(compiled: Compiled, run: Run) -> BegunRun | None:
    visit = run.first
    return compiled.replan.begun[visit.order][visit.batch][visit.stage] if compiled.replan and visit.fact else None


def _past_staff(compiled: Compiled, run: Run) -> Sequence[NamedAssignment]:
    """Returns who has served a run before `now`. One that has not begun may have been set up."""
    visit, instance = run.first, compiled.instance
    if begun := _begun_run(compiled, run):
        return begun.staff
    step = _planned_step(compiled, run) if visit.setup_start < instance.now else None
    if step is None or step.machine != visit.mode.machine or run.staffing is None:
        return []
    named = clipped(step.staff, visit.setup_start, min(instance.now, run.staffing.setup_end, step.start))
    return served(instance, visit.mode.machine, run.staffing.setup_staff, named)


def _joined(staff: list[NamedAssignment], run_start: int) -> list[NamedAssignment]:
    """Sorts assignments by time, and makes one of those that continue each other within the setup or the run."""
    joined: list[NamedAssignment] = []
    for each in sorted(staff, key=lambda each: (each[2:], each.start)):
        if joined and joined[-1][2:] == each[2:] and joined[-1].end == each.start != run_start:
            joined[-1] = joined[-1]._replace(end=each.end)
        else:
            joined.append(each)
    return sorted(joined)
