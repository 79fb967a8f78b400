"""What is fixed before the search begins. Pinned sizes arrive through the frame."""

from itertools import zip_longest

from lotwise_models.cpsat.model import NoSchedule
from lotwise_models.cpsat.variables import BatchVars, OrderVars, Shop, StepVars
from lotwise_models.instance import StepPin


def add_pins(shop: Shop, order: OrderVars) -> None:
    for batch, pin in zip_longest(order.batches, order.order.pins):
        if pin:
            shop.model.add(batch.size == pin.size)
        for step, step_pin in zip_longest(batch.steps, pin.steps if pin else ()):
            _pin_step(shop, batch, step, step_pin or StepPin())
            if carried := shop.frame.surroundings.carried.get(step.place):
                shop.model.add(step.setup_start == shop.ticks(carried.setup_start))
                shop.model.add(step.start == shop.ticks(carried.start))
                shop.model.add(step.end == shop.ticks(carried.end))


def _pin_step(shop: Shop, batch: BatchVars, step: StepVars, pin: StepPin) -> None:
    if pin.mode is not None:
        chosen = next((visit.chosen for visit in step.visits if visit.number == pin.mode), None)
        if chosen is None:
            raise NoSchedule
        shop.model.add(chosen == 1)
    if pin.start is not None:
        shop.model.add(step.start == shop.ticks(pin.start))
    elif not_before := shop.frame.instance.now:
        shop.model.require(step.setup_start >= shop.ticks(not_before), batch.present)
