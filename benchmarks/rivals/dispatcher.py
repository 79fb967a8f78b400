"""A planner's rule of thumb, non-delay dispatching: `python -m benchmarks.rivals.dispatcher PROBLEM.json`.

Orders are split as little as their limits allow, and a free machine takes the most urgent waiting batch. The best of
four priority rules counts. It knows the people: a setup, and then its run, wait until enough of them are free.
"""

import argparse
import heapq
import itertools
import json
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from google.protobuf.json_format import ParseDict

from lotwise.v1.problem_pb2 import Problem
from lotwise_models.check import check
from lotwise_models.compile import Compiled, compile_problem
from lotwise_models.instance import FREE_STEP, OUTSIDE, Instance, MachineState, Mode, Need, Operation, Order
from lotwise_models.primitives.allocation import Allocation, Post, Staff
from lotwise_models.primitives.open_time import FOREVER, OpenTime
from lotwise_models.primitives.workforce import Workforce, staff_of_load
from lotwise_models.schedule import Batch, Rank, Schedule, Step
from lotwise_models.solution import objective_in_units

RETRY = 300_000  # ms by which a run is put off, if it lacks a resource or must not pause
ASSEMBLY_LEAD, COMPONENT_LEAD = 6, 3  # a component is due this many times their run times before its assembly
ASSEMBLY_LEVELS = 4  # through which urgency is handed down


@dataclass(eq=False)
class Job:
    """A batch on its way through the shop."""

    order: int
    number: int
    size: int
    route: tuple[Operation, ...]
    times: list[int]  # the whole order's least run time at each operation
    due: float
    firm: bool
    weight: float
    steps: list[Step] = field(default_factory=list)
    waiting: bool = False  # it has reached its next operation, and is in no queue yet
    start: int = 0
    end: int | None = None

    @property
    def stage(self) -> int:
        return len(self.steps)

    @property
    def operation(self) -> Operation:
        return self.route[self.stage]

    @property
    def work_left(self) -> int:
        return max(1, sum(self.times[self.stage :]))

    def mode_on(self, machine: int) -> Mode:
        return next(mode for mode in self.operation.modes if mode.machine == machine)


Priority: TypeAlias = tuple[float, ...]  # the lowest goes first
RULES: dict[str, Callable[[Job], Priority]] = {
    "earliest due date": lambda job: (job.due, -job.weight),
    "firm dates first": lambda job: (not job.firm, job.due if job.firm else job.work_left / job.weight),
    "most weight for the work left": lambda job: (job.work_left / job.weight,),
    "most work left": lambda job: (-job.work_left,),
}


class Result(NamedTuple):
    schedule: Schedule
    rank: Rank
    rule: str


def can_model(problem: dict[str, Any]) -> bool:
    """Whether the problem has none of the rules that the dispatcher ignores. Of a replan it knows only begun orders."""
    instance = _compiled(problem).instance
    operations = [operation for order in instance.orders for operation in order.product.operations]
    modes = [mode for operation in operations for mode in operation.modes]
    needs = [need for mode in modes for need in mode.setup_needs + mode.run_needs]
    return (
        not instance.has_baseline
        and all(_has_wholly_begun(order) for order in instance.orders if order.pins)
        and not any(machine.blocking or machine.open_time.closes_for_good is not None for machine in instance.machines)
        and not any(move.needs for move in instance.transports.values())
        and all(operation.max_wait is None for operation in operations)
        and all(mode.max_size != 0 for mode in modes)
        and all(instance.open_time(mode.machine, staff).closes_for_good is None
                for mode in modes for staff in (mode.setup_staff, mode.run_staff))
        and all(need.amount <= instance.resources[need.resource].capacity for need in needs)
        and all(order.demand.deadline is None and _split_is_allowed(order) and _fits_shifts(instance, order)
                for order in instance.orders)
    )  # fmt: skip


def best_of_rules(problem: dict[str, Any]) -> Result:
    """The best schedule that the rules give to a problem in JSON form, as lotwise's checker ranks them."""
    compiled, results = _compiled(problem), []
    for name, rule in RULES.items():
        schedule = Dispatcher(compiled.instance, _jobs(compiled), rule).run()
        verdict = check(compiled.instance, schedule)
        if verdict.violations:
            raise ValueError(f"the dispatcher cannot model this problem: {verdict.violations[0].message}")
        results.append(Result(schedule, verdict.rank, name))
    return min(results, key=lambda result: (result.rank, result.rule))


def _compiled(problem: dict[str, Any]) -> Compiled:
    return compile_problem(ParseDict(problem, Problem()))


def _has_wholly_begun(order: Order) -> bool:
    free = all(step == FREE_STEP for pin in order.pins for step in pin.steps)
    return free and not order.open_quantity and len(order.pins) == 1 and bool(order.pins[0].facts)


def _split(order: Order) -> list[int]:
    """The fewest even batches that fit every machine on the route."""
    if order.pins:
        return [order.quantity]
    limits = [mode.max_size for operation in order.product.operations for mode in operation.modes if mode.max_size]
    count = math.ceil(order.quantity / min([order.sizing.max_size, *limits]))
    return [(order.quantity + number) // count for number in range(count)]


def _split_is_allowed(order: Order) -> bool:
    sizes, sizing = _split(order), order.sizing
    return bool(order.pins) or (
        sizing.sizes in ((), tuple(sizes))
        and len(sizes) <= sizing.max_count
        and sizes[0] >= sizing.min_size
        and sum(size % sizing.multiple_of > 0 for size in sizes) <= 1
        and not (sizing.equal_sizes and sizes.count(sizes[-1]) < len(sizes) - 1)
        and not ((sizing.keep_together or sizing.one_machine) and len(sizes) > 1)
    )


def _fits_shifts(instance: Instance, order: Order) -> bool:
    """Whether each run that must not pause is short enough for its machine's shifts."""
    size = _split(order)[-1]
    return all(
        instance.open_time(mode.machine, mode.run_staff).may_hold(operation.run_time(mode, size))
        for operation in order.product.operations
        for mode in operation.modes
        if mode.uninterruptible
    )


def _jobs(compiled: Compiled) -> list[list[Job]]:
    orders, jobs = compiled.instance.orders, []
    for position, (order, given) in enumerate(zip(orders, compiled.problem.orders, strict=True)):
        route, due = order.product.operations, math.inf if order.demand.due is None else order.demand.due
        times = [min(mode.time(order.quantity) for mode in step.modes) for step in route]
        firm, weight = order.demand.late_cost_rate is None, given.late_cost_rate or order.demand.weight
        jobs.append([Job(position, n, size, route, times, due, firm, weight) for n, size in enumerate(_split(order))])
    for _, (order, (assembly, *_)) in itertools.product(range(ASSEMBLY_LEVELS), zip(orders, jobs, strict=True)):
        for part in (job for component in order.components for job in jobs[component]):
            lead = ASSEMBLY_LEAD * assembly.work_left + COMPONENT_LEAD * part.work_left
            part.due, part.weight = min(part.due, assembly.due - lead), max(part.weight, assembly.weight)
    return jobs


class Hold(NamedTuple):
    start: int
    end: int
    amount: int


class Crew:
    """The work that people have been booked for, in spans without a pause."""

    def __init__(self, workforce: Workforce) -> None:
        self.workforce = workforce
        self.booked: list[tuple[int, int, tuple[Staff, ...]]] = []
        self.allocations: dict[tuple[OpenTime, ...], tuple[Allocation[Post], dict[Staff, list[Post]]]] = {}

    def book(self, staff: tuple[Staff, ...], spans: list[tuple[int, int]]) -> None:
        self.booked += [(start, end, staff) for start, end in spans if staff]

    def forget(self, time: int) -> None:
        self.booked = [each for each in self.booked if each[1] > time]

    def shortage(self, staff: tuple[Staff, ...], spans: list[tuple[int, int]]) -> int | None:
        """The end of the first time in which the people cannot do this work beside the rest, if there is one."""
        for first, last in spans if staff else ():
            beside = [each for each in self.booked if each[0] < last and each[1] > first]
            duties = [span for duty in self.workforce.rotas for span in duty.spans(first, last)]
            bounds = {min(last, max(first, time)) for each in (*beside, *duties) for time in each[:2]}
            for time, until in itertools.pairwise(sorted(bounds | {first, last})):
                others = [entry for start, end, own in beside if start <= time < end for entry in own]
                if not self._can_serve(time, Counter([*others, *staff])):
                    return until
        return None

    def _can_serve(self, time: int, staff: Counter[Staff]) -> bool:
        """Changes the last allocation of those who are then on duty, which is quicker than to make a new one."""
        on_duty = tuple(duty for duty in self.workforce.rotas if duty.is_open(time))
        if on_duty not in self.allocations:
            self.allocations[on_duty] = (
                Allocation([person.skills for person in self.workforce.people]),
                defaultdict(list),
            )
            for person in (person for duty in on_duty for person in self.workforce.rotas[duty]):
                self.allocations[on_duty][0].arrive(person)
        allocation, posts = self.allocations[on_duty]
        for entry, own in posts.items():
            while len(own) > staff[entry]:
                allocation.remove(own.pop())
        allocation.changed.clear()
        for entry, count in staff.items():
            while len(posts[entry]) < count:
                if not allocation.add(post := Post(entry)):
                    return False
                posts[entry].append(post)
        return True


class Floor:
    """Times runs, given what each machine is set up for, when each resource is held and what the people do."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.states = [MachineState(0, machine.initial_family, 0) for machine in instance.machines]
        self.holds: defaultdict[int, list[Hold]] = defaultdict(list)
        self.crew = Crew(instance.workforce)
        if present := instance.present:
            self.states = list(present.machines)
            for resource, amount, start, end in present.holds:
                self.holds[resource].append(Hold(start, end, amount))
            for duty in present.duties:
                self.crew.book(duty.staff, [(duty.start, duty.end)])

    def place(self, position: int, load: list[Job], time: int) -> tuple[int, int, int]:
        """Books a run as soon as it can be, and returns its setup's start, its start and its end."""
        machine, operation, state = self.instance.machines[position], load[0].operation, self.states[position]
        modes = [job.mode_on(position) for job in load]
        minor = operation.minor_setup(modes[0], state.variant)
        setup = machine.setup(state.family, operation.family, max(mode.setup for mode in modes), minor).time
        setup_staff = staff_of_load(mode.setup_staff for mode in modes)
        run_staff = staff_of_load(mode.run_staff for mode in modes)
        setup_hours, hours = (self.instance.open_time(position, staff) for staff in (setup_staff, run_staff))
        self.crew.forget(time)
        run = max(mode.batch_time for mode in modes) + sum(
            job.operation.run_time(mode, job.size) - mode.batch_time for job, mode in zip(load, modes, strict=True)
        )
        setup_needs = self._most(need for mode in modes for need in mode.setup_needs)
        run_needs = self._most(need for mode in modes for need in mode.run_needs)
        for resource in setup_needs | run_needs:
            self.holds[resource] = [hold for hold in self.holds[resource] if hold.end > time]
        while True:
            time = _next_open(setup_hours if setup else hours, time)
            time, set_up = self._when_staffed(setup_staff, setup_hours, time, setup) if setup else (time, time)
            start, end = self._when_staffed(run_staff, hours, set_up, run)
            time = time if setup else start
            interrupted = end - start > run and any(mode.uninterruptible for mode in modes)
            if delay := self._delay(setup_needs, time, start):
                time += delay
            elif interrupted or self._delay(run_needs, start, end):
                time += RETRY
            else:
                break
        for needs, since, until in ((setup_needs, time, start), (run_needs, start, end)):
            for resource, amount in needs.items() if since < until else ():
                self.holds[resource].append(Hold(since, until, amount))
        self.crew.book(setup_staff, setup_hours.spans(time, set_up))
        self.crew.book(run_staff, hours.spans(start, end))
        self.states[position] = state._replace(family=operation.family, variant=operation.variant)
        return time, start, end

    def _when_staffed(self, staff: tuple[Staff, ...], hours: OpenTime, time: int, work: int) -> tuple[int, int]:
        """The first start and end of some work for which people are free throughout."""
        while True:
            start = _next_open(hours, time)
            end = _finish(hours, start, work)
            if not staff or (time := self.crew.shortage(staff, hours.spans(start, end))) is None:
                return start, end

    def _most(self, needs: Iterable[Need]) -> dict[int, int]:
        return dict(sorted(needs, key=lambda need: (self.instance.resources[need.resource].id, need.amount)))

    def _delay(self, needs: dict[int, int], start: int, end: int) -> int:
        """By how much a hold must at least be put off."""
        for resource, amount in needs.items() if start < end else ():
            overlapping = [hold for hold in self.holds[resource] if hold.start < end and hold.end > start]
            for time in sorted({max(start, hold.start) for hold in overlapping}):
                held = [hold for hold in overlapping if hold.start <= time < hold.end]
                if sum(hold.amount for hold in held) + amount > self.instance.resources[resource].capacity:
                    return min(hold.end for hold in held) - start
        return 0


def _finish(hours: OpenTime, start: int, work: int) -> int:
    if (end := hours.finish(start, work, FOREVER)) is None:
        raise ValueError("the dispatcher cannot model a machine that closes for good")
    return end


def _next_open(hours: OpenTime, time: int) -> int:
    return _finish(hours, time, 1) - 1


class Queued(NamedTuple):
    priority: Priority
    ticket: int
    stage: int
    job: Job

    @property
    def stale(self) -> bool:
        """Whether some machine has taken the batch since."""
        return self.stage != self.job.stage


class Dispatcher:
    """Simulates the shop under one rule. An event is a batch that arrives, or a machine that looks at its queue."""

    def __init__(self, instance: Instance, jobs: list[list[Job]], rule: Callable[[Job], Priority]) -> None:
        self.instance, self.jobs, self.rule = instance, jobs, rule
        self.floor = Floor(instance)
        self.events: list[tuple[int, bool, int, Job | int]] = []
        self.queues: list[list[Queued]] = [[] for _ in instance.machines]
        self.free_from = [max(instance.now, state.free_from) for state in self.floor.states]
        self.ready: dict[int, int] = {}
        self.released: set[int] = set()
        self.tickets = itertools.count()  # ties go to the first comer

    def run(self) -> Schedule:
        for position, order in enumerate(self.instance.orders):
            if order.pins:
                self._resume(self.jobs[position][0])
            else:
                self._release(position)
        for position, time in enumerate(self.free_from) if self.instance.present else ():
            self._at(time, position)
        while self.events:
            time, _, _, subject = heapq.heappop(self.events)
            if isinstance(subject, Job):
                subject.waiting = True
                self._enqueue(subject, time)
            else:
                self._serve(subject, time)
        return tuple(
            tuple(Batch(job.size, job.start, job.end or 0, tuple(job.steps)) for job in jobs) for jobs in self.jobs
        )

    def _at(self, time: int, subject: Job | int) -> None:
        heapq.heappush(self.events, (time, not isinstance(subject, Job), next(self.tickets), subject))

    def _release(self, position: int) -> None:
        order = self.instance.orders[position]
        if position not in self.released and not order.pins and all(part in self.ready for part in order.components):
            self.released.add(position)
            time = max([self.instance.now, order.release, *(self.ready[component] for component in order.components)])
            for job in self.jobs[position]:
                self._at(time + self._longest_move(job, OUTSIDE), job)

    def _resume(self, job: Job) -> None:
        """Gives a batch that has begun its past, and sends it on from there."""
        pin = self.instance.orders[job.order].pins[0]
        leaves = [*pin.departures[1:], max(self.instance.now, pin.facts[-1].end)]
        job.start, job.steps = (
            pin.departures[0],
            [Step(*fact[:4], leave) for fact, leave in zip(pin.facts, leaves, strict=False)],
        )
        self._send_on(job)

    def _longest_move(self, job: Job, source: int) -> int:
        return max(self.instance.move(source, mode.machine).time for mode in job.operation.modes)

    def _enqueue(self, job: Job, time: int) -> None:
        """A batch queues once it has arrived, and the one listed before it has begun this operation."""
        if job.waiting and (job.number == 0 or self.jobs[job.order][job.number - 1].stage > job.stage):
            job.waiting = False
            for mode in sorted(job.operation.modes, key=lambda mode: mode.unit_time):
                heapq.heappush(self.queues[mode.machine], Queued(self.rule(job), next(self.tickets), job.stage, job))
                self._at(time, mode.machine)

    def _serve(self, position: int, time: int) -> None:
        machine, queue = self.instance.machines[position], self.queues[position]
        while queue and queue[0].stale:
            heapq.heappop(queue)
        if not queue or self.free_from[position] > time:
            return
        if (opens := _next_open(machine.open_time, time)) > time:
            self.free_from[position] = opens
            self._at(opens, position)
            return
        load = self._take_load(position)
        setup_start, start, end = self.floor.place(position, load, time)
        self.free_from[position] = time if machine.unlimited else end
        self._at(self.free_from[position], position)
        for job in load:
            self._record(job, position, setup_start, start, end)
            for follower in self.jobs[job.order][job.number + 1 : job.number + 2]:
                self._enqueue(follower, start if machine.unlimited else time)

    def _take_load(self, position: int) -> list[Job]:
        """The most urgent batch, and those of its family that fit in with it."""
        machine, queue = self.instance.machines[position], self.queues[position]
        load = [heapq.heappop(queue).job]
        for other in sorted(queue) if machine.shared_loads else ():
            if not other.stale and other.job.operation.family == load[0].operation.family:
                space = sum(job.size * job.operation.unit_space for job in (*load, other.job))
                if machine.max_load is None or space <= machine.max_load:
                    load.append(other.job)
        return load

    def _record(self, job: Job, machine: int, setup_start: int, start: int, end: int) -> None:
        """Gives a batch its step, and sends it on."""
        operation = job.operation
        if not job.steps:
            job.start = setup_start - self.instance.move(OUTSIDE, machine).time
        job.steps.append(Step(operation.modes.index(job.mode_on(machine)), setup_start, start, end, end))
        self._send_on(job)

    def _send_on(self, job: Job) -> None:
        operation, last = job.route[job.stage - 1], job.steps[-1]
        machine, waited = operation.modes[last.mode].machine, last.end + operation.min_wait
        if job.stage < len(job.route):
            self._at(max(last.leave + self._longest_move(job, machine), waited, self.instance.now), job)
            return
        move = self.instance.move(machine, OUTSIDE).time
        job.end = max(last.leave + move, waited)
        job.steps[-1] = job.steps[-1]._replace(leave=job.end - move)
        ends = [each.end for each in self.jobs[job.order] if each.end is not None]
        if len(ends) == len(self.jobs[job.order]):
            self.ready[job.order] = max(ends)
            for assembly in self.instance.orders[job.order].assemblies:
                self._release(assembly)


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints what the best of four dispatching rules makes of a problem.")
    parser.add_argument("problem", type=Path, help="a JSON file")
    problem = json.loads(parser.parse_args().problem.read_text(encoding="utf-8"))
    if not can_model(problem):
        parser.error("the problem has rules that the dispatcher ignores")
    instance, (_, rank, rule) = _compiled(problem).instance, best_of_rules(problem)
    lateness, objective = rank.firm_lateness / instance.time_unit, objective_in_units(instance, rank.objective)
    print(f"{rule}: firm_lateness={lateness:.0f} objective={objective:.1f}")


if __name__ == "__main__":
    main()
