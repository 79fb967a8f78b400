"""Writes a checked schedule as a Solution: ids in place of positions, and times in the problem's unit."""

import math
from collections.abc import Mapping
from dataclasses import replace

from lotwise.v1 import measures_pb2, problem_pb2
from lotwise.v1 import solution_pb2 as pb
from lotwise_models.balance import shortages
from lotwise_models.check import BatchIds, Verdict
from lotwise_models.check.layout import Run, Trip, Visit
from lotwise_models.check.staff import Roster
from lotwise_models.collector import collector_paused
from lotwise_models.compile import Compiled
from lotwise_models.compile.problem import OBJECTIVES
from lotwise_models.instance import Instance, Objective
from lotwise_models.primitives.workforce import staff_of_load
from lotwise_models.schedule import Schedule
from lotwise_models.solution.changes import add_changes
from lotwise_models.solution.machines import add_machines
from lotwise_models.solution.materials import add_materials
from lotwise_models.solution.metrics import add_metrics
from lotwise_models.solution.people import add_people, keep_planned_people, named_staff
from lotwise_models.solution.weeks import add_weeks

_OBJECTIVE_CODES = {objective: code for code, objective in OBJECTIVES.items()}


def objective_in_units(instance: Instance, value: float) -> float:
    return value if instance.objective is Objective.TOTAL_COST else value / instance.time_unit


def empty_solution(compiled: Compiled, status: pb.Status.ValueType) -> pb.Solution:
    """Returns a solution with no schedule."""
    problem, instance = compiled.problem, compiled.instance
    return pb.Solution(
        status=status,
        objective=_OBJECTIVE_CODES[instance.objective],
        warnings=compiled.warnings,
        time_unit=problem.time_unit or measures_pb2.TIME_UNIT_MINUTE,
        start=problem.start if problem.HasField("start") else None,
        now=instance.now / instance.time_unit,
        frozen_until=instance.present.frozen_until / instance.time_unit if instance.present else 0,
    )


@collector_paused()
def build_solution(
    compiled: Compiled,
    schedule: Schedule,
    verdict: Verdict,
    batch_ids: BatchIds | None = None,
    roster: Roster | None = None,
) -> pb.Solution:
    """Returns the solution, complete but for the bound and the gap. `verdict` is the checker's on this schedule.

    With no `roster` it chooses who serves.
    """
    if batch_ids is None:
        batch_ids = compiled.batch_ids(schedule)
    solution = empty_solution(compiled, pb.STATUS_UNKNOWN if verdict.violations else pb.STATUS_FEASIBLE)
    solution.objective_value = objective_in_units(
        compiled.instance, verdict.rank.objective + compiled.settled.objective
    )
    solution.cost.CopyFrom(whole_cost(compiled, verdict))
    settled_penalty = max(0.0, compiled.settled.objective - _settled_late_cost(compiled))
    solution.safety_penalty = verdict.figures.safety_penalty + settled_penalty
    for violation in verdict.violations:
        solution.violations.add(**violation._asdict())
    _add_orders(solution, compiled, verdict, batch_ids)
    add_machines(solution, compiled, verdict)
    staff = {}
    if compiled.instance.workforce.people:
        roster = keep_planned_people(compiled, verdict) if roster is None else roster
        staff = named_staff(compiled, verdict.layout, roster)
        add_people(solution, compiled, verdict, staff)
    add_weeks(solution, verdict, staff)
    add_metrics(solution, compiled, verdict)
    if compiled.materials:
        add_materials(solution, compiled, compiled.materials, verdict)
    _add_product_labels(solution, compiled.problem)
    if compiled.replan:
        penalty = compiled.instance.change_penalty * verdict.changed_runs
        solution.change_penalty = objective_in_units(compiled.instance, penalty)
        add_changes(solution, compiled.replan, verdict, batch_ids, compiled.place)
    return solution


def whole_cost(compiled: Compiled, verdict: Verdict) -> pb.Cost:
    """Returns the schedule's cost, with the lateness of the demands that no schedule bears on."""
    return pb.Cost(**replace(verdict.cost, lateness=verdict.cost.lateness + _settled_late_cost(compiled)).lines())


def _settled_late_cost(compiled: Compiled) -> float:
    settled = compiled.materials.settled.items() if compiled.materials else ()
    return math.fsum((need.demand.late_cost_rate or 0) * need.demand.lateness(ready) for need, ready in settled)


def add_shortages(compiled: Compiled, solution: pb.Solution) -> None:
    """Holds a solution that the checker has passed to the balance too, and no longer calls it valid if that fails."""
    if compiled.materials and solution.HasField("objective_value") and not solution.violations:
        solution.violations.extend(shortages(compiled.problem, solution))
        if solution.violations:
            solution.status = pb.STATUS_UNKNOWN


def _add_orders(solution: pb.Solution, compiled: Compiled, verdict: Verdict, batch_ids: BatchIds) -> None:
    layout, unit = verdict.layout, compiled.instance.time_unit
    loads = {
        visit: (number, run)
        for machine, runs in zip(layout.instance.machines, layout.runs, strict=True)
        if machine.shared_loads
        for number, run in enumerate(runs, start=1)
        for visit in run.visits
    }
    listed = compiled.problem.orders
    for position, order in enumerate(compiled.instance.orders[: compiled.order_count]):
        message = listed[position] if position < len(listed) else None
        plan = solution.orders.add(
            order=order.id,
            product=order.product.id,
            ready=(layout.ready[position] or 0) / unit,
            lateness=verdict.figures.lateness[position] / unit,
            cost=pb.Cost(**verdict.figures.order_costs[position].lines()),
            labels=(message and message.labels) or None,
        )
        if message is None:
            plan.planned, plan.quantity = True, order.good_parts
        elif message.to_stock or order.product.yield_ != 1 or message.HasField("min_quantity"):
            plan.quantity = message.quantity
        if compiled.materials:
            lot = compiled.materials.lots[position]
            plan.taken = lot.taken
            if lot.to_stock and lot.date is not None:
                plan.need_date = lot.date / unit
        for trip, batch_id in zip(layout.trips[position], batch_ids[position], strict=True):
            size, start, end, _ = trip.batch
            batch = plan.batches.add(id=batch_id, size=size, start=start / unit, end=end / unit)
            if trip.pin.product and compiled.replan:
                batch.counted_after = compiled.replan.counted_after.get(batch_id, "")
            _add_steps(batch, layout.instance, trip, loads)


def _add_steps(batch: pb.Batch, instance: Instance, trip: Trip, loads: Mapping[Visit, tuple[int, Run]]) -> None:
    """`loads` gives the number and the run of each step on a machine with shared loads."""
    add_step, unit = batch.steps.add, instance.time_unit
    for visit in trip.visits:
        step = add_step(
            operation=visit.operation.id,
            machine=instance.machines[visit.mode.machine].id,
            setup_start=visit.setup_start / unit,
            start=visit.start / unit,
            end=visit.end / unit,
            leave=visit.leave / unit,
        )
        if visit.fact:
            step.begun = True
        load: Run | None = None
        if visit in loads:
            step.load, load = loads[visit]
        if visit.operation.inspection:
            step.sample.size = visit.operation.inspection.sample_size(visit.size)
            step.sample.processing_end = _processing_end(instance, visit, load) / unit


def _processing_end(instance: Instance, visit: Visit, load: Run | None) -> int:
    """Returns when processing ends and inspection begins. A load is processed as one before any member is inspected."""
    members = load.visits if load else (visit,)
    work = max(member.mode.batch_time for member in members) + sum(one.mode.unit_time * one.size for one in members)
    open_time = instance.open_time(visit.mode.machine, staff_of_load(member.mode.run_staff for member in members))
    end = open_time.finish(visit.start, work, visit.end)
    return visit.end if end is None else end  # None only in a plan that gives the run too little time


def _add_product_labels(solution: pb.Solution, problem: problem_pb2.Problem) -> None:
    for product in problem.products:
        operations = [pb.OperationLabels(operation=op.id, labels=op.labels) for op in product.operations if op.labels]
        if product.labels or operations:
            solution.products.add(product=product.id, labels=product.labels, operations=operations)
