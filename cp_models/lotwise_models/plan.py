"""From a Solution that someone made or edited to a Schedule. Only its orders, time unit and start are read.

It is forgiving where the meaning is clear, and leaves broken rules to the checker.
"""

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.fault_pb2 import Fault
from lotwise_models.check import BatchIds, default_batch_id
from lotwise_models.compile import Compiled, unknown_fields
from lotwise_models.compile.clock import UNITS, between, milliseconds
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.instance import OUTSIDE, Operation, Order
from lotwise_models.schedule import Batch, Schedule, Step
from lotwise_models.wording import listing, quote, time_text

_PLAN = Place(None, "plan")


class Plan(NamedTuple):
    schedule: Schedule
    batch_ids: BatchIds
    warnings: list[Fault]


def read_plan(compiled: Compiled, plan: pb.Solution) -> Schedule:
    """The schedule alone. An order that the plan leaves out has no batches."""
    return follow_plan(compiled, plan).schedule


def follow_plan(compiled: Compiled, plan: pb.Solution) -> Plan:
    """Raises InvalidProblem, with paths under "plan", if the plan cannot be followed."""
    return _PlanReader(compiled, plan).read()


class _PlanReader:
    def __init__(self, compiled: Compiled, plan: pb.Solution) -> None:
        self._instance, self._plan, self._faults = compiled.instance, plan, Faults()
        self._unit = UNITS.get(plan.time_unit, compiled.instance.time_unit)
        self._machine_ids = [machine.id for machine in compiled.instance.machines]
        dated = plan.HasField("start") and compiled.problem.HasField("start")
        self._shift = between(compiled.problem.start, plan.start) if dated else 0

    def read(self) -> Plan:
        faults, orders = self._faults, self._instance.orders
        faults.errors += unknown_fields(self._plan, _PLAN.field)
        if not self._plan.orders:
            faults.error("missing", _PLAN, "orders", "The plan holds no schedule. Give a solution that has orders.")
        if self._shift:
            text = "The plan has another start than the problem. Its dates were kept, and its times moved to match."
            faults.warn("plan_shifted", _PLAN, "start", text)
        ids = Ids("order", (order.id for order in orders), faults)
        entries: dict[int, tuple[pb.OrderPlan, Place]] = {}
        schedule: list[tuple[Batch, ...]] = [()] * len(orders)
        for number, entry in enumerate(self._plan.orders):
            place = Place(_PLAN, "orders", number, "order", entry.order)
            position = ids.find(entry.order, place._replace(id=""), "order")
            if position in entries:
                faults.error("repeated", place, "order", "the plan lists it twice. Put its batches in one entry.")
            elif position != MISSING:
                entries[position] = entry, place
                schedule[position] = self._read_batches(orders[position], entry, place)
        faults.raise_errors()
        batch_ids = self._name_batches(entries)
        return Plan(tuple(schedule), batch_ids, faults.warnings())

    def _name_batches(self, entries: dict[int, tuple[pb.OrderPlan, Place]]) -> BatchIds:
        """Keeps the given ids. A batch with none, or with a copy of another's, gets one of its own."""
        given = {batch.id for entry, _ in entries.values() for batch in entry.batches}
        taken: set[str] = set()
        names: list[list[str]] = [[] for _ in self._instance.orders]
        for position, (entry, place) in entries.items():
            spare = (name for n in count() if (name := default_batch_id(entry.order, n)) not in given)
            for number, batch in enumerate(entry.batches):
                name = batch.id if batch.id and batch.id not in taken else next(spare)
                if batch.id and name != batch.id:
                    text = f"another batch has the id {quote(batch.id)}, so this one is called {quote(name)}."
                    self._faults.warn("batch_renamed", Place(place, "batches", number), "id", text)
                taken.add(name)
                names[position].append(name)
        return names

    def _read_batches(self, order: Order, entry: pb.OrderPlan, holder: Place) -> tuple[Batch, ...]:
        batches = []
        for number, batch in enumerate(entry.batches):
            place = Place(holder, "batches", number, "batch", batch.id)
            if batch.size < 0:
                self._faults.error("negative", place, "size", f"size is {batch.size}. It must be at least 1.")
            errors = len(self._faults.errors)
            steps = [self._read_step(*found) for found in self._match_route(order.product.operations, batch, place)]
            start, end = self._time(batch.start, place, "start"), self._time(batch.end, place, "end")
            if not batch.end and len(self._faults.errors) == errors:
                machine = order.product.operations[-1].modes[steps[-1].mode].machine
                end = steps[-1].leave + self._instance.move(machine, OUTSIDE).time
                self._faults.warn("filled_in", place, "end", "end is not given, so it is the arrival at dispatch.")
            batches.append(Batch(batch.size, start, end, tuple(steps)))
        return tuple(batches)

    def _match_route(
        self, route: Sequence[Operation], batch: pb.Batch, holder: Place
    ) -> list[tuple[Operation, pb.Step, Place]]:
        """The steps in the order of the route. They are found by their operation or, with none, by their place."""
        stages = {operation.id: stage for stage, operation in enumerate(route)}
        found: dict[int, tuple[Operation, pb.Step, Place]] = {}
        errors = len(self._faults.errors)
        for number, step in enumerate(batch.steps):
            name = step.operation or (route[number].id if len(batch.steps) == len(route) else "")
            place = Place(holder, "steps", number, "operation", name)
            if name not in stages:
                Ids("operation", stages, self._faults).find(name, place._replace(id=""), "operation")
            elif stages[name] in found:
                self._faults.error("repeated", place, "operation", "the batch has two steps for it. Remove one.")
            else:
                found[stages[name]] = route[stages[name]], step, place
        if len(found) < len(route) and len(self._faults.errors) == errors:
            missing = listing([quote(name) for name, stage in stages.items() if stage not in found])
            self._faults.error("missing", holder, "steps", f"it has no step for {missing}. Give one per operation.")
        return [found[stage] for stage in sorted(found)]

    def _read_step(self, operation: Operation, step: pb.Step, place: Place) -> Step:
        end = self._time(step.end, place, "end")
        if step.end and not step.leave:
            self._faults.warn("filled_in", place, "leave", "leave is not given, so it is the run's end.")
        return Step(
            mode=self._find_mode(operation, step.machine, place),
            setup_start=self._time(step.setup_start, place, "setup_start"),
            start=self._time(step.start, place, "start"),
            end=end,
            leave=self._time(step.leave, place, "leave") if step.leave else end,
        )

    def _find_mode(self, operation: Operation, machine: str, place: Place) -> int:
        machines = [self._machine_ids[mode.machine] for mode in operation.modes]
        if machine in machines:
            return machines.index(machine)
        if machine or len(machines) > 1:
            fact = f"machine {quote(machine)} has no mode for it" if machine else "machine is empty"
            text = f"{fact}. Use {listing([quote(name) for name in machines], separator=' or ')}."
            self._faults.error("unknown_reference", place, "machine", text)
        return 0

    def _time(self, value: float, place: Place, field: str) -> int:
        if not math.isfinite(value):
            self._faults.error("not_finite", place, field, f"{field} is {value}. Give a finite number.")
            return 0
        time = milliseconds(value, self._unit) + self._shift
        if abs(time) > 2 * self._instance.horizon:  # a schedule may overrun the horizon, and still be valid
            limit = time_text(self._instance.horizon, self._unit)
            text = f"{field} is {value:.12g}, more than twice the horizon limit of {limit}. Correct it."
            self._faults.error("beyond_horizon", place, field, text)
        return time
