"""Chooses the restriction for a whole problem, and decides whether it is lossless. Every proof rests on that.

Given the rank of a known schedule, `lower_bounds.py` limits each order's number of batches and `horizon.py` its end.
Where those limits would make too large a model, tighter ones are used and the restriction is marked as lossy.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from lotwise_models.cpsat.restriction.horizon import horizon_for, latest_ends, remaining_objective
from lotwise_models.cpsat.restriction.lower_bounds import OrderBounds
from lotwise_models.cpsat.restriction.records import (
    NoSchedule,
    OrderRestriction,
    Restriction,
    batch_positions_matter,
    inspections_of,
    tick_of,
)
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import count_range, even_split, largest_size
from lotwise_models.presolve.under_way import UnderWay
from lotwise_models.primitives.week import WEEK
from lotwise_models.schedule import Rank, Schedule

SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
"""The features that the model states exactly, and under which the limits on counts and times lose nothing."""
_SUPPORTED_BY_FULL_BATCHES = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
_SPARE_SLOTS = 12  # slots beyond the batches of the known schedule
_LONGEST_TABLE = 1_000  # the most sizes of an inspected batch that are tabulated


class RestrictedProblem(NamedTuple):
    """A `RestrictedProblem` is a restriction of a whole problem, with what is known of the schedules it omits."""

    restriction: Restriction
    lossless: bool  # if any schedule is within the limit, the restriction contains an optimal one
    unbounded: list[int]  # orders whose slots were cut short because no cost limits their number of batches


def restrict_problem(instance: Instance, known: Schedule | None, limit: Rank, widening: int) -> RestrictedProblem:
    """Returns a restriction for the schedules whose firm lateness, shortfall and objective are within `limit`.

    Each level of `widening` allows four times the spare slots and twice a guessed horizon. Raises `NoSchedule` if an
    order has no valid split into batches.
    """
    ends = latest_ends(instance, limit.firm_lateness, limit.objective, limit.shortfall)
    order_bounds = [OrderBounds(instance, order) for order in instance.orders]
    counts = [_counts(instance, order) for order in instance.orders]
    least = [bounds.objective(count.start) for bounds, count in zip(order_bounds, counts, strict=True)]
    slack = remaining_objective(UnderWay(instance), limit.objective) - math.fsum(least) * (1 - 1e-9)
    spare = _SPARE_SLOTS * 4**widening if known else 4**widening // 2
    orders, lossless, unbounded = [], features_of(instance) in SUPPORTED, []
    for number, (order, bounds, count) in enumerate(zip(instance.orders, order_bounds, counts, strict=True)):
        sizes = [batch.size for batch in known[number]] if known else []
        worthwhile = bounds.most_batches(count, ends[number], least[number] + slack)
        most = min(worthwhile, max(count.start, len(sizes)) + spare)
        orders.append(restrict_order(order, range(count.start, most + 1), sizes, _full_batches(instance, order)))
        lossless &= most == worthwhile and not orders[-1].choices
        if most < worthwhile and math.isfinite(slack) and bounds.extra_batches_are_free(most, worthwhile):
            unbounded.append(number)
    horizon, enough = _horizon(instance, known, [order.most for order in orders], ends, widening)
    orders = [replace(order, latest=int(min(end, horizon))) for order, end in zip(orders, ends, strict=True)]
    return RestrictedProblem(Restriction(instance, tick_of(instance), tuple(orders)), lossless and enough, unbounded)


def restrict_order(
    order: Order, counts: range, known_sizes: list[int], fixed_sizes: tuple[int, ...] = ()
) -> OrderRestriction:
    """Returns the limits on an order's batch counts and sizes. The caller fills in `earliest` and `latest`.

    If an inspected batch has too many sizes to tabulate, only even splits and the `known_sizes` are allowed.
    """
    restriction = OrderRestriction(counts.start, counts[-1], 0, 0, fixed_sizes or _given_sizes(order))
    part, choices = open_part(order), set[int]()
    if inspections_of(order) and restriction.free_sizes > 0 and counts[-1] > 1 and largest_size(part) > _LONGEST_TABLE:
        left, begun = order.quantity - sum(filter(None, restriction.sizes)), order.begun_batches
        shares = (left // count + extra for count in range(1, counts[-1] + 1)[-_SPARE_SLOTS * 2 :] for extra in (0, 1))
        splits = (even_split(part, count - begun) or () for count in counts[: _SPARE_SLOTS * 2])
        choices = {*known_sizes, *shares, *(size for split in splits for size in split)} - {0}
    return replace(restriction, choices=tuple(sorted(choices)))


def restrict_to_sizes(order: Order, sizes: list[int]) -> OrderRestriction:
    """Returns the limits that leave an order exactly these batches. The caller fills in the times."""
    return restrict_order(order, range(len(sizes), len(sizes) + 1), sizes, tuple(sizes))


def _given_sizes(order: Order) -> tuple[int | None, ...]:
    """Returns the sizes that the order's batching and pins prescribe for its first batches."""
    given = iter(order.sizing.sizes)
    return (*[pin.size if pin.begun else next(given, pin.size) for pin in order.pins], *given)


def possible_counts(order: Order) -> range:
    """Returns the batch counts that the order's batching and pins allow. Raises `NoSchedule` if there are none."""
    part, pins = open_part(order), [pin for pin in order.pins if not pin.begun]
    if (counts := count_range(part) if part.quantity else (0, 0)) is None:
        raise NoSchedule
    fewest, most = max(counts[0], len(pins)), counts[1]
    if part.quantity and (sizes := [pin.size for pin in pins if pin.size]):
        left = part.quantity - sum(sizes)
        fewest = max(fewest, len(sizes) + max(0, -(-left // largest_size(part))))
        most = min(most, len(sizes) + left // order.sizing.min_size)
    if fewest > most:
        raise NoSchedule
    begun = len(order.pins) - len(pins)
    return range(begun + fewest, begun + most + 1)


def _counts(instance: Instance, order: Order) -> range:
    counts = possible_counts(order)
    return counts[:1] if _full_batches(instance, order) else counts


def _full_batches(instance: Instance, order: Order) -> tuple[int, ...]:
    """Returns the order's sizes if a dominance rule fixes them to full batches, except the first; otherwise ().

    The rule holds where run times do not depend on the size, every run has a setup, no operation has a choice of
    machines, the order has no components and supplies nothing by quantity, and holding gets no cheaper along the route.
    The proof is an exchange argument: moving a part to a later batch with room costs nothing, and an emptied batch is
    dropped.
    """
    sizing, (raw, wip, finished) = order.sizing, instance.holding(order).rates
    if sizing.sizes or sizing.min_size > 1 or sizing.multiple_of > 1 or order.components:
        return ()
    if not all(link.whole for link in order.outputs):  # a part that is moved to a later batch may be needed sooner
        return ()
    if batch_positions_matter(instance, order) or features_of(instance) not in _SUPPORTED_BY_FULL_BATCHES:
        return ()
    if not raw <= wip <= finished or (order.demand.ship_each_batch and finished):
        return ()
    if any(move.needs for move in instance.transports.values()):
        return ()
    for operation in order.product.operations:
        mode, machine = operation.modes[0], instance.machines[operation.modes[0].machine]
        if len(operation.modes) > 1 or mode.unit_time or operation.inspection:
            return ()
        if machine.shared_loads or machine.unlimited or machine.changeovers or not machine.setup_every_batch:
            return ()
    largest = largest_size(order)
    full, rest = divmod(order.quantity - 1, largest)
    return (rest + 1, *[largest] * full)


def _horizon(
    instance: Instance, known: Schedule | None, counts: list[int], ends: list[float], widening: int
) -> tuple[int, bool]:
    """Returns the model's horizon, and whether some optimal schedule is sure to end by then."""
    horizon, enough = horizon_for(instance, counts)
    if not enough:
        if known:
            horizon = max(batch.end for batches in known for batch in batches)
            horizon = max(horizon, *(order.demand.due or 0 for order in instance.orders))
        horizon = (horizon + WEEK) * 2**widening
    if horizon > instance.horizon:
        horizon, enough = instance.horizon, False
    return horizon, enough or max(ends) <= horizon
