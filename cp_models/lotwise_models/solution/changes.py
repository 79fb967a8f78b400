"""Writes how a replan differs from its baseline: the changes, the runs that slipped, and the abandoned runs."""

from collections.abc import Callable, Iterator
from itertools import zip_longest

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check import BatchIds, Verdict
from lotwise_models.check.baseline import WAIT_SLIP, Slip
from lotwise_models.check.layout import Trip
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.replan import ReplanDetails
from lotwise_models.compile.replan.records import PlannedBatch
from lotwise_models.instance import Instance
from lotwise_models.wording import moment_text, quote, time_text


def add_changes(
    solution: pb.Solution,
    replan: ReplanDetails,
    verdict: Verdict,
    batch_ids: BatchIds,
    place_of: Callable[[int], Place],
) -> None:
    instance = verdict.layout.instance
    if any(replan.planned) or replan.removed_orders:
        solution.changes.extend(
            pb.Change(kind=pb.CHANGE_KIND_ORDER_REMOVED, order=id_) for id_ in replan.removed_orders
        )
        were_ready = [
            max((batch.end for member in shipment for batch in replan.planned[member]), default=0)
            for shipment in instance.shipments
        ]
        for position, order in enumerate(instance.orders[: len(solution.orders)]):
            solution.changes.extend(_order_changes(replan, verdict, position, batch_ids, were_ready[order.shipment]))
    solution.changes.extend(_demand_changes(solution, replan, instance))
    faults = Faults()
    for slip in verdict.slips:
        _warn_of_slip(instance, slip, batch_ids[slip.visit.order][slip.visit.batch], place_of(slip.visit.order), faults)
    solution.warnings.extend(faults.warnings())
    _add_abandoned(solution, instance, replan)


def _order_changes(
    replan: ReplanDetails, verdict: Verdict, position: int, batch_ids: BatchIds, was: int
) -> Iterator[pb.Change]:
    instance, planned = verdict.layout.instance, replan.planned[position]
    order, unit, ready = instance.orders[position], instance.time_unit, verdict.layout.ready[position] or 0
    if not planned:
        yield pb.Change(kind=pb.CHANGE_KIND_ORDER_ADDED, order=order.id, new_time=ready / unit)
        return
    if was != ready:
        late = _became_late(was, ready, verdict.figures.lateness[position])
        yield pb.Change(
            kind=pb.CHANGE_KIND_ORDER_READY,
            order=order.id,
            old_time=was / unit,
            new_time=ready / unit,
            became_late=late,
        )
    if verdict.layout.schedule[position] == order.baseline:
        return
    for number, (old, new) in enumerate(zip_longest(planned, verdict.layout.trips[position])):
        name = batch_ids[position][number] if new else replan.batch_ids[position][number]
        for change in _batch_changes(instance, old, new):
            change.order, change.batch = order.id, name
            yield change


def _demand_changes(solution: pb.Solution, replan: ReplanDetails, instance: Instance) -> Iterator[pb.Change]:
    unit = instance.time_unit
    for plan in solution.demands:
        ready = round(plan.ready * unit)
        was = replan.demands_ready.get(plan.demand, ready)
        late = _became_late(was, ready, round(plan.lateness * unit))
        if was != ready and (late or max(was, ready) > instance.now):  # what lies in stock is ready at every `now`
            yield pb.Change(
                kind=pb.CHANGE_KIND_DEMAND_READY,
                demand=plan.demand,
                old_time=was / unit,
                new_time=plan.ready,
                became_late=late,
            )


def _became_late(was: int, ready: int, lateness: int) -> bool:
    return 0 < lateness <= ready - was


def _batch_changes(instance: Instance, old: PlannedBatch | None, new: Trip | None) -> Iterator[pb.Change]:
    old_size, new_size, unit = old.size if old else 0, new.batch.size if new else 0, instance.time_unit
    if old is None or new is None:
        kind = pb.CHANGE_KIND_BATCH_ADDED if new else pb.CHANGE_KIND_BATCH_REMOVED
        yield pb.Change(kind=kind, old_size=old_size, new_size=new_size)
        return
    if old_size != new_size:
        yield pb.Change(kind=pb.CHANGE_KIND_BATCH_RESIZED, old_size=old_size, new_size=new_size)
    for step, visit in zip(old.steps, new.visits, strict=True):
        if step and not visit.fact and (step.machine, step.start) != (visit.mode.machine, visit.start):
            yield pb.Change(
                kind=pb.CHANGE_KIND_RUN_MOVED,
                operation=visit.operation.id,
                old_machine=step.machine_id,
                new_machine=instance.machines[visit.mode.machine].id,
                old_time=step.start / unit,
                new_time=visit.start / unit,
                frozen=new.pin.step(visit.stage).frozen is not None,
            )


def _warn_of_slip(instance: Instance, slip: Slip, batch_id: str, place: Place, faults: Faults) -> None:
    visit, frozen = slip.visit, slip.frozen
    run = f"operation {quote(visit.operation.id)} of batch {quote(batch_id)}"

    def where(machine: int, start: int) -> str:
        return f"{moment_text(start, instance.time_unit, instance.start)} on {quote(instance.machines[machine].id)}"

    if frozen is None:
        excess = time_text(slip.amount // WAIT_SLIP, instance.time_unit)
        faults.warn("max_wait_missed", place, "", f"{run} starts {excess} after the max_wait before it has run out.")
    else:
        was, now = (
            where(visit.operation.modes[frozen.mode].machine, frozen.start),
            where(visit.mode.machine, visit.start),
        )
        faults.warn("frozen_run_moved", place, "", f"{run} was frozen at {was}, but moves to {now}.")


def _add_abandoned(solution: pb.Solution, instance: Instance, replan: ReplanDetails) -> None:
    orders: dict[tuple[str, str], pb.OrderPlan] = {}
    batches: dict[tuple[str, str, str], pb.Batch] = {}
    for run in replan.abandoned:
        setup_start, start, end = (time / instance.time_unit for time in (run.setup_start, run.start, run.end))
        if run[:2] not in orders:
            orders[run[:2]] = solution.abandoned.add(order=run.order, product=run.product)
        if run[:3] not in batches:
            batches[run[:3]] = orders[run[:2]].batches.add(id=run.batch, size=run.size, start=start)
        batches[run[:3]].end = end
        batches[run[:3]].steps.add(
            operation=run.operation if isinstance(run.operation, str) else run.operation.id,
            machine=instance.machines[run.machine].id,
            setup_start=setup_start,
            start=start,
            end=end,
            leave=end,
            begun=True,
        )
