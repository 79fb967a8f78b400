"""Reads the baseline: the earlier plan that the shop is following.

Unlike a plan to evaluate, a baseline need not fit the problem, whose orders, routes and machines may have changed
since. Operations are matched by id, and the begun runs of an order that is gone are abandoned.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1 import solution_pb2
from lotwise_models.compile.assignments import read_assignments
from lotwise_models.compile.extent import check_steps
from lotwise_models.compile.faults import TOP, Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.plans import PlanClock, name_batches
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_or_first
from lotwise_models.compile.replan.records import AbandonedRun, BatchRecord, OrderRecord, PlannedBatch, PlannedStep
from lotwise_models.instance import Operation
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Staff, staff_of_load
from lotwise_models.wording import quote

BASELINE = Place(None, "baseline")


class Baseline:
    """A `Baseline` adds the planned batches to the order records as it is created, and keeps the rest of the plan.

    Its `now` is the time from which the baseline was planned, which is after 0 if it was itself a replan.
    """

    def __init__(
        self, problem: pb.Problem, context: ReplanContext, catalogue: Catalogue, records: list[OrderRecord]
    ) -> None:
        self._context, self._faults, self._catalogue = context, context.faults, catalogue
        plan = problem.baseline
        self.clock = PlanClock(problem, context.instance, plan, BASELINE, context.faults)
        self._machine_entries = {load.machine: (number, load) for number, load in enumerate(plan.machines)}
        self._open_times: dict[int, OpenTime] = {}
        self._load_staff: dict[tuple[int, int], tuple[Staff, ...]] = {}  # of begun loads, by machine and start
        self.now = self.clock.time(plan.now, BASELINE, "now")
        self.is_replan = plan.now > 0
        if self.is_replan and context.now < self.now:
            self._refuse_earlier_now(problem.WhichOneof("now_time"))
        self.demands_ready = {
            entry.demand: self.clock.time(entry.ready, Place(BASELINE, "demands", number), "ready")
            for number, entry in enumerate(plan.demands)
        }
        self.removed_orders: list[str] = []
        self.started_by_removed: dict[str, int] = {}  # the parts that they were to start between then and `now`
        self.abandoned: list[AbandonedRun] = []
        if problem.HasField("baseline") and not (plan.orders or plan.demands):
            text = "The baseline holds no schedule. Give a solution that has orders, or leave it out."
            self._faults.error("missing", BASELINE, "orders", text)
        for number, entry in enumerate(plan.abandoned):
            self.abandoned += self._abandoned_runs(entry, Place(BASELINE, "abandoned", number, "order", entry.order))
        by_id = {record.order.id: record for record in records}
        steps = sum(len(entry.batches) * len(by_id[entry.order].route) for entry in plan.orders if entry.order in by_id)
        check_steps(steps, context.reader, BASELINE, "The baseline has")
        self._faults.raise_errors()
        self._read_orders(plan, by_id)

    def open_time(self, machine: int) -> OpenTime | None:
        """Returns a machine's open time as it was when the baseline was planned, or None if that is not recorded."""
        listed = self._machine_entries.get(self._context.instance.machines[machine].id)
        if listed and machine not in self._open_times:
            place = Place(BASELINE, "machines", listed[0])
            spans = [[self.clock.time(time, place, "closed") for time in (s.start, s.end)] for s in listed[1].closed]
            self._open_times[machine] = OpenTime(downtimes=[(start, end) for start, end in spans if start < end])
        return self._open_times.get(machine)

    def had_begun(self, batch: BatchRecord) -> bool:
        """Says whether a batch had already left the store when the baseline was planned."""
        first = batch.planned_step(0)
        return batch.planned is not None and self._had_left(batch.planned.start, first is not None and first.was_fact)

    def _had_left(self, start: int, first_run_was_fact: bool) -> bool:
        return first_run_was_fact or (self.is_replan and start < self.now)

    def run_staff(self, operation: Operation, machine: int, planned: PlannedStep | None) -> tuple[Staff, ...]:
        """Returns whom a begun run needs: its mode's staff, or that of the load in which it was planned."""
        of_load = self._load_staff.get((machine, planned.start)) if planned and planned.machine == machine else None
        return of_load or mode_or_first(operation, machine).run_staff

    def _refuse_earlier_now(self, field: str | None) -> None:
        said = f"{field} is {self._context.instant(self._context.now)}" if field else "now is not set"
        text = (
            f"{said}, but the baseline was planned from {self._context.instant(self.now)}, and what it began before "
            "then has happened. Set now to that time or later, or give an earlier plan as the baseline."
        )
        self._faults.error("out_of_range" if field else "missing", TOP, field or "now", text)

    def _read_orders(self, plan: solution_pb2.Solution, records: dict[str, OrderRecord]) -> None:
        entries = [
            (entry, Place(BASELINE, "orders", number, "order", entry.order)) for number, entry in enumerate(plan.orders)
        ]
        seen = set()
        for (entry, place), names in zip(entries, name_batches(entries, self._faults), strict=True):
            record = records.get(entry.order)
            if entry.order in seen:
                self._faults.error("repeated", place, "order", "the baseline lists it twice. Keep one entry.")
            elif record is None or entry.product not in ("", record.order.product.id):
                self.removed_orders.append(entry.order)
                self.started_by_removed[entry.order] = self._started_since(entry, place)
                self.abandoned += self._abandoned_runs(entry, place)
            elif entry.batches:
                record.in_baseline = True
                self._read_quantities(record, entry, place)
                for number, (batch, name) in enumerate(zip(entry.batches, names, strict=True)):
                    planned = self._read_batch(record, batch, Place(place, "batches", number, "batch", name))
                    record.batches.append(BatchRecord(name, planned, planned.size, counted=planned.counted))
            seen.add(entry.order)

    def _read_quantities(self, record: OrderRecord, entry: solution_pb2.OrderPlan, place: Place) -> None:
        count = self._context.reader.count
        record.baseline_quantity = count(entry.quantity, place, "quantity") or sum(each.size for each in entry.batches)
        record.baseline_taken = count(entry.taken, place, "taken")
        if entry.HasField("need_date"):
            record.need_date = self.clock.time(entry.need_date, place, "need_date")

    def _started_since(self, entry: solution_pb2.OrderPlan, place: Place) -> int:
        parts = 0
        for number, batch in enumerate(entry.batches):
            start = self.clock.time(batch.start, Place(place, "batches", number), "start")
            if start < self._context.now and not self._had_left(start, any(step.begun for step in batch.steps)):
                parts += batch.size
        return parts

    def _read_batch(self, record: OrderRecord, batch: solution_pb2.Batch, place: Place) -> PlannedBatch:
        if batch.size < 1:
            self._faults.error("out_of_range", place, "size", f"size is {batch.size}. It must be at least 1.")
        route = [operation.id for operation in record.route]
        steps = {}
        for number, step in enumerate(batch.steps):
            name = step.operation or (route[number] if len(batch.steps) == len(route) else "")
            steps[name] = self._read_step(step, Place(place, "steps", number, "operation", name))
        if steps.keys() != set(route):
            text = "its steps are not those of the product's route. Only the operations that both have are followed."
            self._faults.warn("route_changed", place, "steps", text)
        start, end = (
            max(0, self.clock.time(batch.start, place, "start")),
            max(0, self.clock.time(batch.end, place, "end")),
        )
        counted = self._read_count(record, batch.counted_after, list(steps), place) if batch.counted_after else 0
        planned = PlannedBatch(batch.size, start, end, tuple(map(steps.get, route)), counted)
        self._check_step_order(filter(None, planned.steps))
        if self._context.instance.workforce.people:
            self._note_load_staff(record, planned)
        return planned

    def _read_count(self, record: OrderRecord, operation: str, steps: list[str], place: Place) -> int:
        """Returns how many operations of today's route lie before a batch's count."""
        done = steps[: max(0, Ids("operation", steps, self._faults).find(operation, place, "counted_after") + 1)]
        return record.count_at(max((n for n, each in enumerate(record.route, start=1) if each.id in done), default=0))

    def _note_load_staff(self, record: OrderRecord, batch: PlannedBatch) -> None:
        machines = self._context.instance.machines
        for operation, step in zip(record.route, batch.steps, strict=True):
            if step and step.begun and step.machine is not None and machines[step.machine].shared_loads:
                key, own = (step.machine, step.start), mode_or_first(operation, step.machine).run_staff
                self._load_staff[key] = staff_of_load((own, self._load_staff.get(key, ())))

    def _check_step_order(self, steps: Iterable[PlannedStep]) -> None:
        """Refuses a batch that has begun an operation but not the one before."""
        for before, step in pairwise(steps):
            if step.begun and not before.begun:
                text = (
                    f"it starts before now, but the operation before it only at {self._context.instant(before.start)}. "
                    "Correct one of them."
                )
                self._faults.error("contradiction", step.place, "start", text)

    def _read_step(self, step: solution_pb2.Step, place: Place) -> PlannedStep:
        """Reads a step, and clips its times so that they are in order and not before time 0."""
        time = self.clock.time
        setup_start, start = time(step.setup_start, place, "setup_start"), time(step.start, place, "start")
        end, leave = time(step.end, place, "end"), time(step.leave, place, "leave")
        was_fact = start <= self.now if step.begun else self.is_replan and start < self.now
        begun = was_fact or start < self._context.now
        before_zero, is_clipped = max(0, -start), was_fact and step.start == 0
        if not 0 <= setup_start <= start <= end <= leave:
            if start < 0:
                text = "the run began before the problem's start. The plan shows it, and prices it, from time 0."
                self._faults.warn("before_time_zero", place, "start", text)
            start, end = max(0, start), max(0, end)
            if end < start:
                self._faults.error("out_of_range", place, "end", "the run ends before it starts. Correct its times.")
            setup_start, leave = min(max(0, setup_start), start), max(end, leave)
        name = step.machine
        machine = self._context.machine_ids.positions.get(name)
        planned = PlannedStep(
            name, machine, setup_start, start, end, leave, place, begun, was_fact, before_zero, is_clipped
        )
        if step.HasField("setup_end"):
            setup_end = min(max(setup_start, time(step.setup_end, place, "setup_end")), start)
            planned = planned._replace(setup_end=setup_end, was_set_up=setup_start < min(setup_end, self.now))
        if step.staff:
            planned = planned._replace(staff=read_assignments(step, place, self.clock, self._faults))
        return planned

    def _abandoned_runs(self, entry: solution_pb2.OrderPlan, parent: Place) -> Iterator[AbandonedRun]:
        """Yields the begun runs of an order that is no longer part of the plan."""
        product = self._catalogue.ids.positions.get(entry.product)
        route = {} if product is None else {each.id: each for each in self._catalogue.products[product].operations}
        for number, batch in enumerate(entry.batches):
            for stage, step in enumerate(batch.steps):
                run = self._read_step(step, Place(Place(parent, "batches", number, "batch", batch.id), "steps", stage))
                if not run.begun or run.machine is None:
                    continue
                if run.end > self._context.now:
                    until = self._context.moment(run.end)
                    text = f"the order is gone, but this run has begun and keeps {quote(step.machine)} until {until}."
                    self._faults.warn("run_abandoned", run.place, "", text)
                operation = route.get(step.operation, step.operation)
                times = run.setup_start, run.start, run.end
                yield AbandonedRun(entry.order, entry.product, batch.id, batch.size, operation, run.machine, *times)
