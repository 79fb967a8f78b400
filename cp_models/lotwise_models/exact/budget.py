"""How long an exact method may go on."""

from collections.abc import Callable
from typing import TypeAlias

from lotwise_models.race import Race

Stop: TypeAlias = Callable[[], bool]


class Interrupted(Exception):
    """The time is up, and the work in hand is of no use."""


def stop_after(race: Race, share: float) -> Stop:
    """True once the race is over, or a share of its time limit has passed from now."""
    end = race.elapsed + share * race.time_limit
    return lambda: race.over or race.elapsed >= end
