"""Warns where rounding a part's time to a millisecond adds up over a large order."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.clock import milliseconds
from lotwise_models.compile.faults import Place
from lotwise_models.compile.modes import mode_place
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader, is_coarse
from lotwise_models.instance import Order
from lotwise_models.primitives.week import MINUTE
from lotwise_models.wording import quote

_SECOND = 1000
_NOTABLE_SHARE = 1e-4  # of the run: below it, only a drift of a minute is worth a warning


def warn_of_drift(problem: pb.Problem, orders: Sequence[Order], catalogue: Catalogue, reader: Reader) -> None:
    large = sorted((order for order in orders if order.quantity >= 2 * _SECOND), key=lambda order: order.quantity)
    largest = {order.product.id: order for order in large}
    for position, product in enumerate(problem.products):
        if not (order := largest.get(product.id)):
            continue
        holder = Place(None, "products", position, "product", product.id)
        for place, value, speed, share in dict.fromkeys(_unit_times(product, position, catalogue, holder)):
            exact, rounded = value * reader.unit / speed * share, milliseconds(value, reader.unit, speed, share)
            drift = (rounded - exact) * order.quantity
            notable = max(_SECOND, min(MINUTE, _NOTABLE_SHARE * exact * order.quantity))
            if abs(drift) >= notable and not is_coarse(rounded, exact):  # the reader has warned of those
                text = (
                    f"unit_time is {exact:.5g} ms, and is rounded to {rounded} ms. That "
                    f"{'lengthens' if drift > 0 else 'shortens'} the work on order {quote(order.id)} by "
                    f"{abs(drift) / _SECOND:,.0f} s. Count parts in packs if that matters."
                )
                reader.faults.warn("rounded", place, "unit_time", text)


def _unit_times(
    product: pb.Product, position: int, catalogue: Catalogue, holder: Place
) -> Iterator[tuple[Place, float, float, Fraction | int]]:
    """Yields each time for a part, with its machine's speed and the share of it that a part started takes."""
    lowered, speeds, reaches = catalogue.products[position], catalogue.speeds, catalogue.reaches[position]
    for stage, operation in enumerate(product.operations):
        place = Place(holder, "operations", stage, "operation", operation.id)
        for mode in lowered.operations[stage].modes:
            message = operation.modes[mode.source]
            yield mode_place(place, mode.source, message), message.unit_time, speeds[mode.machine], reaches[stage]
        if operation.inspection.sample_fraction == 1:
            yield Place(place, "inspection"), operation.inspection.unit_time, 1.0, 1
