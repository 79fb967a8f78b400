"""Tunes a dispatching rule to one instance, by a local search over its basis and parameters."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace

from lotwise_models.budget import Stop
from lotwise_models.context import no_worse
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.dispatching.dispatcher import Dispatcher
from lotwise_models.heuristic.dispatching.estimates import Estimates
from lotwise_models.heuristic.dispatching.priority_rules import FOR_LOTS, USUAL, PriorityIndex, Rule
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.prices import firm_price, traded
from lotwise_models.schedule import Rank

TARGETED = (PriorityIndex.DUE_DATE, PriorityIndex.FIRM_FIRST, PriorityIndex.ROUGH_CUT)


class RuleSearch:
    """A `RuleSearch` is a first-improvement descent from the best of the usual rules. It can be stopped and resumed."""

    def __init__(self, dispatcher: Dispatcher, seed: int) -> None:
        self.best: Rule | None = None  # with firm lateness traded for money
        self.leader: Rule | None = None  # by the true ranking
        self.done = False
        self._dispatcher, self._estimates = dispatcher, dispatcher.priorities.estimates
        self._price, self._random = firm_price(dispatcher.instance), random.Random(seed)
        self._ranks: dict[Rule, Rank] = {}
        self._usual = first_rules(self._estimates)

    def advance(self, stop: Stop, stop_usual: Stop) -> None:
        """Searches until `stop`. The usual rules run until `stop_usual`, since no solve should lose to them."""
        while self._usual and not stop_usual():
            self._improves(self._usual.pop(0))
        self.done = self.best is None and not self._usual
        while self.best and not (self.done or stop()):
            rules = neighbours(self.best, self._estimates, self._random)
            self.done = not any(stop() or self._improves(rule) for rule in rules)

    def _improves(self, rule: Rule) -> bool:
        if rule in self._ranks:
            return False
        self._ranks[rule], worker = Rank(math.inf, math.inf), self._dispatcher.worker
        if not (self._dispatcher.follow(rule) and worker.run(commands.SAVE)):
            return False
        missed = worker.state.saved_lateness + parameters.RULE_OVERRUN_WEIGHT * worker.state.saved_overrun
        rank = self._ranks[rule] = Rank(missed, worker.state.saved_objective, 0, worker.state.saved_shortfall)
        if self.leader is None or not no_worse(self._ranks[self.leader], rank):
            self.leader = rule
        if self.best is None or traded(rank, self._price) < traded(self._ranks[self.best], self._price):
            self.best = rule
        return self.best is rule


def first_rules(estimates: Estimates) -> list[Rule]:
    """Returns the rules to begin with: the quick and usual ones first."""
    if not estimates.dated.any():
        bases = [PriorityIndex.MOST_WORK_LEFT, PriorityIndex.LEAST_SHARE_DONE, PriorityIndex.WEIGHT_PER_WORK]
        return [
            *(replace(USUAL, basis=basis) for basis in bases),
            replace(USUAL, basis=bases[0], splitting=1),
            replace(USUAL, basis=bases[1], look_ahead=0.5),
            *map(Rule, bases),
        ]
    mixed = estimates.firm_and_priced
    bases = [
        *[PriorityIndex.FIRM_FIRST] * mixed,
        PriorityIndex.DUE_DATE,
        PriorityIndex.WEIGHT_PER_WORK,
        PriorityIndex.ROUGH_CUT,
    ]
    paced = replace(USUAL, basis=PriorityIndex.ROUGH_CUT, lead=4, firm_margin=2 * mixed, splitting=0.7)
    for_lots = [replace(FOR_LOTS, basis=bases[0], lead=lead) for lead in (FOR_LOTS.lead, math.inf)]
    return [
        *(for_lots if len(estimates.tables["output"]) else ()),
        *(replace(USUAL, basis=basis) for basis in bases),
        paced,
        *map(Rule, bases[:-1]),
        Rule(PriorityIndex.MOST_WORK_LEFT),
    ]


def neighbours(rule: Rule, estimates: Estimates, generator: random.Random) -> Iterator[Rule]:
    """Yields the rules that differ in one relevant parameter, by one place in its list of values, then by two."""
    tables, targeted = estimates.tables, rule.basis in TARGETED
    matters = {
        "tail": targeted and len(estimates.task_order) > tables["orders"],
        "lead": targeted,
        "firm_margin": targeted and estimates.firm_and_priced,
        "resource_look_ahead": tables["has_resources"],
        "work_weight": len(estimates.option_task) > len(estimates.task_order),
        "splitting": tables["batch_slots"] > tables["orders"],
        "utilisation": rule.basis is PriorityIndex.ROUGH_CUT,
    }
    for distance in (1, 2):
        changes = [
            (name, way) for name in parameters.RULE_VALUES if matters.get(name, True) for way in (-distance, distance)
        ]
        generator.shuffle(changes)
        for name, way in changes:
            values = parameters.RULE_VALUES[name]
            if 0 <= (index := values.index(getattr(rule, name)) + way) < len(values):
                yield replace(rule, **{name: values[index]})  # type: ignore[arg-type]
