"""Exact methods for problems with a special structure, and lower bounds for all."""

from lotwise_models.exact.bounds import prove_bounds
from lotwise_models.exact.budget import stop_after
from lotwise_models.exact.line import solve as line
from lotwise_models.race import Race

__all__ = ["prove_bounds", "solve_special_cases"]

_SHARE_OF_TIME = 0.6  # the rest is for the general searches, should a method not finish


def solve_special_cases(race: Race) -> None:
    """Offers schedules and proves bounds by each method that holds. Returns at once if none does."""
    if line.applies(race.instance):
        line.solve_line(race, stop_after(race, _SHARE_OF_TIME))
