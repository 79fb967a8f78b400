"""How far a replan departs from its baseline: its slip, and the change penalty for each run that differs.

Slip is the first criterion. It sums how far frozen runs move, and how far batches overrun a maximum wait that began in
the past. `check/baseline.py` defines both measures.
"""

from collections.abc import Iterator

from lotwise_models.check.baseline import WAIT_SLIP
from lotwise_models.cpsat.backend.model import Expr, Model
from lotwise_models.cpsat.backend.scaling import ScaledSum, Term, scaled_sum
from lotwise_models.cpsat.variables import BatchVars, ShopModel, StepVars
from lotwise_models.schedule import Batch


def slip(shop: ShopModel) -> ScaledSum:
    return scaled_sum(shop.model, [term for batch in shop.batches() for term in _slips(shop, batch)])


def _slips(shop: ShopModel, batch: BatchVars) -> Iterator[Term]:
    model, tick, present = shop.model, shop.restriction.tick, shop.restriction.instance.present
    if present is None:
        return
    if batch.pin.facts and batch.future_steps:
        last = batch.steps[len(batch.pin.facts) - 1]
        if last.operation.max_wait is not None:
            yield (
                WAIT_SLIP * tick,
                _above(model, batch.future_steps[0].start - last.end - shop.ticks(last.operation.max_wait)),
            )
    for step in batch.future_steps:
        if frozen := batch.pin.step(step.ref.operation).frozen:
            moved, stays = step.start - shop.ticks(frozen.start), step.chosen(frozen.mode)
            yield tick, _above(model, moved, -moved)
            yield present.switch_slip, 1 if stays is None else 1 - stays


def _above(model: Model, *values: Expr) -> Expr:
    """Returns a variable that is at least 0 and each value. It equals their maximum wherever it is minimised."""
    most = model.integer(0, max(0, *(model.range_of(value)[1] for value in values)))
    for value in values:
        model.add(most >= value)
    return most


def change_penalties(shop: ShopModel) -> Iterator[Term]:
    """Yields the penalty for each run of the baseline that has not begun and is changed or dropped."""
    present = shop.restriction.instance.present
    if present is None or not present.change_penalty:
        return
    for order in shop.orders:
        for slot, planned in enumerate(order.order.baseline):
            if slot >= len(order.batches):
                yield present.change_penalty, len(planned.steps)
                continue
            batch = order.batches[slot]
            yield from ((present.change_penalty, 1 - _stays(shop, batch, step, planned)) for step in batch.future_steps)


def _stays(shop: ShopModel, batch: BatchVars, step: StepVars, planned: Batch) -> Expr:
    """Returns a literal that can be true only if the step has the mode, size and start of the baseline."""
    model, old = shop.model, planned.steps[step.ref.operation]
    if (chosen := step.chosen(old.mode)) is None:
        return 0
    stays = model.boolean()
    model.add_implication(stays, chosen)
    model.require(batch.size == planned.size, stays)
    model.require(step.start == shop.ticks(old.start), stays)
    return stays
