"""Decides whether an instance has any schedule: by the quick proofs, then by construction, then by CP-SAT."""

from collections.abc import Iterator
from dataclasses import replace

from lotwise.v1.fault_pb2 import Fault
from lotwise_models.budget import Budget
from lotwise_models.check import check
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.search import search_any
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.infeasibility.open_calendars import open_after_hard_dates
from lotwise_models.infeasibility.overload import find_overload
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.obstacles import find_obstacles
from lotwise_models.presolve.splits import count_range, even_split

_FEW_STEPS = 20  # up to here, CP-SAT is quicker than a construction that fails
_MOST_STEPS = 3_000  # in a construction with smaller batches
_FIRST_BATCHES, _BATCH_GROWTH = 4, 3  # for each order in such a construction, and the factor from one to the next


def has_schedule(instance: Instance, budget: Budget) -> bool | None:
    """Returns True if a schedule was found, False if there is proved to be none, and otherwise None."""
    if not instance.orders:
        return True
    if is_plainly_infeasible(instance):
        return False
    if _most_steps(instance) > _FEW_STEPS and is_constructed(instance, budget):
        return True
    if (opened := open_after_hard_dates(instance)) and _search(opened, budget.part(budget.left / 2)) is False:
        return False
    return _search(instance, budget)


def _search(instance: Instance, budget: Budget) -> bool | None:
    context = SearchContext(instance, budget.left, cancelled=budget.spent)
    search_any(context, budget.left, threads=1)
    return True if context.best else False if context.infeasible else None


def is_plainly_infeasible(instance: Instance) -> bool:
    return bool(instance.orders and quick_proofs(instance))


def quick_proofs(instance: Instance) -> list[Fault]:
    """Returns the obstacles, or else an overload, as warnings. Any one of them proves the instance infeasible."""
    if obstacles := find_obstacles(instance):
        return obstacles
    overload = find_overload(instance)
    return [overload.warning] if overload else []


def is_constructed(instance: Instance, budget: Budget) -> bool:
    """Returns whether a construction heuristic finds a valid schedule."""
    for sized in _finer_splits(instance):
        if budget.spent():
            break
        if (schedule := construct(sized, budget.spent)) and not check(instance, schedule).violations:
            return True
    return False


def _most_steps(instance: Instance) -> int:
    return sum(len(order.product.operations) * order.sizing.max_count for order in instance.orders)


def _finer_splits(instance: Instance) -> Iterator[Instance]:
    """Yields the instance, and then copies with ever more batches, which overlap better and meet tighter deadlines."""
    yield instance
    operations = sum(len(order.product.operations) for order in instance.orders)
    count = _FIRST_BATCHES
    before: list[tuple[int, ...] | None] = [None] * len(instance.orders)
    while count * operations <= _MOST_STEPS and (splits := [_split(each, count) for each in instance.orders]) != before:
        orders = (
            replace(order, sizing=replace(order.sizing, sizes=sizes)) if sizes else order
            for order, sizes in zip(instance.orders, splits, strict=True)
        )
        yield replace(instance, orders=tuple(orders))
        count, before = _BATCH_GROWTH * count, splits


def _split(order: Order, count: int) -> tuple[int, ...] | None:
    counts = None if order.pins or order.sizing.sizes else count_range(order)
    return even_split(order, min(max(count, counts[0]), counts[1])) if counts else None
