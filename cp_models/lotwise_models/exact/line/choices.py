"""Tabulates the decisions of the dynamic programme: which batch may come next, at each position.

A *position* is the number of parts done, over all orders. An *order index* counts along `FlowLine.search_order`.
"""

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats, Ints
from lotwise_models.exact.line.model import FlowLine
from lotwise_models.exact.line.transitions import join, transitions_of
from lotwise_models.presolve.splits import largest_size


class Choices:
    """The transitions of every size of every order, both as its first batch and as a later one, in one table.

    The other arrays are indexed by order index or by position.
    """

    def __init__(self, line: FlowLine) -> None:
        orders = [line.instance.orders[number] for number in line.search_order]
        self.backward = line.backward
        self.quantity = np.array([order.quantity for order in orders])
        self.smallest = np.array([order.sizing.min_size for order in orders])
        self.largest = np.array([largest_size(order) for order in orders])
        self.multiple = np.array([order.sizing.multiple_of for order in orders])
        self.most_batches = np.array([order.sizing.max_count for order in orders])
        self.equal = np.array([order.sizing.equal_sizes for order in orders])
        self.counts_matter = bool((self.most_batches < self.quantity // self.smallest).any())
        self.total = int(self.quantity.sum())
        self.order_index = np.repeat(np.arange(len(orders)), self.quantity)
        self.left = self.quantity.cumsum()[self.order_index] - np.arange(self.total)  # of the current order
        self.exit_rate = self._to_come([line.rates[number].exit for number in line.search_order])
        self.entry_rate = self._to_come([line.rates[number].entry for number in line.search_order])
        self._offset = 2 * (self.largest.cumsum() - self.largest) - 1
        tables = []
        for number, largest in zip(line.search_order, self.largest, strict=True):
            sizes = np.tile(np.arange(1.0, largest + 1), 2)
            tables.append(transitions_of(line, number, sizes, np.arange(2 * largest) >= largest))
        self.transitions = join(tables)

    def _to_come(self, rates: list[float]) -> Floats:
        """Returns, for each position, the summed rate of all the parts that remain."""
        before = np.concatenate([[0], self.quantity.cumsum()[:-1]])
        done = np.clip(np.arange(self.total + 1)[:, None] - before, 0, self.quantity)
        to_come: Floats = (self.quantity - done) @ np.array(rates)
        return to_come

    def places(self, order_index: Ints | int, size: Ints, first: Flags | bool) -> Ints:
        """Returns the columns of these batches in `transitions`."""
        places: Ints = self._offset[order_index] + size + self.largest[order_index] * first
        return places

    def next_places(self, position: Ints, size: Ints) -> Ints:
        order_index, left = self.order_index[position], self.left[position]
        return self.places(order_index, size, left == (size if self.backward else self.quantity[order_index]))

    def allows(self, position: Ints, count: Ints, size: Ints) -> Flags:
        """Returns whether a size within its limits keeps to the multiples and the count, after `count` batches."""
        order_index = self.order_index[position]
        rest, multiple = self.left[position] - size, self.multiple[order_index]
        fits = rest <= (self.most_batches[order_index] - count - 1) * self.largest[order_index]
        allowed: Flags = fits & ((size % multiple == 0) | (rest % multiple == 0))
        return allowed
