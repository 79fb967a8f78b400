"""Shares an order's parts among its batches, by how many of them have passed each operation."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple


class OperationCount(NamedTuple):
    good: int | None
    scrapped: int
    is_done: bool
    is_running: bool


class PartCounts:
    def __init__(self, counts: Mapping[int, OperationCount], stages: int, started: int) -> None:
        """`counts` are by stage. An operation with none has been passed by the parts that are seen later."""
        own = [counts.get(stage, OperationCount(None, 0, is_done=False, is_running=False)) for stage in range(stages)]
        passed = [(each.good or 0) - sum(later.scrapped for later in own[n + 1 :]) for n, each in enumerate(own)]
        done = [stage for stage, each in enumerate(own) if each.is_done]
        counted = max((stage for stage in done if own[stage].good is not None), default=-1)
        left = passed[counted] if counted >= 0 else started - sum(each.scrapped for each in own)
        self.remaining = max(0, left, *passed[counted + 1 :])  # the order's parts, less all that were scrapped
        for stage in reversed(range(stages)):
            passed[stage] = self.remaining if stage <= max(done, default=-1) else max(0, *passed[stage : stage + 2])
        self.passed = passed  # for each operation, those of them that have passed it
        self._furthest = max((n for n, each in enumerate(own) if each.is_running or passed[n]), default=0)

    def new_sizes(self) -> list[int]:
        """An order with no plan is one batch, unless some of its parts have gone on to a later operation."""
        ends = {0, self.remaining, *self.passed[: self._furthest]}
        return [end - start for start, end in pairwise(sorted(ends))]

    def sizes_left(self, planned: Sequence[int]) -> list[int]:
        """A batch bears the loss that makes it end at an operation's count. The last that has begun bears the rest.

        Each batch keeps a part. With too few for that, the last batches are lost, and get no size.
        """
        planned = planned[: self.remaining]
        sizes, loss = list[int](), sum(planned) - self.remaining
        for position, size in enumerate(planned):
            ahead = sum(sizes)
            fits = [passed - ahead for passed in self.passed if max(1, size - loss) <= passed - ahead <= size]
            if position == len(planned) - 1 or (loss > 0 and ahead + size >= self.passed[0]):
                sizes.append(max(1, size - loss))
            elif self.passed[-1] - ahead in fits:  # what is in stock must come out exactly
                sizes.append(self.passed[-1] - ahead)
            else:
                sizes.append(max(fits) if fits and self.passed[-1] < ahead + size else size)
            sizes[-1] = min(sizes[-1], self.remaining - ahead - (len(planned) - 1 - position))
            loss -= size - sizes[-1]
        return sizes
