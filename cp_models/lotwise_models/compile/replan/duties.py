"""Shares the people out among the runs under way, and so finds when each of them goes on and when it ends.

At each moment the runs are served by priority: those that may not pause, then the one that began first. A run for which
too few people are then left pauses. New work never takes people from a run under way.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise_models.compile.replan.begun_runs import abandon_last_run
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_or_first
from lotwise_models.compile.replan.records import AbandonedRun, BatchRecord, BegunRun, OrderRecord
from lotwise_models.instance import Duty, Mode
from lotwise_models.primitives.allocation import Allocation, Post
from lotwise_models.primitives.open_time import FOREVER, OpenTime
from lotwise_models.primitives.spans import Spans, union
from lotwise_models.primitives.workforce import Staff, staff_of_load
from lotwise_models.wording import quote


class _Member(NamedTuple):
    record: OrderRecord
    batch: BatchRecord
    run: BegunRun
    mode: Mode


@dataclass(slots=True, eq=False)
class TendedRun:
    """A staffed run or load that is under way, with the spans from `now` on in which it has its people."""

    members: list[_Member]  # none if it is abandoned
    staff: tuple[Staff, ...]
    open_time: OpenTime
    left: int  # FOREVER if its end is settled
    limit: int  # its settled end, or the latest that it may have
    spans: Spans = field(default_factory=list)

    def duties(self) -> Iterator[Duty]:
        """Yields its duties. The begun runs must have their positions by now."""
        place = next(((member.run.machine, member.run.position) for member in self.members), None)
        return (Duty(self.staff, start, end, place) for start, end in self.spans)


def tend_runs(context: ReplanContext, records: list[OrderRecord], abandoned: list[AbandonedRun]) -> list[TendedRun]:
    """Sets the ends of the staffed runs under way. One that its people can never finish is added to `abandoned`."""
    while True:
        runs = _by_priority(context, records, abandoned) if context.instance.workforce.people else []
        _share_out(context, runs)
        endless = next((run for run in runs if 0 < run.left < FOREVER), None)
        if endless is None:
            break
        abandoned += [abandon_last_run(context, record, batch) for record, batch, *_ in endless.members]
    for run in runs:
        for member in run.members:
            member.run.tended = run.spans
            if not run.left:
                member.run.end = run.spans[-1][1]
                _warn_of_pause(context, run, member)
    return runs


def _by_priority(context: ReplanContext, records: list[OrderRecord], abandoned: list[AbandonedRun]) -> list[TendedRun]:
    """Returns the staffed runs under way, the most urgent first. Ties go by id, since list order can change."""
    instance, loads = context.instance, defaultdict(list)
    for record in records:
        for batch in record.batches:
            if batch.runs and (run := batch.runs[-1]).end > context.now:
                mode = mode_or_first(record.route[len(batch.runs) - 1], run.machine)
                loads[_load_key(context, run, batch.id)].append(_Member(record, batch, run, mode))
    runs = []
    for key in sorted(loads, key=lambda key: (not any(each.mode.uninterruptible for each in loads[key]), key)):
        members = loads[key]
        staff, first = staff_of_load(each.mode.run_staff for each in members), members[0].run
        left = max(FOREVER if each.run.left is None else each.run.left for each in members)
        limit = first.end if left == FOREVER else instance.latest_time
        runs.append(TendedRun(members, staff, instance.open_time(first.machine, staff), left, limit))
    orphans = defaultdict(list)
    for lost in abandoned:
        if lost.end > context.now and not isinstance(lost.operation, str):
            orphans[_load_key(context, lost, lost.batch)].append((lost, mode_or_first(lost.operation, lost.machine)))
    for key in sorted(orphans.keys() - loads.keys()):
        staff, (lost, _) = staff_of_load(mode.run_staff for _, mode in orphans[key]), orphans[key][0]
        runs.append(TendedRun([], staff, instance.open_time(lost.machine, staff), FOREVER, lost.end))
    return [run for run in runs if run.staff]


def _load_key(context: ReplanContext, run: BegunRun | AbandonedRun, batch: str) -> tuple[int, str, str]:
    machine = context.instance.machines[run.machine]
    return run.start, machine.id, "" if machine.shared_loads else batch


def _share_out(context: ReplanContext, runs: list[TendedRun]) -> None:
    """Sweeps over time from `now`, filling in the runs' spans and counting down the time that each has left."""
    workforce, time = context.instance.workforce, context.now
    going: list[TendedRun] = []
    present: list[int] = []
    while unfinished := [run for run in runs if run.left and _next_change(run.open_time, time) and time < run.limit]:
        ready = [run for run in unfinished if run.open_time.is_open(time)]
        on_duty = [person for duty, people in workforce.rotas.items() if duty.is_open(time) for person in people]
        if on_duty != present or not set(going).issuperset(ready):
            ready = _servable(context, on_duty, ready)
        going, present = ready, on_duty
        calendars = {*workforce.rotas, *(run.open_time for run in unfinished)}
        until = min(
            *(_next_change(calendar, time) or FOREVER for calendar in calendars),
            *(run.limit for run in unfinished),
            *(time + run.left for run in going),
        )
        for run in going:
            run.spans.append((time, until))
            run.left -= (until - time) * (run.left < FOREVER)
        time = until
    for run in runs:
        run.spans = union(run.spans)


def _next_change(open_time: OpenTime, time: int) -> int | None:
    """Returns when it next closes or opens, or None if it has closed for good."""
    if (closes := open_time.open_until(time)) > time:
        return closes
    return open_time.next_open(time)


def _servable(context: ReplanContext, on_duty: list[int], runs: list[TendedRun]) -> list[TendedRun]:
    """Takes the runs in turn, and returns those that the people can serve beside the ones taken before."""
    allocation = Allocation[Post]([person.skills for person in context.instance.workforce.people])
    for person in on_duty:
        allocation.arrive(person)
    taken = []
    for run in runs:
        posts = list(map(Post, run.staff))
        if all(map(allocation.add, posts)):
            taken.append(run)
        else:
            for post in posts:
                allocation.remove(post)
    return taken


def _warn_of_pause(context: ReplanContext, tended: TendedRun, member: _Member) -> None:
    record, batch, run, _ = member
    stage = len(batch.runs) - 1
    planned = batch.planned_step(stage)
    if tended.spans != tended.open_time.spans(context.now, run.end) and not (planned and planned.end == run.end):
        text = (
            f"operation {quote(record.route[stage].id)} of batch {quote(batch.id)} pauses on "
            f"{quote(context.instance.machines[run.machine].id)} while its people tend other runs under way, and ends "
            f"at {context.moment(run.end)}."
        )
        context.faults.warn("run_paused", record.place, "", text)
