"""The labels of the dynamic programme, and the dominance rule that discards them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.exact.arrays import Flags, Floats, Ints
from lotwise_models.exact.line.choices import Choices
from lotwise_models.exact.line.model import FlowLine

_MOST_ROUNDS = 400  # to keep a label that could go is safe, so the filter may stop early


class Labels(NamedTuple):
    """Many labels, in columns. A label is a partial schedule, reduced to what its continuation depends on."""

    position: Ints
    free: Floats  # for each machine, when it is free
    cost: Floats
    bound: Floats  # on the value of any schedule that begins like this
    batches: Ints  # so far, of the current order
    common_size: Ints  # that order's one size, if its sizes are equal and it has begun. Else 0
    parent: Ints  # in the layer before
    size: Ints  # of the last batch

    def take(self, places: Ints) -> "Labels":
        return Labels(*(column.take(places, axis=-1) for column in self))  # type: ignore[arg-type]

    def where(self, chosen: Flags) -> "Labels":
        return self.take(np.flatnonzero(chosen))


def merge_labels(parts: Sequence[Labels]) -> Labels:
    return Labels(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


def undominated(line: FlowLine, choices: Choices, labels: Labels, old: Labels, stop: Stop) -> Labels:
    """Returns the labels that no other label at the same position dominates, be it new or `old`.

    Being later on some machine delays all that follows by at most as much, and the cost of a delay is known. So a label
    dominates another if it is no dearer even after paying for its greatest delay.
    """
    if not len(labels.cost):
        return labels
    old = old.where(np.isin(old.position, labels.position, kind="table"))
    everyone = merge_labels([old, labels])
    group = everyone.position
    if choices.equal.any():
        group = np.unique(group * (choices.total + 1) + everyone.common_size, return_inverse=True)[1]
    early_rate = choices.exit_rate[everyone.position] + line.span_rate + line.terminal_cost.slope
    cost = everyone.cost + choices.entry_rate[everyone.position] * everyone.free[0]
    merit = cost + early_rate * everyone.free.mean(axis=0)
    alive, kept = np.arange(len(group)), []
    for _ in range(_MOST_ROUNDS):
        if not len(alive) or alive[-1] < len(old.cost):
            break
        if stop():
            raise OutOfTime
        dominator = alive[_leaders(group[alive], merit[alive])]
        delay = (everyone.free.take(dominator, axis=1) - everyone.free.take(alive, axis=1)).max(axis=0)
        worst = cost[dominator] + early_rate[alive] * delay + line.terminal_cost.late_slope * np.maximum(delay, 0)
        dominated = worst <= cost[alive] + 1e-13 * np.abs(merit[alive])
        if math.isfinite(line.terminal_cost.cap):
            dominated &= delay <= 0
        if choices.counts_matter:
            dominated &= everyone.batches[dominator] <= everyone.batches[alive]
        kept.append(alive[dominator == alive])
        alive = alive[~dominated & (dominator != alive)]
    places = np.concatenate([*kept, alive])
    return everyone.take(places[places >= len(old.cost)])


def _leaders(group: Ints, merit: Floats) -> Ints:
    """For each member, the place of the first one with the least merit in its group."""
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, merit)
    tied = np.flatnonzero(merit == least[group])
    leader = np.full(len(least), len(group))
    np.minimum.at(leader, group[tied], tied)
    return leader[group]
