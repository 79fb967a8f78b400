"""Carries a schedule from one instance over to another: its sizes, machines and sequences, with times made anew."""

from collections.abc import Iterator
from dataclasses import replace

from lotwise_models.budget import Stop
from lotwise_models.check import Verdict, check
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.passes import passes_to_try
from lotwise_models.heuristic.replan.repair import as_planned, repairs
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import NO_MODE, Instance, Order
from lotwise_models.schedule import Batch, Schedule, Step


def transfers(source: Instance, schedule: Schedule, target: Instance, stop: Stop) -> Iterator[Verdict]:
    """Yields valid schedules of the target: the source's as it is or else repaired, and then that one timed anew.

    The repair is a replan's, so it also fits in the orders that the source lacks.
    """
    known = {order.id: order for order in source.orders if not order.is_delivery}
    batches = {order.id: own for order, own in zip(source.orders, schedule, strict=True) if not order.is_delivery}
    orders = (
        replace(order, baseline=_in_terms_of(target, order, source, known[order.id], batches[order.id]))
        if order.id in known and not order.is_delivery and order.product.id == known[order.id].product.id
        else order
        for order in target.orders
    )
    with_baseline = replace(target, orders=tuple(orders))  # the source's schedule, in place of the given plan
    if (sizes := first_sizes(with_baseline, 1.0)) is None:
        return
    planned = tuple(map(as_planned, with_baseline.orders, sizes))
    verdict = check(target, planned) if all(planned) else None
    if verdict is None or verdict.violations:
        repaired = next(repairs(with_baseline, sizes, planned, stop, thorough=False), None)
        verdict = check(target, repaired) if repaired else None
    if verdict is None or verdict.violations:
        return
    yield verdict
    valid = verdict.layout.schedule
    timed = None if stop() else _retimed(target, valid)
    if timed and timed != valid and not (verdict := check(target, timed)).violations:
        yield verdict


def _in_terms_of(
    target: Instance, order: Order, source: Instance, own: Order, batches: tuple[Batch, ...]
) -> tuple[Batch, ...]:
    """Returns an order's batches with the target's operations and modes, which are matched by their ids."""
    stages = {operation.id: stage for stage, operation in enumerate(own.product.operations)}

    def step_of(batch: Batch, stage: int) -> Step:
        operation = order.product.operations[stage]
        if (old := stages.get(operation.id)) is None:
            return Step(NO_MODE, 0, 0, 0, 0)
        step = batch.steps[old]
        machine = source.machines[own.product.operations[old].modes[step.mode].machine].id
        modes = (number for number, mode in enumerate(operation.modes) if target.machines[mode.machine].id == machine)
        return step._replace(mode=next(modes, NO_MODE))

    route = range(len(order.product.operations))
    return tuple(batch._replace(steps=tuple(step_of(batch, stage) for stage in route)) for batch in batches)


def _retimed(instance: Instance, schedule: Schedule) -> Schedule | None:
    worker = SearchWorker(tables_for(instance, schedule, roomy=False), loaded_kernel())
    worker.set_schedule(schedule)
    timed = any(worker.restore(passes) for passes in passes_to_try(instance, on_time=False, allow_lateness=True))
    return worker.schedule() if timed and worker.run(commands.SAVE) and worker.saved_rank() else None
