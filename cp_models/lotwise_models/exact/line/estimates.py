"""Lower bounds on what the remaining parts cost, given when just one machine is free.

That is a dynamic programme over the position alone: after the next batch, the rest costs at least what this machine's
estimate says, and what those of the machines after it say. On a line of one machine it is exact.
"""

from typing import NamedTuple

import numpy as np

from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.exact.line.choices import Choices
from lotwise_models.exact.line.model import Ending, Line
from lotwise_models.exact.line.passes import span_and_ready

_LONG_AGO = -1e18
_LOOK_AHEAD = 2  # the later machines that an estimate takes in


class _Terms(NamedTuple):
    """A batch adds `fixed + per_part_left × parts left of its order`, or `closing` if it ends the order.

    Rows are the machine and those that it looks ahead to. Columns are sizes, from 1.
    """

    fixed: Floats
    per_part_left: Floats
    closing: Floats


class Estimate:
    """The bound that one machine gives, for a straight ending."""

    def __init__(self, line: Line, choices: Choices, stage: int, ending: Ending, tables: Floats, stop: Stop) -> None:
        """Fills in its row of `tables`, which has one for each machine. The later rows must be filled in."""
        self._line, self._choices, self._stage, self._ending = line, choices, stage, ending
        self._rate = choices.exit_rate + line.span_rate + ending.slope  # of a delay on any machine
        self._stages = slice(stage, stage + 1 + _LOOK_AHEAD)
        self._table, self._tables = tables[stage], tables[self._stages]
        turns = range(len(choices.quantity))
        self._terms = [{first: self._terms_of(turn, first) for first in (False, True)} for turn in turns]
        for position in range(choices.total - 1, -1, -1):
            if position % 256 == 0 and stop():
                raise OutOfTime
            self._table[position] = self._by_size(position).min()

    def at(self, position: Ints, free: Floats) -> Floats:
        bound = self._table[position] + self._rate[position] * free[self._stage]
        total: Floats = bound + self._choices.entry_rate[position] * free[0]
        return total

    def regrets(self, position: int) -> Floats:
        """By how much each next size, from 1, raises the bound at least."""
        regrets: Floats = self._by_size(position) - self._table[position]
        return regrets

    def _by_size(self, position: int) -> Floats:
        choices = self._choices
        turn, left = choices.turn[position], int(choices.left[position])
        opens = not choices.backward and left == choices.quantity[turn]
        terms = self._terms[turn][bool(opens)]
        most = min(left, terms.fixed.shape[1])
        values = terms.per_part_left[:, :most] * left
        values += terms.fixed[:, :most]
        if most == left:
            values[:, -1] = (self._terms[turn][True] if choices.backward else terms).closing[:, left - 1]
        values += self._tables[:, position + 1 : position + 1 + most]
        highest: Floats = values.max(axis=0) if len(values) > 1 else values[0]
        return highest

    def _terms_of(self, turn: int, first: bool) -> _Terms:
        line, choices = self._line, self._choices
        sizes = np.arange(1, choices.largest[turn] + 1)
        passes = choices.passes.take(choices.places(turn, sizes, first))
        free = np.full((line.stages, 1), _LONG_AGO)
        free[self._stage] = 0.0
        after = passes.advance(free, _LONG_AGO)
        own = passes.cost + passes.exit_rate * (after[-1] + passes.out) + passes.entry_rate * passes.hold[0]
        odd, loose = sizes % choices.multiple[turn], choices.quantity[turn] % choices.multiple[turn]
        own[(sizes < choices.smallest[turn]) | ((odd != 0) & (odd != loose))] = np.inf
        end, rates = int(choices.quantity[: turn + 1].sum()), line.rates[line.turns[turn]]
        closing = own + after[self._stages] * self._rate[end] + passes.hold[0] * choices.entry_rate[end]
        per_part_left = after[self._stages] * rates.exit + passes.hold[0] * rates.entry
        fixed = closing - per_part_left * sizes
        if end == choices.total:
            span, ready = span_and_ready(line, after, passes.out)
            closing[:] = own + line.span_rate * span + self._ending.slope * ready + self._ending.constant
        return _Terms(fixed, per_part_left, closing)


def estimates_of(line: Line, choices: Choices, ending: Ending, stop: Stop) -> list[Estimate]:
    tables = np.zeros((line.stages, choices.total + 1))
    return [Estimate(line, choices, stage, ending, tables, stop) for stage in reversed(range(line.stages))]


def best_of(estimates: list[Estimate], position: Ints, free: Floats) -> Floats:
    bound = estimates[0].at(position, free)
    for estimate in estimates[1:]:
        np.maximum(bound, estimate.at(position, free), out=bound)
    return bound
