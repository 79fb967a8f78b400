"""Works out the splits that an order's batching allows. A *split* is a list of batch sizes that add up to the quantity.

In a replan, pass these functions the order's `past.open_part`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from lotwise_models.instance import Order

_MOST_TRIES = 1000


def largest_size(order: Order) -> int:
    """Returns the largest batch that the batching and the roomiest mode of each operation allow. It may be 0."""
    largest = order.sizing.max_size
    for operation in order.product.operations:
        room = 0
        for mode in operation.modes:
            if mode.max_size is None:
                break
            room = max(room, mode.max_size)
        else:
            largest = min(largest, room)
    return largest


def count_range(order: Order) -> tuple[int, int] | None:
    """Returns the fewest and the most batches of any valid split, or None if there is none.

    With `equal_sizes`, some counts between the two may have no split.
    """
    sizing, largest = order.sizing, largest_size(order)
    if sizing.sizes:
        return (len(sizing.sizes), len(sizing.sizes)) if _obeys(order, sizing.sizes, largest) else None
    if largest < sizing.min_size:
        return None
    if sizing.equal_sizes:
        return _equal_count_range(order, largest)
    counts = _Multiples.of(order, largest).counts(sizing.max_count)
    return (counts[0], counts[-1]) if counts else None


def even_split(order: Order, count: int, largest: int | None = None) -> tuple[int, ...] | None:
    """Returns the most even valid split into exactly `count` batches of at most `largest`, smaller batches first.

    If the order's sizes are given, they are the only split, in their own order.
    """
    sizing = order.sizing
    largest = largest_size(order) if largest is None else min(largest, largest_size(order))
    if sizing.sizes:
        return sizing.sizes if count == len(sizing.sizes) and _obeys(order, sizing.sizes, largest) else None
    if not 1 <= count <= sizing.max_count or largest < sizing.min_size:
        return None
    if sizing.equal_sizes and count > 2:  # any two sizes are "equal but for one"
        size = _least_equal_size(order, count)
        rest = order.quantity - (count - 1) * size
        return (rest, *[size] * (count - 1)) if size <= largest and rest >= sizing.min_size else None
    multiples = _Multiples.of(order, largest)
    return multiples.split(count) if count in multiples.counts(sizing.max_count) else None


def split_around(order: Order, wanted: Sequence[int | None], count: int = 0) -> tuple[int, ...] | None:
    """Returns a valid split that begins with the wanted sizes, where None is any size.

    The split has about `count` batches, if it can. The result is None if no split was found.
    """
    fixed, largest = [size for size in wanted if size], largest_size(order)
    if order.sizing.sizes:
        given = order.sizing.sizes
        agrees = len(wanted) <= len(given) and all(
            want in (None, size) for want, size in zip(wanted, given, strict=False)
        )
        return given if agrees and _obeys(order, given, largest) else None
    for rest in _splits_of_rest(order, fixed, len(wanted) - len(fixed), count - len(fixed)):
        spare = iter(rest)
        sizes = (*[size or next(spare) for size in wanted], *spare)
        if sizes and _obeys(order, sizes, largest):
            return sizes
    return None


def _splits_of_rest(order: Order, fixed: list[int], fewest: int, count: int) -> Iterator[tuple[int, ...]]:
    """Yields splits of the parts that some fixed sizes leave. Together with those sizes they need not be valid."""
    left, sizing = order.quantity - sum(fixed), order.sizing
    if left <= 0:
        yield from [()] * (not fewest)
        return
    if sizing.equal_sizes and fixed:
        full, odd = divmod(left, max(fixed))
        if fewest <= full + (odd > 0) <= sizing.max_count:
            yield (*[max(fixed)] * full, *[odd] * (odd > 0))
    rest = replace(order, quantity=left, sizing=replace(sizing, max_count=sizing.max_count - len(fixed)))
    least, most = (count_range(rest) if rest.sizing.max_count > 0 else None) or (1, 0)
    least = max(least, fewest)
    first = min(max(count, least), most)
    for tried in (*range(first, least - 1, -1)[:_MOST_TRIES], *range(max(least, first + 1), most + 1)[:_MOST_TRIES]):
        if split := even_split(rest, tried):
            yield split


def _obeys(order: Order, sizes: Sequence[int], largest: int) -> bool:
    sizing = order.sizing
    return (
        sum(sizes) == order.quantity
        and sizing.min_size <= min(sizes)
        and max(sizes) <= largest
        and len(sizes) <= sizing.max_count
        and sum(size % sizing.multiple_of > 0 for size in sizes) <= 1
        and (not sizing.equal_sizes or sizes.count(max(sizes)) >= len(sizes) - 1)
    )


class _Multiples(NamedTuple):
    """A split counted in packs of `multiple_of` parts. One batch, the odd one, also takes the loose parts."""

    pack: int
    packs: int
    loose: int
    least: int  # packs in a batch
    most: int
    odd_least: int  # packs in the odd batch
    odd_most: int

    @staticmethod
    def of(order: Order, largest: int) -> _Multiples:
        pack, smallest = order.sizing.multiple_of, order.sizing.min_size
        packs, loose = divmod(order.quantity, pack)
        odd_least, odd_most = _ceil(smallest - loose, pack), (largest - loose) // pack
        return _Multiples(pack, packs, loose, _ceil(smallest, pack), largest // pack, odd_least, odd_most)

    def counts(self, max_count: int) -> range:
        if self.odd_least > self.odd_most:
            return range(0)
        if self.least > self.most:
            return range(1, 2) if self.packs <= self.odd_most else range(0)
        fewest = 1 + max(0, _ceil(self.packs - self.odd_most, self.most))
        return range(fewest, min(max_count, 1 + (self.packs - self.odd_least) // self.least) + 1)

    def split(self, count: int) -> tuple[int, ...]:
        quantity, others = self.packs * self.pack + self.loose, count - 1
        if not others:
            return (quantity,)
        low = max(self.odd_least, self.packs - others * self.most)
        high = min(self.odd_most, self.packs - others * self.least)
        mean = (quantity // count - self.loose) // self.pack
        splits = []
        for odd in {min(max(packs, low), high) for packs in (mean, mean + 1)}:
            base, larger = divmod(self.packs - odd, others)
            sizes = [base * self.pack] * (others - larger) + [(base + 1) * self.pack] * larger
            splits.append(tuple(sorted([odd * self.pack + self.loose, *sizes])))
        return min(splits, key=lambda sizes: sum(size * size for size in sizes))


def _equal_count_range(order: Order, largest: int) -> tuple[int, int] | None:
    """Returns `count_range` for equal sizes.

    It steps from one common size to the next that gives another count, which takes at most 2√quantity steps.
    """
    quantity, sizing = order.quantity, order.sizing
    counts = list(_Multiples.of(order, largest).counts(min(2, sizing.max_count)))
    most = min(sizing.max_count, quantity // sizing.min_size)
    roomiest = largest - largest % sizing.multiple_of
    fewest = max(3, _ceil(quantity, roomiest)) if roomiest else most + 1
    while fewest <= most:
        size = _least_equal_size(order, fewest)
        if quantity - (fewest - 1) * size >= sizing.min_size:
            break
        fewest = _ceil(quantity, size - sizing.multiple_of) if size > sizing.multiple_of else most + 1
    if fewest <= most:
        while quantity - (most - 1) * (size := _least_equal_size(order, most)) < sizing.min_size:
            most = min(most - 1, _ceil(quantity, size))
        counts += [fewest, most]
    return (counts[0], counts[-1]) if counts else None


def _least_equal_size(order: Order, count: int) -> int:
    return _ceil(order.quantity, count * order.sizing.multiple_of) * order.sizing.multiple_of


def _ceil(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)
