"""Decides whose chains are traced, and in what order, and writes them and the bottlenecks into an explanation.

Demands go before orders, and the latest first. The bottlenecks need the chains of all that is late or has no date,
whichever are shown, so those that were not asked for come last.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lotwise.v1.explanation_pb2 import Explanation, OrderExplanation
from lotwise_models.analysis.explain.bottlenecks import find_bottlenecks
from lotwise_models.analysis.explain.chain.delay import Delay, delay_of
from lotwise_models.analysis.explain.chain.finder import ChainFinder
from lotwise_models.analysis.explain.chain.messages import ChainWriter
from lotwise_models.analysis.explain.chain.occupancy import Occupancy
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.budget import Budget
from lotwise_models.check import Verdict
from lotwise_models.compile import Compiled
from lotwise_models.compile.materials.records import Requirement
from lotwise_models.solution.people import named_staff


class Subjects(NamedTuple):
    """Some orders and demands, by their positions."""

    orders: list[int]
    demands: list[int]


def by_urgency(verdict: Verdict, orders: Iterable[int]) -> list[int]:
    """Returns the orders sorted by lateness and then by cost, the greatest first."""
    figures = verdict.figures
    return sorted(orders, key=lambda order: (-figures.lateness[order], -figures.order_costs[order].total))


class Tracer:
    """A tracer finds the delay of each order and demand of a valid plan at most once, until its budget is spent."""

    def __init__(self, compiled: Compiled, verdict: Verdict, budget: Budget) -> None:
        self._verdict, self._layout, self._budget = verdict, verdict.layout, budget
        self._orders, self._materials = compiled.instance.orders[: compiled.order_count], compiled.materials
        self._fmt, layout, materials = PlanFormatter(compiled), verdict.layout, compiled.materials
        self._occupancy = Occupancy(layout, named_staff(compiled, layout, verdict.roster))
        self._chains = ChainFinder(self._occupancy, materials)
        self._sales = [(need, materials.ready(need, layout.ready)) for need in materials.sales] if materials else []
        self._demand_lateness = [need.demand.lateness(ready) for need, ready in self._sales]
        self._late = Subjects(
            by_urgency(verdict, [order for order in range(len(self._orders)) if verdict.figures.lateness[order]]),
            [number for number, lateness in enumerate(self._demand_lateness) if lateness],
        )
        self._order_delays: dict[int, Delay] = {}
        self._demand_delays: dict[int, Delay | None] = {}  # None where time ran out

    def write(
        self, into: Explanation, entries: dict[int, OrderExplanation], named: Subjects | None, *, may_improve: bool
    ) -> None:
        """Adds the bottlenecks, and the chains of what is named or else late. The orders' go to `entries`."""
        shown, writer = named or self._late, ChainWriter(self._fmt, self._layout, may_improve=may_improve)
        into.demands.extend(writer.demand(*each) for each in self._trace_demands(shown.demands))
        self._trace_orders(shown.orders)
        self._trace_orders(list(self._chains.found))  # those that they wait for may be late too
        for order, links in self._chains.found.items():
            entry = entries.setdefault(order, OrderExplanation(order=self._orders[order].id))
            writer.order(order, links, self._order_delays.get(order) if self._is_late(order) else None, entry)

        delays = [delay for _, _, delay in self._trace_demands(self._late.demands)]
        counted = [*self._late.orders, *self._undated_orders()]
        self._trace_orders(counted)
        delays += [self._order_delays[order] for order in counted if order in self._order_delays]
        into.bottlenecks.extend(find_bottlenecks(self._fmt, into.solution, self._verdict, self._occupancy, delays))

        missing = len(set(shown.orders) - self._order_delays.keys())
        missing += sum(delay is None for delay in self._demand_delays.values())
        if missing:
            into.notes.append(f"Time ran out with {missing:,} of those that are late or asked for not traced.")
        elif untraced := len(set(counted) - self._order_delays.keys()):
            into.notes.append(f"Time ran out, so the bottlenecks leave out the waits of {untraced:,} other orders.")

    def _is_late(self, order: int) -> bool:
        return bool(self._verdict.figures.lateness[order])

    def _undated_orders(self) -> list[int]:
        """Returns the orders that are wanted as soon as possible. An order to stock has the date of what it serves."""
        lots = self._materials.lots if self._materials else ()
        dated = {number for number, lot in enumerate(lots) if lot.to_stock and lot.date is not None}
        return [number for number, order in enumerate(self._orders) if order.demand.due is None and number not in dated]

    def _trace_orders(self, orders: Iterable[int]) -> None:
        for order in orders:
            if order in self._order_delays or self._budget.spent():
                continue
            self._chains.add(order, self._budget.spent)
            if (links := self._chains.found.get(order)) is not None:
                links = self._chains.followed(links) if self._is_late(order) else links
                due, ready = self._orders[order].demand.due, self._layout.ready[order] or 0
                self._order_delays[order] = delay_of(self._layout, links, due, ready)

    def _trace_demands(self, demands: Iterable[int]) -> Iterator[tuple[Requirement, int, Delay]]:
        """Yields the demands that time allows, the latest first, each with when it is ready and its delay."""
        for number in sorted(demands, key=lambda number: -self._demand_lateness[number]):
            need, ready = self._sales[number]
            if number not in self._demand_delays:
                self._demand_delays[number] = None if self._budget.spent() else self._demand_delay(need, ready)
            if (delay := self._demand_delays[number]) is not None:
                yield need, ready, delay

    def _demand_delay(self, need: Requirement, ready: int) -> Delay | None:
        links = self._chains.of_demand(need, ready, self._budget.spent)
        return None if links is None else delay_of(self._layout, links, need.demand.due, ready)
