"""Why a problem has no schedule: a small set of its inputs that cannot all hold."""

from collections.abc import Callable

from lotwise.v1.conflict_pb2 import Conflict
from lotwise_models.compile import Compiled

__all__ = ["find_conflict"]


def find_conflict(compiled: Compiled, seconds: float, *, cancelled: Callable[[], bool]) -> Conflict | None:
    """Only for a problem that is proved infeasible. None if no small set was found in the time."""
    raise NotImplementedError
