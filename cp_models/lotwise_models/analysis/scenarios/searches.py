"""Gives each case the same search from the same start, and has them share what they find."""

from collections.abc import Sequence
from itertools import permutations

from lotwise_models.analysis.scenarios.case import Case
from lotwise_models.budget import Budget
from lotwise_models.context import no_worse
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime

ROUNDS = 2  # the second starts from what the first has shared, which takes much of the chance out of a difference
SEARCHING = 0.7  # of the time left for a round: the rest goes on sharing, and on writing the solutions
MOST_EXCHANGES = 6
MOST_CATCH_UPS = 3
WRITING = 0.05  # of the time limit


def search_all(cases: Sequence[Case], budget: Budget, at_the_latest: Budget) -> None:
    """Searches until each of the later cases has tried the best schedule of the first, which is the unchanged one.

    That last exchange may take until `at_the_latest` is spent, since a comparison without it would mislead.
    """
    budget = budget.part((1 - WRITING) * budget.left)
    for rounds_left in range(ROUNDS, 0, -1):
        this_round = budget.part(budget.left / rounds_left)
        open_cases = [case for case in cases if not case.is_settled]
        seconds = SEARCHING * this_round.left / max(1, len(open_cases))
        for case in open_cases:
            case.search(seconds)
        _share(cases, this_round, at_the_latest)
    for _ in range(MOST_CATCH_UPS):
        behind = [case for case in cases[1:] if not case.is_settled and is_behind(case, cases[0])]
        if not behind or budget.spent():
            break
        for case in behind:
            case.search(budget.left / (1 + len(behind)))
        _share(cases, budget, at_the_latest)


def _share(cases: Sequence[Case], budget: Budget, at_the_latest: Budget) -> None:
    """Passes schedules to and from the first case until nothing changes and, as time allows, among the others."""
    plan, others = cases[0], cases[1:]
    for number in range(MOST_EXCHANGES):
        changed = [plan.take_from(case, at_the_latest.spent) for case in others if not (number and budget.spent())]
        changed += [case.take_from(plan, at_the_latest.spent, on_tie=True) for case in others]
        changed += [one.take_from(other, budget.spent) for one, other in permutations(others, 2) if not budget.spent()]
        if not any(changed):
            return


def is_behind(case: Case, plan: Case) -> bool:
    """Returns whether a case ranks worse than the plan though it has more time for the same work.

    More time can make a schedule invalid: runs that paused over a weekend go on, and may all need one operator.
    """
    own, other = case.best, plan.best
    if other is None or (own and no_worse(own.rank, other.rank)):
        return False
    ours, theirs = case.compiled.problem, plan.compiled.problem
    until = max((batch.end for batches in other.schedule for batch in batches), default=0)
    times, known = _open_times(case.instance), _open_times(plan.instance)
    if (ours.orders, ours.demands) != (theirs.orders, theirs.demands) or not times.keys() >= known.keys():
        return False
    pairs = [(times[name], time) for name, time in known.items()]
    keeps_all = all(
        new.worked(first, last) == last - first for new, old in pairs for first, last in old.spans(0, until)
    )
    return keeps_all and any(new.worked(0, until) > old.worked(0, until) for new, old in pairs)


def _open_times(instance: Instance) -> dict[tuple[str, str], OpenTime]:
    machines = {("machine", machine.id): machine.open_time for machine in instance.machines}
    return machines | {("person", person.id): person.duty for person in instance.workforce.people}
