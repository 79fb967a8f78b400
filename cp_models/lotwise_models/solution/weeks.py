"""Writes the load by week: each machine's and each skill's work beside its capacity, from `now` on."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import count, islice, pairwise

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check import Verdict
from lotwise_models.check.layout import Run
from lotwise_models.compile.assignments import NamedAssignment
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.week import WEEK
from lotwise_models.primitives.workforce import WHOLE, staff_of_load

MOST_WEEKS = 105  # two years


def add_weeks(solution: pb.Solution, verdict: Verdict, staff: Mapping[Run, Sequence[NamedAssignment]]) -> None:
    """Adds the weekly figures to the solution's machines and skills, which must be written first."""
    instance, unit = verdict.layout.instance, verdict.layout.instance.time_unit
    bounds = _bounds(instance, max(instance.now, verdict.figures.first_start), verdict.figures.makespan)
    if not bounds:
        return
    solution.week_bounds.extend(bound / unit for bound in bounds)
    for number, (usage, runs) in enumerate(zip(solution.machines, verdict.layout.runs, strict=False)):
        usage.weekly_work.extend(time / unit for time in _machine_work(instance, number, runs, bounds))
        if not instance.machines[number].unlimited:
            usage.weekly_capacity.extend(time / unit for time in _open(instance.machines[number].open_time, bounds))
    attention = _skill_work(staff.values(), bounds)
    duties = [(person.skills, _open(person.duty, bounds)) for person in instance.workforce.people]
    for number, skill in enumerate(solution.skills):
        own = (times for skills, times in duties if number in skills)
        skill.weekly_work.extend(each / WHOLE / unit for each in attention[skill.skill])
        skill.weekly_capacity.extend(sum(times) / unit for times in zip(*own, strict=True))


def _bounds(instance: Instance, first: int, last: int) -> list[int]:
    """Returns the start of each week that [first, last) touches, and the end of the last. None lies before `now`."""
    if last <= first or (instance.start is None and last <= WEEK):
        return []
    bounds: list[int] = []
    starts = _mondays(instance.start, first) if instance.start else count(first // WEEK * WEEK, WEEK)
    for start in islice(starts, MOST_WEEKS + 1):
        bounds.append(max(start, instance.now))
        if start >= last:
            break
    return bounds if len(bounds) > 1 else []


def _mondays(zero: datetime, first: int) -> Iterator[int]:
    """Yields each Monday's local midnight, from the last one by `first`."""
    try:
        origin = zero.astimezone(UTC)
        day: date = (origin + timedelta(milliseconds=first)).astimezone(zero.tzinfo).date()
        for days in count(-day.weekday(), 7):
            midnight = datetime.combine(day + timedelta(days=days), datetime.min.time(), zero.tzinfo)
            yield round((midnight - origin) / timedelta(milliseconds=1))
    except OverflowError:  # the calendar ends with the year 9999
        return


def _open(open_time: OpenTime, bounds: Sequence[int]) -> list[int]:
    return [open_time.worked(start, end) for start, end in pairwise(bounds)]


def _machine_work(instance: Instance, machine: int, runs: Iterable[Run], bounds: Sequence[int]) -> list[int]:
    work = [0] * (len(bounds) - 1)
    for run in runs:
        visit = run.first
        following = bisect_right(bounds, visit.setup_start)
        if 0 < following < len(bounds) and visit.end <= bounds[following]:
            work[following - 1] += run.setup.time + run.time
        elif visit.end > bounds[0]:
            setup_open = instance.open_time(machine, staff_of_load(each.mode.setup_staff for each in run.visits))
            run_open = instance.open_time(machine, staff_of_load(each.mode.run_staff for each in run.visits))
            setup_end = setup_open.finish(visit.setup_start, run.setup.time, visit.start)
            for week, start, end in _by_week(
                visit.setup_start, visit.start if setup_end is None else setup_end, bounds
            ):
                work[week] += setup_open.worked(start, end)
            for week, start, end in _by_week(visit.start, visit.end, bounds):
                work[week] += run_open.worked(start, end)
    return work


def _skill_work(staff: Iterable[Sequence[NamedAssignment]], bounds: Sequence[int]) -> dict[str, list[int]]:
    attention: dict[str, list[int]] = defaultdict(lambda: [0] * (len(bounds) - 1))
    for each in (each for own in staff for each in own):
        for week, start, end in _by_week(each.start, each.end, bounds):
            attention[each.skill][week] += (end - start) * each.share
    return attention


def _by_week(start: int, end: int, bounds: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    """Yields each week's number with its part of [start, end)."""
    week = max(0, bisect_right(bounds, start) - 1)
    while week + 1 < len(bounds) and max(start, bounds[week]) < end:
        yield week, max(start, bounds[week]), min(end, bounds[week + 1])
        week += 1
