"""Finds a first schedule, or a proof that there is none, and goes on until it has one of them or time is up.

Hard limits can defeat every construction heuristic: deadlines, pins, machines that close for good, or a `max_wait`. The
search then works in rounds of doubling length:

1. The orders with hard limits are inserted by themselves, in several tries, those that failed first.
2. If some are left, all are placed whatever their deadlines, and annealed until none is missed.
3. The other orders are inserted around them. One that finds no place joins those that go first.
4. CP-SAT places whatever insertion leaves out, with 0, 1, 3, 7 and so on other orders free to move.
5. A few orders are tried for a proof, and so is the whole model.

This can still run out of time where tight `max_wait`s, pins and deadlines meet.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

from lotwise_models.budget import Stop
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.lns.placement import Placer
from lotwise_models.cpsat.whole.search import search_any
from lotwise_models.exact import solve_special_cases
from lotwise_models.heuristic.annealing.overrun import anneal_overrun
from lotwise_models.heuristic.construction.completion import insert_missing
from lotwise_models.infeasibility.refutation import refute, refute_early
from lotwise_models.infeasibility.subsets import only_orders, with_linked
from lotwise_models.instance import BatchPin, Instance, Order
from lotwise_models.presolve.hard_limits import has_hard_limit
from lotwise_models.schedule import Schedule
from lotwise_models.sub_instance import merge_schedule

FIRST_ROUND_SECONDS = 0.1  # each round has twice the time of the one before
PROOF_SHARE = 0.25  # of a round's seconds, for each of the two ways to a proof
PLACING_SHARE = 0.5  # for CP-SAT to place one order with hard limits, after the annealing has had them all


def find_first_plan(context: SearchContext, constructions: Iterator[Schedule]) -> bool:
    """Returns whether the context has a schedule. It takes from `constructions` only until one is valid."""
    if context.best is None:
        refute_early(context)
    while context.best is None and not context.infeasible and (schedule := next(constructions, None)):
        context.offer(schedule, "construction")
    if _goes_on(context):
        solve_special_cases(context)
    if _goes_on(context):
        _search_in_rounds(context)
    return context.best is not None


def _goes_on(context: SearchContext) -> bool:
    return context.best is None and not context.over


def _search_in_rounds(context: SearchContext) -> None:
    instance = context.instance
    limited = (number for number, order in enumerate(instance.orders) if has_hard_limit(instance, order))
    search, seconds = _ConstrainedFirst(context, limited), FIRST_ROUND_SECONDS
    while _goes_on(context):
        if schedule := search.advance(seconds):
            context.offer(schedule, "construction")
        elif more := search.more_to_go_first():
            search = _ConstrainedFirst(context, [*search.constrained, *more])
        if _goes_on(context):
            refute(context, PROOF_SHARE * seconds)
        if _goes_on(context):
            search_any(context, PROOF_SHARE * seconds, context.workers)
        seconds = min(2 * seconds, context.remaining)


class _Completion:
    """A partial schedule, which grows by insertion and, where that fails, by CP-SAT."""

    def __init__(self, context: SearchContext, instance: Instance, partial: Schedule) -> None:
        self._context, self._instance = context, instance
        self._stop: Stop = lambda: context.over
        self._placer = Placer(instance, context.seed)
        self._partial = insert_missing(instance, partial, self._stop)
        self._neighbours: dict[int, int] = {}  # by order that CP-SAT has failed on: how many its next try may move

    @property
    def whole(self) -> Schedule | None:
        return self._partial if all(self._partial) else None

    @property
    def stuck(self) -> list[int]:
        """Returns the orders that are missing though CP-SAT has tried to place them."""
        return [order for order in self._neighbours if not self._partial[order]]

    def advance(self, seconds: float) -> Schedule | None:
        """Returns the whole schedule, or None once it has gone that long without placing an order."""
        budget = self._context.budget(seconds)
        while self.whole is None and not budget.spent():
            if self._place_each(seconds):
                self._partial = insert_missing(self._instance, self._partial, self._stop)
                budget = self._context.budget(seconds)
        return self.whole

    def _place_each(self, seconds: float) -> bool:
        """Gives one try to each order that could be placed next. Returns whether any was."""
        before = self._partial
        for number, order in enumerate(self._instance.orders):
            if before[number] or not all(before[component] for component in order.components) or self._stop():
                continue
            neighbours, budget = self._neighbours.get(number, 0), self._context.budget(seconds)
            if placed := self._placer.place(self._partial, number, neighbours, budget):
                self._partial = placed
            elif budget.spent():  # the other orders can wait for a longer round, and a larger model is of no use
                self._neighbours[number] = neighbours // 2
                break
            else:
                self._neighbours[number] = min(2 * neighbours + 1, len(before))
        return self._partial is not before


class _ConstrainedFirst:
    """Schedules the most constrained orders by themselves, and then the others around them."""

    def __init__(self, context: SearchContext, constrained: Iterable[int]) -> None:
        self._context = context
        self.constrained = with_linked(context.instance, constrained)
        self._alone = _unfrozen(only_orders(context.instance, self.constrained))
        self._on_time = _Completion(context, self._alone, _empty(self._alone))
        self._overrunning: Schedule | None = None
        self._whole: _Completion | None = None
        self._seeds = count(context.seed)

    def more_to_go_first(self) -> list[int]:
        """Returns other orders that should count as constrained.

        They are those that cannot be placed around the constrained ones, or whose runs may set a machine up for a
        constrained order that cannot be placed.
        """
        if self._whole:
            return self._whole.stuck if self.constrained else []
        orders = self._context.instance.orders
        wanted = {setup for number in self._at_any_time.stuck for setup in _setups(orders[self.constrained[number]])}
        others = sorted(set(range(len(orders))) - set(self.constrained))
        return [number for number in others if wanted & _setups(orders[number])][: len(self.constrained)]

    def advance(self, seconds: float) -> Schedule | None:
        """Goes on from where the last call stopped. Returns the whole schedule once there is one."""
        context, instance = self._context, self._context.instance
        if self._whole is None:
            alone = self._on_time.whole
            if alone is None:
                alone = self._anneal(seconds) or self._on_time.advance(PLACING_SHARE * seconds)
            if alone is None:
                return None
            self._whole = _Completion(context, instance, merge_schedule(_empty(instance), self.constrained, alone))
        return self._whole.advance(seconds)

    @cached_property
    def _at_any_time(self) -> _Completion:
        """Returns the partial schedule of the constrained orders without their deadlines."""
        if all(order.demand.deadline is None for order in self._alone.orders):
            return self._on_time
        orders = tuple(order.with_deadline(None) for order in self._alone.orders)
        return _Completion(self._context, replace(self._alone, orders=orders), _empty(self._alone))

    def _anneal(self, seconds: float) -> Schedule | None:
        """Places the orders whatever their deadlines, and anneals until they miss none."""
        if (start := self._overrunning or self._at_any_time.advance(PLACING_SHARE * seconds)) is None:
            return None
        seed, stop = next(self._seeds), lambda: self._context.over
        self._overrunning, valid = anneal_overrun(self._alone, start, seconds, seed, stop)
        return self._overrunning if valid else None


def _setups(order: Order) -> set[tuple[int, int]]:
    """Returns the pairs of machine and family that the order's runs may have."""
    return {(mode.machine, operation.family) for operation in order.product.operations for mode in operation.modes}


def _empty(instance: Instance) -> Schedule:
    return ((),) * len(instance.orders)


def _unfrozen(instance: Instance) -> Instance:
    """Returns the instance with no run frozen, since a valid schedule matters more than its slip."""

    def unfrozen(pin: BatchPin) -> BatchPin:
        return pin._replace(steps=tuple(step._replace(frozen=None) for step in pin.steps))

    orders = (replace(order, pins=tuple(map(unfrozen, order.pins))) for order in instance.orders)
    return replace(instance, orders=tuple(orders))
