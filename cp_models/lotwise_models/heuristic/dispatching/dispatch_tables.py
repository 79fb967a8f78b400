"""Fills the fields of a `SearchState` that only the dispatcher uses."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from lotwise_models.check.layout import Layout
from lotwise_models.heuristic.dispatching.reservations import is_tied_to_next, reservations
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.tables.build import products_of
from lotwise_models.heuristic.tables.columns import Tables, starting_value
from lotwise_models.heuristic.tables.slots import step_slot
from lotwise_models.heuristic.tables.staff import Roles
from lotwise_models.instance import Instance


def dispatch_tables(instance: Instance, tables: Tables, layout: Layout | None) -> Tables:
    """Returns the further tables. A replan needs the `layout` of a valid schedule of at least its orders with pins."""
    columns: Tables = {name: starting_value(name, tables) for name in ("reserved", "task_reserved")}
    columns["can_dispatch"] = 1
    columns["task_first"] = np.append(0, np.cumsum(tables["route_length"]))
    columns["tied_to_next"] = [
        tied
        for product in products_of(instance)
        for tied in (*(is_tied_to_next(instance, operation) for operation in product.operations[:-1]), False, False)
    ]
    columns["reserved_hold"] = []
    if layout:
        _add_reservations(columns, tables, layout)
    _add_queues(columns, tables)
    _add_profiles(columns, tables)
    return columns


def _per_mode(tables: Tables, steps: NDArray[np.int64]) -> NDArray[np.int64]:
    """Returns, for each mode, how many of these steps may take it."""
    return np.repeat(np.bincount(steps, minlength=len(tables["min_wait"])), np.diff(tables["mode_first"]))


def _add_queues(columns: Tables, tables: Tables) -> None:
    first_batch = np.array(tables["batch_first"])[tables["step_order"]] == tables["step_batch"]
    tasks = np.bincount(tables["mode_machine"], _per_mode(tables, tables["step_operation"][first_batch]))
    columns["queue_first"] = np.append(0, np.cumsum(tasks)).astype(np.int64)


def _add_profiles(columns: Tables, tables: Tables) -> None:
    """Makes room for the resources' profiles, to which each hold adds at most two segments."""
    sets, steps = len(tables["need_first"]) - 1, _per_mode(tables, tables["step_operation"])
    uses = np.bincount(tables["setup_needs"], steps, sets) + np.bincount(tables["run_needs"], steps, sets)
    uses[tables["move_needs"]] += tables["step_slots"]
    resources = np.array([*tables["need_resource"], *columns["reserved_hold"][::4]], np.int64)
    weights = np.append(np.repeat(uses, np.diff(tables["need_first"])), np.ones(len(columns["reserved_hold"]) // 4))
    segments = 2 * np.bincount(resources, weights, tables["resources"]).astype(np.int64) + 6
    columns["profile_first"] = np.cumsum(segments) - segments
    columns["profile_segments"] = segments.sum()


def _add_reservations(columns: Tables, tables: Tables, layout: Layout) -> None:
    visits, runs, holds, staffed = reservations(layout)
    for order, trips in enumerate(layout.trips):
        for slot, trip in enumerate(trips, start=tables["batch_first"][order]):
            first, task = tables["first_step"][slot], columns["task_first"][order]
            booked = sum(visit.fact is not None or visit in visits for visit in trip.visits)
            columns["reserved"][first : first + booked + (booked == len(trip.visits))] = 1
            columns["task_reserved"][task : task + booked] += 1
    rows = [run for own in runs for run in own]
    columns.update(
        reserved_from=[row.start for row in rows],
        reserved_until=[row.until for row in rows],
        reserved_step=[
            step_slot(tables, visit.order, visit.batch, visit.stage) if (visit := row.visit) else NONE for row in rows
        ],
        reserved_own_setup=[row.own_setup for row in rows],
        reserved_setup=[row.setup for row in rows],
    )
    if tables["has_staff"]:
        columns.update(Roles(layout.instance).fixed_work(staffed))
    columns["reserved_first"] = list(accumulate(map(len, runs), initial=0))
    columns["reserved_hold"] = [number for hold in holds for number in hold]
    columns["reserved_holds"] = len(columns["reserved_hold"])
