"""Set operations on spans of time. A span is a pair (start, end) that includes its start and not its end."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from lotwise_models.primitives.week import FOREVER

Spans: TypeAlias = list[tuple[int, int]]  # sorted, and with no overlap


def union(spans: Iterable[tuple[int, int]]) -> Spans:
    joined: Spans = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif start < end:
            joined.append((start, end))
    return joined


def length(spans: Iterable[tuple[int, int]]) -> int:
    return sum(end - start for start, end in spans)


def without(spans: Iterable[tuple[int, int]], gaps: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Yields what is left of sorted spans, from time 0 on, once the gaps are taken out. Sorted gaps may overlap."""
    passed = gap_until = 0
    for start, end in spans:
        while passed < len(gaps) and gaps[passed][0] < end:
            gap_start, gap_end = gaps[passed]
            if max(start, gap_until) < gap_start:
                yield max(start, gap_until), gap_start
            gap_until = max(gap_until, gap_end)
            passed += 1
        if gap_until == FOREVER:
            return
        if max(start, gap_until) < end:
            yield max(start, gap_until), end
