"""The steps of a batch: their times, their choice of machine, and how long they last."""

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.frame import Place
from lotwise_models.cpsat.inspection import inspection_time
from lotwise_models.cpsat.model import Expr, NoSchedule, total
from lotwise_models.cpsat.variables import BatchVars, OrderVars, Shop, StepVars, Visit
from lotwise_models.instance import Fact, Instance, Operation


def machines_with_setup_time(instance: Instance) -> set[int]:
    modes = (mode for order in instance.orders for operation in order.product.operations for mode in operation.modes)
    return {mode.machine for mode in modes if mode.setup.time or instance.machines[mode.machine].changeovers}


def add_fact(shop: Shop, batch: BatchVars, place: Place, fact: Fact) -> None:
    instance, departures = shop.frame.instance, batch.pin.departures[place.operation + 1 :]
    operation = instance.orders[place.order].product.operations[place.operation]
    times = (fact.setup_start, fact.start, fact.end, departures[0] if departures else max(fact.end, instance.now))
    setup_start, start, end, leave = map(shop.instant, times)
    step = StepVars(place, operation, setup_start, start, end, leave, start, leave, _ahead(shop, place), fact)
    mode = operation.modes[fact.mode]
    visit = Visit(step, fact.mode, mode, instance.machines[mode.machine], shop.model.true, batch.size, 0, end)
    step.visits.append(visit)
    batch.steps.append(step)
    if instance.present and fact.position == instance.present.machines[mode.machine].begun_runs - 1:
        shop.last_facts[mode.machine].append(visit)


def _ahead(shop: Shop, place: Place) -> int:
    if not place.batch:
        return 0
    before = shop.orders[place.order].batches[place.batch - 1].steps[place.operation]
    return before.ahead + (before.fact is None)


def add_step(shop: Shop, batch: BatchVars, place: Place, setup_machines: set[int]) -> None:
    model, order = shop.model, shop.orders[place.order]
    operation = order.order.product.operations[place.operation]
    room = _room_by_mode(shop, order, batch, operation, place)
    earliest, latest = order.earliest, order.latest
    if window := shop.frame.windows.get(place):
        earliest, latest = max(earliest, shop.ticks(window.start)), min(latest, shop.ticks(window.end))
    release = max(model.range_of(batch.start)[0], earliest, shop.ticks(shop.frame.instance.now))
    start, end = model.integer(release, latest), model.integer(release, latest)
    sets_up = any(operation.modes[number].machine in setup_machines for number in room)
    sets_up |= place in shop.frame.surroundings.carried
    setup_start = model.integer(earliest, latest) if sets_up else start
    step = StepVars(
        place, operation, setup_start, start, end, end, needed=start, may_leave=end, ahead=_ahead(shop, place)
    )
    inspecting = inspection_time(shop, order, batch, operation.inspection)
    for number, chosen in zip(room, model.choice(len(room), batch.present), strict=True):
        mode = operation.modes[number]
        parts = _parts(shop, batch, chosen, room[number])
        own_time = shop.ticks(mode.unit_time) * parts
        own_time += inspecting if len(room) == 1 else model.only_if(inspecting, chosen)
        machine = shop.frame.instance.machines[mode.machine]
        step.visits.append(Visit(step, number, mode, machine, chosen, parts, own_time, held_until=end))
    if len(room) > 1 and model.constant(batch.size) is None:
        model.add(total(visit.parts for visit in step.visits) == batch.size)
    batch.steps.append(step)


def _room_by_mode(shop: Shop, order: OrderVars, batch: BatchVars, operation: Operation, place: Place) -> dict[int, int]:
    """The most parts that each mode can take, for the modes that can take the batch at all."""
    smallest, largest = shop.model.range_of(batch.size)
    settled = shop.frame.kept.get(place) or shop.frame.surroundings.carried.get(place)
    room = {}
    for number, mode in enumerate(operation.modes):
        parts = largest if mode.max_size is None else min(largest, mode.max_size)
        time_left = order.latest - shop.ticks(mode.batch_time)
        if mode.unit_time:
            parts = min(parts, time_left // shop.ticks(mode.unit_time))
        if parts >= max(smallest, 1) and time_left >= 0 and (settled is None or settled.mode == number):
            room[number] = parts
    if not room:
        raise NoSchedule
    return room


def _parts(shop: Shop, batch: BatchVars, chosen: IntVar, room: int) -> Expr:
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


def add_durations(shop: Shop) -> None:
    """Comes after loads, setups and calendars, which say how much open and closed time there is in a step."""
    model = shop.model
    for step in shop.steps():
        if step.place in shop.frame.surroundings.carried:
            continue
        leads = [~joins for joins in step.joins]
        model.require(step.end == step.start + total(run.run_time for run in step.runs) + step.run_pause, *leads)
        setup_time = total(run.setup_time for run in step.runs)
        if step.setup_start is not step.start:
            model.require(step.start == step.setup_start + setup_time + step.setup_pause, *leads)
        if leads:
            alone = (shop.ticks(visit.mode.batch_time) * visit.chosen + visit.own_time for visit in step.visits)
            model.add(step.end >= step.start + total(alone))
            model.add(step.start >= step.setup_start)
