"""What a search decides. Times are whole milliseconds from time 0."""

from typing import NamedTuple, TypeAlias


class Step(NamedTuple):
    mode: int  # its place in the operation's modes
    setup_start: int
    start: int
    end: int
    leave: int


class Batch(NamedTuple):
    size: int
    start: int
    end: int
    steps: tuple[Step, ...]


Schedule: TypeAlias = tuple[tuple[Batch, ...], ...]
"""The batches of each order, in the instance's order."""


def step_count(schedule: Schedule) -> int:
    return sum(len(batch.steps) for batches in schedule for batch in batches)


class Rank(NamedTuple):
    """How good a schedule is: lower is better, by slip, then firm lateness, then the objective. Times are in ms."""

    firm_lateness: float
    objective: float
    slip: int = 0

    def __lt__(self, other: "Rank") -> bool:  # type: ignore[override]
        return (self.slip, self.firm_lateness, self.objective) < (other.slip, other.firm_lateness, other.objective)

    def __gt__(self, other: "Rank") -> bool:  # type: ignore[override]
        return other < self

    def __le__(self, other: "Rank") -> bool:  # type: ignore[override]
        return not other < self

    def __ge__(self, other: "Rank") -> bool:  # type: ignore[override]
        return not self < other
