"""The first schedules of a replan: the baseline's sequences, shifted where they must be, with the rest inserted."""

from collections.abc import Iterator, Sequence

import numpy as np

from lotwise_models.check import check
from lotwise_models.heuristic.construction import Stop, empty_worker, firmness, horizons, in_turn, needed_by, retime
from lotwise_models.heuristic.decomposition import TimeDecomposition
from lotwise_models.heuristic.first_sizes import first_sizes
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.passes import EARLY
from lotwise_models.heuristic.tables import build_tables
from lotwise_models.heuristic.tuning import prepare
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import NO_MODE, Instance, Order
from lotwise_models.schedule import Batch, Rank, Schedule, Step

MENDING_ROUNDS = 100
MENDING_WORK = 100  # per step of the schedule and round


def continuations(instance: Instance, stop: Stop) -> Iterator[Schedule]:
    """Valid schedules that follow the baseline, or none if there is no baseline or it cannot be followed."""
    sizes = first_sizes(instance, 1.0) if any(order.baseline or order.pins for order in instance.orders) else None
    if sizes is None:
        return
    planned = tuple(as_planned(order, split) for order, split in zip(instance.orders, sizes, strict=True))
    if all(planned) and not check(instance, planned).violations:
        yield planned
    for horizon in horizons(instance):
        tables = build_tables(instance, list(map(len, sizes)), sizes, horizon, whole_baseline=True)
        for schedule in less_and_less(instance, planned):
            worker = empty_worker(tables)
            if stop():
                return
            if build_on(instance, worker, schedule, sizes, stop):
                yield worker.schedule()
                if retime(instance, worker) and worker.kept_rank():
                    yield worker.schedule()
                return


def as_planned(order: Order, sizes: Sequence[int]) -> tuple[Batch, ...]:
    """An order's baseline with these sizes and its facts, or nothing if it cannot keep its machines and turns."""
    if len(sizes) != len(order.baseline):
        return ()
    batches = []
    latest: dict[tuple[int, int], int] = {}  # by stage and mode
    for number, (planned, size) in enumerate(zip(order.baseline, sizes, strict=True)):
        pin, steps = order.pin(number), list(planned.steps)
        for stage, (operation, step) in enumerate(zip(order.product.operations, planned.steps, strict=True)):
            if stage < len(pin.facts):
                left = pin.departures[stage + 1 :] or (max(step.leave, pin.facts[stage].end),)
                steps[stage] = Step(*pin.facts[stage][:4], left[0])
                continue
            room, wanted = 0 if step.mode == NO_MODE else operation.modes[step.mode].max_size, pin.step(stage)
            if wanted.mode not in (None, step.mode) or wanted.start not in (None, step.start):
                return ()
            if (room is not None and room < size) or latest.get((stage, step.mode), 0) > step.start:
                return ()
            latest[stage, step.mode] = step.start
        batches.append(Batch(size, pin.departures[0] if pin.begun else planned.start, planned.end, tuple(steps)))
    return tuple(batches)


def less_and_less(instance: Instance, planned: Schedule) -> Iterator[Schedule]:
    """The baseline without the orders that cannot stay, then without all that may be in the way, then nothing."""

    def stays(order: Order, batches: tuple[Batch, ...], doubt: int) -> bool:
        for number, batch in enumerate(batches):
            done, old = len(order.pin(number).facts), order.baseline[number]
            if doubt and any(step[:4] != was[:4] for step, was in zip(batch.steps[:done], old.steps, strict=False)):
                return False
            for operation, step in zip(order.product.operations[done:], batch.steps[done:], strict=True):
                closes = instance.machines[operation.modes[step.mode].machine].open_time.closes_for_good
                if (closes is not None and (doubt or closes < step.end)) or (doubt and step.start < instance.now):
                    return False
        return doubt < 2

    tried = []
    for doubt in range(3):
        kept = tuple(
            own if stays(order, own, doubt) else () for order, own in zip(instance.orders, planned, strict=True)
        )
        if kept not in tried:
            tried.append(kept)
            yield kept


def build_on(
    instance: Instance, worker: SearchWorker, partial: Schedule, sizes: Sequence[Sequence[int]], stop: Stop
) -> bool:
    """Leaves a valid schedule kept on the worker, if it can."""
    worker.set_schedule(partial)
    if not worker.restore(EARLY):
        return False
    worker.set_sizes(sizes)
    sticky = worker.tables["aim_start"] != NONE
    worker.write("sticky", sticky)
    dates = needed_by(instance)
    keys = [(firmness(instance, order), date) for order, date in zip(instance.orders, dates, strict=True)]
    missing = (order for order in in_turn(instance, keys, EARLY) if not partial[order])
    if not all(not stop() and worker.run(commands.ADD_ORDER, order) for order in missing):
        return False
    worker.run(commands.KEEP)
    return worker.kept_rank() is not None or mend(instance, worker, stop)


def mend(instance: Instance, worker: SearchWorker, stop: Stop) -> bool:
    """Descends until every pinned start and deadline is met."""
    state, random = worker.state, np.random.default_rng(0)
    prepare(instance, worker, Rank(state.kept_lateness, state.kept_objective))
    TimeDecomposition(worker, worker.kept(), 1, random).assign(worker, 0)
    work = min(MENDING_WORK * state.step_slots, 100_000 if worker.kernel else 1_000)
    for _ in range(MENDING_ROUNDS):
        if stop() or state.overrun < 0.5:
            break
        worker.run(commands.ANNEAL, work, 0, 0.0)
    return worker.run(commands.KEEP) and worker.kept_rank() is not None
