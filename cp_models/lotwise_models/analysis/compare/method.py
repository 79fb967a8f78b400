"""The record of a sizing method applied to one instance, and the helpers that restrict orders to given sizes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.splits import count_range
from lotwise_models.wording import quote

NOTHING_TO_MAKE = "There is nothing to make."


class DoesNotApply(Exception):
    """A sizing method does not apply to the instance. The message tells the user why."""


class SizingMethod(NamedTuple):
    """One row of a comparison before it is scheduled: the restricted instance, or the reason why there is none."""

    code: str
    title: str
    instance: Instance | None = None  # the problem, held to this method's sizes. None if there is nothing to schedule
    reason: str = ""
    sequence: tuple[int, ...] = ()  # of the orders, if the method fixes it
    sizes: tuple[float, ...] = ()  # of the one order, if they cannot be scheduled
    value: float | None = None  # of the objective, for sizes with fractions


def attempt(code: str, title: str, make: Callable[[], Instance]) -> SizingMethod:
    """Returns the method with the instance that `make` builds, or with the reason why it does not apply."""
    try:
        return SizingMethod(code, title, make())
    except DoesNotApply as reason:
        return SizingMethod(code, title, reason=str(reason))


def is_free(order: Order) -> bool:
    return not (order.sizing.sizes or order.is_delivery)


def made_orders(instance: Instance) -> list[Order]:
    """Returns the orders without the deliveries, which come last."""
    return [order for order in instance.orders if not order.is_delivery]


def allows(order: Order, sizes: tuple[int, ...]) -> bool:
    if order.sizing.sizes:
        return sizes == order.sizing.sizes
    return count_range(replace(order, sizing=replace(order.sizing, sizes=sizes))) is not None


def require_steps(steps: int, most_steps: int) -> None:
    if steps > most_steps:
        raise DoesNotApply(f"It takes {steps:,} steps, and the time and size limits allow {most_steps:,}.")


def with_sizes(order: Order, sizes: Sequence[int]) -> Order:
    """Returns the order with these sizes given. Raises DoesNotApply if its own batching does not allow them."""
    if not allows(order, tuple(sizes)):
        raise DoesNotApply(f"The batching or a max_load of order {quote(order.id)} does not allow these sizes.")
    return replace(order, sizing=replace(order.sizing, sizes=tuple(sizes)))


def resized(instance: Instance, change: Callable[[Order], Order]) -> Instance:
    """Changes the orders whose sizes are free. The others keep theirs."""
    if not any(map(is_free, instance.orders)):
        raise DoesNotApply("The problem gives all sizes." if instance.orders else NOTHING_TO_MAKE)
    return replace(instance, orders=tuple(change(order) if is_free(order) else order for order in instance.orders))


def loads_of(order: Order, size: int) -> tuple[int, ...]:
    """Returns full loads and the remainder, which goes first if there is a due date to work back from, else last."""
    full, rest = divmod(order.quantity, size)
    odd = (rest,) if rest else ()
    return odd + (size,) * full if order.demand.due is not None else (size,) * full + odd
