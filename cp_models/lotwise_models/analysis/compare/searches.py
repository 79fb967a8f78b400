"""Runs the searches of a comparison, one after the other, within one time limit."""

import math
from dataclasses import replace

import numpy as np

from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.compare.method import SizingMethod, allows, is_free, made_orders, with_sizes
from lotwise_models.budget import Budget, Stop
from lotwise_models.context import Incumbent, SearchContext
from lotwise_models.exact import solve_special_cases
from lotwise_models.exact.line.solve import applies as is_line
from lotwise_models.exact.line.solve import solve_in_sequence
from lotwise_models.instance import Instance, Sizing
from lotwise_models.portfolio import run
from lotwise_models.presolve.splits import count_range, even_split

_SEARCHING = 0.9  # the share of the time left for searches: the rest goes on checking and pricing
_LEAST_POINTS, _MOST_POINTS = 10, 20  # of the trade-off, as far as the batching allows


class RowSearches:
    """Divides a budget among the rows' searches, and keeps their schedules as starts for the later ones."""

    def __init__(self, options: SolveOptions, budget: Budget, workers: int, cancelled: Stop) -> None:
        self._options, self._workers, self._cancelled = options, workers, cancelled
        self._budget = budget
        self._share, self._shares_left = math.inf, 1.0
        self._found: list[Incumbent] = []
        self._done: dict[tuple[tuple[Sizing, ...], tuple[int, ...]], SearchContext] = {}

    @property
    def remaining(self) -> float:
        return 0.0 if self._budget.spent() else self._budget.left

    def share_among(self, searches: int) -> None:
        self._shares_left = float(searches)

    def _next_share(self) -> float:
        """Returns the seconds for one search.

        Time that a proof leaves over is shared out again, but no row gets more than an earlier one that was not proved.
        """
        return min(self._share, _SEARCHING * self.remaining / max(1.0, self._shares_left))

    def search_once(self, instance: Instance, sequence: tuple[int, ...] = (), shares: float = 1.0) -> SearchContext:
        """Searches, unless the same sizes were searched before: chance must not set two equal methods apart."""
        key = _signature(instance, sequence)
        if key not in self._done:
            self._done[key] = self.search(instance, sequence, 0.0 if sequence else shares)
        return self._done[key]

    def search(self, instance: Instance, sequence: tuple[int, ...] = (), shares: float = 1.0) -> SearchContext:
        """Searches from the best schedule so far that keeps to the instance's sizes.

        A `sequence` leaves only the timing.
        """
        share = self._next_share()
        self._shares_left -= shares
        context = SearchContext(
            instance,
            shares * share,
            relative_gap=self._options.relative_gap,
            seed=self._options.seed,
            workers=self._workers,
            cancelled=self._cancelled,
        )
        if not instance.orders:  # the stock and the purchases meet every demand
            context.offer((), "netting")
            context.prove_bound(0.0)
        elif sequence:
            solve_in_sequence(context, sequence)
        else:
            self._offer_a_start(context)
            if is_line(instance) and all(order.sizing.sizes for order in instance.orders):
                solve_special_cases(context)  # it only has to time the batches, and mostly leaves nothing to search for
            if not context.over:
                run(context)
            if shares >= 1 and not context.proved:
                self._share = min(self._share, share)
        if context.best:
            self._found.append(context.best)
        return context

    def _offer_a_start(self, context: SearchContext) -> None:
        for incumbent in sorted(self._found, key=lambda incumbent: incumbent.rank):
            pairs = zip(context.instance.orders, incumbent.schedule, strict=True)
            if all(allows(order, tuple(batch.size for batch in batches)) for order, batches in pairs):
                context.offer(incumbent.schedule, incumbent.source)
                return

    def trade_off(self, instance: Instance) -> list[Incumbent]:
        """Returns the best schedule of the one order's most even split, for up to twice the best number of batches."""
        order = instance.orders[0]
        counts = count_range(order)
        if counts is None or not self._found:
            return []
        best = len(min(self._found, key=lambda incumbent: incumbent.rank).schedule[0])
        last = min(counts[1], max(2 * best, counts[0] + _LEAST_POINTS - 1))
        spread = np.linspace(counts[0], last, _MOST_POINTS - 1).round().astype(int).tolist()
        splits = [sizes for count in sorted({*spread, best}) if (sizes := even_split(order, count))]
        sized = [replace(instance, orders=(with_sizes(order, sizes), *instance.orders[1:])) for sizes in splits]
        contexts = [self.search_once(each, shares=1 / len(sized)) for each in sized if self.remaining]
        return [context.best for context in contexts if context.best]


def has_trade_off(instance: Instance) -> bool:
    return len(made_orders(instance)) == 1 and is_free(instance.orders[0])


def _signature(instance: Instance, sequence: tuple[int, ...]) -> tuple[tuple[Sizing, ...], tuple[int, ...]]:
    """Returns a key that is equal for methods that restrict the problem alike."""
    return tuple(order.sizing for order in instance.orders), sequence


def count_searches(methods: list[SizingMethod]) -> int:
    """Returns how many of the methods need a share of the time."""
    return len({_signature(method.instance, ()) for method in methods if method.instance and not method.sequence})
