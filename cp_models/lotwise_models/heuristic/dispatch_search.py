"""Improves a schedule through the dispatcher: first by tuning a rule, then by moving single priorities."""

import math
import random
import time
from collections.abc import Callable, Iterator

import numpy as np

from lotwise_models.check import check
from lotwise_models.context import Incumbent, SearchContext, no_worse, relative_gain
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.dispatcher import Dispatcher, dispatcher_for
from lotwise_models.heuristic.dispatching_rules import Rule
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel_cache import loaded_kernel
from lotwise_models.heuristic.passes import waiting_pays
from lotwise_models.heuristic.rates import firm_price, traded
from lotwise_models.heuristic.rule_search import first_rules, neighbours
from lotwise_models.heuristic.statistics import collect_statistics
from lotwise_models.heuristic.tuning import set_prices
from lotwise_models.presolve.past import is_finished
from lotwise_models.schedule import Rank

SOURCE = "dispatching"


class DispatchSearch:
    """It follows its own line of schedules, which may trail the incumbent for a while."""

    def __init__(self, context: SearchContext, seed: int, suggest: Callable[[Incumbent], None]) -> None:
        """`suggest` gets the schedules that miss more firm dates than the incumbent, but are far cheaper."""
        self._context, self._seed, self._suggest = context, seed, suggest
        self._price = firm_price(context.instance)
        self._dispatcher: Dispatcher | None = None
        self._rank: Rank | None = None  # of its own best schedule, timed backward
        self._heat = 0.0
        self._failed = False

    def take_turn(self, left: float) -> float | None:
        """Returns the gain, which counts only if it may catch up with the incumbent. None if it has nothing to do."""
        context, before, began = self._context, self._rank, time.monotonic()
        if self._failed or context.best is None or not self._is_of_use(context.best):
            return None
        if self._dispatcher is None:
            self._dispatcher = self._tuned(
                context.best, began + min(left, parameters.RULE_SEARCH_SHARE * context.time_limit)
            )
            self._failed = self._dispatcher is None
        else:
            self._move_priorities(self._dispatcher, began + min(left, parameters.TURN_SHARE * context.time_limit))
        if self._dispatcher is None:
            return None
        self._hand_over(self._dispatcher, context.best)
        if before is None or self._rank is None:
            return math.inf if self._rank else 0.0
        gain = relative_gain(before, self._rank)
        self._heat = 0.0 if gain else parameters.PRIORITY_HEAT
        behind = relative_gain(self._rank, context.best.rank)
        return gain if behind < gain * left / (time.monotonic() - began) / 4 else 0.0

    def _is_of_use(self, best: Incumbent) -> bool:
        """Where all is on time and waiting pays, the plan is best built and improved backward."""
        instance = self._context.instance
        late = (
            lateness and not is_finished(order)
            for order, lateness in zip(instance.orders, best.verdict.figures.lateness, strict=True)
        )
        return any(late) or instance.span_matters or not waiting_pays(instance)

    def _tuned(self, best: Incumbent, until: float) -> Dispatcher | None:
        """A dispatcher that holds the schedule of the best rule found, ready for moves."""
        context = self._context
        dispatcher = dispatcher_for(context.instance, best.schedule, lambda: context.over, self._seed)
        rule = self._best_rule(dispatcher, until) if dispatcher else None
        ready = dispatcher and rule and dispatcher.follow(rule) and prepare_moves(dispatcher, best.rank)
        return dispatcher if ready else None

    def _best_rule(self, dispatcher: Dispatcher, until: float) -> Rule | None:
        """The usual rules are all tried, whatever the time, so that no simple rule beats a solve."""
        scores: dict[Rule, float] = {}
        generator, estimates, state = (
            random.Random(self._seed),
            dispatcher.priorities.estimates,
            dispatcher.worker.state,
        )
        leader: tuple[Rank, Rule] | None = None

        def improvements(rules: Iterator[Rule], until: float) -> Iterator[Rule]:
            nonlocal leader
            for rule in rules:
                if rule not in scores and time.monotonic() < until and not self._context.over:
                    least, scores[rule] = min(scores.values(), default=math.inf), math.inf
                    if dispatcher.follow(rule) and dispatcher.worker.run(commands.KEEP):
                        rank = Rank(
                            state.kept_lateness + 1e3 * state.kept_overrun, state.kept_objective, round(state.kept_slip)
                        )
                        scores[rule] = traded(rank, self._price)
                        if leader is None or not no_worse(leader[0], rank):
                            leader = rank, rule
                    if scores[rule] < least:
                        yield rule

        usual = list(improvements(iter(first_rules(estimates)), math.inf if loaded_kernel() else until))
        rule = usual[-1] if usual else None
        while rule and (better := next(improvements(neighbours(rule, estimates, generator), until), None)):
            rule = better
        if leader and leader[1] != rule and self._context.best and dispatcher.follow(leader[1]):
            dispatcher.worker.run(commands.KEEP)
            self._hand_over(dispatcher, self._context.best)
            self._rank = None
        return rule

    def _move_priorities(self, dispatcher: Dispatcher, until: float) -> None:
        worker, seconds = dispatcher.worker, until - time.monotonic()
        while (left := until - time.monotonic()) > 0 and not self._context.over:
            temperature = self._heat * abs(worker.state.accepted_score) / worker.state.orders * left / seconds
            worker.run(commands.SEARCH_PRIORITIES, 20_000 if worker.kernel else 1, 0, temperature)
        collect_statistics(self._context, SOURCE, list(parameters.PRIORITY_MOVES), worker)

    def _hand_over(self, dispatcher: Dispatcher, best: Incumbent) -> None:
        """A replan's incumbent is close to the baseline, and is not given up for a little less lateness at any cost."""
        context = self._context
        if (
            context.over
            or not dispatcher.retime()
            or (rank := dispatcher.timer.kept_rank()) is None
            or rank == self._rank
        ):
            return
        self._rank = rank
        cheaper = rank.slip <= best.rank.slip and traded(rank, self._price) < traded(best.rank, self._price)
        if not no_worse(best.rank, rank):
            if cheaper or not context.instance.has_baseline:
                context.offer(dispatcher.timer.schedule(), SOURCE)
        elif cheaper:
            schedule = dispatcher.timer.schedule()
            self._suggest(Incumbent(schedule, check(context.instance, schedule), SOURCE, context.elapsed))


def prepare_moves(dispatcher: Dispatcher, rank: Rank) -> bool:
    """Makes the schedule that has just been dispatched the start of a search. False if no order is left to move."""
    worker, weights = dispatcher.worker, list(parameters.PRIORITY_MOVES.values())
    set_prices(dispatcher.instance, worker, rank)
    worker.write("finished_rate", np.zeros(worker.state.orders))  # timing backward will save that
    worker.write("move_share", np.cumsum(weights) / sum(weights))
    movable = np.flatnonzero(worker.tables["finished"] == 0)
    worker.write("window", movable)
    worker.state.window_length, worker.state.priority_span = len(movable), int(dispatcher.priorities.span)
    return len(movable) > 0 and dispatcher.dispatch() and worker.run(commands.KEEP) and worker.run(commands.ACCEPT)
