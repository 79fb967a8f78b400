"""Improves a schedule through the dispatcher: first by tuning a rule, then by moving single priorities."""

import math
import time
from collections.abc import Callable

import numpy as np

from lotwise_models.budget import Budget
from lotwise_models.context import Incumbent, SearchContext, no_worse, relative_gain
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.dispatching.dispatcher import Dispatcher, dispatcher_for
from lotwise_models.heuristic.dispatching.priority_rules import Rule
from lotwise_models.heuristic.dispatching.rule_search import RuleSearch
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.passes import waiting_pays
from lotwise_models.heuristic.prices import firm_price, orders_behind, set_prices, traded
from lotwise_models.heuristic.rates import end_orders
from lotwise_models.heuristic.statistics import collect_statistics
from lotwise_models.schedule import Rank

SOURCE = "dispatching"
COMPILED_WORK, INTERPRETED_WORK = 20_000, 1  # work between looks at the clock; at least one move is made


class DispatchSearch:
    """A `DispatchSearch` has a current schedule of its own, which may be worse than the incumbent for a while."""

    def __init__(self, context: SearchContext, seed: int, suggest: Callable[[Incumbent], None]) -> None:
        """`suggest` gets the schedules that miss more firm dates than the incumbent, but are far cheaper."""
        self._context, self._seed, self._suggest = context, seed, suggest
        self._price = firm_price(context.instance)
        self._dispatcher: Dispatcher | None = None
        self._rules: RuleSearch | None = None
        self._handed_over: set[Rule] = set()
        self._rank: Rank | None = None  # of its own best schedule, timed backward
        self._level = 0.0  # the next slice's first temperature, in an order's mean score
        self._moving = self._failed = False  # once the rule is tuned: whether priorities can be moved, or not

    def run_slice(self, left: float) -> float | None:
        """Searches for one time slice and returns the gain, or None if there is nothing to do.

        The gain counts only if the search may catch up with the incumbent in the seconds `left`.
        """
        context, before, began = self._context, self._rank, time.monotonic()
        share = parameters.SLICE_SHARE if self._moving else parameters.RULE_SLICE_SHARE
        budget = context.budget(min(left, share * context.time_limit))
        if self._failed or (best := context.best) is None or not self._is_of_use(best):
            return None
        dispatcher = self._dispatcher = self._dispatcher or dispatcher_for(
            context.instance, best.schedule, lambda: context.over, self._seed
        )
        if dispatcher is None or context.too_late_to_search:
            return None
        if self._moving:
            self._move_priorities(dispatcher, budget)
        else:
            self._tune_rule(dispatcher, budget, best.rank)
        if before is None or self._rank is None:
            return math.inf if self._rank else 0.0
        gain = relative_gain(before, self._rank)
        self._level = 0.0 if gain else parameters.PRIORITY_TEMPERATURE
        expected = parameters.GAIN_LASTS * gain * left / (time.monotonic() - began + 1e-9)
        return gain if relative_gain(self._rank, (context.best or best).rank) < expected else 0.0

    def _is_of_use(self, best: Incumbent) -> bool:
        """Returns False where all is on time and waiting pays, since such a plan is best improved backward."""
        instance, late = self._context.instance, orders_behind(best.verdict)
        if instance.has_baseline and late < parameters.REDISPATCH_IF_LATE_ABOVE * end_orders(instance):
            return False  # a dispatched plan changes nearly every run, and loses the baseline's gains
        return late > 0 or instance.span_matters or not waiting_pays(instance)

    def _tune_rule(self, dispatcher: Dispatcher, budget: Budget, rank: Rank) -> None:
        context = self._context
        rules = self._rules = self._rules or RuleSearch(dispatcher, self._seed)

        def out_of_time() -> bool:
            return context.over or context.too_late_to_search

        def slice_is_over() -> bool:
            return out_of_time() or budget.spent()

        rules.advance(slice_is_over, out_of_time if dispatcher.worker.kernel else slice_is_over)
        for rule in (rules.leader, rules.best):
            if rule and rule not in self._handed_over and dispatcher.follow(rule):
                self._handed_over.add(rule)
                dispatcher.worker.run(commands.SAVE)
                own = self._hand_over(dispatcher)
                self._rank = own if own and rule == rules.best else self._rank
        if rules.done:
            self._moving = bool(rules.best and dispatcher.follow(rules.best) and prepare_moves(dispatcher, rank))
            self._failed = not self._moving

    def _move_priorities(self, dispatcher: Dispatcher, budget: Budget) -> None:
        worker, seconds = dispatcher.worker, budget.left
        while not budget.spent():
            temperature = self._level * abs(worker.state.accepted_score) / worker.state.orders * budget.left / seconds
            worker.run(commands.SEARCH_PRIORITIES, COMPILED_WORK if worker.kernel else INTERPRETED_WORK, 0, temperature)
        collect_statistics(self._context, SOURCE, list(parameters.PRIORITY_MOVES), worker)
        self._rank = self._hand_over(dispatcher) or self._rank

    def _hand_over(self, dispatcher: Dispatcher) -> Rank | None:
        """Offers the saved schedule and returns its rank. In a replan, the lateness avoided must be worth the cost."""
        context = self._context
        if context.over or not dispatcher.retime():
            return None
        best, rank = context.best, dispatcher.retimer.saved_rank()
        if best is None or rank is None or rank == self._rank:
            return rank
        cheaper = rank.slip <= best.rank.slip and traded(rank, self._price) < traded(best.rank, self._price)
        if not no_worse(best.rank, rank):
            if cheaper or not context.instance.has_baseline:
                context.offer(dispatcher.retimer.schedule(), SOURCE)
        elif cheaper:
            schedule = dispatcher.retimer.schedule()
            self._suggest(Incumbent(schedule, context.check(schedule), SOURCE, context.elapsed))
        return rank


def prepare_moves(dispatcher: Dispatcher, rank: Rank) -> bool:
    """Makes the schedule just dispatched the start of a priority search. Returns False if no order can move."""
    worker, weights = dispatcher.worker, list(parameters.PRIORITY_MOVES.values())
    set_prices(dispatcher.instance, worker, rank)
    for rate in ("finished_rate", "link_rate"):  # timing backward will save those
        worker.write(rate, np.zeros(len(worker.tables[rate])))
    worker.write("move_share", np.cumsum(weights) / sum(weights))
    movable = np.flatnonzero(worker.tables["finished"] == 0)
    worker.write("window", movable)
    worker.state.window_length, worker.state.priority_span = len(movable), int(dispatcher.priorities.span)
    return len(movable) > 0 and dispatcher.dispatch() and worker.run(commands.SAVE) and worker.run(commands.ACCEPT)
