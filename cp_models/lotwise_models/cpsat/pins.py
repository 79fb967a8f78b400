"""What the planner has decided, and that nothing new begins before `now` or while a begun run holds its machine."""

from lotwise_models.cpsat.model import NoSchedule
from lotwise_models.cpsat.variables import OrderVars, Shop, StepVars
from lotwise_models.instance import Present, StepPin


def add_pins(shop: Shop, order: OrderVars) -> None:
    present = shop.frame.instance.present
    for batch in order.batches:
        if batch.pin.size is not None:
            shop.model.add(batch.size == batch.pin.size)
        for step in batch.coming:
            if present:
                _pin_step(shop, step, batch.pin.step(step.place.operation))
                _begin_in_time(shop, present, step, batch.pin.step(step.place.operation))
            if carried := shop.frame.surroundings.carried.get(step.place):
                shop.model.add(step.setup_start == shop.ticks(carried.setup_start))
                shop.model.add(step.start == shop.ticks(carried.start))
                shop.model.add(step.end == shop.ticks(carried.end))


def _pin_step(shop: Shop, step: StepVars, pin: StepPin) -> None:
    if pin.mode is not None:
        if (chosen := step.chosen(pin.mode)) is None:
            raise NoSchedule
        shop.model.add(chosen == 1)
    if pin.start is not None:
        shop.model.add(step.start == shop.ticks(pin.start))


def _begin_in_time(shop: Shop, present: Present, step: StepVars, pin: StepPin) -> None:
    """The run's own start is held to `now` by its range."""
    for visit in step.visits:
        machine, since = visit.mode.machine, present.now
        if pin.frozen and pin.frozen.mode == visit.number:
            since = min(since, pin.frozen.setup_start)
        since = max(since, present.machines[machine].free_from, shop.frame.surroundings.held_until.get(machine, 0))
        if shop.ticks(since) > shop.model.range_of(step.setup_start)[0]:
            shop.model.require(step.setup_start >= shop.ticks(since), visit.chosen)
