"""The steps of a batch: their time variables, their choice of mode, and their durations."""

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.restriction.records import NoSchedule, StepRef
from lotwise_models.cpsat.rules.inspection import inspection_time
from lotwise_models.cpsat.variables import BatchVars, ModeVars, OrderVars, ShopModel, StepVars
from lotwise_models.instance import Fact, Instance, Operation


def machines_with_setup_time(instance: Instance) -> set[int]:
    modes = (mode for order in instance.orders for operation in order.product.operations for mode in operation.modes)
    return {
        mode.machine
        for mode in modes
        if mode.setup.time or mode.minor_setup.time or instance.machines[mode.machine].changeovers
    }


def add_fact(shop: ShopModel, batch: BatchVars, ref: StepRef, fact: Fact) -> None:
    """Adds a step that has already begun, with constant times and its one mode."""
    instance, departures = shop.restriction.instance, batch.pin.departures[ref.operation + 1 :]
    operation = instance.orders[ref.order].product_of(ref.batch).operations[ref.operation]
    times = (fact.setup_start, fact.start, fact.end, departures[0] if departures else max(fact.end, instance.now))
    setup_start, start, end, leave = map(shop.instant, times)
    step = StepVars(ref, operation, setup_start, start, end, leave, start, leave, _queue_index(shop, ref), fact)
    mode = operation.modes[fact.mode]
    option = ModeVars(step, fact.mode, mode, instance.machines[mode.machine], shop.model.true, batch.size, 0, end)
    step.options.append(option)
    batch.steps.append(step)
    if instance.present and fact.position == instance.present.machines[mode.machine].begun_runs - 1:
        shop.last_facts[mode.machine].append(option)


def _queue_index(shop: ShopModel, ref: StepRef) -> int:
    if not ref.batch:
        return 0
    before = shop.orders[ref.order].batches[ref.batch - 1].steps[ref.operation]
    return before.queue_index + (before.fact is None)


def add_step(shop: ShopModel, batch: BatchVars, ref: StepRef, setup_machines: set[int]) -> None:
    """Adds a step that has not begun, with an option for each mode that can take the batch."""
    model, order = shop.model, shop.orders[ref.order]
    operation = order.order.product_of(ref.batch).operations[ref.operation]
    room = _room_by_mode(shop, order, batch, operation, ref)
    earliest, latest = order.earliest, order.latest
    if window := shop.restriction.windows.get(ref):
        earliest, latest = max(earliest, shop.ticks(window.start)), min(latest, shop.ticks(window.end))
    release = max(model.range_of(batch.start)[0], earliest, shop.ticks(shop.restriction.instance.now))
    start, end = model.integer(release, latest), model.integer(release, latest)
    sets_up = any(operation.modes[number].machine in setup_machines for number in room)
    sets_up |= ref in shop.restriction.fixed_part.in_fixed_loads
    setup_start = model.integer(earliest, latest) if sets_up else start
    step = StepVars(
        ref,
        operation,
        setup_start,
        start,
        end,
        end,
        needed_at=start,
        may_leave=end,
        queue_index=_queue_index(shop, ref),
    )
    inspecting = inspection_time(shop, order, batch, operation.inspection)
    for number, chosen in zip(room, model.choice(len(room), batch.present), strict=True):
        mode = operation.modes[number]
        parts = _parts(shop, batch, chosen, room[number])
        size_time = shop.ticks(mode.unit_time) * parts
        size_time += inspecting if len(room) == 1 else model.only_if(inspecting, chosen)
        machine = shop.restriction.instance.machines[mode.machine]
        step.options.append(ModeVars(step, number, mode, machine, chosen, parts, size_time, held_until=end))
    if len(room) > 1 and model.constant(batch.size) is None:
        model.add(total(option.parts for option in step.options) == batch.size)
    batch.steps.append(step)


def _room_by_mode(
    shop: ShopModel, order: OrderVars, batch: BatchVars, operation: Operation, ref: StepRef
) -> dict[int, int]:
    """Returns the most parts that each mode can take, for the modes that can take the batch at all."""
    smallest, largest = shop.model.range_of(batch.size)
    given = shop.restriction.sequenced.get(ref) or shop.restriction.fixed_part.in_fixed_loads.get(ref)
    room = {}
    for number, mode in enumerate(operation.modes):
        parts = largest if mode.max_size is None else min(largest, mode.max_size)
        time_left = order.latest - shop.ticks(mode.batch_time)
        if mode.unit_time:
            parts = min(parts, time_left // shop.ticks(mode.unit_time))
        if parts >= max(smallest, 1) and time_left >= 0 and (given is None or given.mode == number):
            room[number] = parts
    if not room:
        raise NoSchedule
    return room


def _parts(shop: ShopModel, batch: BatchVars, chosen: IntVar, room: int) -> Expr:
    """Returns the batch's size where `chosen` is true, and 0 elsewhere."""
    model = shop.model
    smallest, largest = model.range_of(batch.size)
    if smallest == largest:
        return smallest * chosen
    parts = batch.size if chosen is batch.present and room == largest else model.integer(0, room)
    if parts is not batch.size:
        model.add(parts <= room * chosen)
        model.add(parts >= max(smallest, 1) * chosen)
        model.require(parts == batch.size, chosen)
    return parts


def add_durations(shop: ShopModel) -> None:
    """Ties each step's times to the lengths of its setup and run.

    It must follow loads, setups, calendars and staff, which define the open and closed time within a step. A step that
    joins a load has its leader's times, so it gets only redundant lower bounds.
    """
    model = shop.model
    for step in shop.steps_outside_fixed_loads():
        leads = [~joins for joins in step.joins]
        model.require(step.end == step.start + total(run.run_time for run in step.runs) + step.run_pause, *leads)
        setup_time = total(run.setup_time for run in step.runs)
        if step.setup_start is not step.start:
            model.require(step.start == step.setup_start + setup_time + step.setup_pause + step.wait, *leads)
        if leads:
            model.add(step.end >= step.start + total(map(shop.time_alone, step.options)))
            model.add(step.start >= step.setup_start)
