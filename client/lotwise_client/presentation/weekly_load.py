"""The load of each work centre and skill by week, as the page and the workbook show it."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import MachineUsage, Solution
from lotwise_client.presentation.figures import SolutionFigures
from lotwise_client.presentation.labels import label

WORK_CENTRE, MACHINE, SKILL = "Work centre", "Machine", "Skill"
_CENTRE = ("workcentre", "workcenter")
_WEEK_SECONDS = 7 * 86_400


class WeekTitle(NamedTuple):
    title: str  # such as "Week 10"
    first_day: str  # such as "8 Mar 2027", or "" where there are no dates


class LoadRow(NamedTuple):
    """Its times are in hours."""

    kind: str
    name: str
    work: list[float]
    capacity: list[float] | None  # None: it is unlimited

    def share(self, week: int) -> float | None:
        return self.work[week] / self.capacity[week] if self.capacity and self.capacity[week] else None


def weeks_of(solution: Solution, figures: SolutionFigures) -> list[WeekTitle]:
    weeks = []
    for bound in solution.week_bounds[:-1]:
        seconds = round(bound * figures.unit_seconds, 3)
        if figures.start is None:
            weeks.append(WeekTitle(f"Week {int(seconds // _WEEK_SECONDS) + 1}", ""))
        else:
            day = (figures.start + timedelta(seconds=seconds)).astimezone(figures.zone)
            weeks.append(WeekTitle(f"Week {day.isocalendar().week}", f"{day.day} {day:%b %Y}"))
    return weeks


def load_rows(problem: Problem, solution: Solution, figures: SolutionFigures) -> list[LoadRow]:
    """A machine with no centre has a row of its own. So has an unlimited one in a centre with limited ones."""
    if not solution.week_bounds:
        return []

    def hours(lists: Sequence[Sequence[float]]) -> list[float]:
        return [figures.in_hours(sum(times)) for times in zip(*lists, strict=True)]

    given = {machine.id: machine.work_centre for machine in problem.machines}
    centres = {each.machine: given.get(each.machine) or label(each.labels, _CENTRE) for each in solution.machines}
    limited = {centres[each.machine] for each in solution.machines if each.weekly_capacity}
    groups: dict[tuple[str, str], list[MachineUsage]] = {}
    for each in solution.machines:
        centre = centres[each.machine]
        is_member = centre and (each.weekly_capacity or centre not in limited)
        groups.setdefault((WORK_CENTRE, centre) if is_member else (MACHINE, each.machine), []).append(each)
    rows = [
        LoadRow(*key, hours([each.weekly_work for each in own]), hours([each.weekly_capacity for each in own]) or None)
        for key, own in groups.items()
    ]
    skills = solution.skills
    return rows + [
        LoadRow(SKILL, each.skill, hours([each.weekly_work]), hours([each.weekly_capacity])) for each in skills
    ]
