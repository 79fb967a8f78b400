"""Solves a whole problem by lexicographic optimisation: slip, firm lateness, shortfall, then the objective.

Each criterion is minimised with the earlier ones capped at the incumbent's values. One solve is an `Attempt`. If its
restriction was lossy, the restriction is widened and solved again while time lasts.
"""

from lotwise_models.budget import Budget
from lotwise_models.context import Incumbent, SearchContext, at_most
from lotwise_models.cpsat.backend.parameters import quick, thorough
from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.cpsat.restriction.restrict import SUPPORTED, RestrictedProblem, restrict_problem
from lotwise_models.cpsat.size_estimate import MODE_WEIGHT, estimated_size
from lotwise_models.cpsat.whole.attempt import Attempt, Goal, limit_for
from lotwise_models.cpsat.whole.slip_bound import bound_slip
from lotwise_models.features import features_of
from lotwise_models.instance import Instance
from lotwise_models.wording import quote

WHOLE_SIZE = 20_000
"""Up to this `model_size`, a whole solve has a fair chance of a proof or a better schedule within seconds."""

_LARGEST_SIZE = 500_000  # a larger model would strain a solve's memory
_LARGEST_WIDENED = 5 * WHOLE_SIZE
_FIRST_EFFORT = 0.1  # CP-SAT's deterministic seconds for the first, quick solve
_MOST_WIDENING = 8
_MOST_WARNINGS = 10


def model_size(instance: Instance, best: Incumbent | None) -> int:
    """Returns roughly how many variables `search_whole` would begin with. Far above `WHOLE_SIZE`, it underestimates."""
    options = sum(len(operation.modes) for order in instance.orders for operation in order.product.operations)
    if (least := MODE_WEIGHT * options) > WHOLE_SIZE:
        return least
    try:
        return estimated_size(_restrict(instance, best, Goal.OBJECTIVE, 0).restriction)
    except NoSchedule:
        return 0


def search_any(context: SearchContext, seconds: float, threads: int) -> None:
    """Offers a first schedule, or proves that there is none, if it can."""
    try:
        _optimise(context, Goal.ANY_SCHEDULE, context.budget(seconds), threads)
    except NoSchedule:
        if features_of(context.instance) in SUPPORTED:
            context.prove_infeasible()


def search_whole(context: SearchContext, seconds: float, threads: int) -> None:
    """Offers schedules and proofs on `threads` cores, until the solve is over or there is no more to try."""
    budget = context.budget(seconds)
    if context.best is None:
        search_any(context, seconds, threads)
    if context.best is not None:
        _improve(context, budget, threads)


def _improve(context: SearchContext, budget: Budget, threads: int) -> None:
    """Optimises the criteria in turn.

    Each one before the objective gets half of the time that is left. If one of them was cut short, and the objective
    leaves time, the round is repeated.
    """
    bound_slip(context, budget.left / 4)
    while True:
        cut_short = False
        for goal in (Goal.SLIP, Goal.FIRM_LATENESS, Goal.SHORTFALL):
            share = budget.part(budget.left / 2)
            _optimise(context, goal, share, threads)
            cut_short |= share.spent() and not _reached(context, goal)
        restricted = _optimise(context, Goal.OBJECTIVE, budget, threads)
        if budget.spent() or not cut_short:
            break
    if restricted and not context.proved:
        _warn_of_free_batches(context, restricted)


def _optimise(context: SearchContext, goal: Goal, budget: Budget, threads: int) -> RestrictedProblem | None:
    """Minimises one criterion, and returns the last restriction that it tried.

    A quick solve comes first, since a better incumbent tightens the restriction for the thorough ones. The restriction
    is widened when a thorough solve runs out of time, or when a lossy one has been searched to the end.
    """
    widening, first, finished = 0, True, False
    tried: RestrictedProblem | None = None
    while widening <= _MOST_WIDENING and not (budget.spent() or _reached(context, goal)):
        best = context.best
        restricted = _restrict(context.instance, best, goal, widening)
        if estimated_size(restricted.restriction) > (_LARGEST_WIDENED if best and widening else _LARGEST_SIZE):
            break
        if finished and restricted == tried:
            widening += 1
            continue
        parameters = (
            quick(restricted.restriction, _FIRST_EFFORT) if first else thorough(restricted.restriction, threads)
        )
        share = budget if best or first else budget.part(budget.left / 2)  # few slots may hold no schedule
        tried, finished = restricted, Attempt(context, goal, best, restricted).run(share, parameters)
        if finished and restricted.lossless:
            break
        if not finished:
            widening, first = widening + (not first), False
    return tried


def _restrict(instance: Instance, best: Incumbent | None, goal: Goal, widening: int) -> RestrictedProblem:
    return restrict_problem(instance, best.schedule if best else None, limit_for(goal, best), widening)


def _reached(context: SearchContext, goal: Goal) -> bool:
    """Returns whether the incumbent is known to meet the goal. The budget itself ends once the objective is proved."""
    best = context.best
    if best is None or goal is Goal.OBJECTIVE:
        return False
    if goal is Goal.SLIP:
        return at_most(best.rank.slip, context.least_slip)
    if goal is Goal.SHORTFALL:
        return at_most(best.rank.shortfall, context.least_shortfall_for(best.rank))
    return goal is Goal.ANY_SCHEDULE or at_most(best.rank.firm_lateness, context.least_firm_lateness)


def _warn_of_free_batches(context: SearchContext, restricted: RestrictedProblem) -> None:
    """Warns of the large orders whose extra batches cost neither money nor time, since they prevent a proof."""
    for number in restricted.unbounded[:_MOST_WARNINGS]:
        order, most = context.instance.orders[number], restricted.restriction.orders[number].most
        message = (
            f"An extra batch of order {quote(order.id)} costs nothing, so no plan could be proved best with the {most} "
            "batches that were tried. Give it a setup, a pallet cost or a limit in its batching."
        )
        context.warn("free_batches", message, order.origin or f"orders[{number}].batching")
