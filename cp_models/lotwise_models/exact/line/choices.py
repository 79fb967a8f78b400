"""The batches that may come next, at each position of a search. A position is the number of parts done."""

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats, Ints
from lotwise_models.exact.line.model import Line
from lotwise_models.exact.line.passes import join, passes_of
from lotwise_models.presolve.splits import largest_size


class Choices:
    """Every size of every order, as its first batch and as another, in one table. Arrays count turns or positions."""

    def __init__(self, line: Line) -> None:
        orders = [line.instance.orders[number] for number in line.turns]
        self.backward = line.backward
        self.quantity = np.array([order.quantity for order in orders])
        self.smallest = np.array([order.sizing.min_size for order in orders])
        self.largest = np.array([largest_size(order) for order in orders])
        self.multiple = np.array([order.sizing.multiple_of for order in orders])
        self.most_batches = np.array([order.sizing.max_count for order in orders])
        self.equal = np.array([order.sizing.equal_sizes for order in orders])
        self.counts_matter = bool((self.most_batches < self.quantity // self.smallest).any())
        self.total = int(self.quantity.sum())
        self.turn = np.repeat(np.arange(len(orders)), self.quantity)
        self.left = self.quantity.cumsum()[self.turn] - np.arange(self.total)  # of the order whose turn it is
        self.exit_rate = self._to_come([line.rates[number].exit for number in line.turns])
        self.entry_rate = self._to_come([line.rates[number].entry for number in line.turns])
        self._offset = 2 * (self.largest.cumsum() - self.largest) - 1
        tables = []
        for number, largest in zip(line.turns, self.largest, strict=True):
            sizes = np.tile(np.arange(1.0, largest + 1), 2)
            tables.append(passes_of(line, number, sizes, np.arange(2 * largest) >= largest))
        self.passes = join(tables)

    def _to_come(self, rates: list[float]) -> Floats:
        """The rate of all parts after each position."""
        before = np.concatenate([[0], self.quantity.cumsum()[:-1]])
        done = np.clip(np.arange(self.total + 1)[:, None] - before, 0, self.quantity)
        to_come: Floats = (self.quantity - done) @ np.array(rates)
        return to_come

    def places(self, turn: Ints | int, size: Ints, first: Flags | bool) -> Ints:
        """Where batches are in `passes`."""
        places: Ints = self._offset[turn] + size + self.largest[turn] * first
        return places

    def next_places(self, position: Ints, size: Ints) -> Ints:
        turn, left = self.turn[position], self.left[position]
        return self.places(turn, size, left == (size if self.backward else self.quantity[turn]))

    def allows(self, position: Ints, count: Ints, size: Ints) -> Flags:
        """Whether a size within its limits keeps to the multiples and the count, given the order's batches so far."""
        turn = self.turn[position]
        rest, multiple = self.left[position] - size, self.multiple[turn]
        fits = rest <= (self.most_batches[turn] - count - 1) * self.largest[turn]
        allowed: Flags = fits & ((size % multiple == 0) | (rest % multiple == 0))
        return allowed
