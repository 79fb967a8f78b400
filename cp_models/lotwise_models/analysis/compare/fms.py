"""Sizes pallet loads for one or two part types on two machines, by the model of Langevin, Riopel and Stecke.

Their model of a flexible manufacturing system (FMS) charges each trip, fractions of a trip included, and a rate for the
time that the whole job takes. It only chooses the sizes here: the schedule is priced like any other.
"""

import math

import numpy as np

from lotwise_models.analysis.compare.method import (
    DoesNotApply,
    SizingMethod,
    attempt,
    is_free,
    loads_of,
    made_orders,
    require_steps,
    resized,
    with_sizes,
)
from lotwise_models.exact.line.model import route, why_not_a_line
from lotwise_models.instance import OUTSIDE, Instance, Objective, Order
from lotwise_models.presolve.splits import largest_size

_MOST_SIZES = 100_000  # tried for a part type; beyond that they are spread out


def square_root(instance: Instance, most_steps: int) -> SizingMethod:
    """Sizes one order by the square-root formula, which balances the cost of trips against that of the duration.

    The size is the root of quantity × cost of a trip ÷ (shorter unit time × rate), rounded the cheaper way.
    """

    def make() -> Instance:
        _require_two_machines(instance, 1, "one order")
        order = instance.orders[0]
        trips, rate = order.quantity * _trip_cost(instance, order), _duration_rate(instance) * min(_unit_times(order))
        root = min(max(math.sqrt(trips / rate), 1), largest_size(order))
        size = min((math.floor(root), math.ceil(root)), key=lambda size: trips / size + rate * size)
        return _in_loads(instance, {order: size}, most_steps)

    return attempt("square_root", "The square-root size", make)


def johnson(instance: Instance, most_steps: int) -> SizingMethod:
    """Sizes two orders together, and sequences them by Johnson's rule."""

    def make() -> Instance:
        _require_two_machines(instance, 2, "two orders")
        if reason := why_not_a_line(instance):
            raise DoesNotApply(f"It needs a plain flow line, and {reason}.")
        first, second = (instance.orders[number] for number in _johnsons_order(instance))
        sizes = dict(zip((first, second), _two_sizes(instance, first, second), strict=True))
        return _in_loads(instance, sizes, most_steps)

    method = attempt("johnson", "Two part types in Johnson's order", make)
    return method._replace(sequence=_johnsons_order(instance)) if method.instance else method


def _in_loads(instance: Instance, sizes: dict[Order, int], most_steps: int) -> Instance:
    require_steps(sum(2 * math.ceil(order.quantity / size) for order, size in sizes.items()), most_steps)
    return resized(instance, lambda order: with_sizes(order, loads_of(order, sizes[order])))


def _require_two_machines(instance: Instance, count: int, words: str) -> None:
    orders = made_orders(instance)
    if len(orders) != count or not all(_is_two_stage(order) and route(order) == route(orders[0]) for order in orders):
        raise DoesNotApply(f"It is for {words} on a line of two machines, each with a time per part.")
    if not all(map(is_free, orders)):
        raise DoesNotApply("The problem gives sizes.")
    if instance.objective is not Objective.TOTAL_COST or not _duration_rate(instance):
        raise DoesNotApply("It needs the total cost objective, with a shop rate or a rate for work in process.")
    if not all(map(largest_size, orders)):
        raise DoesNotApply("Not one part fits a machine's max_load.")


def _is_two_stage(order: Order) -> bool:
    operations = order.product.operations
    return [len(op.modes) for op in operations] == [1, 1] and len(set(route(order))) == 2 and all(_unit_times(order))


def _unit_times(order: Order) -> list[int]:
    return [operation.modes[0].unit_time for operation in order.product.operations]


def _trip_cost(instance: Instance, order: Order) -> float:
    first, second = route(order)
    legs = ((OUTSIDE, first), (first, second), (second, OUTSIDE))
    return order.product.pallet_cost + sum(instance.move(*leg).cost for leg in legs)


def _duration_rate(instance: Instance) -> float:
    return instance.shop_cost_rate + sum(order.quantity * order.product.holding.wip for order in made_orders(instance))


def _johnsons_order(instance: Instance) -> tuple[int, int]:
    (a1, a2), (b1, b2) = map(_unit_times, instance.orders)
    return (0, 1) if min(a1, b2) <= min(b1, a2) else (1, 0)


def _two_sizes(instance: Instance, first: Order, second: Order) -> tuple[int, int]:
    """Returns the two sizes with the least cost of trips and duration.

    The duration is the longest of four paths, each rising with one size. Each possible duration is tried with the
    largest sizes that keep to it.
    """
    (a1, a2), (b1, b2) = _unit_times(first), _unit_times(second)
    a, b = float(first.quantity), float(second.quantity)
    a_sizes, b_sizes = (
        np.linspace(1, largest_size(order), min(largest_size(order), _MOST_SIZES)).round() for order in (first, second)
    )
    a_paths = np.maximum(a_sizes * a1 + a * a2, a * a1 + a_sizes * a2) + b * b2
    b_paths = np.maximum(b_sizes * b1 + b * b2, b * b1 + b_sizes * b2) + a * a1
    durations = np.maximum(np.concatenate([a_paths, b_paths]), max(a_paths[0], b_paths[0]))
    a_size = a_sizes[a_paths.searchsorted(durations, side="right") - 1]
    b_size = b_sizes[b_paths.searchsorted(durations, side="right") - 1]
    trips = _trip_cost(instance, first) * a / a_size + _trip_cost(instance, second) * b / b_size
    best = int((trips + _duration_rate(instance) * durations).argmin())
    return int(a_size[best]), int(b_size[best])
