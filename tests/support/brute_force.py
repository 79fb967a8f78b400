"""The best rank of a tiny instance, by listing its schedules and asking the checker. It shares no code with a search.

Runs are placed in the order of their starts, at every time on the grid, and so is the setup of each staffed run. Once
every date has passed and the hours of machines and people no longer change, a time at which nothing at all happens is
not worth waiting through. Shifts never stop changing, so an instance with shifts must give every order a deadline. A
replan's facts are placed beforehand. The checker sets the times of deliveries, and judges the links by quantity.
"""

import math
from contextlib import suppress
from itertools import combinations, product
from typing import NamedTuple

from lotwise_models.check import check
from lotwise_models.context import no_worse
from lotwise_models.instance import NO_VARIANT, OUTSIDE, BatchPin, Objective, Setup
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.primitives.workforce import staff_of_load
from lotwise_models.schedule import Batch, Rank, Step

LOOK_AHEAD = 200  # steps of the grid; no tiny schedule is that long
TRY_COST = 0.1  # of any one choice, such as a run's start, in checks of a whole schedule
MOST_CHECKS = 30_000  # about ten seconds
MOST_DRAWS = 100


class Job(NamedTuple):
    """A batch with its size and modes chosen."""

    order: int
    size: int
    modes: tuple[int, ...]
    pin: BatchPin


class TooManySchedules(Exception):
    pass


def best_rank(instance, most_checks=MOST_CHECKS):
    """The best `Rank` of any valid schedule on the grid, or None if there is none.

    A few tiny problems have a million schedules. It gives up on those: `TooManySchedules`.
    """
    search = _Search(instance, most_checks)
    for plan in product(*(_plans(instance, number) for number in range(len(instance.orders)))):
        search.run([job for jobs in plan for job in jobs])
    return search.best


def listable(draw, seed, most_checks):
    """The first instance drawn from the seed on that brute force is quick with, and its best rank."""
    for attempt in range(MOST_DRAWS):
        tiny = draw(seed + 10_000 * attempt)
        with suppress(TooManySchedules):
            return tiny, best_rank(tiny, most_checks)
    raise TooManySchedules


def _splits(quantity, most):
    if not quantity:
        yield ()
    elif most >= 1:
        yield (quantity,)
        for first in range(1, quantity):
            yield from ((first, *rest) for rest in _splits(quantity - first, most - 1))


def _plans(instance, number):
    order = instance.orders[number]
    if order.is_delivery:
        return [()]
    plans = []
    for split in _splits(order.open_quantity, order.sizing.max_count):
        count, rest = len(split) + sum(pin.begun for pin in order.pins), iter(split)
        if count < len(order.pins) or (split and not _obeys(order.sizing, split)):
            continue
        batches = [(pin.size if pin.begun else next(rest), pin) for pin in map(order.pin, range(count))]
        if all(pin.size in (None, size) for size, pin in batches):
            plans += product(
                *([Job(number, size, modes, pin) for modes in _routes(order, size, pin)] for size, pin in batches)
            )
    return plans


def _obeys(sizing, sizes):
    return (
        sizing.sizes in ((), sizes)
        and sizing.min_size <= min(sizes) <= max(sizes) <= sizing.max_size
        and sum(size % sizing.multiple_of > 0 for size in sizes) <= 1
    )


def _routes(order, size, pin):
    choices = [[fact.mode] for fact in pin.facts]
    for stage, operation in list(enumerate((pin.product or order.product).operations))[len(pin.facts) :]:
        roomy = (n for n, mode in enumerate(operation.modes) if mode.max_size is None or size <= mode.max_size)
        choices.append([n for n in roomy if pin.step(stage).mode in (None, n)])
    return product(*choices)


def _whole_components(order):
    return [link.component for link in order.inputs if link.whole]


def _takes_parts(order):
    return not all(link.whole for link in order.inputs)


def _replan_times(instance):
    if not (present := instance.present):
        return []
    times = [present.now, *(state.free_from for state in present.machines), *(hold.end for hold in present.holds)]
    times += [time for duty in present.duties for time in (duty.start, duty.end)]
    for order in instance.orders:
        times += [step.start for batch in order.baseline for step in batch.steps if present.change_penalty]
        for pin in order.pins:
            times += [*pin.departures, *(fact.end for fact in pin.facts), *(step.start or 0 for step in pin.steps)]
            times += [step.frozen.start for step in pin.steps if step.frozen]
    return times


def _last_date(instance):
    dates = _replan_times(instance)
    for order in instance.orders:
        dates += [order.release, order.demand.due or 0, *(arrival.time for arrival in order.arrivals)]
    for open_time in [*(machine.open_time for machine in instance.machines), *instance.workforce.rotas]:
        stretches = open_time.stretches(LOOK_AHEAD * instance.grid)
        dates += [time for stretch in stretches for time in stretch if time != FOREVER]
    return max(dates)


class _Search:
    def __init__(self, instance, most_checks):
        self.checks_left = most_checks
        self.instance = instance
        self.grid = math.gcd(instance.grid, *_replan_times(instance))
        if LOOK_AHEAD * self.grid < 20 * instance.time_unit:  # scrap has put a time off the grid
            raise TooManySchedules
        self.last_date = _last_date(instance)
        self.best = None

    def run(self, jobs):
        self.spend(TRY_COST)
        self.jobs = jobs
        self.steps = [[Step(*fact[:4], fact.end) for fact in job.pin.facts] for job in jobs]
        states = [(machine.initial_family, NO_VARIANT, 0) for machine in self.instance.machines]
        if self.instance.present:
            states = [(state.family, state.variant, state.free_from) for state in self.instance.present.machines]
        self.place(dict(enumerate(states)), (self.instance.now, -1, -1))

    def spend(self, checks):
        self.checks_left -= checks
        if self.checks_left < 0:
            raise TooManySchedules

    def operation(self, job, stage):
        return (job.pin.product or self.instance.orders[job.order].product).operations[stage]

    def mode(self, job, stage):
        return self.operation(job, stage).modes[job.modes[stage]]

    def move(self, job, stage):
        """The move to a stage or, after the last, to dispatch."""
        source = self.mode(job, stage - 1).machine if stage else OUTSIDE
        return self.instance.move(source, self.mode(job, stage).machine if stage < len(job.modes) else OUTSIDE)

    def available(self, job):
        """When a job's material and, as far as they are placed, its whole components are there."""
        order = self.instance.orders[job.order]
        parts = (n for n, other in enumerate(self.jobs) if other.order in _whole_components(order))
        return max([order.release, self.instance.now, order.material_for(job.size), *map(self.earliest, parts)])

    def earliest(self, number):
        """When a job can start its next run or, after the last, end."""
        job, steps = self.jobs[number], self.steps[number]
        travel = self.move(job, len(steps)).time
        rested = steps[-1].end + self.operation(job, len(steps) - 1).min_wait if steps else 0
        if len(steps) < len(job.pin.departures):
            return max(job.pin.departures[len(steps)] + travel, rested if len(steps) < len(job.modes) else 0)
        return max(self.free_to_go(number, len(steps)) + travel, rested)

    def free_to_go(self, number, stage):
        """When a job can first begin its move to a stage."""
        return max(self.instance.now, self.steps[number][stage - 1].end) if stage else self.available(self.jobs[number])

    def latest(self, number):
        """When a job's next run must start."""
        job, steps = self.jobs[number], self.steps[number]
        max_wait = self.operation(job, len(steps) - 1).max_wait if len(steps) > len(job.pin.facts) else None
        return FOREVER if max_wait is None else steps[-1].end + max_wait

    def hopeless(self, now):
        """Whether the runs so far already miss a deadline, or rank below the best."""
        ends = [0] * len(self.instance.orders)
        for number, job in enumerate(self.jobs):
            left = range(len(self.steps[number]), len(job.modes))
            work = sum(self.operation(job, stage).run_time(self.mode(job, stage), job.size) for stage in left)
            ends[job.order] = max(ends[job.order], max(self.earliest(number), now if left else 0) + work)
        pairs = list(zip(self.instance.orders, ends, strict=True))
        if any(order.demand.deadline is not None and end > order.demand.deadline for order, end in pairs):
            return True
        lateness = sum(
            order.demand.weight * max(0, end - order.demand.due) for order, end in pairs if order.demand.firm
        )
        objective = max(ends) if self.instance.objective is Objective.MAKESPAN else -math.inf
        least = Rank(lateness, objective, self.moved(now), self.instance.shortfall(ends))
        return self.best is not None and no_worse(self.best, least)

    def moved(self, now):
        """How far the frozen runs have moved so far."""
        return sum(
            abs(steps[stage].start - pin.frozen.start) if stage < len(steps) else max(0, now - pin.frozen.start)
            for job, steps in zip(self.jobs, self.steps, strict=True)
            for stage, pin in enumerate(job.pin.steps)
            if pin.frozen
        )

    def place(self, machines, previous):
        waiting = [n for n, job in enumerate(self.jobs) if len(self.steps[n]) < len(job.modes)]
        if not waiting:
            self.judge()
        for number, machine in enumerate(self.instance.machines):
            here = [n for n in waiting if self.mode(self.jobs[n], len(self.steps[n])).machine == number]
            for count in range(1, len(here) + 1 if machine.shared_loads else 2):
                for load in combinations(here, count):
                    self.place_load(load, number, machines, previous)

    def place_load(self, load, number, machines, previous):
        machine, (family, variant, free) = self.instance.machines[number], machines[number]
        members = [(self.jobs[n], len(self.steps[n])) for n in load]
        modes, operations = [self.mode(*member) for member in members], [self.operation(*member) for member in members]
        if len({operation.family for operation in operations}) > 1 or not all(map(self.may_start, load)):
            return
        own = Setup(max(mode.setup.time for mode in modes), max(mode.setup.cost for mode in modes))
        setup = machine.setup(family, operations[0].family, own, operations[0].minor_setup(modes[0], variant)).time
        setup_open = self.instance.open_time(number, staff_of_load(mode.setup_staff for mode in modes))
        run_open = self.instance.open_time(number, staff_of_load(mode.run_staff for mode in modes))
        work = max(mode.batch_time for mode in modes) + sum(
            operation.run_time(mode, job.size) - mode.batch_time
            for operation, mode, (job, _) in zip(operations, modes, members, strict=True)
        )
        supplies = (self.inputs_there(n) + self.move(self.jobs[n], 0).time for n in load if not self.steps[n])
        first = max(previous[0], *(self.earliest(n) for n in load), *supplies)
        last = min(self.idle_from() + setup + self.setups_ahead(load), *(self.latest(n) for n in load))
        for start in range(first, last + 1, self.grid):
            self.spend(TRY_COST)
            if self.hopeless(start):
                break
            end = self.walk(run_open, start, work, 1)
            latest = self.walk(setup_open, start, setup, -1)
            if (start, number, load[0]) < previous or None in (latest, end) or not run_open.is_open(start):
                continue
            may_wait = setup and any(mode.staffed for mode in modes)
            for setup_start in range(latest, (free if may_wait else max(free, latest)) - 1, -self.grid):
                if setup and not setup_open.is_open(setup_start):
                    continue
                if not all(self.keeps_pin(n, setup_start, start) for n in load):
                    continue
                for n, (job, stage) in zip(load, members, strict=True):
                    self.steps[n].append(Step(job.modes[stage], setup_start, start, end, end))
                state = (operations[0].family, operations[0].variant, 0 if machine.unlimited else end)
                self.place(machines | {number: state}, (start, number, load[0]))
                for n in load:
                    self.steps[n].pop()

    def setups_ahead(self, load):
        """The longest that the staffed setups of later runs can take, since they may be done before this run."""
        modes = [
            self.mode(job, stage)
            for n, job in enumerate(self.jobs)
            for stage in range(len(self.steps[n]) + (n in load), len(job.modes))
        ]
        return sum(
            max(setup.time for setup in (mode.setup, mode.minor_setup, *self.changeovers(mode)))
            for mode in modes
            if mode.staffed
        )

    def changeovers(self, mode):
        return self.instance.machines[mode.machine].changeovers.values()

    def keeps_pin(self, number, setup_start, start):
        pin = self.jobs[number].pin.step(len(self.steps[number]))
        return pin.start in (None, start) and (pin.frozen or setup_start >= self.instance.now)

    def may_start(self, number):
        """Whether all runs of a job's whole components have been placed."""
        job = self.jobs[number]
        components = () if job.pin.begun else _whole_components(self.instance.orders[job.order])
        placed = zip(self.jobs, self.steps, strict=True)
        return all(len(steps) == len(job.modes) for job, steps in placed if job.order in components)

    def supplied(self, jobs, finished):
        """When the finished jobs can have made what the last of these jobs of one order needs, with those before it."""
        order, time = self.instance.orders[jobs[0].order], 0
        started = sum(job.size for job in jobs if not job.pin.begun)
        for item in {link.item for link in order.inputs if not link.whole}:
            pool = [link for link in order.inputs if link.item == item]
            needed = math.ceil(started * pool[0].per_part) - min(link.covered for link in pool)
            times = (end for end in sorted({0, *finished.values()}) if self.given(pool, finished, end) >= needed)
            time = max(time, next(times, FOREVER))
        return max(time, order.material_for(started))

    def given(self, pool, finished, time):
        parts = 0
        for link in pool:
            made = [self.jobs[n] for n, end in finished.items() if end <= time and self.jobs[n].order == link.component]
            product = self.instance.orders[link.component].product
            good = math.floor(sum(job.size * (job.pin.product or product).yield_ for job in made))
            parts += min(link.parts, max(0, good - link.skipped))
        return parts

    def inputs_there(self, number):
        """When a job can leave the store, by the jobs whose runs have all been placed."""
        job = self.jobs[number]
        order = self.instance.orders[job.order]
        if job.pin.begun or not (order.arrivals or _takes_parts(order)):
            return 0
        done = (n for n, other in enumerate(self.jobs) if len(self.steps[n]) == len(other.modes))
        finished = {n: self.earliest(n) for n in done if self.jobs[n].order in order.components}
        return self.supplied([other for other in self.jobs[: number + 1] if other.order == job.order], finished)

    def idle_from(self):
        """A time after which nothing is under way, even if all moves have to wait for each other."""
        moves = [self.move(job, stage) for job in self.jobs for stage in range(len(job.modes) + 1)]
        queueing = sum(move.time for move in moves if move.needs)
        supplied = [
            time + self.move(job, 0).time
            for number, job in enumerate(self.jobs)
            if not self.steps[number] and 0 < (time := self.inputs_there(number)) < FOREVER
        ]
        return max(self.last_date, *map(self.earliest, range(len(self.jobs))), *supplied) + queueing

    def walk(self, open_time, time, work, direction):
        """Where a walk from `time` has passed so much open time, or None."""
        while work > 0:
            tick = time if direction > 0 else time - self.grid
            if not 0 <= tick <= LOOK_AHEAD * self.grid:
                return None
            work -= self.grid * open_time.is_open(tick)
            time += direction * self.grid
        return time

    def departures(self, number):
        """For each move of a job, the times at which it may be best to begin it."""
        job, steps = self.jobs[number], self.steps[number]
        order = self.instance.orders[job.order]
        yield from ([time] for time in job.pin.departures)
        for stage, step in list(enumerate(steps))[len(job.pin.departures) :]:
            move = self.move(job, stage)
            attached = self.instance.machines[self.mode(job, stage).machine].setup_needs_batch
            latest = (step.setup_start if attached else step.start) - move.time
            first = max(self.free_to_go(number, stage), 0 if stage else self.inputs_there(number))
            times = range(first, latest + 1, self.grid)
            if not stage:
                yield times if move.needs else self.starts_worth_trying(order, times)
                continue
            source = self.mode(job, stage - 1).machine
            blocked = self.instance.machines[source].blocking and source != self.mode(job, stage).machine
            yield times[-1:] if blocked else times if move.needs else times[:1]
        if len(job.pin.departures) > len(steps):
            return
        move = self.move(job, len(steps))
        first = self.earliest(number) - move.time
        # Good parts are rounded, so a batch with scrap may pay for fewer of them before its end than after it.
        rounded = order.product.yield_ != 1 and order.outputs and order.product.holding.finished
        late = (move.needs and move.time) or (rounded and self.instance.objective is Objective.TOTAL_COST)
        yield range(first, self.idle_from() + 1, self.grid) if late else [first]

    def starts_worth_trying(self, order, times):
        """Only money or a component can make it better to leave the store before it is time."""
        priced = self.instance.objective is Objective.TOTAL_COST
        if not (order.components or (priced and order.product.holding.raw > order.product.holding.wip)):
            return times[-1:]
        if (priced and self.instance.shop_cost_rate) or _takes_parts(order):
            return times
        return {*times[:1], *times[-1:]} if order.components else times[:1]

    def batches(self, number):
        job, steps = self.jobs[number], self.steps[number]
        for start, *leaves in product(*self.departures(number)):
            self.spend(TRY_COST)
            left = tuple(step._replace(leave=leave) for step, leave in zip(steps, leaves, strict=True))
            yield Batch(job.size, start, leaves[-1] + self.move(job, len(steps)).time, left)

    def judge(self):
        if self.hopeless(0):
            return
        for batches in product(*map(self.batches, range(len(self.jobs)))):
            schedule = tuple(
                tuple(batch for job, batch in zip(self.jobs, batches, strict=True) if job.order == order)
                for order in range(len(self.instance.orders))
            )
            self.spend(1)
            verdict = check(self.instance, schedule)
            if not verdict.violations and (self.best is None or not no_worse(self.best, verdict.rank)):
                self.best = verdict.rank
