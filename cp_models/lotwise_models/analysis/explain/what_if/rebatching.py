"""Ways to give an order one batch more or fewer where it stands. Their times say only in which sequence runs go."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from lotwise_models.analysis.explain.what_if.count_limits import open_count
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import count_range, even_split
from lotwise_models.schedule import Batch

_MOST_WAYS = 8  # each with its own sizes, and with the most even ones in both directions


def drafts(instance: Instance, order: Order, batches: tuple[Batch, ...], count: int) -> Iterator[tuple[Batch, ...]]:
    """Those that obey the order's batching, the most promising first."""
    more = count > len(batches)
    ways = _splittings(instance, order, batches) if more else _mergings(order, batches)
    even = even_split(open_part(order), open_count(order, count)) or ()
    for draft in islice(ways, _MOST_WAYS):
        for sized in dict.fromkeys((draft, _resized(order, draft, even), _resized(order, draft, even[::-1]))):
            if _obeys(order, sized):
                yield sized


def _splittings(instance: Instance, order: Order, batches: tuple[Batch, ...]) -> Iterator[tuple[Batch, ...]]:
    """A batch is halved. The second half follows the first on every machine, or shares its load."""
    places = [place for place in range(len(batches)) if not order.pin(place).begun]
    for place in sorted(places, key=lambda place: -batches[place].size):
        batch, after = batches[place], max(place + 1, len(order.pins))
        steps = tuple(
            step._replace(start=step.start + (not instance.machines[operation.modes[step.mode].machine].shared_loads))
            for operation, step in zip(order.product.operations, batch.steps, strict=True)
        )
        first, second = batch._replace(size=batch.size // 2), batch._replace(size=-(-batch.size // 2), steps=steps)
        yield (*batches[:place], first, *batches[place + 1 : after], second, *batches[after:])


def _mergings(order: Order, batches: tuple[Batch, ...]) -> Iterator[tuple[Batch, ...]]:
    """A batch is dropped, and its parts join the one before or after it."""
    for place in sorted(range(len(order.pins), len(batches)), key=lambda place: batches[place].size):
        for heir in (place - 1, place + 1):
            if 0 <= heir < len(batches):
                draft = list(batches)
                if not order.pin(heir).begun:
                    draft[heir] = batches[heir]._replace(size=batches[heir].size + batches[place].size)
                yield (*draft[:place], *draft[place + 1 :])


def _resized(order: Order, draft: tuple[Batch, ...], open_sizes: tuple[int, ...]) -> tuple[Batch, ...]:
    sizes = iter(open_sizes)
    return tuple(b if order.pin(n).begun else b._replace(size=next(sizes, 0)) for n, b in enumerate(draft))


def _obeys(order: Order, draft: tuple[Batch, ...]) -> bool:
    for place, batch in enumerate(draft):
        pin = order.pin(place)
        coming = list(zip(order.product.operations, batch.steps, strict=True))[len(pin.facts) :]
        rooms = (operation.modes[step.mode].max_size for operation, step in coming)
        if pin.size not in (None, batch.size) or any(room is not None and room < batch.size for room in rooms):
            return False
    sizes = tuple(batch.size for place, batch in enumerate(draft) if not order.pin(place).begun)
    return count_range(replace(open_part(order), sizing=replace(order.sizing, sizes=sizes))) is not None
