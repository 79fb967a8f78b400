"""Gives each case the same search from the same start, and has them share what they find.

After each round the cases pass their best schedules to each other, until nothing changes. So the unchanged problem may
get a better plan than the given one. A case that is then behind it, in spite of more open time, gets what time is left.
"""

from collections.abc import Sequence
from itertools import permutations

from lotwise_models.analysis.scenarios.case import Case
from lotwise_models.budget import Budget
from lotwise_models.context import no_worse
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime

_ROUNDS = 2  # the second starts from what the first has shared, which takes much of the chance out of a difference
_SEARCH_SHARE = 0.7  # of the time left for a round: the rest goes on sharing, and on writing the solutions
_MOST_EXCHANGES = 6  # after one search
_MOST_CATCH_UPS = 3  # further searches of the cases that are behind
_WRITING_SHARE = 0.05  # of the time limit


def search_all(cases: Sequence[Case], budget: Budget, with_grace: Budget) -> None:
    """Searches until each of the later cases has tried the best schedule of the first, which is the unchanged one.

    That last exchange may take until `with_grace` is spent, since a comparison without it would mislead.
    """
    budget = budget.part((1 - _WRITING_SHARE) * budget.left)
    for rounds_left in range(_ROUNDS, 0, -1):
        this_round = budget.part(budget.left / rounds_left)
        open_cases = [case for case in cases if not case.is_settled]
        seconds = _SEARCH_SHARE * this_round.left / max(1, len(open_cases))
        for case in open_cases:
            case.search(seconds)
        _share(cases, this_round, with_grace)
    for _ in range(_MOST_CATCH_UPS):
        behind = [case for case in cases[1:] if not case.is_settled and is_behind(case, cases[0])]
        if not behind or budget.spent():
            break
        for case in behind:
            case.search(budget.left / (1 + len(behind)))
        _share(cases, budget, with_grace)


def _share(cases: Sequence[Case], budget: Budget, with_grace: Budget) -> None:
    """Passes schedules to and from the first case until nothing changes and, as time allows, among the others.

    On a tie the others adopt the first's schedule, so that they show no difference that their edits do not cause.
    """
    unchanged, others = cases[0], cases[1:]
    for number in range(_MOST_EXCHANGES):
        changed = [unchanged.take_from(case, with_grace.spent) for case in others if not (number and budget.spent())]
        changed += [case.take_from(unchanged, with_grace.spent, on_tie=True) for case in others]
        changed += [one.take_from(other, budget.spent) for one, other in permutations(others, 2) if not budget.spent()]
        if not any(changed):
            return


def is_behind(case: Case, unchanged: Case) -> bool:
    """Returns whether a case ranks worse than the unchanged one though it has more time for the same work.

    More time can make a schedule invalid: runs that paused over a weekend go on, and may all need one operator.
    """
    own, other = case.best, unchanged.best
    if other is None or (own and no_worse(own.rank, other.rank)):
        return False
    ours, theirs = case.compiled.problem, unchanged.compiled.problem
    until = max((batch.end for batches in other.schedule for batch in batches), default=0)
    times, known = _open_times(case.instance), _open_times(unchanged.instance)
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
