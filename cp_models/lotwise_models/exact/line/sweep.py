"""One pass of the dynamic programme: layer by layer, each layer one batch more, keeping the most promising labels."""

import math
from collections.abc import Iterator

import numpy as np

from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.exact.arrays import Flags, Floats, Ints
from lotwise_models.exact.line.choices import Choices
from lotwise_models.exact.line.estimates import Estimate, best_of
from lotwise_models.exact.line.labels import Labels, pool, undominated
from lotwise_models.exact.line.model import Line
from lotwise_models.exact.line.passes import Plan, idle_machines, span_and_ready

TIE = 1e-11  # values this close, relatively, are equal
# Memory, in labels × machines:
_CHUNK = 150_000  # the children made at once
_POOL = 1_000_000  # the children held before they are filtered
_KEPT = 5_000_000  # all layers together. As it runs out, layers get narrower
_WORTH_NARROWING = 300  # the children of one position from which it pays to rule out sizes first


class Sweep:
    """Looks for a better plan than `best`. If no layer outgrows `width`, it finds the best there is."""

    def __init__(
        self,
        line: Line,
        choices: Choices,
        estimates: list[Estimate],
        ready_estimates: list[Estimate],
        stop: Stop,
    ) -> None:
        self._line, self._choices, self._stop = line, choices, stop
        self._estimates, self._ready_estimates = estimates, ready_estimates
        self._trail: list[tuple[Ints, Ints]] = []  # each layer's parents and sizes
        self._best: Plan | None = None

    def run(self, width: int, best: Plan | None) -> tuple[Plan | None, float]:
        """The best plan, and a bound on the value of all: infinite if there is none."""
        self._best, self._trail = best, []
        zero, free = np.zeros(1, dtype=np.int64), idle_machines(self._line)
        layer = Labels(zero, free, np.zeros(1), best_of(self._estimates, zero, free), zero, zero, zero, zero)
        old, dropped, room = layer.take(zero[:0]), math.inf, _KEPT // self._line.stages
        while len(layer.cost):
            self._trail.append((layer.parent, layer.size))
            layer = self._next_layer(layer, old)
            width = max(1, min(width, room // 20))
            room -= min(width, len(layer.cost))
            if len(layer.cost) > width:
                ranking = np.lexsort((-layer.position, layer.bound))
                dropped = min(dropped, float(layer.bound[ranking[width]]))
                layer = layer.take(ranking[:width])
            if len(layer.cost) and width > 1:
                old = pool([old.where((old.position > layer.position.min()) & (old.bound < self._cutoff)), layer])
        return self._best, min(dropped, self._best.value if self._best else math.inf)

    @property
    def _cutoff(self) -> float:
        """What the bound of a label in the layer being made must be under. A tie counts if it has fewer batches."""
        if self._best is None:
            return math.inf
        margin = TIE * max(1.0, abs(self._best.value))
        return self._best.value + (margin if len(self._trail) < self._best.batches else -margin)

    def _next_layer(self, layer: Labels, old: Labels) -> Labels:
        parts: list[Labels] = []
        for parent, size, usual in self._pairs(layer):
            if self._stop():
                raise OutOfTime
            parts.append(self._children(layer, parent, size, usual))
            if sum(part.free.size for part in parts[1:]) > _POOL:
                parts = [undominated(self._line, self._choices, pool(parts), old, self._stop)]
        children = pool(parts)
        return undominated(self._line, self._choices, children.where(children.bound < self._cutoff), old, self._stop)

    def _pairs(self, layer: Labels) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Labels, each with a size for its next batch and the usual size after that, in chunks."""
        choices, turn = self._choices, self._choices.turn[layer.position]
        low, high = choices.smallest[turn], np.minimum(choices.largest[turn], choices.left[layer.position])
        equal, begun = choices.equal[turn], layer.usual > 0
        low, high = np.where(begun, layer.usual, low), np.where(begun, layer.usual, high)
        self._narrow(layer, low, high, ~equal)
        counts = np.maximum(high - low + 1, 0)
        chunk = (counts.cumsum() - counts) * self._line.stages // _CHUNK
        for members in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(chunk)) + 1):
            own = counts[members]
            parent = np.repeat(members, own)
            size = np.arange(len(parent)) + np.repeat(low[members] - own.cumsum() + own, own)
            usual = size * equal[parent]
            if usual.any():  # the one smaller batch may come at any place
                left = choices.left[layer.position[parent]]
                odd = left % size * equal[parent]
                full, short = size <= left, odd >= choices.smallest[turn[parent]]
                parent, usual = (np.concatenate([column[full], column[short]]) for column in (parent, usual))
                size = np.concatenate([size[full], odd[short]])
            yield parent, size, usual

    def _narrow(self, layer: Labels, low: Ints, high: Ints, free_sizes: Flags) -> None:
        """Cuts the sizes that the estimates rule out off both ends of each label's range."""
        load = np.bincount(layer.position, (high - low + 1) * free_sizes)
        if self._best is None or load.max() < _WORTH_NARROWING:
            return
        bounds = layer.cost + np.array([estimate.at(layer.position, layer.free) for estimate in self._estimates])
        by_position = np.argsort(layer.position, kind="stable")
        for members in np.split(by_position, np.flatnonzero(np.diff(layer.position[by_position])) + 1):
            position = int(layer.position[members[0]])
            if load[position] >= _WORTH_NARROWING:
                tightest = int(bounds[:, members[0]].argmax())
                slack = self._cutoff - bounds[tightest, members].min()
                open_sizes = np.flatnonzero(self._estimates[tightest].regrets(position) < slack) + 1
                low[members], high[members] = (open_sizes[0], open_sizes[-1]) if len(open_sizes) else (1, 0)

    def _children(self, layer: Labels, parent: Ints, size: Ints, usual: Ints) -> Labels:
        choices = self._choices
        if choices.counts_matter or choices.multiple.max() > 1:
            allowed = choices.allows(layer.position[parent], layer.batches[parent], size)
            parent, size, usual = parent[allowed], size[allowed], usual[allowed]
        before = layer.position[parent]
        passes = choices.passes.take(choices.next_places(before, size))
        free, position = passes.advance(layer.free.take(parent, axis=1)), before + size
        cost = layer.cost[parent] + passes.charge(free)
        done = position == choices.total
        if done.any():
            self._finish(cost[done], free[:, done], passes.out[done], parent[done], size[done])
        bound = cost + best_of(self._estimates, position, free)
        hopeful = ~done & (bound < self._cutoff)
        if self._ready_estimates:
            hopeful &= best_of(self._ready_estimates, position, free) <= self._line.ending.cap + 0.5
        goes_on = size < choices.left[before]
        batches = (layer.batches[parent] + 1) * goes_on
        return Labels(position, free, cost, bound, batches, usual * goes_on, parent, size).where(hopeful)

    def _finish(self, cost: Floats, free: Floats, out: Floats, parent: Ints, size: Ints) -> None:
        line, ending = self._line, self._line.ending
        span, ready = span_and_ready(line, free, out)
        value = np.where(ready <= ending.cap, cost + line.span_rate * span + ending.at_each(ready), np.inf)
        winner = int(value.argmin())
        if value[winner] < self._cutoff:
            sizes = self._sizes(int(parent[winner]), int(size[winner]))
            self._best = Plan(float(value[winner]), float(ready[winner]), sizes)

    def _sizes(self, label: int, last: int) -> tuple[tuple[int, ...], ...]:
        sizes = [last]
        for parents, made in self._trail[:0:-1]:
            sizes.append(int(made[label]))
            label = int(parents[label])
        in_time = np.array(sizes if self._line.backward else sizes[::-1])
        ends = np.cumsum([self._line.instance.orders[number].quantity for number in self._line.sequence])
        return tuple(tuple(own.tolist()) for own in np.split(in_time, in_time.cumsum().searchsorted(ends[:-1]) + 1))
