"""Builds the chains of orders and demands from forward passes, following the ties between orders.

A batch can start once its parts could be there, and an order is ready once its whole shipment is. The time between an
earliest end and the end in the plan is the plan's own choice, `CAUSE_PLAN`.
"""

from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.forward_pass import ForwardPass
from lotwise_models.analysis.explain.chain.inputs import Inputs
from lotwise_models.analysis.explain.chain.links import ChainLink, links_of
from lotwise_models.analysis.explain.chain.occupancy import Occupancy, OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.budget import Stop
from lotwise_models.compile.materials.plan import MaterialPlan
from lotwise_models.compile.materials.records import Requirement

_TIES = pb.CAUSE_COMPONENT, pb.CAUSE_SHIPMENT


class _EarliestEnds(NamedTuple):
    """The result of one order's forward pass."""

    end: int  # the earliest that the order's last batch could end
    links: dict[int, list[ChainLink]]  # the chain from time 0 to that end and, if pegs take its parts, to each other


def awaited_order(links: list[ChainLink]) -> int:
    """Returns the component, or order of the same shipment, that a chain waits for, or `NONE`."""
    return next((order for link in links if link.cause in _TIES for order in link.orders), NONE)


class ChainFinder:
    """A finder collects chains in `found`, by order, and makes each order's forward pass only once."""

    def __init__(self, occupancy: Occupancy, materials: MaterialPlan | None) -> None:
        self._occupancy, self._materials, self._inputs = occupancy, materials, Inputs(occupancy.layout, materials)
        self._layout, self._instance = occupancy.layout, occupancy.layout.instance
        self._earliest: dict[int, _EarliestEnds] = {}
        self.found: dict[int, list[ChainLink]] = {}

    def add(self, order: int, stop: Stop) -> None:
        """Finds the order's chain, then the chain of the order that it waits for, and so on, unless stopped."""
        while order != NONE and order not in self.found:
            shipment = self._instance.shipments[self._instance.orders[order].shipment]
            if not all(self._run_forward_passes(member, stop) for member in shipment):
                return
            last = max((order, *shipment), key=lambda member: self._earliest[member].end)
            end = self._earliest[last].end
            links = self._earliest[last].links[end]
            if last != order:
                links = self._plain_links(order, CausePath().then(pb.CAUSE_SHIPMENT, end, order=last))
            rest = CausePath(end=end).then(pb.CAUSE_PLAN, self._layout.ready[order] or 0)
            self.found[order] = [*links, *self._plain_links(order, rest)]
            order = awaited_order(links)

    def of_demand(self, need: Requirement, ready: int, stop: Stop) -> list[ChainLink] | None:
        """Returns the chain of a demand's last part through all the orders that it passes, or None if stopped."""
        if not all(self._run_forward_passes(order, stop) for order in self._inputs.makers(need)):
            return None
        path = self._inputs.of_demand(need).then(pb.CAUSE_PLAN, ready)
        return self.followed(self._plain_links(NONE, path))

    def followed(self, links: list[ChainLink]) -> list[ChainLink]:
        """Returns a chain in which each wait for another order gives way to the chain of the batch that ends it."""
        levels = []
        while links:
            first = int(links[0].cause == pb.CAUSE_NOW)  # a tie comes first, but for the past
            order = awaited_order(links[first : first + 1])
            if order == NONE or links[first].end not in self._earliest[order].links:
                break
            levels.append(links[first + 1 :])
            links = self._earliest[order].links[links[first].end]
        return [*links, *(link for level in reversed(levels) for link in level)]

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
                if (paths := forward_pass.run(self._inputs.of_batches(order), stop)) is None:
                    return False
                self._inputs.set_ends(order, [path.end for path in paths])
                by_end = {path.end: path for path in paths}
                ends = by_end if self._materials and self._materials.lots[order].pegged else [max(by_end)]
                links = {end: links_of(self._instance, forward_pass.others, by_end[end]) for end in ends}
                self._earliest[order] = _EarliestEnds(max(by_end), links)
        return True
