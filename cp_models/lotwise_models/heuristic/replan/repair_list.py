"""Writes the priority list from which `kernel/construction/right_shift.py` places a replan's steps."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotwise_models.check.supply import Output, Outputs, output_of
from lotwise_models.heuristic.construction.insertion import needed_by, placement_class
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR, NONE
from lotwise_models.heuristic.passes import EARLY
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.tables.slots import dispatch_steps, first_modes
from lotwise_models.heuristic.tables.supply import inputs_in_turn
from lotwise_models.heuristic.worker import SearchWorker, Sizes
from lotwise_models.instance import ALL, Instance, Link
from lotwise_models.presolve.links import assemblies_first, components_first


class Priority(IntEnum):
    """A `Priority` says how an order is placed once it has missed a pinned start or a deadline."""

    FIRST = 1
    FIRST_AND_EARLY = 2  # before its starts in the baseline too


class Overrides(NamedTuple):
    """What the list says of some steps, in place of the baseline, to make room for runs that pins move."""

    starts: Mapping[int, int]
    moved: Collection[int]
    first: Collection[int] = ()  # with all that they wait for
    undisturbed_until: int = NONE  # the steps that start before it go first too, and so keep their setups


def write_list(
    instance: Instance,
    worker: SearchWorker,
    sizes: Sizes,
    priorities: Mapping[int, Priority],
    left_out: Collection[int],
    freed: Sequence[int],
    overrides: Overrides | None = None,
) -> int:
    """Lists the steps that have not begun, each after all that it waits for. Returns how many go first.

    The `freed` steps may take any machine.
    """
    tables, steps = worker.tables, worker.state.step_slots
    worker.set_sizes([() if order in left_out else split for order, split in enumerate(sizes)])
    dispatch, pinned = dispatch_steps(tables), tables["pin_start"] != NONE
    wanted = np.where(tables["pin_mode"] != NONE, tables["pin_mode"], tables["baseline_mode"])
    modes = np.array(np.where(dispatch, first_modes(tables), wanted), np.int64)
    modes[list(freed)] = NONE
    starts = np.array(np.where(pinned, tables["pin_start"], tables["baseline_start"]), np.int64)
    departs = np.where(pinned, NONE, _planned_departures(instance, worker))

    first = _going_first(instance, worker, priorities)
    early = [order for order, priority in priorities.items() if priority is Priority.FIRST_AND_EARLY]
    released = first & ~pinned & np.isin(tables["step_order"], early)
    if overrides:
        starts[list(overrides.starts)] = list(overrides.starts.values())
        changed = np.array([*overrides.starts, *overrides.moved], np.int64)
        departs[changed] = departs[changed[~dispatch[changed]] + 1] = NONE
    keys = np.array(_keys(instance, tables, sizes, starts.tolist(), modes.tolist()))
    if overrides:
        first[list(overrides.first)] = True
        first |= keys < overrides.undisturbed_until
    starts[released] = departs[released] = NONE
    listed = np.flatnonzero((tables["fact"][:steps] == 0) & ~np.isin(tables["step_order"], list(left_out)))
    machines = np.array(tables["mode_machine"])[modes]  # keeps the members of a load together
    listed = listed[np.lexsort((machines[listed], keys[listed], ~first[listed]))]
    worker.set_saved({"saved_mode": modes, "saved_start": starts, "saved_depart": departs, "saved_by_start": listed})
    worker.state.saved_steps = len(listed)
    return int(first[listed].sum())


def place_list(worker: SearchWorker, urgent: int, *, overtaking: bool) -> tuple[float, ...]:
    """Places the list that was written last. Returns what is then missed or late, the gravest first."""
    state = worker.state
    state.repairing = 1
    worker.write("replan_bound", np.ones(state.step_slots, np.int64))
    if not (worker.run(commands.REPAIR, urgent, overtaking) and worker.run(commands.SAVE) and worker.restore(EARLY)):
        return (math.inf,)
    late = np.maximum(0, worker.ready_times() - worker.tables["due"])
    return round(state.overrun), state.slip, round(state.firm_lateness), float(late @ worker.tables["late_rate"])


def _planned_departures(instance: Instance, worker: SearchWorker) -> list[int]:
    """Returns when the baseline begins the move into each step, or NONE."""
    departs: list[int] = []
    for order, slots in zip(instance.orders, np.diff(worker.tables["batch_first"]).tolist(), strict=True):
        for batch in order.baseline[:slots]:
            departs += (batch.start, *[step.leave for step in batch.steps])
        departs += [NONE] * (len(order.product.operations) + 1) * (slots - len(order.baseline))
    return departs


def _going_first(instance: Instance, worker: SearchWorker, priorities: Mapping[int, Priority]) -> NDArray[np.bool_]:
    """Returns the steps that go first: of orders with priority, the pinned ones and their predecessors.

    Of such an order with a deadline, every step goes first.
    """
    tables = worker.tables
    first, components = np.zeros(worker.state.step_slots, np.bool_), set[int]()
    for number in assemblies_first(instance.orders) if priorities else ():
        if number not in priorities and number not in components:
            continue
        order, steps = instance.orders[number], _steps_of(instance, worker, number)
        components.update(order.components)
        mates = instance.shipments[order.shipment]
        if number in components or any(instance.orders[mate].demand.deadline is not None for mate in mates):
            first[steps] = True
        for batch, stage in np.argwhere(tables["pin_start"][steps] != NONE):
            first[steps[: batch + 1, : stage + 1]] = True
    return first


def _steps_of(instance: Instance, worker: SearchWorker, order: int) -> NDArray[np.int64]:
    """Returns an order's steps, by batch and stage."""
    low, high = worker.tables["batch_first"][order : order + 2]
    stages: NDArray[np.int64] = np.arange(len(instance.orders[order].product.operations) + 1)
    return stages + np.array(worker.tables["first_step"][low:high], np.int64)[:, None]


def _step_bounds(tables: Tables) -> list[int]:
    """Returns each order's first step, and then the number of steps."""
    return [*tables["first_step"][tables["batch_first"][:-1]].tolist(), tables["step_slots"]]


def _with_new_work(instance: Instance, tables: Tables, starts: list[int]) -> list[int]:
    """Returns the starts, and for each step that has none the latest key that it can have."""
    orders, bounds, facts, keys = instance.orders, _step_bounds(tables), tables["fact"].tolist(), list(starts)
    widths = [length + 1 for length in tables["route_length"]]
    ranks = np.argsort(np.lexsort((needed_by(instance), [placement_class(instance, order) for order in orders])))
    last = (FAR + len(starts) * ranks).tolist()  # after the baseline, one whole order after another
    for order in assemblies_first(orders):
        low, high, width = bounds[order], bounds[order + 1], widths[order]
        if NONE in starts[low:high]:
            takers = (step for to in orders[order].assemblies for step in range(bounds[to], bounds[to + 1], widths[to]))
            needed = min((keys[step] for step in takers if not facts[step]), default=last[order])
            for step in reversed(range(low, high)):
                if starts[step] == NONE:
                    onward = keys[step + 1] if (step + 1 - low) % width else needed
                    keys[step] = min(onward - 1, keys[step + width] - 1 if step + width < high else onward)
    return keys


def _keys(instance: Instance, tables: Tables, sizes: Sizes, starts: list[int], modes: list[int]) -> list[int]:
    """Returns the key by which each step is listed: its start, raised above the keys of all that it waits for."""
    orders, bounds, facts = instance.orders, _step_bounds(tables), tables["fact"].tolist()
    keys = _with_new_work(instance, tables, starts)
    outputs: dict[int, Output] = {}  # by order, with keys in place of times
    planned = Outputs(instance, tuple(order.baseline for order in orders))
    for order in components_first(orders):
        low, high, width = bounds[order], bounds[order + 1], tables["route_length"][order] + 1
        siblings: dict[int, int] = {}  # by mode: the key of the batch before
        links, started, ends = inputs_in_turn(orders[order], planned), 0, []
        for place, first in enumerate(range(low, high, width)):
            started += 0 if orders[order].pin(place).begun else sizes[order][place]
            key = _inputs_key(links, started, outputs)
            for step in range(first, first + width):
                if not facts[step]:
                    key = keys[step] = max(keys[step], key + 1, siblings.get(modes[step], NONE))
                    if modes[step] != NONE and step < first + width - 1:
                        siblings[modes[step]] = key
            ends.append(key)
        if orders[order].outputs:
            outputs[order] = output_of(orders[order], ends, sizes[order])
    return keys


def _inputs_key(links: Iterable[Link], started: int, outputs: Mapping[int, Output]) -> int:
    """Returns the key of the last batch that so many of an order's parts wait for."""
    needs = ((link.component, ALL if link.whole else link.needed(started)) for link in links)
    return max((outputs[component].time_of(part) for component, part in needs if part), default=NONE)
