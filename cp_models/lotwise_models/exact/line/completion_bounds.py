"""Computes completion bounds: lower bounds on what the remaining parts cost, by which labels are pruned.

Each is a state-space relaxation that keeps only the time at which one machine is free. The cost is linear in that time,
so a dynamic programme over the position alone is left: after the next batch, the rest costs at least this machine's
bound, and that of each machine after it. On a line of one machine it is exact.
"""

from typing import NamedTuple

import numpy as np

from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.exact.line.choices import Choices
from lotwise_models.exact.line.model import FlowLine, TerminalCost
from lotwise_models.exact.line.transitions import span_and_ready

_MINUS_INFINITY = -1e18
_LOOK_AHEAD = 2  # the later machines that a bound takes into account


class _Terms(NamedTuple):
    """A batch adds `fixed + per_part_left × parts left of its order`, or `closing` if it ends the order.

    Rows are the machine and those that it looks ahead to. Columns are sizes, from 1.
    """

    fixed: Floats
    per_part_left: Floats
    closing: Floats


class CompletionBound:
    """The bound that one machine gives on the cost to go, for a linear terminal cost."""

    def __init__(
        self, line: FlowLine, choices: Choices, stage: int, terminal_cost: TerminalCost, tables: Floats, stop: Stop
    ) -> None:
        """Fills in its row of `tables`, which has one for each machine. The later rows must be filled in."""
        self._line, self._choices, self._stage, self._terminal_cost = line, choices, stage, terminal_cost
        self._rate = choices.exit_rate + line.span_rate + terminal_cost.slope  # of a delay on any machine
        self._stages = slice(stage, stage + 1 + _LOOK_AHEAD)
        self._table, self._tables = tables[stage], tables[self._stages]
        indices = range(len(choices.quantity))
        self._terms = [
            {first: self._terms_of(order_index, first) for first in (False, True)} for order_index in indices
        ]
        for position in range(choices.total - 1, -1, -1):
            if position % 256 == 0 and stop():
                raise OutOfTime
            self._table[position] = self._by_size(position).min()

    def at(self, position: Ints, free: Floats) -> Floats:
        """Returns the bound for labels at these positions, whose machines are free at these times."""
        bound = self._table[position] + self._rate[position] * free[self._stage]
        total: Floats = bound + self._choices.entry_rate[position] * free[0]
        return total

    def regrets(self, position: int) -> Floats:
        """Returns by how much each next size, from 1, raises the bound at least."""
        regrets: Floats = self._by_size(position) - self._table[position]
        return regrets

    def _by_size(self, position: int) -> Floats:
        """Returns the bound at a position for each size of the next batch, from 1."""
        choices = self._choices
        order_index, left = choices.order_index[position], int(choices.left[position])
        opens = not choices.backward and left == choices.quantity[order_index]
        terms = self._terms[order_index][bool(opens)]
        most = min(left, terms.fixed.shape[1])
        values = terms.per_part_left[:, :most] * left
        values += terms.fixed[:, :most]
        if most == left:
            values[:, -1] = (self._terms[order_index][True] if choices.backward else terms).closing[:, left - 1]
        values += self._tables[:, position + 1 : position + 1 + most]
        highest: Floats = values.max(axis=0) if len(values) > 1 else values[0]
        return highest

    def _terms_of(self, order_index: int, first: bool) -> _Terms:
        line, choices = self._line, self._choices
        sizes = np.arange(1, choices.largest[order_index] + 1)
        transitions = choices.transitions.take(choices.places(order_index, sizes, first))
        free = np.full((line.stages, 1), _MINUS_INFINITY)
        free[self._stage] = 0.0
        after = transitions.advance(free, _MINUS_INFINITY)
        own = (
            transitions.cost
            + transitions.exit_rate * (after[-1] + transitions.out)
            + transitions.entry_rate * transitions.hold[0]
        )
        multiple = choices.multiple[order_index]
        odd, loose = sizes % multiple, choices.quantity[order_index] % multiple
        own[(sizes < choices.smallest[order_index]) | ((odd != 0) & (odd != loose))] = np.inf
        end, rates = int(choices.quantity[: order_index + 1].sum()), line.rates[line.search_order[order_index]]
        closing = own + after[self._stages] * self._rate[end] + transitions.hold[0] * choices.entry_rate[end]
        per_part_left = after[self._stages] * rates.exit + transitions.hold[0] * rates.entry
        fixed = closing - per_part_left * sizes
        if end == choices.total:
            span, ready = span_and_ready(line, after, transitions.out)
            closing[:] = own + line.span_rate * span + self._terminal_cost.slope * ready + self._terminal_cost.constant
        return _Terms(fixed, per_part_left, closing)


def completion_bounds(
    line: FlowLine, choices: Choices, terminal_cost: TerminalCost, stop: Stop
) -> list[CompletionBound]:
    """Returns the bound of each machine, from the last to the first."""
    tables = np.zeros((line.stages, choices.total + 1))
    return [
        CompletionBound(line, choices, stage, terminal_cost, tables, stop) for stage in reversed(range(line.stages))
    ]


def highest_bound(to_go: list[CompletionBound], position: Ints, free: Floats) -> Floats:
    bound = to_go[0].at(position, free)
    for each in to_go[1:]:
        np.maximum(bound, each.at(position, free), out=bound)
    return bound
