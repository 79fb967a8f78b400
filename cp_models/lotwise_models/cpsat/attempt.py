"""One solve of a whole problem in one frame, and what it lets the solve claim."""

import math
import time
from enum import Enum, auto

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.context import Incumbent, SearchContext
from lotwise_models.cpsat import baseline, objective
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.framing import Framing
from lotwise_models.cpsat.hints import add_hints
from lotwise_models.cpsat.model import NoSchedule
from lotwise_models.cpsat.scaling import Figure
from lotwise_models.cpsat.settings import Settings
from lotwise_models.cpsat.solver import Outcome, solve
from lotwise_models.cpsat.variables import Shop
from lotwise_models.schedule import Rank


class Goal(Enum):
    ANY_SCHEDULE = auto()
    SLIP = auto()
    FIRM_LATENESS = auto()
    OBJECTIVE = auto()


def limit_for(goal: Goal, best: Incumbent | None) -> Rank:
    """The figures that a schedule must not exceed to be of interest."""
    if best is None:
        return Rank(math.inf, math.inf)
    if goal is Goal.SLIP:
        return Rank(math.inf, math.inf, best.rank.slip)
    return best.rank if goal is Goal.OBJECTIVE else best.rank._replace(objective=math.inf)


class Attempt:
    def __init__(self, context: SearchContext, goal: Goal, best: Incumbent | None, framing: Framing) -> None:
        self._context = context
        self._goal = goal
        self._best = best
        self._limit = limit_for(goal, best)
        self._frame = framing.frame
        self._lossless = framing.lossless
        self._offered: list[int] | None = None
        self._next_offer = 0.0

    def run(self, budget: Budget, settings: Settings) -> bool:
        """Whether the frame was searched to the end."""
        try:
            shop = formulate(self._frame, budget.spent)
            figure = self._pose(shop)
        except NoSchedule:
            self._prove(math.inf)
            return True
        except OutOfTime:
            return False
        self._lossless &= shop.exact
        context, first_only = self._context, self._goal is Goal.ANY_SCHEDULE
        settings = settings | {"random_seed": context.seed % 2**31, "stop_after_first_solution": first_only}
        outcome = solve(shop.model, budget, settings, lambda outcome: self._report(shop, figure, outcome))
        self._next_offer = 0.0
        self._report(shop, figure, outcome)
        return outcome.finished

    def _pose(self, shop: Shop) -> Figure:
        figure = baseline.slip(shop)
        if self._best:
            figure.cap(shop.model, self._limit.slip)
        if self._goal is not Goal.SLIP:
            figure = objective.firm_lateness(shop)
            figure.cap(shop.model, self._limit.firm_lateness)
        if self._best:
            add_hints(shop, self._best.schedule)
        if self._goal is Goal.OBJECTIVE:
            figure = objective.objective(shop)
            figure.cap(shop.model, self._limit.objective)
        shop.model.minimize(figure.expr)
        return figure

    def _report(self, shop: Shop, figure: Figure, outcome: Outcome) -> None:
        values, began = outcome.values, time.monotonic()
        if values is not None and values is not self._offered and began >= self._next_offer:
            self._context.offer(shop.schedule(values), "cp-sat")
            self._offered = values
            self._next_offer = began + 5 * (time.monotonic() - began)  # checking gets a fifth of the time at most
        if outcome.bound > -math.inf:
            self._prove(figure.value(outcome.bound) if outcome.bound < math.inf else math.inf)

    def _prove(self, bound: float) -> None:
        """The model holds only what is within the limit, so its bound says nothing beyond that."""
        if not self._lossless:
            return
        if self._goal is Goal.OBJECTIVE:
            self._context.prove_bound(min(bound, self._limit.objective), self._limit.firm_lateness)
        elif self._goal is Goal.SLIP:
            self._context.prove_slip(min(bound, self._limit.slip))
        elif self._best or bound < math.inf:
            self._context.prove_firm_lateness(min(bound, self._limit.firm_lateness))
        else:
            self._context.prove_infeasible()
