"""From a checked schedule to a Solution: ids in place of positions, and times in the problem's unit."""

from collections.abc import Iterable
from itertools import accumulate

from lotwise.v1 import measures_pb2, problem_pb2
from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.fault_pb2 import SEVERITY_WARNING
from lotwise_models.check import BatchIds, Verdict
from lotwise_models.check.layout import Layout, Run, Trip, Visit
from lotwise_models.compile import Compiled
from lotwise_models.compile.problem import OBJECTIVES
from lotwise_models.instance import NO_MOVE, NO_SETUP, OUTSIDE, Instance, Objective
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.schedule import Schedule
from lotwise_models.solution.changes import add_changes

MOST_CLOSED_SPANS = 200_000  # in one solution: about 4 MB

_OBJECTIVE_CODES = {objective: code for code, objective in OBJECTIVES.items()}


def objective_in_units(instance: Instance, value: float) -> float:
    return value if instance.objective is Objective.TOTAL_COST else value / instance.time_unit


def empty_solution(compiled: Compiled, status: pb.Status.ValueType) -> pb.Solution:
    """A solution with no schedule."""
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


def build_solution(
    compiled: Compiled, schedule: Schedule, verdict: Verdict, batch_ids: BatchIds | None = None
) -> pb.Solution:
    """Everything but the bound and the gap. `verdict` is the checker's on this schedule."""
    if batch_ids is None:
        batch_ids = compiled.batch_ids(schedule)
    solution = empty_solution(compiled, pb.STATUS_UNKNOWN if verdict.violations else pb.STATUS_FEASIBLE)
    solution.objective_value = objective_in_units(compiled.instance, verdict.rank.objective)
    solution.cost.CopyFrom(pb.Cost(**verdict.cost.lines()))
    for violation in verdict.violations:
        solution.violations.add(**violation._asdict())
    _add_orders(solution, compiled, verdict, batch_ids)
    _add_machines(solution, compiled, verdict)
    _add_metrics(solution, compiled.instance, verdict)
    _add_product_labels(solution, compiled.problem)
    if compiled.origins and (present := compiled.instance.present):
        solution.change_penalty = objective_in_units(compiled.instance, present.change_penalty * verdict.changed_runs)
        add_changes(solution, compiled.origins, verdict, batch_ids)
    return solution


def _add_orders(solution: pb.Solution, compiled: Compiled, verdict: Verdict, batch_ids: BatchIds) -> None:
    layout, unit = verdict.layout, compiled.instance.time_unit
    machine_ids = [machine.id for machine in compiled.instance.machines]
    loads = {
        visit: (number, run)
        for machine, runs in zip(layout.instance.machines, layout.runs, strict=True)
        if machine.shared_loads
        for number, run in enumerate(runs, start=1)
        for visit in run.visits
    }
    for position, order in enumerate(compiled.problem.orders):
        plan = solution.orders.add(
            order=order.id,
            product=order.product,
            ready=(layout.ready[position] or 0) / unit,
            lateness=verdict.figures.lateness[position] / unit,
            cost=pb.Cost(**verdict.figures.order_costs[position].lines()),
            labels=order.labels or None,
        )
        for trip, batch_id in zip(layout.trips[position], batch_ids[position], strict=True):
            size, start, end, _ = trip.batch
            add_step = plan.batches.add(id=batch_id, size=size, start=start / unit, end=end / unit).steps.add
            for visit in trip.visits:
                step = add_step(
                    operation=visit.operation.id,
                    machine=machine_ids[visit.mode.machine],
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
                    step.sample.size = visit.operation.inspection.sample_size(size)
                    step.sample.processing_end = _processing_end(layout.instance, visit, load) / unit


def _processing_end(instance: Instance, visit: Visit, load: Run | None) -> int:
    """A load is processed as one, and then all its members are inspected."""
    members = load.visits if load else (visit,)
    work = max(member.mode.batch_time for member in members) + sum(one.mode.unit_time * one.size for one in members)
    end = instance.machines[visit.mode.machine].open_time.finish(visit.start, work, visit.end)
    return visit.end if end is None else end  # None only in a plan that gives the run too little time


def _add_machines(solution: pb.Solution, compiled: Compiled, verdict: Verdict) -> None:
    instance, unit = compiled.instance, compiled.instance.time_unit
    first, last = verdict.figures.first_start, max(verdict.figures.first_start, verdict.figures.makespan)
    most = MOST_CLOSED_SPANS // max(1, sum(not machine.open_time.always for machine in instance.machines))
    closures: dict[OpenTime, pb.MachineUsage] = {}  # made once for all machines that share a calendar
    cut_short = False
    for message, machine, runs in zip(compiled.problem.machines, instance.machines, verdict.layout.runs, strict=True):
        if machine.open_time not in closures:
            spans = _closed_spans(machine.open_time, first, last)
            cut_short |= len(spans) > most
            listed = [pb.Span(start=start / unit, end=end / unit) for start, end in spans[:most]]
            closures[machine.open_time] = pb.MachineUsage(closed=listed)
        setup_time, run_time = sum(run.setup.time for run in runs), sum(run.time for run in runs)
        open_time = machine.open_time.worked(first, last)
        solution.machines.add(
            machine=machine.id,
            runs=len(runs),
            setup_time=setup_time / unit,
            run_time=run_time / unit,
            open_time=open_time / unit,
            utilisation=(setup_time + run_time) / open_time if open_time else 0,
            labels=message.labels,
        ).MergeFrom(closures[machine.open_time])
    if cut_short:
        text = f"Only the first {most:,} closed times of each machine are listed. The schedule respects them all."
        solution.warnings.add(code="closed_spans_cut", severity=SEVERITY_WARNING, message=text)


def _closed_spans(open_time: OpenTime, first: int, last: int) -> list[tuple[int, int]]:
    bounds = [0, *(bound for stretch in open_time.stretches(last) for bound in stretch), last]
    spans = ((max(start, first), min(end, last)) for start, end in zip(bounds[::2], bounds[1::2], strict=True))
    return [(start, end) for start, end in spans if start < end]


def _add_metrics(solution: pb.Solution, instance: Instance, verdict: Verdict) -> None:
    figures, layout, unit = verdict.figures, verdict.layout, instance.time_unit
    moves = _moves(layout)
    utilisations = [
        load.utilisation
        for load, machine in zip(solution.machines, instance.machines, strict=True)
        if not machine.unlimited
    ]
    metrics = pb.Metrics(
        makespan=figures.makespan / unit,
        actual_flow_time=figures.actual_flow_time / unit,
        firm_lateness=figures.firm_lateness / unit,
        late_orders=sum(lateness > 0 for lateness in figures.lateness),
        batches=sum(map(len, layout.trips)),
        setups=sum(run.setup != NO_SETUP for runs in layout.runs for run in runs),
        moves=len(moves),
        peak_moves=_most_at_once(moves),
        utilisation=sum(utilisations) / len(utilisations) if utilisations else 0,
        first_start=figures.first_start / unit,
        slip=verdict.rank.slip / unit,
        changed_runs=verdict.changed_runs,
    )
    solution.metrics.CopyFrom(metrics)


def _moves(layout: Layout) -> list[tuple[int, int]]:
    return [move for trips in layout.trips for trip in trips for move in _moves_of(trip)]


def _moves_of(trip: Trip) -> Iterable[tuple[int, int]]:
    here = OUTSIDE
    for visit in trip.visits:
        if visit.move is not NO_MOVE or here not in (OUTSIDE, visit.mode.machine):
            yield visit.arrival - visit.move.time, visit.arrival
        here = visit.mode.machine
    if trip.last_move is not NO_MOVE:
        yield trip.visits[-1].leave, trip.visits[-1].leave + trip.last_move.time


def _most_at_once(spans: list[tuple[int, int]]) -> int:
    # An end is an even number and a start the next odd one, so at one instant the ends sort first.
    events = sorted(event for start, end in spans if start < end for event in (2 * start + 1, 2 * end))
    return max(accumulate(1 if event % 2 else -1 for event in events), default=0)


def _add_product_labels(solution: pb.Solution, problem: problem_pb2.Problem) -> None:
    for product in problem.products:
        operations = [pb.OperationLabels(operation=op.id, labels=op.labels) for op in product.operations if op.labels]
        if product.labels or operations:
            solution.products.add(product=product.id, labels=product.labels, operations=operations)
