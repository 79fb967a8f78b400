"""One CP-SAT solve of a whole problem, for one criterion under one restriction.

Schedules are offered to the search context as they come. Bounds are claimed only if the restriction is lossless.
"""

import math
import time
from enum import Enum, auto

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.context import Incumbent, SearchContext
from lotwise_models.cpsat.backend.parameters import Parameters
from lotwise_models.cpsat.backend.scaling import ScaledSum
from lotwise_models.cpsat.backend.solver import SolverResult, solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.hints import add_hints
from lotwise_models.cpsat.objective import baseline, criteria
from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.cpsat.restriction.restrict import RestrictedProblem
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.schedule import Rank

_OFFER_INTERVAL = 5  # times the last check of a schedule, so that checking takes a fifth of the time at most


class Goal(Enum):
    """A `Goal` is what an attempt looks for: any schedule, or the minimum of one criterion."""

    ANY_SCHEDULE = auto()
    SLIP = auto()
    FIRM_LATENESS = auto()
    SHORTFALL = auto()
    OBJECTIVE = auto()


def limit_for(goal: Goal, best: Incumbent | None) -> Rank:
    """Returns the values that a schedule must not exceed to be of interest for the goal."""
    if best is None:
        return Rank(math.inf, math.inf, shortfall=math.inf)
    if goal is Goal.SLIP:
        return Rank(math.inf, math.inf, best.rank.slip, math.inf)
    if goal is Goal.FIRM_LATENESS:
        return best.rank._replace(objective=math.inf, shortfall=math.inf)
    return best.rank if goal is Goal.OBJECTIVE else best.rank._replace(objective=math.inf)


class Attempt:
    """An `Attempt` pursues one goal among the schedules of a restriction that are no worse than `best`."""

    def __init__(
        self, context: SearchContext, goal: Goal, best: Incumbent | None, restricted: RestrictedProblem
    ) -> None:
        self._context = context
        self._goal = goal
        self._best = best
        self._limit = limit_for(goal, best)
        self._restriction = restricted.restriction
        self._lossless = restricted.lossless
        self._offered: list[int] | None = None
        self._next_offer = 0.0

    def run(self, budget: Budget, parameters: Parameters) -> bool:
        """Builds and solves the model, and returns whether the restriction was searched to the end."""
        try:
            shop = formulate(self._restriction, budget.spent)
            criterion = self._set_objective(shop)
        except NoSchedule:
            self._prove(math.inf)
            return True
        except OutOfTime:
            return False
        context, first_only = self._context, self._goal is Goal.ANY_SCHEDULE
        parameters = parameters | {"random_seed": context.seed % 2**31, "stop_after_first_solution": first_only}
        result = solve(shop.model, budget, parameters, lambda result: self._report(shop, criterion, result))
        self._next_offer = 0.0
        self._report(shop, criterion, result)
        return result.finished

    def _set_objective(self, shop: ShopModel) -> ScaledSum:
        """Minimises the goal's criterion, caps it and the earlier ones at the limit, and returns it."""
        criterion = baseline.slip(shop)
        if self._best:
            criterion.cap(shop.model, self._limit.slip)
        if self._goal is not Goal.SLIP:
            criterion = criteria.firm_lateness(shop)
            criterion.cap(shop.model, self._limit.firm_lateness)
        if self._goal in (Goal.SHORTFALL, Goal.OBJECTIVE):
            criterion = criteria.shortfall(shop)
            criterion.cap(shop.model, self._limit.shortfall)
        if self._best:
            add_hints(shop, self._best.schedule)
        if self._goal is Goal.OBJECTIVE:
            criterion = criteria.objective(shop)
            criterion.cap(shop.model, self._limit.objective)
        shop.model.minimize(criterion.expr)
        return criterion

    def _report(self, shop: ShopModel, criterion: ScaledSum, result: SolverResult) -> None:
        """Offers the solver's latest schedule, and claims its latest bound."""
        self._lossless &= shop.exact
        values, began = result.values, time.monotonic()
        if values is not None and values is not self._offered and began >= self._next_offer:
            self._context.offer(shop.schedule(values), "cp-sat")
            self._offered = values
            self._next_offer = began + _OFFER_INTERVAL * (time.monotonic() - began)
        if result.bound > -math.inf:
            self._prove(criterion.value(result.bound) if result.bound < math.inf else math.inf)

    def _prove(self, bound: float) -> None:
        """Claims a lower bound, but none above the limit: the model omits the schedules beyond that."""
        if not self._lossless:
            return
        limit = self._limit
        if self._goal is Goal.OBJECTIVE:
            self._context.prove_bound(min(bound, limit.objective), limit.firm_lateness, limit.shortfall)
        elif self._goal is Goal.SHORTFALL:
            self._context.prove_shortfall(min(bound, limit.shortfall), limit.firm_lateness)
        elif self._goal is Goal.SLIP:
            self._context.prove_slip(min(bound, limit.slip))
        elif self._best or bound < math.inf:
            self._context.prove_firm_lateness(min(bound, limit.firm_lateness))
        else:
            self._context.prove_infeasible()
