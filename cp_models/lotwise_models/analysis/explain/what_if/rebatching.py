"""Generates candidates with one batch more or fewer for an order, by splitting or merging its planned batches.

A candidate's times only give the sequence of its runs on each machine. `retiming.py` computes valid times.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from lotwise_models.analysis.explain.what_if.count_limits import open_count
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import count_range, even_split
from lotwise_models.schedule import Batch

_MOST_CHANGES = 8  # splits or merges; each is also tried with the most even sizes, in both directions


def rebatchings(
    instance: Instance, order: Order, batches: tuple[Batch, ...], count: int
) -> Iterator[tuple[Batch, ...]]:
    """Yields the candidates with `count` batches that obey the order's batching, the most promising first."""
    more = count > len(batches)
    changes = _splits(instance, order, batches) if more else _merges(order, batches)
    even = even_split(open_part(order), open_count(order, count)) or ()
    for candidate in islice(changes, _MOST_CHANGES):
        for sized in dict.fromkeys(
            (candidate, _resized(order, candidate, even), _resized(order, candidate, even[::-1]))
        ):
            if _obeys_batching(order, sized):
                yield sized


def _splits(instance: Instance, order: Order, batches: tuple[Batch, ...]) -> Iterator[tuple[Batch, ...]]:
    """Halves each batch in turn, the largest first.

    The second half follows the first on every machine, by starting a millisecond later, or shares its load.
    """
    places = [place for place in range(len(batches)) if not order.pin(place).begun]
    for place in sorted(places, key=lambda place: -batches[place].size):
        batch, after = batches[place], max(place + 1, len(order.pins))
        steps = tuple(
            step._replace(start=step.start + (not instance.machines[operation.modes[step.mode].machine].shared_loads))
            for operation, step in zip(order.product.operations, batch.steps, strict=True)
        )
        first, second = batch._replace(size=batch.size // 2), batch._replace(size=-(-batch.size // 2), steps=steps)
        yield (*batches[:place], first, *batches[place + 1 : after], second, *batches[after:])


def _merges(order: Order, batches: tuple[Batch, ...]) -> Iterator[tuple[Batch, ...]]:
    """Drops each batch in turn, the smallest first, and adds its parts to the batch before or after it."""
    for place in sorted(range(len(order.pins), len(batches)), key=lambda place: batches[place].size):
        for neighbour in (place - 1, place + 1):
            if 0 <= neighbour < len(batches):
                candidate = list(batches)
                if not order.pin(neighbour).begun:
                    candidate[neighbour] = batches[neighbour]._replace(
                        size=batches[neighbour].size + batches[place].size
                    )
                yield (*candidate[:place], *candidate[place + 1 :])


def _resized(order: Order, candidate: tuple[Batch, ...], open_sizes: tuple[int, ...]) -> tuple[Batch, ...]:
    """Returns the candidate with these sizes for the batches that have not begun."""
    sizes = iter(open_sizes)
    return tuple(b if order.pin(n).begun else b._replace(size=next(sizes, 0)) for n, b in enumerate(candidate))


def _obeys_batching(order: Order, candidate: tuple[Batch, ...]) -> bool:
    for place, batch in enumerate(candidate):
        pin = order.pin(place)
        coming = list(zip(order.product_of(place).operations, batch.steps, strict=True))[len(pin.facts) :]
        capacities = (operation.modes[step.mode].max_size for operation, step in coming)
        if pin.size not in (None, batch.size) or any(
            capacity is not None and capacity < batch.size for capacity in capacities
        ):
            return False
    sizes = tuple(batch.size for place, batch in enumerate(candidate) if not order.pin(place).begun)
    return count_range(replace(open_part(order), sizing=replace(order.sizing, sizes=sizes))) is not None
