"""An order's pins, with those of the planner's decisions that are dropped taken out."""

from typing import Protocol

from lotwise_models.analysis.conflict.inputs import Kind
from lotwise_models.compile import Compiled
from lotwise_models.instance import FREE_STEP, BatchPin, StepPin


class Keeps(Protocol):
    def __call__(self, kind: Kind, *at: int, name: str = "") -> bool: ...


def reduced_pins(compiled: Compiled, position: int, keeps: Keeps) -> tuple[BatchPin, ...]:
    order = compiled.instance.orders[position]
    if not (order.pins and compiled.origins):
        return ()
    batches = {batch: place for place, batch in enumerate(compiled.origins.batch_ids[position])}
    stages = {operation.id: stage for stage, operation in enumerate(order.product.operations)}
    kept: dict[tuple[int, int | None, str], bool] = {}  # by batch, operation and field
    for number, pin in enumerate(compiled.problem.orders[position].pins):
        batch, stage = batches.get(pin.batch, -1), stages.get(pin.operation, 0)
        given = {"size": pin.size, "machine": pin.machine, "start": pin.WhichOneof("start_time")}
        for name in (name for name, value in given.items() if value):
            key = batch, None if name == "size" else stage, name
            kept[key] = keeps(Kind.PIN, position, number, name=name) or kept.get(key, False)
    pins = []
    for batch, held in enumerate(order.pins):
        size = held.size
        if size is not None and not held.begun:
            by_pin = kept.get((batch, None, "size"))
            size = size if (keeps(Kind.FROZEN) if by_pin is None else by_pin) else None
        steps = tuple(
            StepPin(
                mode=step.mode if kept.get((batch, stage, "machine"), True) else None,
                start=step.start if kept.get((batch, stage, "start"), True) else None,
                # Frozen runs may slip, so all that counts of them is that a setup under way may go on.
                frozen=step.frozen if step.frozen and step.frozen.setup_start < compiled.instance.now else None,
            )
            for stage, step in enumerate(held.steps)
        )
        pins.append(held._replace(size=size, steps=steps))
    while pins and pins[-1].size is None and all(step == FREE_STEP for step in pins[-1].steps):
        pins.pop()
    return tuple(pins)
