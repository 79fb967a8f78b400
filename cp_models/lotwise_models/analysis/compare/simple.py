"""The methods of sizing that need no model of the costs: no splitting, single pieces, and equal sizes."""

from dataclasses import replace

from lotwise_models.analysis.compare.method import (
    DoesNotApply,
    SizingMethod,
    attempt,
    is_free,
    loads_of,
    require_steps,
    resized,
    with_sizes,
)
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.splits import count_range, even_split, largest_size
from lotwise_models.wording import quote


def unsplit(instance: Instance) -> SizingMethod:
    return attempt("unsplit", "No splitting, or full pallets", lambda: resized(instance, _in_fewest_batches))


def _in_fewest_batches(order: Order) -> Order:
    counts = count_range(order)
    if counts is None:
        raise DoesNotApply(f"No split of order {quote(order.id)} keeps to its batching.")
    try:
        return with_sizes(order, loads_of(order, largest_size(order)))
    except DoesNotApply:  # the remainder is too small, or a full pallet is no multiple
        return with_sizes(order, even_split(order, counts[0]) or ())


def one_piece(instance: Instance, most_steps: int) -> SizingMethod:
    def make() -> Instance:
        for order in filter(is_free, instance.orders):
            if (count_range(order) or (0, 0))[1] < order.quantity:
                raise DoesNotApply(f"The batching of order {quote(order.id)} does not allow single pieces.")
        steps = sum(order.quantity * len(order.product.operations) for order in filter(is_free, instance.orders))
        require_steps(steps, most_steps)
        return resized(instance, lambda order: with_sizes(order, (1,) * order.quantity))

    return attempt("one_piece", "One piece at a time", make)


def best_equal(instance: Instance) -> SizingMethod:
    def equal(order: Order) -> Order:
        return replace(order, sizing=replace(order.sizing, equal_sizes=True))

    return attempt("best_equal", "The best equal size", lambda: resized(instance, equal))
