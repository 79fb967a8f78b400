"""Words two obstacles: an order that cannot be split, and a begun or pinned batch that cannot go on."""

from collections.abc import Sequence

from lotwise_models.instance import Instance, Mode, Operation, Order, StepPin
from lotwise_models.presolve.earliest_times import Barrier, EarliestTimes
from lotwise_models.presolve.obstacles.obstacle import Obstacle, instant, where
from lotwise_models.presolve.splits import largest_size
from lotwise_models.presolve.staff import staff_text
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.wording import listing, quote

_BARRIERS = {
    Barrier.NO_ROOM: ("part_too_large", "has no room for it"),
    Barrier.CLOSED_FOR_GOOD: ("closed_for_good", "closes for good too soon"),
    Barrier.NOT_THERE: ("pin_out_of_reach", "cannot be reached and free by then"),
    Barrier.CLOSED_THEN: ("pin_out_of_reach", "is closed then"),
    Barrier.UNSTAFFED_FOR_GOOD: ("never_staffed", "does not have {staff} for long enough"),
    Barrier.UNSTAFFED_THEN: ("pin_out_of_reach", "does not have {staff} on duty then"),
}


def barrier_obstacle(instance: Instance, barriers: Sequence[tuple[Mode, Barrier]]) -> Obstacle:
    """Says what keeps each machine from a step."""
    barriers = [(mode, why) for mode, why in barriers if mode.max_size != 0] or barriers
    reasons = [
        f"machine {quote(instance.machines[mode.machine].id)} "
        + _BARRIERS[why][1].format(staff=staff_text(instance, mode.run_staff))
        for mode, why in barriers
    ]
    return Obstacle(_BARRIERS[barriers[0][1]][0], listing(reasons, separator="; "))


def stuck_batch(instance: Instance, order: Order, earliest_by_pin: Sequence[EarliestTimes]) -> Obstacle | None:
    """Returns the obstacle of the first begun or pinned batch that has a step which no mode can do."""
    for number, (pin, earliest) in enumerate(zip(order.pins, earliest_by_pin, strict=True)):
        if earliest.barriers:
            stage = len(pin.facts) + len(earliest.runs)
            return _stuck(instance, number, order.product.operations[stage], pin.step(stage), earliest)
    return None


def _stuck(instance: Instance, number: int, operation: Operation, pin: StepPin, earliest: EarliestTimes) -> Obstacle:
    code, reasons, _ = barrier_obstacle(instance, earliest.barriers)
    when = "" if pin.start is None else f" at {instant(instance, pin.start)}"
    pinned = pin.mode is not None or pin.start is not None
    verb = "is pinned to" if pinned else "has yet to"
    text = f"its batch in place {number + 1} {verb} do operation {quote(operation.id)}"
    return Obstacle(code, f"{text}{when}, but {reasons}", ".pins" if pinned else "")


def no_split(instance: Instance, order: Order) -> Obstacle:
    """Says which rules conflict, for an order that is known to have no valid split."""
    for operation in order.product.operations:
        if all(mode.max_size == 0 for mode in operation.modes):
            text = f"one part takes more space than the max_load of {where(instance, operation)}"
            return Obstacle("part_too_large", text)
    sizing, largest = order.sizing, largest_size(order)
    if sizing.sizes and sum(sizing.sizes) != order.quantity:
        return Obstacle("no_split", f"its batching's sizes add up to {sum(sizing.sizes)}, not {order.quantity}")
    tightest = min(order.product.operations, key=lambda op: max(mode.max_size or FOREVER for mode in op.modes))
    rules = {
        f"sizes {listing([str(size) for size in sizing.sizes])}": sizing.sizes,
        f"min_size {sizing.min_size}": sizing.min_size > 1 or 0 in sizing.sizes,
        f"max_size {largest}": order.quantity > largest == sizing.max_size,
        f"room for {largest} on {where(instance, tightest)}": largest < sizing.max_size,
        f"max_count {sizing.max_count}": sizing.max_count < order.quantity,
        f"multiple_of {sizing.multiple_of}": sizing.multiple_of > 1,
        "equal_sizes": sizing.equal_sizes,
    }
    stated = "; ".join(rule for rule, applies in rules.items() if applies)
    return Obstacle("no_split", f"no split of its {order.quantity} parts obeys all of: {stated}")
