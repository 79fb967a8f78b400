"""The neighbourhood operators: which orders enter a subproblem, and which of their steps and sizes are free.

`Selector.draw` takes orders that are close in time, and one of `Selector.kinds` frees some of their steps.
`Selector.draw_late` starts from a late order instead.
"""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lotwise_models.cpsat.lns.links import last_supplier, linked_by_quantity
from lotwise_models.cpsat.lns.sub_instance import separable
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.restriction.records import StepRef
from lotwise_models.instance import Objective

_MOST_STEPS = 600  # in all the orders of one neighbourhood
_MOVING_PER_FREE_STEP = 4
_LINKED_DISTANCE = 0.2  # an order counts as so much nearer to its components and assemblies, which move with it


@dataclass(slots=True)
class Selection:
    """A `Selection` is a neighbourhood: the part of the incumbent that is solved again.

    A *free* step may change its machine, its place in the sequence and its times. The other steps of `orders` are
    *sequenced*, and may change only their times. All other orders are the *fixed part*.
    """

    orders: list[int]
    free: set[StepRef] = field(default_factory=set)
    resized: set[int] = field(default_factory=set)  # orders whose batch sizes may change
    for_lateness: bool = False  # the objective is of interest only once firm lateness or shortfall has fallen

    def may_change_count(self, order: int, refs: list[StepRef]) -> bool:
        """Returns whether the number of the order's batches may change, given all its steps."""
        return order in self.resized and self.free.issuperset(refs)


class Selector:
    """A `Selector` draws neighbourhoods of the timetable's schedule. `kinds` holds the operators that suit it."""

    def __init__(self, timetable: Timetable, generator: random.Random) -> None:
        self._timetable = timetable
        self._random = generator
        self.kinds: dict[str, Callable[[Selection, int], None]] = {
            "scattered": self._free_scattered,
            "window": self._free_window,
            "machines": self._free_machines,
            "orders": self._free_orders,
        }
        if timetable.instance.objective is not Objective.MAKESPAN:
            self.kinds["times"] = lambda selection, size: None
        if any(order.sizing.max_count > 1 and not order.sizing.sizes for order in timetable.instance.orders):
            self.kinds |= {"sizes": self._free_sizes, "splits": self._free_splits}

    def has_movable_orders(self) -> bool:
        counts = self._timetable.step_counts
        return bool(((counts > 0) & (counts <= _MOST_STEPS)).any())

    def draw(self, kind: str, size: int) -> Selection:
        """Returns a neighbourhood with about `size` free steps. It may have no orders."""
        selection = Selection(separable(self._timetable, self._nearby_orders(size)))
        if selection.orders:
            self.kinds[kind](selection, size)
        return selection

    def draw_late(self, late: Mapping[int, float], size: int) -> Selection:
        """Returns a neighbourhood of one late order, drawn by these weights, and the runs that it waits for.

        In place of a delivery, and at random of an assembly, it takes the batch whose parts come last.
        """
        timetable = self._timetable
        (order,) = self._random.choices(list(late), list(late.values()))
        last = max(range(len(timetable.schedule[order])), key=lambda batch: timetable.schedule[order][batch].end)
        assemblies: list[int] = []
        while supplier := last_supplier(timetable, order, last):
            if not timetable.instance.orders[order].is_delivery:
                if self._random.random() < 0.5 or not timetable.step_counts[supplier[0]]:
                    break
                assemblies.append(order)
            order, last = supplier
        route = [ref for ref in timetable.refs(order) if ref.batch == last]
        orders = [order, *assemblies]
        if not route or (steps := int(timetable.step_counts[orders].sum())) > _MOST_STEPS:
            return Selection([])
        # The order ends sooner only if its last wait is cut, so the later waits come first.
        ahead = [other for ref in reversed(route) for other in self._runs_ahead(ref, size // 2)]
        free = set(route[-max(1, size // 2) :])
        for ref in ahead:
            if len(free) >= size:
                break
            if ref.order not in orders:
                if steps + timetable.step_counts[ref.order] > min(_MOST_STEPS, 2 * size * _MOVING_PER_FREE_STEP):
                    continue
                orders.append(ref.order)
                steps += int(timetable.step_counts[ref.order])
            free.add(ref)
        orders = separable(timetable, orders)
        return Selection(orders, {ref for ref in free if ref.order in orders}, for_lateness=True)

    def _runs_ahead(self, ref: StepRef, most: int) -> list[StepRef]:
        """Returns some of the steps that start on one of a step's machines while it waits, the latest first."""
        timetable, order = self._timetable, self._timetable.instance.orders[ref.order]
        step = timetable.step(ref)
        since = timetable.step(ref._replace(operation=ref.operation - 1)).end if ref.operation else order.release
        if step.setup_start <= since:
            return []
        machine = self._random.choice([timetable.mode(ref), *order.product.operations[ref.operation].modes]).machine
        first, last = max(0, timetable.position(machine, since) - 1), timetable.position(machine, step.start)
        count = self._random.randint(1, max(1, most))
        return [entry.ref for entry in reversed(timetable.entries[machine][max(first, last - count) : last])]

    def _nearby_orders(self, size: int) -> list[int]:
        """Returns orders that are close in time to a random one, roughly the nearest first.

        For a makespan it returns as many as fit, shuffled, since the last order ends sooner only if those before it
        move.
        """
        timetable = self._timetable
        makespan = timetable.instance.objective is Objective.MAKESPAN
        middles = (timetable.future_starts + timetable.ends) / 2
        unfinished = np.flatnonzero(timetable.step_counts)
        first = int(unfinished[self._random.randrange(len(unfinished))])
        if makespan and self._random.random() < 0.5:
            first = int(unfinished[timetable.ends[unfinished].argmax()])
        noise = np.random.default_rng(self._random.getrandbits(32)).uniform(1, 3, len(middles))
        length = timetable.ends[first] - timetable.future_starts[first]
        distances = (np.abs(middles - middles[first]) + length / 4) * noise
        distances[linked_by_quantity(timetable.instance, first)] *= _LINKED_DISTANCE
        distances[first] = 0
        nearest = unfinished[np.argsort(distances[unfinished])[:_MOST_STEPS]]
        nearest = nearest[timetable.step_counts[nearest] <= _MOST_STEPS]
        room = _MOST_STEPS if makespan else min(_MOST_STEPS, size * _MOVING_PER_FREE_STEP)
        fitting = int(np.searchsorted(np.cumsum(timetable.step_counts[nearest]), room, side="right"))
        orders = [int(order) for order in nearest[: max(fitting, 1)]]
        if makespan:
            self._random.shuffle(orders)
        return orders

    def _refs(self, selection: Selection) -> list[StepRef]:
        return [ref for order in selection.orders for ref in self._timetable.refs(order)]

    def _around_some_step(self, refs: list[StepRef], size: int) -> set[StepRef]:
        """Returns up to `size` of the steps, consecutive by start time, from a random position."""
        refs = sorted(refs, key=lambda ref: self._timetable.step(ref).start)
        first = self._random.randint(-size // 2, max(0, len(refs) - size // 2))
        first = max(0, min(first, len(refs) - size))
        return set(refs[first : first + size])

    def _free_window(self, selection: Selection, size: int) -> None:
        selection.free = self._around_some_step(self._refs(selection), size)

    def _free_scattered(self, selection: Selection, size: int) -> None:
        refs = list(self._around_some_step(self._refs(selection), 4 * size))
        selection.free = set(self._random.sample(sorted(refs), min(size, len(refs))))

    def _free_machines(self, selection: Selection, size: int) -> None:
        """Frees steps on a random machine and on a few that could take its work."""
        timetable, refs = self._timetable, self._refs(selection)
        machines = {timetable.mode(self._random.choice(refs)).machine}
        for _ in range(3):
            chosen = [ref for ref in refs if timetable.mode(ref).machine in machines]
            if len(chosen) >= size and len(machines) > 1:
                break
            ref = self._random.choice(chosen)
            modes = timetable.operation(ref).modes
            others = [mode.machine for mode in modes if mode.machine not in machines]
            machines.add(self._random.choice(others or [timetable.mode(self._random.choice(refs)).machine]))
        chosen = [ref for ref in refs if timetable.mode(ref).machine in machines]
        selection.free = self._around_some_step(chosen, size)

    def _free_orders(self, selection: Selection, size: int) -> None:
        """Frees the steps of one order after another."""
        for order in selection.orders:
            room = size - len(selection.free)
            if room <= 0:
                return
            selection.free |= self._around_some_step(list(self._timetable.refs(order)), room)

    def _free_sizes(self, selection: Selection, size: int) -> None:
        """Frees the batch sizes of a few orders that are split, and a few steps."""
        split = [order for order in selection.orders if self._batches_in_store(order) > 1]
        selection.resized = set(self._first_orders(split, size))
        selection.free = self._around_some_step(self._refs(selection), size // 4)

    def _batches_in_store(self, order: int) -> int:
        begun = self._timetable.instance.orders[order].begun_batches
        return len(self._timetable.schedule[order]) - begun

    def _free_splits(self, selection: Selection, size: int) -> None:
        """Frees everything about a few orders, including their number of batches."""
        selection.resized = set(self._first_orders(selection.orders, size))
        selection.free = {ref for order in selection.resized for ref in self._timetable.refs(order)}

    def _first_orders(self, orders: list[int], size: int) -> list[int]:
        """Returns as many of the first orders as have `size` steps in all, and at least one."""
        totals = np.cumsum(self._timetable.step_counts[orders])
        return orders[: max(1, int(np.searchsorted(totals, size, side="right")))]
