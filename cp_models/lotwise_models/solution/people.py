"""Writes who serves each step, and how busy each person and each skill is."""

from collections import Counter
from collections.abc import Mapping

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check import Verdict
from lotwise_models.check.layout import Layout, Run, Visit
from lotwise_models.check.roster import NO_SKILL
from lotwise_models.compile import Compiled
from lotwise_models.primitives.workforce import WHOLE


def add_people(solution: pb.Solution, compiled: Compiled, verdict: Verdict) -> None:
    """The solution's orders must be written first."""
    layout, workforce, unit = verdict.layout, compiled.instance.workforce, compiled.instance.time_unit
    by_person, by_skill = Counter[int](), Counter[int]()
    for runs in layout.runs:
        for run in runs:
            if any(visit.mode.staffed for visit in run.visits):
                _add_staff(solution, layout, run, verdict)
    for assignments in verdict.roster.values():
        for start, end, person, skill, share in assignments:
            by_person[person] += (end - start) * share
            by_skill[skill] += (end - start) * share
    first, last = verdict.figures.first_start, max(verdict.figures.first_start, verdict.figures.makespan)
    duty_times = [person.duty.worked(first, last) for person in workforce.people]
    for number, message in enumerate(compiled.problem.people):
        usage = _usage(by_person[number], duty_times[number], unit)
        solution.people.append(pb.PersonUsage(person=message.id, labels=message.labels, **usage))
    for number, name in enumerate(workforce.skills):
        duty_time = sum(time for time, one in zip(duty_times, workforce.people, strict=True) if number in one.skills)
        solution.skills.append(pb.SkillUsage(skill=name, **_usage(by_skill[number], duty_time, unit)))


def _usage(attention: int, duty_time: int, unit: int) -> Mapping[str, float]:
    work_time = attention / WHOLE
    utilisation = work_time / duty_time if duty_time else 0
    return {"work_time": work_time / unit, "duty_time": duty_time / unit, "utilisation": utilisation}


def _add_staff(solution: pb.Solution, layout: Layout, run: Run, verdict: Verdict) -> None:
    workforce, unit = layout.instance.workforce, layout.instance.time_unit
    for visit in run.visits:
        step = solution.orders[visit.order].batches[visit.batch].steps[visit.stage]
        step.setup_end = (run.staffing.setup_end if run.staffing else _past_setup_end(layout, run, visit)) / unit
        for start, end, person, skill, share in verdict.roster.get(run, ()):
            step.staff.add(
                person=workforce.people[person].id,
                start=start / unit,
                end=end / unit,
                share=share / WHOLE,
                skill="" if skill == NO_SKILL else workforce.skills[skill],
            )


def _past_setup_end(layout: Layout, run: Run, visit: Visit) -> int:
    open_time = layout.instance.open_time(visit.mode.machine, visit.mode.setup_staff)
    end = open_time.finish(visit.setup_start, run.setup.time, visit.start)
    return visit.start if end is None else end
