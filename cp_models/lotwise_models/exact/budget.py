"""How long an exact method may go on."""

from collections.abc import Callable
from typing import TypeAlias

from lotwise_models.context import SearchContext

Stop: TypeAlias = Callable[[], bool]


class Interrupted(Exception):
    """The time is up, and the work in hand is of no use."""


def stop_after(context: SearchContext, share: float) -> Stop:
    """True once the solve is over, or a share of its time limit has passed from now."""
    end = context.elapsed + share * context.time_limit
    return lambda: context.over or context.elapsed >= end
