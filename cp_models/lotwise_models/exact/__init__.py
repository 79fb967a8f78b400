"""Exact methods for problems with a special structure (`line/`), and lower bounds for all (`bounds/`).

A new method gets a file or a folder with an `applies(instance)`, and a call in `solve_special_cases`. It declares the
features (`features.py`) for which its argument holds, and stands aside for any other. It offers schedules and proves
bounds on the `SearchContext`, and never claims optimality itself.
"""

from lotwise_models.context import SearchContext
from lotwise_models.exact.bounds import prove_bounds
from lotwise_models.exact.line import solve as line

__all__ = ["prove_bounds", "solve_special_cases"]

_SHARE_OF_TIME = 0.6  # the rest is for the general searches, should a method not finish


def solve_special_cases(context: SearchContext) -> None:
    """Runs each exact method that applies: it offers schedules and proves bounds. Returns at once if none does."""
    if line.applies(context.instance):
        line.solve_line(context, context.budget(_SHARE_OF_TIME * context.time_limit).spent)
