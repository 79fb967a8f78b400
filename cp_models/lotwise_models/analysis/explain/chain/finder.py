"""Builds the chains of orders from forward passes, following the ties between orders.

An assembly can start once its components could be ready, and an order is ready once its whole shipment is. The time
between an order's earliest end and its end in the plan is the plan's own choice, `CAUSE_PLAN`.
"""

from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.forward_pass import ForwardPass
from lotwise_models.analysis.explain.chain.links import ChainLink, links_of
from lotwise_models.analysis.explain.chain.occupancy import Occupancy, OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.budget import Stop


class _EarliestEnd(NamedTuple):
    """The result of one order's forward pass."""

    end: int  # the earliest that the order's last batch could end
    links: list[ChainLink]  # the chain from time 0 to that end


def awaited_order(links: list[ChainLink]) -> int:
    """Returns the component, or order of the same shipment, that a chain waits for, or `NONE`."""
    ties = (link for link in links if link.cause in (pb.CAUSE_COMPONENT, pb.CAUSE_SHIPMENT))
    return next((order for link in ties for order in link.orders), NONE)


class ChainFinder:
    """A finder collects chains in `found`, by order, and makes each order's forward pass only once."""

    def __init__(self, occupancy: Occupancy) -> None:
        self._occupancy = occupancy
        self._layout, self._instance = occupancy.layout, occupancy.layout.instance
        self._earliest: dict[int, _EarliestEnd] = {}
        self.found: dict[int, list[ChainLink]] = {}

    def add(self, order: int, stop: Stop) -> None:
        """Finds the order's chain, then the chain of the order that it waits for, and so on, unless stopped."""
        while order != NONE and order not in self.found:
            shipment = self._instance.shipments[self._instance.orders[order].shipment]
            if not all(self._run_forward_passes(member, stop) for member in shipment):
                return
            last = max((order, *shipment), key=lambda member: self._earliest[member].end)
            end, links = self._earliest[last]
            if last != order:
                links = self._plain_links(order, CausePath().then(pb.CAUSE_SHIPMENT, end, order=last))
            rest = CausePath(end=end).then(pb.CAUSE_PLAN, self._layout.ready[order] or 0)
            self.found[order] = [*links, *self._plain_links(order, rest)]
            order = awaited_order(links)

    def _plain_links(self, order: int, path: CausePath) -> list[ChainLink]:
        return links_of(self._instance, OtherOrders(self._occupancy, order), path)

    def _run_forward_passes(self, wanted: int, stop: Stop) -> bool:
        """Makes the forward pass of an order, after those of its components. Returns False if stopped.

        It keeps a stack of its own, because components can nest deeper than Python's recursion limit.
        """
        stack = [wanted]
        while stack:
            order = stack[-1]
            if pending := [part for part in self._instance.orders[order].components if part not in self._earliest]:
                stack += pending
                continue
            if stack.pop() not in self._earliest:
                forward_pass = ForwardPass(self._occupancy, order)
                if (path := forward_pass.run(self._path_to_start(order), stop)) is None:
                    return False
                self._earliest[order] = _EarliestEnd(path.end, links_of(self._instance, forward_pass.others, path))
        return True

    def _path_to_start(self, number: int) -> CausePath:
        """Returns the wait for the order's material or for a component, whichever ends last."""
        order = self._instance.orders[number]
        parts = (
            CausePath().then(pb.CAUSE_COMPONENT, self._earliest[part].end, order=part) for part in order.components
        )
        return max([CausePath().then(pb.CAUSE_MATERIAL, order.release), *parts], key=lambda path: path.end)
