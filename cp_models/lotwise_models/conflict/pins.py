"""Rebuilds an order's pins without the planner's decisions that are dropped, for `reduction.py`."""

from typing import Protocol, TypeAlias

from lotwise_models.compile import Compiled
from lotwise_models.conflict.inputs import InputKind
from lotwise_models.instance import FREE_STEP, BatchPin, StepPin

_Decisions: TypeAlias = dict[tuple[int, int | None, str], bool]  # by batch, operation and field: whether it is kept


class Keeps(Protocol):
    """A function that says whether an input is kept, and notes that it bears on the instance."""

    def __call__(self, kind: InputKind, *at: int, name: str = "") -> bool: ...


def reduced_pins(compiled: Compiled, position: int, keeps: Keeps) -> tuple[BatchPin, ...]:
    """Returns the order's pins with only the kept decisions. What has already happened always stays."""
    order, now = compiled.instance.orders[position], compiled.instance.now
    if not (order.pins and compiled.replan):
        return ()
    kept = _decisions(compiled, position, compiled.replan.batch_ids[position], keeps)
    pins, needed = [], 0
    for batch, held in enumerate(order.pins):
        steps = tuple(
            StepPin(
                mode=step.mode if kept.get((batch, stage, "machine"), True) else None,
                start=step.start if kept.get((batch, stage, "start"), True) else None,
                # Frozen runs may slip, so all that counts of their times is that a setup under way may go on.
                frozen=step.frozen if step.frozen and step.frozen.setup_start < now else None,
            )
            for stage, step in enumerate(held.steps)
        )
        under_way = held.begun or any(step.frozen for step in steps)
        stays = under_way or (any(step.frozen for step in held.steps) and keeps(InputKind.FROZEN))
        size = held.size if held.begun or kept.get((batch, None, "size"), stays) else None
        pins.append(held._replace(size=size, steps=steps))
        if stays or size or any(step != FREE_STEP for step in steps):
            needed = batch + 1
    return tuple(pins[:needed])


def _decisions(compiled: Compiled, position: int, batch_ids: list[str], keeps: Keeps) -> _Decisions:
    route = compiled.instance.orders[position].product.operations
    stages = {operation.id: stage for stage, operation in enumerate(route)}
    batches = {batch: place for place, batch in enumerate(batch_ids)}
    kept: _Decisions = {}
    problem = compiled.problem
    own = problem.orders[position].pins if position < len(problem.orders) else ()
    pins = [(pin, InputKind.PIN, [position, number]) for number, pin in enumerate(own)]
    pins += [(pin, InputKind.PROBLEM_PIN, [number]) for number, pin in enumerate(problem.pins) if pin.batch in batches]
    for pin, kind, at in pins:
        given = {"size": pin.size, "machine": pin.machine, "start": pin.WhichOneof("start_time")}
        for name in (name for name, value in given.items() if value):
            key = batches[pin.batch], None if name == "size" else stages.get(pin.operation, 0), name
            kept[key] = keeps(kind, *at, name=name) or kept.get(key, False)
    return kept
