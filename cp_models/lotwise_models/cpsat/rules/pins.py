"""Pins and the present: the sizes, modes and starts that the planner has fixed, and no new work before `now`.

In a neighbourhood, a step that shares its load with an order outside is fixed here too.
"""

from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.cpsat.variables import OrderVars, ShopModel, StepVars
from lotwise_models.instance import Present, StepPin


def add_pins(shop: ShopModel, order: OrderVars) -> None:
    present = shop.restriction.instance.present
    for batch in order.batches:
        if batch.pin.size is not None:
            shop.model.add(batch.size == batch.pin.size)
        for step in batch.future_steps:
            if present:
                _pin_step(shop, step, batch.pin.step(step.ref.operation))
                _add_earliest_setup(shop, present, step, batch.pin.step(step.ref.operation))
            if in_fixed_loads := shop.restriction.fixed_part.in_fixed_loads.get(step.ref):
                shop.model.add(step.setup_start == shop.ticks(in_fixed_loads.setup_start))
                shop.model.add(step.start == shop.ticks(in_fixed_loads.start))
                shop.model.add(step.end == shop.ticks(in_fixed_loads.end))


def _pin_step(shop: ShopModel, step: StepVars, pin: StepPin) -> None:
    if pin.mode is not None:
        if (chosen := step.chosen(pin.mode)) is None:
            raise NoSchedule
        shop.model.add(chosen == 1)
    if pin.start is not None:
        shop.model.add(step.start == shop.ticks(pin.start))


def _add_earliest_setup(shop: ShopModel, present: Present, step: StepVars, pin: StepPin) -> None:
    """Keeps the step's setup after `now` and after its machine's begun runs. A frozen setup may precede `now`.

    The run's start needs no constraint, since its domain begins at `now` or later.
    """
    for option in step.options:
        machine, since = option.mode.machine, present.now
        if pin.frozen and pin.frozen.mode == option.number:
            since = min(since, pin.frozen.setup_start)
        since = max(since, present.machines[machine].free_from, shop.restriction.fixed_part.held_until.get(machine, 0))
        if shop.ticks(since) > shop.model.range_of(step.setup_start)[0]:
            shop.model.require(step.setup_start >= shop.ticks(since), option.chosen)
