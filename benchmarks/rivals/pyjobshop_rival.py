"""What a user does today: split the orders by a rule, and let PyJobShop sequence the batches.

A problem with due dates is mirrored in time, which makes PyJobShop's weighted flow time exactly the holding cost.
Its batches may overtake each other, which lotwise's may not.
"""

import math
from collections import Counter, defaultdict
from itertools import combinations, pairwise

from pyjobshop import Model

from lotwise_models.instance import ANY, NO_FAMILY, NO_MOVE, Instance, Objective, Order
from lotwise_models.presolve.splits import count_range, even_split
from lotwise_models.schedule import Batch, Schedule, Step

BATCHES_PER_ORDER = (1, 2, 3, 4)  # the splitting rules
MOST_SETUP_PAIRS = 300_000  # a larger model takes longer to build than the time limit

Splits = tuple[tuple[int, ...], ...]


def can_model(instance: Instance) -> bool:
    """Whether the problem is a flexible job shop with setups, and with one time for all moves."""
    dated = {order.demand.firm for order in instance.orders}
    return (
        dated == {instance.objective is not Objective.MAKESPAN}
        and not any(order.release or order.components for order in instance.orders)
        and all(machine.open_time.always and not machine.shared_loads for machine in instance.machines)
        and set(instance.transports) <= {(ANY, ANY)}
    )


def splittings(instance: Instance) -> list[Splits]:
    """The different splits that the rules give, but for those whose model would be too large."""

    def split(order: Order, wanted: int) -> tuple[int, ...]:
        fewest, most = count_range(order)
        return even_split(order, min(max(wanted, fewest), most))

    found = dict.fromkeys(tuple(split(order, count) for order in instance.orders) for count in BATCHES_PER_ORDER)
    return [splits for splits in found if setup_pairs(instance, splits) <= MOST_SETUP_PAIRS]


def setup_pairs(instance: Instance, splits: Splits) -> int:
    visits = Counter()
    for order, sizes in zip(instance.orders, splits, strict=True):
        for operation in order.product.operations:
            visits.update({mode.machine: len(sizes) for mode in operation.modes if mode.setup.time})
    return sum(count**2 for count in visits.values())


class Translation:
    def __init__(self, instance: Instance, splits: Splits) -> None:
        self.instance, self.splits, self.model = instance, splits, Model()
        self.mirrored = instance.objective is not Objective.MAKESPAN
        self.last_due = max(order.demand.due or 0 for order in instance.orders)
        self.machines = [self.model.add_machine() for _ in instance.machines]
        self.mode_places = []  # for each of the model's modes, its place in its operation
        self.visits = defaultdict(list)  # for each machine: task, family, setup time
        self.part_rates = [instance.holding(order).wip * instance.grid for order in instance.orders]
        self.scale = 1 / instance.grid if instance.objective is Objective.ACTUAL_FLOW_TIME else 1000
        for order, sizes, rate in zip(instance.orders, splits, self.part_rates, strict=True):
            self.add_order(order, sizes, rate)
        for machine, visits in self.visits.items():
            if any(setup for _, _, setup in visits):
                self.add_setups(self.machines[machine], visits)
        self.set_objective()

    def ticks(self, time: int) -> int:
        return time // self.instance.grid

    def add_order(self, order: Order, sizes: tuple[int, ...], rate: float) -> None:
        operations, routes = order.product.operations, []
        longest_setup = max(mode.setup.time for operation in operations for mode in operation.modes)
        for size in sizes:
            dates = {}
            if self.mirrored:
                dates = {
                    "weight": round(size * rate * self.scale),
                    "release_date": self.ticks(self.last_due - order.demand.due),
                    "deadline": self.ticks(self.last_due - longest_setup),
                }
            job = self.model.add_job(**dates)
            routes.append([self.model.add_task(job) for _ in operations])
            for task, operation in zip(routes[-1], operations, strict=True):
                for place, mode in enumerate(operation.modes):
                    self.model.add_mode(task, self.machines[mode.machine], self.ticks(operation.run_time(mode, size)))
                    self.mode_places.append(place)
                    self.visits[mode.machine].append((task, operation.family, self.ticks(mode.setup.time)))
            for first, second in pairwise(routes[-1]):
                self.precede(first, second, self.instance.transports.get((ANY, ANY), NO_MOVE).time)
        for earlier, later in pairwise(routes):
            for first, second, operation in zip(earlier, later, operations, strict=True):
                if len(operation.modes) == 1:
                    self.precede(first, second, 0)

    def precede(self, first, second, delay: int) -> None:
        self.model.add_end_before_start(*((second, first) if self.mirrored else (first, second)), self.ticks(delay))

    def add_setups(self, machine, visits) -> None:
        if not self.mirrored:  # a task of no length at time 0 carries each machine's first setup
            marker = self.model.add_task(latest_end=0)
            self.model.add_mode(marker, machine, 0)
            for task, _, setup in visits:
                self.model.add_setup_time(machine, marker, task, setup)
                self.model.add_setup_time(machine, task, marker, 10**6)
        for (one, one_family, one_setup), (other, other_family, other_setup) in combinations(visits, 2):
            if one_family != other_family:
                self.model.add_setup_time(machine, one, other, one_setup if self.mirrored else other_setup)
                self.model.add_setup_time(machine, other, one, other_setup if self.mirrored else one_setup)

    def set_objective(self) -> None:
        if not self.mirrored:
            self.model.set_objective(weight_makespan=1)
            return
        operations = [operation for order in self.instance.orders for operation in order.product.operations]
        setups = [mode.setup for operation in operations for mode in operation.modes]
        time = self.ticks(sum(setup.time for setup in setups))
        price = sum(setup.cost for setup in setups) / time if time else 0
        self.model.set_objective(weight_total_flow_time=1, weight_total_setup_time=round(price * self.scale))

    def solve(self, seconds: float, workers: int) -> Schedule | None:
        result = self.model.solve(time_limit=seconds, display=False, num_workers=workers)
        return self.schedule(iter(result.best.tasks)) if math.isfinite(result.objective) else None

    def schedule(self, tasks) -> Schedule:
        runs, grid = [], self.instance.grid
        for order, sizes in zip(self.instance.orders, self.splits, strict=True):
            for operation in order.product.operations * len(sizes):
                task = next(tasks)
                start, end = task.start * grid, task.end * grid
                times = (self.last_due - end, self.last_due - start) if self.mirrored else (start, end)
                runs.append((*times, self.mode_places[task.mode], operation))
        steps, families = [None] * len(runs), defaultdict(lambda: NO_FAMILY)
        for at in sorted(range(len(runs)), key=lambda at: runs[at][0]):
            start, end, place, operation = runs[at]
            mode = operation.modes[place]
            setup = self.instance.machines[mode.machine].setup(families[mode.machine], operation.family, mode.setup)
            steps[at], families[mode.machine] = Step(place, start - setup.time, start, end, end), operation.family
        remaining, schedule = iter(steps), []
        for order, sizes in zip(self.instance.orders, self.splits, strict=True):
            routes = [tuple(next(remaining) for _ in order.product.operations) for _ in sizes]
            batches = zip(sizes, routes, strict=True)
            schedule.append(tuple(Batch(size, route[0].start, route[-1].end, route) for size, route in batches))
        return tuple(schedule)
