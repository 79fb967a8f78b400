"""Repairs a replan's baseline by right-shifting: runs start later where they must, and new work fills the gaps.

`repair_list.py` sorts the steps, and `kernel/construction/right_shift.py` places them.
"""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from lotwise_models.budget import Stop
from lotwise_models.check import check
from lotwise_models.collector import collector_paused
from lotwise_models.context import SearchContext
from lotwise_models.heuristic.annealing.decomposition import assign_whole
from lotwise_models.heuristic.annealing.tuning import prepare
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.construction.insertion import add_orders, by_urgency, empty_worker
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.replan.moved_runs import MovedRuns, moved_runs
from lotwise_models.heuristic.replan.repair_list import Priority, place_list, write_list
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.tables.extent import horizons
from lotwise_models.heuristic.worker import SearchWorker, Sizes
from lotwise_models.instance import NO_MODE, Instance, Order
from lotwise_models.presolve.earliest_times import earliest_times
from lotwise_models.schedule import Batch, Rank, Schedule, Step

SOURCE = "repair"
DESCENT_ROUNDS, DESCENT_PACE = 10, 0.9  # it stops after so many rounds that leave this share of what is missed
DESCENT_WORK = 100  # per step of the schedule and round
COMPILED_WORK, INTERPRETED_WORK = 100_000, 1_000  # the most in a round, which does not look at the clock
MOST_PROMOTIONS = 6  # tries of `shift`


def offer_repair(context: SearchContext, stop: Stop) -> Iterator[Schedule] | None:
    """Offers a replan's first schedule. Returns other repairs to offer later, or None if none came quickly."""
    instance = context.instance
    with collector_paused():
        if (sizes := first_sizes(instance, 1.0)) is None:
            return None
        planned = tuple(map(as_planned, instance.orders, sizes))
        if all(planned) and not moved_runs(instance) and not (verdict := context.check(planned)).violations:
            context.offer(planned, SOURCE, verdict=verdict)
            return iter(())
        pinned = [(instance.orders[order], batch) for order, batch, _ in moved_runs(instance)]
        if any(earliest_times(instance, order, order.pins[batch]).barriers for order, batch in pinned):
            return None
        others = repairs(instance, sizes, planned, stop, thorough=False)
        if (first := next(others, None)) is None:
            return None
        context.offer(first, SOURCE)
        return others


def repaired_schedules(instance: Instance, stop: Stop) -> Iterator[Schedule]:
    """Yields valid schedules that follow the baseline and the pins. There may be none."""
    sizes = first_sizes(instance, 1.0) if any(order.baseline or order.pins for order in instance.orders) else None
    if sizes is None:
        return
    planned = tuple(map(as_planned, instance.orders, sizes))
    if all(planned) and not (verdict := check(instance, planned)).violations:
        yield verdict.layout.schedule
    else:
        yield from repairs(instance, sizes, planned, stop, thorough=True)


def repairs(instance: Instance, sizes: Sizes, planned: Schedule, stop: Stop, *, thorough: bool) -> Iterator[Schedule]:
    """Yields repairs, the one with the fewest changes first.

    A `thorough` try goes on to insert every order anew, and to search for a feasible schedule.
    """
    everyone = frozenset(range(len(planned)))
    changed = frozenset(order for order in everyone if not planned[order] or _has_pins(instance.orders[order]))
    tries = [frozenset[int](), changed] * instance.has_baseline + [everyone] * thorough
    for horizon in horizons(instance):
        if stop():
            return
        tables = build_tables(instance, list(map(len, sizes)), sizes, horizon, whole_baseline=True)
        moved = MovedRuns(instance, empty_worker(tables), sizes) if moved_runs(instance) else None
        if moved and (repair := _first_valid(instance, moved.repairs(stop))):
            yield repair
            return
        if moved and moved.is_out_of_reach and not thorough:
            return
        for left_out in dict.fromkeys(tries):
            worker = empty_worker(tables)
            if not (shift(instance, worker, sizes, left_out, stop) and insert(instance, worker, sizes, left_out, stop)):
                continue
            if worker.saved_rank() or (thorough and descend_to_feasibility(instance, worker, stop)):
                yield worker.schedule()
                if not left_out and switch_machines(instance, worker, sizes, stop):
                    yield worker.schedule()
                return
        if moved and not thorough and (moved.fits_horizon or horizon >= next(horizons(instance, near=False))):
            return  # laying the calendars out further takes seconds, and a planner waits


def _first_valid(instance: Instance, schedules: Iterator[Schedule]) -> Schedule | None:
    if any(order.sizing.keep_together for order in instance.orders):  # the priority list does not hold to it
        schedules = (each for each in schedules if not check(instance, each).violations)
    return next(schedules, None)


def nearest_repair(instance: Instance) -> Schedule | None:
    """Returns a repair that comes near pins which cannot be met. It shows what is in their way."""
    if (sizes := first_sizes(instance, 1.0)) is None:
        return None
    for horizon in dict.fromkeys(next(horizons(instance, near=near)) for near in (True, False)):
        tables = build_tables(instance, list(map(len, sizes)), sizes, horizon, whole_baseline=True)
        if nearest := MovedRuns(instance, empty_worker(tables), sizes).nearest():
            return nearest
    return None


def shift(
    instance: Instance,
    worker: SearchWorker,
    sizes: Sizes,
    left_out: Collection[int],
    stop: Stop,
    freed: Sequence[int] = (),
) -> bool:
    """Times all but the orders left out. Those that miss a pinned start or a deadline go first in the next try."""
    priorities: dict[int, Priority] = {}
    for _ in range(MOST_PROMOTIONS):
        if stop() or not place_either_way(worker, write_list(instance, worker, sizes, priorities, left_out, freed)):
            return False
        missed = np.flatnonzero(worker.read("shipment_overrun")[worker.tables["shipment"]] > 0.5).tolist()
        promoted = {order: Priority.FIRST_AND_EARLY if order in priorities else Priority.FIRST for order in missed}
        if promoted.items() <= priorities.items():
            break
        priorities |= promoted
    return True


def switch_machines(instance: Instance, worker: SearchWorker, sizes: Sizes, stop: Stop) -> bool:
    """Repairs again, with any machine for the frozen runs that have slipped by more than a change of machine counts."""
    tables = worker.tables
    slips = worker.read("saved_start")[: worker.state.step_slots] - tables["baseline_start"]
    freed = np.flatnonzero((tables["frozen"] == 1) & (tables["pin_mode"] == NONE) & (slips > worker.state.switch_slip))
    if not len(freed) or stop():
        return False
    return (
        shift(instance, worker, sizes, (), stop, freed.tolist())
        and worker.run(commands.SAVE)
        and bool(worker.saved_rank())
    )


def place_either_way(worker: SearchWorker, urgent: int) -> bool:
    """Places the list in the machines' sequences, or lets runs pass delayed ones if less is then missed or late."""
    wanted = worker.saved() | {"saved_by_start": worker.read("saved_by_start")}

    def violations_with(*, overtaking: bool) -> tuple[float, ...]:
        worker.set_saved(wanted)
        return place_list(worker, urgent, overtaking=overtaking)

    violations = violations_with(overtaking=False)
    if any(violations) and violations_with(overtaking=True) >= violations:
        violations_with(overtaking=False)
        return violations[0] < math.inf
    return True


def insert(instance: Instance, worker: SearchWorker, sizes: Sizes, left_out: Collection[int], stop: Stop) -> bool:
    """Adds the orders that were left out. Unlike the priority list, this can hold to blocking and `keep_together`."""
    if left_out:
        worker.set_sizes(sizes)
        worker.write("keeps_start", worker.tables["baseline_start"] != NONE)
        if not add_orders(worker, (order for order in by_urgency(instance) if order in left_out), stop):
            return False
    worker.state.repairing = 0
    return worker.run(commands.SAVE)


def _has_pins(order: Order) -> bool:
    return any(step.mode is not None or step.start is not None for pin in order.pins for step in pin.steps)


def as_planned(order: Order, sizes: Sequence[int]) -> tuple[Batch, ...]:
    """Returns an order's baseline with its facts, or nothing if it has other sizes now, or has lost a machine."""
    if order.is_delivery:  # the checker sets its times
        return (Batch(order.quantity, 0, 0, (Step(0, 0, 0, 0, 0),)),)
    if [batch.size for batch in order.baseline] != list(sizes):
        return ()
    batches = []
    for number, batch in enumerate(order.baseline):
        if (pin := order.pin(number)).begun:
            steps = list(batch.steps)
            for stage, fact in enumerate(pin.facts):
                left = pin.departures[stage + 1 :] or (max(steps[stage].leave, fact.end),)
                steps[stage] = Step(*fact[:4], left[0])
            batch = Batch(batch.size, pin.departures[0], batch.end, tuple(steps))
        batches.append(batch)
    return () if NO_MODE in [step.mode for batch in batches for step in batch.steps] else tuple(batches)


def descend_to_feasibility(instance: Instance, worker: SearchWorker, stop: Stop) -> bool:
    """Takes only moves that are no worse, until every pinned start and deadline is met. Returns whether they are."""
    state = worker.state
    prepare(instance, worker, Rank(state.saved_lateness, state.saved_objective))
    assign_whole(worker, np.random.default_rng(0))
    work = min(DESCENT_WORK * state.step_slots, COMPILED_WORK if worker.kernel else INTERPRETED_WORK)
    idle = 0
    while idle < DESCENT_ROUNDS and state.overrun >= 0.5 and not stop():
        before = state.overrun
        worker.run(commands.ANNEAL, work, 0, 0.0)
        idle += state.overrun > DESCENT_PACE * before
    return worker.run(commands.SAVE) and worker.saved_rank() is not None
