"""Solves a problem whole: firm lateness first, then the objective with firm lateness capped."""

import math
import time
from enum import Enum

from lotwise_models.cpsat import objective
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.frame import Frame
from lotwise_models.cpsat.framing import UNRANKED, Framing, frame_whole
from lotwise_models.cpsat.hints import add_hints
from lotwise_models.cpsat.model import Interrupted, NoSchedule
from lotwise_models.cpsat.polish import polish
from lotwise_models.cpsat.scaling import Figure
from lotwise_models.cpsat.settings import Settings, light, thorough
from lotwise_models.cpsat.size import frame_size
from lotwise_models.cpsat.solver import Budget, Outcome, solve
from lotwise_models.cpsat.variables import Shop
from lotwise_models.instance import Instance
from lotwise_models.race import Entry, Race, at_most
from lotwise_models.schedule import Rank

__all__ = ["WHOLE_SIZE", "model_size", "polish", "search_whole"]

WHOLE_SIZE = 20_000
"""Up to this `model_size`, a whole solve has a fair chance of a proof or a better schedule within seconds."""

_LARGEST_SIZE = 2_000_000  # a larger model would not fit a solve's memory
_FIRST_EFFORT = 0.1  # CP-SAT's deterministic seconds for the first, light try
_WIDEST_REACH = 8


class _Goal(Enum):
    FIRM_LATENESS = 0  # without a known schedule, this is also the search for any schedule
    OBJECTIVE = 1


def model_size(instance: Instance, best: Entry | None) -> int:
    """Roughly how many variables `search_whole` would begin with. Far above `WHOLE_SIZE`, it is an underestimate."""
    visits = sum(len(operation.modes) for order in instance.orders for operation in order.product.operations)
    if visits > WHOLE_SIZE // 4:
        return 4 * visits
    try:
        return frame_size(
            frame_whole(instance, best.schedule if best else None, best.rank if best else UNRANKED, 0).frame
        )
    except NoSchedule:
        return 0


def search_whole(race: Race, seconds: float, threads: int) -> None:
    """Offers schedules and proofs to the race, on `threads` cores, until it is over or there is no more to try."""
    budget = Budget(seconds, lambda: race.over)
    try:
        if race.best is None:
            _pursue(race, _Goal.FIRM_LATENESS, budget, threads, any_schedule=True)
        if race.best is not None:
            _pursue(race, _Goal.FIRM_LATENESS, budget.part(budget.left / 2), threads)
            _pursue(race, _Goal.OBJECTIVE, budget, threads)
    except NoSchedule:
        race.prove_infeasible()


def _pursue(race: Race, goal: _Goal, budget: Budget, threads: int, *, any_schedule: bool = False) -> None:
    """Tries lightly, then in earnest in the frame that this leaves. A frame that loses something is then widened."""
    reach, first, exhausted = 0, True, None
    while not budget.spent() and reach <= _WIDEST_REACH:
        best = race.best
        settled = best and (any_schedule or at_most(best.rank.firm_lateness, race.least_firm_lateness))
        if goal is _Goal.FIRM_LATENESS and settled:
            return
        limit = best.rank if best else UNRANKED
        if goal is _Goal.FIRM_LATENESS:
            limit = limit._replace(objective=math.inf)
        framing = frame_whole(race.instance, best.schedule if best else None, limit, reach)
        if frame_size(framing.frame) > (_LARGEST_SIZE // 10 if best and reach else _LARGEST_SIZE):
            return
        if framing.frame == exhausted and not framing.lossless:
            reach += 1
            continue
        _warn_of_free_batches(race, framing)
        attempt = _Attempt(race, goal, best, framing)
        settings = light(framing.frame, _FIRST_EFFORT) if first else thorough(framing.frame, threads)
        settings |= {"random_seed": race.seed % 2**31, "stop_after_first_solution": any_schedule}
        if attempt.run(budget.part(budget.left if best or first else budget.left / 2), settings):
            if framing.lossless:
                return
            exhausted = framing.frame
        elif first:
            first = False
        else:
            reach += 1


def _warn_of_free_batches(race: Race, framing: Framing) -> None:
    for number in framing.unbounded[:10]:
        order, most = race.instance.orders[number], framing.frame.orders[number].most
        message = (
            f'An extra batch of order "{order.id}" costs nothing, so only up to {most} batches were tried for a proof. '
            "Give it a setup, a pallet cost or a limit in its batching."
        )
        race.warn("free_batches", message, f"orders[{number}].batching")


class _Attempt:
    """One solve of one frame."""

    def __init__(self, race: Race, goal: _Goal, best: Entry | None, framing: Framing) -> None:
        self._race = race
        self._goal = goal
        self._best = best
        self._limit: Rank = best.rank if best else UNRANKED
        self._frame: Frame = framing.frame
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
        except Interrupted:
            return False
        self._lossless &= shop.exact
        outcome = solve(shop.model, budget, settings, lambda outcome: self._report(shop, figure, outcome))
        self._next_offer = 0.0
        self._report(shop, figure, outcome)
        return outcome.finished

    def _pose(self, shop: Shop) -> Figure:
        figure = objective.firm_lateness(shop)
        if self._best:
            figure.cap(shop.model, self._limit.firm_lateness)
            add_hints(shop, self._best.schedule)
        if self._goal is _Goal.OBJECTIVE:
            figure = objective.objective(shop)
            figure.cap(shop.model, self._limit.objective)
        shop.model.minimize(figure.expr)
        return figure

    def _report(self, shop: Shop, figure: Figure, outcome: Outcome) -> None:
        values, began = outcome.values, time.monotonic()
        if values is not None and values is not self._offered and began >= self._next_offer:
            self._race.offer(shop.schedule(values), "cp-sat")
            self._offered = values
            self._next_offer = began + 5 * (time.monotonic() - began)  # checking gets a fifth of the time at most
        if outcome.bound > -math.inf:
            self._prove(figure.value(outcome.bound) if outcome.bound < math.inf else math.inf)

    def _prove(self, bound: float) -> None:
        if not self._lossless:
            return
        if self._goal is _Goal.OBJECTIVE:
            self._race.prove_bound(min(bound, self._limit.objective), self._limit.firm_lateness)
        elif self._best or bound < math.inf:
            self._race.prove_firm_lateness(min(bound, self._limit.firm_lateness))
        else:
            self._race.prove_infeasible()
