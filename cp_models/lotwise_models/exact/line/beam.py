"""Runs the dynamic programme once, as a beam search.

Each layer holds the labels with one batch more. Labels that are dominated, or whose bound reaches the incumbent's
value, are pruned. If more than the beam's width remain, those with the least bounds are kept, and the least bound among
the others limits what the run proves.
"""

import math
from collections.abc import Iterator

import numpy as np

from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.exact.arrays import Flags, Floats, Ints
from lotwise_models.exact.line.choices import Choices
from lotwise_models.exact.line.completion_bounds import CompletionBound, highest_bound
from lotwise_models.exact.line.labels import Labels, merge_labels, undominated
from lotwise_models.exact.line.model import FlowLine
from lotwise_models.exact.line.transitions import SizePlan, idle_machines, span_and_ready

TIE = 1e-11  # values this close, relatively, are equal
# Memory, in labels × machines:
_CHUNK = 150_000  # the children made at once
_UNFILTERED = 1_000_000  # the children held before they are filtered
_KEPT = 5_000_000  # all layers together. As it runs out, layers get narrower
_WORTH_NARROWING = 300  # the children of one position from which it pays to rule out sizes first


class BeamSearch:
    """Looks for a better plan than a given one. If no layer outgrows the width, the result is optimal."""

    def __init__(
        self,
        line: FlowLine,
        choices: Choices,
        to_go: list[CompletionBound],
        time_to_go: list[CompletionBound],
        stop: Stop,
    ) -> None:
        self._line, self._choices, self._stop = line, choices, stop
        self._to_go, self._time_to_go = to_go, time_to_go
        self._layers: list[tuple[Ints, Ints]] = []  # each layer's parents and sizes
        self._best: SizePlan | None = None

    def run(self, width: int, best: SizePlan | None) -> tuple[SizePlan | None, float]:
        """Returns the best plan, and a bound on the value of all: infinite if there is none."""
        self._best, self._layers = best, []
        zero, free = np.zeros(1, dtype=np.int64), idle_machines(self._line)
        layer = Labels(zero, free, np.zeros(1), highest_bound(self._to_go, zero, free), zero, zero, zero, zero)
        old, dropped, room = layer.take(zero[:0]), math.inf, _KEPT // self._line.stages
        while len(layer.cost):
            self._layers.append((layer.parent, layer.size))
            layer = self._next_layer(layer, old)
            width = max(1, min(width, room // 20))
            room -= min(width, len(layer.cost))
            if len(layer.cost) > width:
                ranking = np.lexsort((-layer.position, layer.bound))
                dropped = min(dropped, float(layer.bound[ranking[width]]))
                layer = layer.take(ranking[:width])
            if len(layer.cost) and width > 1:
                old = merge_labels(
                    [old.where((old.position > layer.position.min()) & (old.bound < self._cutoff)), layer]
                )
        return self._best, min(dropped, self._best.value if self._best else math.inf)

    @property
    def _cutoff(self) -> float:
        """Returns the value that the bound of a new label must be under. A tie is kept if it has fewer batches."""
        if self._best is None:
            return math.inf
        margin = TIE * max(1.0, abs(self._best.value))
        return self._best.value + (margin if len(self._layers) < self._best.batches else -margin)

    def _next_layer(self, layer: Labels, old: Labels) -> Labels:
        parts: list[Labels] = []
        for parent, size, common_size in self._pairs(layer):
            if self._stop():
                raise OutOfTime
            parts.append(self._children(layer, parent, size, common_size))
            if sum(part.free.size for part in parts[1:]) > _UNFILTERED:
                parts = [undominated(self._line, self._choices, merge_labels(parts), old, self._stop)]
        children = merge_labels(parts)
        return undominated(self._line, self._choices, children.where(children.bound < self._cutoff), old, self._stop)

    def _pairs(self, layer: Labels) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Yields a layer's extensions in chunks: parent labels, next sizes, and the `common_size` after each."""
        choices, order_index = self._choices, self._choices.order_index[layer.position]
        low = choices.smallest[order_index]
        high = np.minimum(choices.largest[order_index], choices.left[layer.position])
        equal, begun = choices.equal[order_index], layer.common_size > 0
        low, high = np.where(begun, layer.common_size, low), np.where(begun, layer.common_size, high)
        self._narrow(layer, low, high, ~equal)
        counts = np.maximum(high - low + 1, 0)
        chunk = (counts.cumsum() - counts) * self._line.stages // _CHUNK
        for members in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(chunk)) + 1):
            own = counts[members]
            parent = np.repeat(members, own)
            size = np.arange(len(parent)) + np.repeat(low[members] - own.cumsum() + own, own)
            common_size = size * equal[parent]
            if common_size.any():  # the one smaller batch may come at any place
                left = choices.left[layer.position[parent]]
                odd = left % size * equal[parent]
                full, short = size <= left, odd >= choices.smallest[order_index[parent]]
                parent, common_size = (
                    np.concatenate([column[full], column[short]]) for column in (parent, common_size)
                )
                size = np.concatenate([size[full], odd[short]])
            yield parent, size, common_size

    def _narrow(self, layer: Labels, low: Ints, high: Ints, free_sizes: Flags) -> None:
        """Trims, in place, the sizes that the completion bounds rule out from both ends of each label's range."""
        load = np.bincount(layer.position, (high - low + 1) * free_sizes)
        if self._best is None or load.max() < _WORTH_NARROWING:
            return
        bounds = layer.cost + np.array([each.at(layer.position, layer.free) for each in self._to_go])
        by_position = np.argsort(layer.position, kind="stable")
        for members in np.split(by_position, np.flatnonzero(np.diff(layer.position[by_position])) + 1):
            position = int(layer.position[members[0]])
            if load[position] >= _WORTH_NARROWING:
                tightest = int(bounds[:, members[0]].argmax())
                slack = self._cutoff - bounds[tightest, members].min()
                open_sizes = np.flatnonzero(self._to_go[tightest].regrets(position) < slack) + 1
                low[members], high[members] = (open_sizes[0], open_sizes[-1]) if len(open_sizes) else (1, 0)

    def _children(self, layer: Labels, parent: Ints, size: Ints, common_size: Ints) -> Labels:
        """Extends each parent by one batch.

        Records any better complete plan, and returns the labels that are not pruned.
        """
        choices = self._choices
        if choices.counts_matter or choices.multiple.max() > 1:
            allowed = choices.allows(layer.position[parent], layer.batches[parent], size)
            parent, size, common_size = parent[allowed], size[allowed], common_size[allowed]
        before = layer.position[parent]
        transitions = choices.transitions.take(choices.next_places(before, size))
        free, position = transitions.advance(layer.free.take(parent, axis=1)), before + size
        cost = layer.cost[parent] + transitions.charge(free)
        done = position == choices.total
        if done.any():
            self._finish(cost[done], free[:, done], transitions.out[done], parent[done], size[done])
        bound = cost + highest_bound(self._to_go, position, free)
        promising = ~done & (bound < self._cutoff)
        if self._time_to_go:
            promising &= highest_bound(self._time_to_go, position, free) <= self._line.terminal_cost.cap + 0.5
        goes_on = size < choices.left[before]
        batches = (layer.batches[parent] + 1) * goes_on
        return Labels(position, free, cost, bound, batches, common_size * goes_on, parent, size).where(promising)

    def _finish(self, cost: Floats, free: Floats, out: Floats, parent: Ints, size: Ints) -> None:
        """Adds the terminal cost to complete plans, and keeps the best if it beats the incumbent."""
        line, terminal_cost = self._line, self._line.terminal_cost
        span, ready = span_and_ready(line, free, out)
        value = np.where(
            ready <= terminal_cost.cap, cost + line.span_rate * span + terminal_cost.at_each(ready), np.inf
        )
        winner = int(value.argmin())
        if value[winner] < self._cutoff:
            sizes = self._sizes(int(parent[winner]), int(size[winner]))
            self._best = SizePlan(float(value[winner]), float(ready[winner]), sizes)

    def _sizes(self, label: int, last: int) -> tuple[tuple[int, ...], ...]:
        """Recovers a plan's sizes, by following its last label's parents back through the layers."""
        sizes = [last]
        for parents, made in self._layers[:0:-1]:
            sizes.append(int(made[label]))
            label = int(parents[label])
        in_time = np.array(sizes if self._line.backward else sizes[::-1])
        ends = np.cumsum([self._line.instance.orders[number].quantity for number in self._line.sequence])
        return tuple(tuple(own.tolist()) for own in np.split(in_time, in_time.cumsum().searchsorted(ends[:-1]) + 1))
