"""How the time for annealing is cut into rounds, and how hot each is."""

from collections.abc import Callable, Iterator

from lotwise_models.context import SearchContext
from lotwise_models.heuristic.annealer import Round, most_periods
from lotwise_models.heuristic.kernel_cache import load_kernel, warn_of_missing_kernel
from lotwise_models.heuristic.rough_cut import rough_cut_start

# Each round's share of the time that is left, and its heat. Short ones let the stream improve early.
# A large plant averages out its own luck and is best cooled once, slowly. A small one needs several tries.
SMALL_PLANT = ((0.03, 1.0), (0.15, 1.0), (0.3, 1.0), (0.45, 1.0), (0.7, 0.8), (1.0, 0.55))
QUICK, SLOW = (0.04, 0.6), (1.0, 1.0)
ROUGH_START, AFTER_ROUGH_CUT = (0.93, 1.0), (1.0, 0.15)
REPLAN = ((0.3, 0.15), (1.0, 0.4))  # a baseline holds the gains of a long search, which more heat would melt
ROUGH_CUT_SHARE = 0.04

UNCOMPILED_SECONDS = 1.0  # so that the compiled search takes over soon after it is ready
FEW_RUNS = 50  # so few find their way back to a baseline by chance


def rounds(context: SearchContext, left: Callable[[], float]) -> Iterator[Round]:
    """Each round is sized when the one before has ended, from the seconds that are `left`."""
    while left() > 0 and load_kernel() is None:
        warn_of_missing_kernel(context)
        yield Round(min(UNCOMPILED_SECONDS, left()), 0.2)
    plan = _large_plant(context, left) if most_periods(context.instance) > 1 else _small_plant(context, left)
    yield from (round_ for round_ in plan if round_.seconds > 0)


def _large_plant(context: SearchContext, left: Callable[[], float]) -> Iterator[Round]:
    if any(order.baseline for order in context.instance.orders):
        yield from (Round(share * left(), heat) for share, heat in REPLAN)
        return
    yield Round(QUICK[0] * left(), QUICK[1])
    start = rough_cut_start(context, ROUGH_CUT_SHARE * left()) if left() > 0 else None
    if start:
        yield Round(ROUGH_START[0] * left(), ROUGH_START[1], rough_start=start)
    share, heat = AFTER_ROUGH_CUT if start else SLOW
    yield Round(share * left(), heat)


def _small_plant(context: SearchContext, left: Callable[[], float]) -> Iterator[Round]:
    """Also any plant under a change penalty. Every other round may then leave the baseline, if that could pay."""
    for number, (share, heat) in enumerate(SMALL_PLANT):
        yield Round(share * left(), heat, gentle=number % 2 == 0 or _changes_are_dear(context))


def _changes_are_dear(context: SearchContext) -> bool:
    runs = sum(len(batch.steps) for order in context.instance.orders for batch in order.baseline)
    penalties = context.instance.change_penalty * runs
    return context.best is not None and runs > FEW_RUNS and penalties > context.best.rank.objective / 4
