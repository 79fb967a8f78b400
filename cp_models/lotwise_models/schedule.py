"""The records of a schedule, which is what a search decides. Times are whole milliseconds from time 0."""

from typing import NamedTuple, TypeAlias


class Step(NamedTuple):
    """A step is one batch at one operation.

    Its machine is set up from `setup_start`, and runs from `start` to `end`. The batch moves on at `leave`. Who serves
    it, and when its setup ends, follow from these times: the checker works them out.
    """

    mode: int  # its place in the operation's modes
    setup_start: int
    start: int
    end: int
    leave: int


class Batch(NamedTuple):
    """A batch is some parts of one order that travel the route together, with a step for each operation.

    It leaves the store at `start`, and reaches dispatch at `end`.
    """

    size: int
    start: int
    end: int
    steps: tuple[Step, ...]


Schedule: TypeAlias = tuple[tuple[Batch, ...], ...]
"""The batches of each order, in the instance's order."""


def step_count(schedule: Schedule) -> int:
    return sum(len(batch.steps) for batches in schedule for batch in batches)


class Rank(NamedTuple):
    """A rank says how good a schedule is. Lower is better: by slip, firm lateness, shortfall, then the objective.

    Slip is how far a replan moves its frozen runs or overruns a `max_wait` that has begun. Firm lateness is the
    weighted lateness of the orders with firm due dates, and shortfall the weighted safety time that they use.
    Times are in milliseconds.
    """

    firm_lateness: float
    objective: float
    slip: int = 0
    shortfall: float = 0.0

    @property
    def criteria(self) -> tuple[int, float, float, float]:
        return self.slip, self.firm_lateness, self.shortfall, self.objective

    def __lt__(self, other: "Rank") -> bool:  # type: ignore[override]
        return self.criteria < other.criteria

    def __gt__(self, other: "Rank") -> bool:  # type: ignore[override]
        return other < self

    def __le__(self, other: "Rank") -> bool:  # type: ignore[override]
        return not other < self

    def __ge__(self, other: "Rank") -> bool:  # type: ignore[override]
        return not self < other
