"""Solves a flow line lexicographically: first for the least firm lateness, then for the objective.

Each sequence of the orders gets a `SizeSearch`. Their schedules and bounds go to the search context.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator

from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.check import check
from lotwise_models.context import SearchContext, at_most
from lotwise_models.exact.line.model import FlowLine, deadline, make_line, why_not_a_line
from lotwise_models.exact.line.overtaking import overtaking_bound
from lotwise_models.exact.line.search import WIDTHS, SizeSearch, can_search
from lotwise_models.exact.line.timing import LineTiming
from lotwise_models.exact.line.transitions import SizePlan, plan_of
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.splits import count_range, even_split
from lotwise_models.schedule import Rank, Schedule

_MOST_ORDERS = 3
_MOST_PATTERNS = 2_000  # of a sequence for each machine


def applies(instance: Instance) -> bool:
    """Returns whether the instance is a flow line of one order, or of a few that each stay together."""
    orders = instance.orders
    if len(orders) > _MOST_ORDERS or why_not_a_line(instance):
        return False
    if math.factorial(len(orders)) ** len(orders[0].product.operations) > _MOST_PATTERNS:
        return False
    together = len(orders) == 1 or all(order.sizing.keep_together or _counts(order)[1] == 1 for order in orders)
    return together and can_search(make_line(instance, tuple(range(len(orders)))))


def solve_line(context: SearchContext, stop: Stop) -> None:
    """Offers schedules and proves bounds, for an instance that `can_search` accepts."""
    if why_not_a_line(context.instance):
        return
    lines = [
        make_line(context.instance, order) for order in itertools.permutations(range(len(context.instance.orders)))
    ]
    with contextlib.suppress(OutOfTime):
        cap, fastest = _minimise_lateness(context, lines, stop)
        if cap is None:
            return
        lines = [line.with_cap(cap) for line in lines]
        searches = [SizeSearch(line, stop, known) for line, known in zip(lines, fastest, strict=True)]
        offered, firm = None, any(order.demand.firm for order in context.instance.orders)
        for leader, bound in _widen(searches):
            if leader.best and leader.best is not offered:
                offered = leader.best
                _offer(context, _best_timing(leader.line, offered, stop))
            if math.isfinite(bound):
                context.prove_bound(bound, _firm_lateness(context.instance, cap) if firm else math.inf)


def solve_in_sequence(context: SearchContext, sequence: tuple[int, ...]) -> None:
    """Times given sizes, with the orders made in this sequence. What it proves holds only for that sequence."""
    instance = context.instance
    if why_not_a_line(instance):
        return
    line = make_line(instance, sequence)
    plan = plan_of(line, [instance.orders[number].sizing.sizes for number in sequence])
    if plan.ready > deadline(instance):
        context.prove_infeasible()
        return
    cap = max(plan.ready, _wanted_by(instance))
    _offer(context, _best_timing(line.with_cap(cap), plan, lambda: context.over))
    context.prove_firm_lateness(_firm_lateness(instance, cap))
    context.prove_bound(plan.value, _firm_lateness(instance, cap))


def _best_timing(line: FlowLine, plan: SizePlan, stop: Stop) -> Schedule:
    """Returns the first schedule of these sizes that attains the plan's value, or else the best one tried."""
    tried: list[tuple[Rank, int, Schedule]] = []
    for schedule in LineTiming(line, plan).schedules():
        rank = check(line.instance, schedule).rank
        if at_most(rank.objective, plan.value) and at_most(
            rank.firm_lateness, _firm_lateness(line.instance, plan.ready)
        ):
            return schedule
        tried.append((rank, len(tried), schedule))
        if stop():
            break
    return min(tried)[2]


def _offer(context: SearchContext, schedule: Schedule) -> None:
    best = context.best
    context.offer(schedule, "exact", on_tie=best is None or sum(map(len, schedule)) <= sum(map(len, best.schedule)))


def _widen(searches: list[SizeSearch]) -> Iterator[tuple[SizeSearch, float]]:
    """Yields, after each beam width, the search with the best plan and a bound on every schedule."""
    overtaking = overtaking_bound(searches[0].line)
    for width in WIDTHS:
        for search in sorted(searches, key=_best_value):
            if not search.is_settled(min(map(_best_value, searches))[0]):
                search.widen(width)
        leader = min(searches, key=_best_value)
        yield leader, min(overtaking, *(search.bound for search in searches))
        if all(search.is_settled(_best_value(leader)[0]) for search in searches):
            return


def _best_value(search: SizeSearch) -> tuple[float, int]:
    """Returns the value of a search's best plan and, to break ties, its number of batches."""
    return (search.best.value, search.best.batches) if search.best else (math.inf, 0)


def _minimise_lateness(
    context: SearchContext, lines: list[FlowLine], stop: Stop
) -> tuple[float | None, list[SizePlan | None]]:
    """Returns the time by which the work must be ready, and the fastest plan known of each line.

    The time is None if no plan meets the deadline.
    """
    instance = context.instance
    latest_allowed = deadline(instance)
    wanted = _wanted_by(instance)
    time_only = [line.minimising_ready_time() for line in lines]
    plain = [_in_fewest_batches(line) for line in time_only]
    if min(plan.ready for plan in plain) <= wanted:
        return wanted, list(plain)
    searches = [SizeSearch(line, stop, plan) for line, plan in zip(time_only, plain, strict=True)]
    ready = math.inf
    for leader, bound in _widen(searches):
        ready = _best_value(leader)[0]
        if bound > latest_allowed + 0.5:
            context.prove_infeasible()
            return None, []
        if math.isfinite(bound):
            context.prove_firm_lateness(_firm_lateness(instance, math.ceil(bound - 0.5)))
        if ready <= wanted:
            break
        if leader.best and ready <= latest_allowed:  # in case the time runs out before the objective is minimised
            line = lines[searches.index(leader)].with_cap(ready)
            _offer(context, _best_timing(line, plan_of(line, leader.best.sizes), stop))
    return (max(ready, wanted) if ready <= latest_allowed else None), [search.best for search in searches]


def _wanted_by(instance: Instance) -> float:
    """Returns the first deadline or firm due date."""
    return min(
        [
            deadline(instance),
            *(order.demand.due for order in instance.orders if order.demand.firm and order.demand.due is not None),
        ]
    )


def _in_fewest_batches(line: FlowLine) -> SizePlan:
    orders = [line.instance.orders[number] for number in line.sequence]
    return plan_of(line, [even_split(order, _counts(order)[0]) or () for order in orders])


def _counts(order: Order) -> tuple[int, int]:
    counts = count_range(order)
    assert counts is not None, "a line's orders can be split"
    return counts


def _firm_lateness(instance: Instance, ready: float) -> float:
    return instance.firm_lateness([ready] * len(instance.orders))
