"""Seeded plants of 10 to 40 orders with random mixes of the rules, whose hard limits are taken from a plan.

The plan owes nothing to the searches: its batches go through the shop in a random sequence, without waiting.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from lotwise_models.check import check
from lotwise_models.instance import OUTSIDE, BatchPin, MachineState, Present, StepPin
from lotwise_models.presolve.splits import count_range, split_around
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.schedule import Batch, Step
from tests.support.cases import instance
from tests.support.tiny import RULES, Draw

SLACKS = (0, 0, 1, 3, 10, 50)  # in units of time


def planted(seed, *, materials=False):
    """Returns an instance, and a valid schedule of it."""
    draw = _Plant(seed)
    fields = draw.without_hard_limits()
    if materials:
        draw.add_materials(fields)
    plant = instance(fields)
    plan = _one_by_one(plant, draw)
    draw.limit(fields, plant, plan)
    for violation in check(instance(fields), plan).violations:  # a batch that comes back to a machine parts its order
        next(order for order in fields["orders"] if order["id"] == violation.order)["batching"]["keep_together"] = False
    plant = draw.pinned(instance(fields), plan) if draw.chance(0.25) else instance(fields)
    assert check(plant, plan).violations == []
    return plant, plan


class _Plant(Draw):
    def __init__(self, seed):
        super().__init__(seed, RULES, scale=2)
        share = self.pick((0.3, 0.6, 0.9))
        self.rules = {rule for rule in RULES if self.chance(share)}
        self.machines = [f"m{n}" for n in range(self.between(3, 8))]
        self.heaviest_need = self.pick((1, 2))

    def needs(self):
        return [need | {"count": min(need["count"], self.heaviest_need)} for need in super().needs()]

    def shape(self):
        return [(self.between(1, 4), self.between(1, 3)) for _ in range(self.between(10, 40))]

    def without_hard_limits(self):
        fields = self.problem()
        for machine in fields["machines"]:
            machine["downtimes"] = [downtime for downtime in machine.get("downtimes", ()) if "end" in downtime]
        for resource in fields.get("resources", ()):  # a move may overlap the setup that it leads to
            vehicles = max((need["count"] for move in fields["transports"] for need in move["needs"]), default=0)
            resource["capacity"] = self.heaviest_need + vehicles
        for order, lowered in zip(fields["orders"], instance(fields).orders, strict=True):
            order.pop("deadline", None)
            if count_range(lowered) is None:
                order["batching"] = {}
        for operation in (operation for product in fields["products"] for operation in product["operations"]):
            operation.pop("max_wait", None)
        return fields

    def add_materials(self, fields):
        """Makes some orders work orders for later ones and for demands. Netting adds orders for what they lack."""
        components = {link["order"] for order in fields["orders"] for link in order.get("after", ())}
        products, fields["demands"] = fields["products"], []
        fields["materials"] = [{"id": "bar", "on_hand": 5, "lead_time": self.between(0, 60)}]
        fields["materials"][0]["receipts"] = [{"id": "PO", "quantity": 7, "time": self.between(1, 30)}]
        for number, (order, product) in enumerate(zip(fields["orders"], products, strict=True)):
            product["inputs"] = product.get("inputs", []) + [{"item": "bar", "quantity": 0.5}] * self.chance(0.3)
            if order["id"] in components or {"shipment", "ship_each_batch"} & set(order) or self.chance(0.4):
                continue
            order.update(to_stock=True, batching={})
            product.update(on_hand=self.pick((0, 0, 1)), lot_period=self.pick((0, 1000)))
            self.pick(product["operations"])["scrap_rate"] = self.pick((0, 0.2))
            for other in self.random.sample(
                products[number + 1 :], min(len(products) - number - 1, self.between(0, 2))
            ):
                other.setdefault("inputs", []).append({"item": product["id"], "quantity": self.pick((0.4, 0.5, 1))})
            dates = {name: order.pop(name) for name in ("due", "weight", "late_cost_rate") if name in order}
            fields["demands"].append({"id": f"d{number}", "item": product["id"], "quantity": 2} | dates)

    def limit(self, fields, plant, plan):
        """Adds deadlines, greatest waits and machines that close for good, all of which the plan keeps."""
        unit, verdict, share = plant.time_unit, check(plant, plan), self.pick((0.1, 0.5, 1))
        made = defaultdict(list)
        for order, batches in zip(plant.orders, plan, strict=True):
            made[order.product.id] += () if order.is_delivery else batches
        for order, product, ready in zip(fields["orders"], fields["products"], verdict.layout.ready, strict=False):
            batches = made[product["id"]]
            if self.chance(share):
                order["deadline"] = math.ceil(ready / unit) + self.pick(SLACKS)
            for stage, operation in enumerate(product["operations"][:-1]):
                if self.uses("waits"):
                    longest = max(batch.steps[stage + 1].start - batch.steps[stage].end for batch in batches)
                    operation["max_wait"] = math.ceil(longest / unit) + self.pick(SLACKS[:4])
        for machine, runs in zip(fields["machines"], verdict.layout.runs, strict=False):
            if self.uses("downtimes", 0.2):
                last = max((run.first.end for run in runs), default=0)
                machine["downtimes"].append({"start": math.ceil(last / unit) + self.pick(SLACKS)})

    def pinned(self, plant, plan):
        """Pins one step of a few orders to its machine and start in the plan."""
        orders = list(plant.orders)
        for number in self.random.sample(range(sum(not order.is_delivery for order in orders)), self.between(1, 4)):
            batch = plan[number][0]
            stage, steps = self.random.randrange(len(batch.steps)), [StepPin()] * len(batch.steps)
            steps[stage] = StepPin(batch.steps[stage].mode, batch.steps[stage].start)
            orders[number] = replace(orders[number], pins=(BatchPin(steps=tuple(steps)),))
        machines = tuple(MachineState(0, machine.initial_family, 0) for machine in plant.machines)
        return replace(plant, orders=tuple(orders), present=Present(0, machines))


def _one_by_one(plant, draw):
    """Each batch goes behind all earlier ones on its machines and resources."""
    free, plan, waiting = defaultdict(int), {}, list(range(len(plant.orders)))
    families = [machine.initial_family for machine in plant.machines]
    while waiting:
        number = draw.pick([each for each in waiting if all(part in plan for part in plant.orders[each].components)])
        waiting.remove(number)
        order, batches = plant.orders[number], []
        start = max(
            [
                order.release,
                order.material_for(order.quantity),
                *(batch.end for part in order.components for batch in plan[part]),
            ]
        )
        sizes = split_around(order, (), draw.between(1, 3))
        route = order.product.operations
        modes = [draw.pick([mode for mode in each.modes if (mode.max_size or FOREVER) >= max(sizes)]) for each in route]
        for size in sizes:
            while True:
                batch, holds = _without_waiting(plant, route, modes, size, start, families.copy())
                if (too_soon := max(free[what] - since for what, since, _ in holds)) <= 0:
                    break
                start += too_soon
            for what, _, until in holds:
                free[what] = max(free[what], until)
            for operation, mode in zip(route, modes, strict=True):
                families[mode.machine] = operation.family
            batches.append(batch)
        plan[number] = tuple(batches)
    return tuple(plan[number] for number in range(len(plant.orders)))


def _without_waiting(plant, route, modes, size, start, families):
    """Returns the batch, and what it holds from when to when. It holds each machine until it leaves."""
    timed, departures, time, rested = [], [], start, 0
    moves = [plant.move(*leg) for leg in pairwise([OUTSIDE, *(mode.machine for mode in modes), OUTSIDE])]
    for operation, mode, move in zip(route, modes, moves, strict=False):
        machine, work = plant.machines[mode.machine], operation.run_time(mode, size)
        setup = machine.setup(families[mode.machine], operation.family, mode.setup).time
        times = _first_fit(plant, machine.open_time, max(time + move.time, rested), setup, work, mode.uninterruptible)
        departures.append(times[0 if machine.setup_needs_batch else 1] - move.time)
        timed.append(times)
        time, rested, families[mode.machine] = times[2], times[2] + operation.min_wait, operation.family
    departures.append(max(time, rested - moves[-1].time))
    steps = tuple(
        Step(operation.modes.index(mode), *times, leave)
        for operation, mode, times, leave in zip(route, modes, timed, departures[1:], strict=True)
    )
    holds = [(mode.machine, step.setup_start, step.leave) for mode, step in zip(modes, steps, strict=True)]
    crew = [(left, left + move.time) for left, move in zip(departures, moves, strict=True) if move.needs]
    crew += [(step.setup_start, step.start) for mode, step in zip(modes, steps, strict=True) if mode.setup_needs]
    crew += [(step.start, step.end) for mode, step in zip(modes, steps, strict=True) if mode.run_needs]
    holds += [("crew", *span) for span in crew]
    return Batch(size, departures[0], departures[-1] + moves[-1].time, steps), holds


def _first_fit(plant, open_time, time, setup, work, uninterruptible):
    """Returns the first setup start, start and end from a time on."""
    while True:
        start = open_time.finish(time, setup + 1, FOREVER) - 1
        end = open_time.finish(start, work, FOREVER)
        if open_time.is_open(time) and not (uninterruptible and end - start > work):
            return time, start, end
        time += plant.grid
