"""Flattens an instance into the `given` fields of a `SearchState`, which the search does not change."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import accumulate

import numpy as np

from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.rules.setups import changeover_key
from lotwise_models.heuristic.kernel.state import FAR, NONE
from lotwise_models.heuristic.rates import cost_weight, span_rate, targets, urgencies
from lotwise_models.heuristic.tables.calendars import CalendarTable
from lotwise_models.heuristic.tables.columns import Tables, add_optional_fields, empty_tables, set_ranges
from lotwise_models.heuristic.tables.links import add_groups, add_whole_links
from lotwise_models.heuristic.tables.replan import add_present
from lotwise_models.heuristic.tables.staff import add_staff
from lotwise_models.heuristic.tables.supply import add_supply
from lotwise_models.instance import (
    ANY,
    NO_MOVE,
    NO_SETUP,
    NO_VARIANT,
    OUTSIDE,
    Instance,
    Machine,
    Mode,
    Need,
    Objective,
    Operation,
    Product,
    Setup,
)
from lotwise_models.presolve.splits import largest_size
from lotwise_models.primitives.inspection import Inspection
from lotwise_models.schedule import Schedule

DISPATCH_MODE = Mode(OUTSIDE, 0, 0, Setup(0, 0.0), 0.0, False, (), (), None)
DISPATCH = Operation("", -1, (DISPATCH_MODE,), None, 0, None)
INSPECTED_SIZES = 20_000  # larger batches of an inspected product keep the sizes that they start with
UNLIMITED_SIZE = 2**31
LONGEST_TYPICAL_RUN = 2**40  # so that no multiple of it comes near FAR
PLAIN_STEP_FEATURES = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
"""The features that the kernel's `mark_plain` knows of. With any other, every step is timed by all the rules."""


def build_tables(
    instance: Instance,
    slots: Sequence[int],
    sizes: Sequence[Collection[int]],
    horizon: int,
    *,
    whole_baseline: bool = False,
    schedule: Schedule | None = None,
) -> Tables:
    """Returns the tables, with `slots` batch slots for each order and calendars laid out up to `horizon`.

    `sizes` are each order's first batch sizes, which the inspection tables must cover. The links of a pool take their
    turns as in the `schedule`, or else as in the baseline.
    """
    tables = empty_tables()
    needs: dict[tuple[Need, ...], int] = {(): 0}
    add_machines(tables, instance)
    calendars = CalendarTable(tables, horizon)
    for machine in instance.machines:
        calendars.add(None if machine.open_time.always else machine.open_time)
    calendars.add(None)  # of the dispatch machine
    add_moves(tables, instance, needs)
    first_operations = add_operations(tables, instance, sizes, needs)
    add_resources(tables, instance, needs)
    add_orders(tables, instance)
    add_whole_links(tables, instance)
    add_groups(tables, instance)
    add_slots(tables, instance, slots, first_operations)
    add_optional_fields(tables)
    add_counted_batches(tables, instance, first_operations)
    add_supply(tables, instance, schedule)
    add_staff(tables, instance, modes_of(instance), calendars)
    add_present(tables, instance, whole_baseline=whole_baseline or instance.change_penalty > 0)
    tables.update(
        grid=instance.grid,
        typical_run=typical_run(instance, tables),
        allows_plain=features_of(instance) in PLAIN_STEP_FEATURES,
        has_blocking=any(tables["blocking"]),
        has_max_wait=min(tables["max_wait"]) < FAR,
        span_rate=span_rate(instance),
        makespan=instance.objective is Objective.MAKESPAN,
    )
    return tables


def products_of(instance: Instance) -> list[Product]:
    """Returns the products in the order of their rows, with those of the counted batches."""
    return list(dict.fromkeys(product for order in instance.orders for product in order.products))


def modes_of(instance: Instance) -> list[Mode]:
    """Returns the modes by their numbers in the tables."""
    routes = ((*product.operations, DISPATCH) for product in products_of(instance))
    return [mode for route in routes for operation in route for mode in operation.modes]


def typical_run(instance: Instance, tables: Tables) -> int:
    """Returns the median time of a run, for batches of half the median largest size."""
    size = max(1, int(np.median(tables["max_size"])) // 2)
    runs = [run for mode in modes_of(instance) if (run := mode.time(size))] or [instance.grid]
    return max(1, min(int(np.median(runs)), LONGEST_TYPICAL_RUN))


def machine_rate(instance: Instance, machine: Machine) -> float:
    """Returns the cost rate. Under makespan, machine time gets a small one, as a tie-break toward less work."""
    if instance.objective is Objective.MAKESPAN:
        return parameters.WORK_TIE_BREAK / len(instance.machines)
    return machine.cost_rate * cost_weight(instance)


def add_row(tables: Tables, **row: float) -> None:
    for name, value in row.items():
        tables[name].append(value)


def add_machines(tables: Tables, instance: Instance) -> None:
    for machine in instance.machines:
        add_row(
            tables,
            machine_rate=machine_rate(instance, machine),
            setup_every_batch=machine.setup_every_batch,
            setup_needs_batch=machine.setup_needs_batch,
            shared=machine.shared_loads,
            blocking=machine.blocking,
            unlimited=machine.unlimited,
            max_load=math.inf if machine.max_load is None else float(machine.max_load) * (1 + 1e-13),
            changeover_first=len(tables["changeover_key"]),
        )
        for pair, setup in sorted(machine.changeovers.items()):
            key, cost = changeover_key(*pair), setup.cost * cost_weight(instance)
            add_row(tables, changeover_key=key, changeover_time=setup.time, changeover_cost=cost)
    tables["changeover_first"] += [len(tables["changeover_key"])] * 2
    add_row(tables, machine_rate=0, setup_every_batch=1, setup_needs_batch=0, shared=0, blocking=0, unlimited=1)
    tables["max_load"].append(math.inf)
    tables["machines"] = len(instance.machines)


def add_moves(tables: Tables, instance: Instance, needs: dict[tuple[Need, ...], int]) -> None:
    """Adds the moves. Machines that no transport names share a class, and specific transports override others."""
    named = sorted({machine for pair in instance.transports for machine in pair if machine >= 0})
    classes = {OUTSIDE: 0} | {machine: 2 + at for at, machine in enumerate(named)}
    between = np.zeros((len(named) + 2,) * 2, np.int64)
    moves = [NO_MOVE]
    for pair in sorted(instance.transports, key=lambda pair: (pair[0] != ANY, pair[1] != ANY)):
        source, target = (slice(1, None) if machine == ANY else classes[machine] for machine in pair)
        between[source, target] = len(moves)
        moves.append(instance.transports[pair])
    for move in moves:
        held = needs.setdefault(move.needs if move.time else (), len(needs))
        add_row(tables, move_time=move.time, move_cost=move.cost * cost_weight(instance), move_needs=held)
    tables.update(move_time=tables["move_time"] * 2, move_cost=tables["move_cost"] * 2, moves=len(moves))
    tables["move_needs"] += [0] * len(moves)
    tables["move_class"] = [classes.get(machine, 1) for machine in range(len(instance.machines))] + [0]
    tables.update(move_between=between.ravel(), move_classes=len(between))


def add_operations(
    tables: Tables, instance: Instance, sizes: Sequence[Collection[int]], needs: dict[tuple[Need, ...], int]
) -> dict[Product, int]:
    """Adds the operations and their modes, and returns the number of each product's first operation."""
    rows = add_inspections(tables, instance, sizes)
    first_operations: dict[Product, int] = {}
    weight, modes, mode_first = cost_weight(instance), modes_of(instance), 0
    for product in products_of(instance):
        first_operations[product] = len(tables["min_wait"])
        for operation in (*product.operations, DISPATCH):
            first, last = rows[operation.inspection] if operation.inspection else (NONE, NONE)
            add_row(
                tables,
                mode_first=mode_first,
                operation_family=operation.family,
                min_wait=operation.min_wait,
                max_wait=FAR if operation.max_wait is None else operation.max_wait,
                inspection_first=first,
                inspection_last=last,
                unit_space=float(operation.unit_space),
            )
            mode_first += len(operation.modes)
    tables["mode_first"].append(len(modes))
    held = [needs.setdefault(own, len(needs)) for mode in modes for own in (mode.setup_needs, mode.run_needs)]
    machines = [len(instance.machines) if mode is DISPATCH_MODE else mode.machine for mode in modes]
    tables.update(
        mode_machine=machines,
        setup_calendar=machines.copy(),
        run_calendar=machines.copy(),
        unit_time=[mode.unit_time for mode in modes],
        batch_time=[mode.batch_time for mode in modes],
        setup_time=[mode.setup.time for mode in modes],
        setup_cost=[mode.setup.cost * weight for mode in modes],
        has_minor_setups=any(mode.minor_setup != NO_SETUP for mode in modes),
        minor_time=[mode.minor_setup.time for mode in modes],
        minor_cost=[mode.minor_setup.cost * weight for mode in modes],
        unit_cost=[mode.unit_cost * weight for mode in modes],
        mode_max_size=[size_limit(instance, mode) for mode in modes],
        uninterruptible=[mode.uninterruptible for mode in modes],
        setup_needs=held[::2],
        run_needs=held[1::2],
    )
    return first_operations


def size_limit(instance: Instance, mode: Mode) -> int:
    """Returns the most parts that a mode can run.

    Runs longer than the horizon are ruled out, so that no time overflows.
    """
    if mode.run_needs and any(need.amount > instance.resources[need.resource].capacity for need in mode.run_needs):
        return 0
    limit = UNLIMITED_SIZE if mode.max_size is None else min(mode.max_size, UNLIMITED_SIZE)
    return min(limit, instance.horizon // mode.unit_time) if mode.unit_time else limit


def add_inspections(
    tables: Tables, instance: Instance, sizes: Sequence[Collection[int]]
) -> dict[Inspection, tuple[int, int]]:
    """Returns each inspection's first and last row."""
    wanted: dict[Inspection, set[int]] = defaultdict(set)
    for order, starting in zip(instance.orders, sizes, strict=True):
        for operation in (operation for product in order.products for operation in product.operations):
            if operation.inspection:
                wanted[operation.inspection].update(starting, [min(max(1, largest_size(order)), INSPECTED_SIZES)])
    rows = {}
    for inspection, listed in wanted.items():
        first, dense = len(tables["inspected_size"]), min(max(listed), INSPECTED_SIZES)
        times, costs = inspection.table(dense)
        sparse = sorted(size for size in listed if size > dense)
        tables["inspected_size"] += [*range(1, dense + 1), *sparse]
        tables["inspection_time"] += [*times[1:].tolist(), *map(inspection.time, sparse)]
        all_costs = [*costs[1:].tolist(), *(sum(inspection.costs(size)) for size in sparse)]
        tables["inspection_cost"] += [cost * cost_weight(instance) for cost in all_costs]
        rows[inspection] = first, len(tables["inspected_size"]) - 1
    return rows


def add_resources(tables: Tables, instance: Instance, needs: dict[tuple[Need, ...], int]) -> None:
    tables["capacity"] = [resource.capacity for resource in instance.resources]
    tables["need_first"] = list(accumulate(map(len, needs), initial=0))
    tables["need_resource"] = [need.resource for held in needs for need in held]
    tables["need_amount"] = [need.amount for held in needs for need in held]
    lengths = np.array([len(held) for held in needs])
    most = sum(int(lengths[tables[name]].max()) for name in ("setup_needs", "run_needs", "move_needs"))
    tables.update(resources=len(instance.resources), need_sets=len(needs), holds_per_step=most, has_resources=most > 0)


def add_orders(tables: Tables, instance: Instance) -> None:
    for order, urgency in zip(instance.orders, urgencies(instance), strict=True):
        holding, sizing = instance.holding(order), order.sizing
        add_row(
            tables,
            quantity=order.quantity,
            route_length=len(order.product.operations),
            release=max(order.release, instance.now, order.material_for(sizing.min_size)),
            material_at=order.release,
            due=FAR if order.demand.due is None else order.demand.due,
            safety_time=order.demand.safety_time,
            deadline=FAR if order.demand.deadline is None else order.demand.deadline,
            firm_weight=order.demand.firm_weight,
            late_rate=order.demand.late_cost_rate or 0.0,
            raw_rate=holding.raw,
            wip_rate=holding.wip,
            finished_rate=holding.finished,
            exclude_last_unit_time=holding.exclude_last_unit_time,
            pallet_cost=order.product.pallet_cost * cost_weight(instance),
            urgency=urgency,
            ship_each_batch=order.demand.ship_each_batch,
            min_size=sizing.min_size,
            max_size=largest_size(order),
            multiple_of=sizing.multiple_of,
            equal_sizes=sizing.equal_sizes,
            given_sizes=bool(sizing.sizes) or not order.open_quantity,
            keep_together=sizing.keep_together,
            one_machine=sizing.one_machine,
            shipment=order.shipment,
        )
    tables["target"] = [FAR if target is None else target for target in targets(instance)]
    set_ranges(tables, "member", instance.shipments)
    tables.update(orders=len(instance.orders), shipments=len(instance.shipments))


def add_slots(tables: Tables, instance: Instance, slots: Sequence[int], first_operations: dict[Product, int]) -> None:
    batch_order = np.repeat(np.arange(len(slots)), slots)
    lengths = np.array(tables["route_length"])[batch_order] + 1
    first_step = np.cumsum(lengths) - lengths
    step_batch = np.repeat(np.arange(len(batch_order)), lengths)
    step_order, step_stage = batch_order[step_batch], np.arange(len(step_batch)) - first_step[step_batch]
    step_operation = np.array([first_operations[order.product] for order in instance.orders])[step_order] + step_stage
    marker_families = [NONE, *(family for machine in instance.machines for family in (machine.initial_family, NONE))]
    variants = [operation.variant for product in first_operations for operation in (*product.operations, DISPATCH)]
    tables.update(
        batch_first=list(accumulate(slots, initial=0)),
        batch_slots=len(batch_order),
        step_slots=len(step_batch),
        first_step=first_step,
        step_batch=step_batch,
        step_order=step_order,
        step_stage=step_stage,
        step_operation=step_operation,
        family=np.concatenate([np.array(tables["operation_family"])[step_operation], marker_families]),
        variant=np.concatenate([np.array(variants)[step_operation], [NO_VARIANT] * len(marker_families)]),
    )


def add_counted_batches(tables: Tables, instance: Instance, first_operations: dict[Product, int]) -> None:
    """Points the steps of each batch that has a product of its own at that product's rows."""
    for order, first_slot in zip(instance.orders, tables["batch_first"], strict=False):
        for slot, pin in enumerate(order.pins, start=first_slot):
            if pin.product:
                own, usual = first_operations[pin.product], first_operations[order.product]
                steps = tables["first_step"][slot] + np.arange(len(pin.product.operations))
                tables["operation_shift"][steps] = own - usual
                tables["mode_shift"][steps] = tables["mode_first"][own] - tables["mode_first"][usual]
                if cost_weight(instance) and order.product.holding.finished:
                    tables["finished_factor"][slot] = pin.product.holding.finished / order.product.holding.finished
