"""What fills each order's time, from 0 until it is ready."""

from collections.abc import Callable
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.forward_pass import Tracer
from lotwise_models.analysis.explain.chain.occupancy import Occupancy, Others
from lotwise_models.analysis.explain.chain.paths import Link, Trail, links_of
from lotwise_models.analysis.explain.chain.slots import NONE


class _Traced(NamedTuple):
    end: int  # the earliest that the order's last batch could end
    links: list[Link]  # until then


def awaited(links: list[Link]) -> int:
    """The component or companion that a chain begins with, or NONE."""
    ties = (link for link in links if link.cause in (pb.CAUSE_COMPONENT, pb.CAUSE_SHIPMENT))
    return next((order for link in ties for order in link.orders), NONE)


class Chains:
    def __init__(self, occupancy: Occupancy) -> None:
        self._occupancy = occupancy
        self._layout, self._instance = occupancy.layout, occupancy.layout.instance
        self._traced: dict[int, _Traced] = {}
        self.found: dict[int, list[Link]] = {}

    def add(self, order: int, stop: Callable[[], bool]) -> None:
        """Finds the order's chain, and that of the component or companion which it names, unless stopped."""
        while order != NONE and order not in self.found:
            shipment = self._instance.shipments[self._instance.orders[order].shipment]
            if not all(self._trace(member, stop) for member in shipment):
                return
            last = max((order, *shipment), key=lambda member: self._traced[member].end)
            end, links = self._traced[last]
            if last != order:
                links = self._plain_links(order, Trail().then(pb.CAUSE_SHIPMENT, end, order=last))
            rest = Trail(end=end).then(pb.CAUSE_PLAN, self._layout.ready[order] or 0)
            self.found[order] = [*links, *self._plain_links(order, rest)]
            order = awaited(links)

    def _plain_links(self, order: int, trail: Trail) -> list[Link]:
        return links_of(self._instance, Others(self._occupancy, order), trail)

    def _trace(self, wanted: int, stop: Callable[[], bool]) -> bool:
        """Components go first: an assembly could start once they could be ready. Their depth has no limit."""
        waiting = [wanted]
        while waiting:
            order = waiting[-1]
            if untraced := [part for part in self._instance.orders[order].components if part not in self._traced]:
                waiting += untraced
                continue
            if waiting.pop() not in self._traced:
                tracer = Tracer(self._occupancy, order)
                if (trail := tracer.trace(self._origin(order), stop)) is None:
                    return False
                self._traced[order] = _Traced(trail.end, links_of(self._instance, tracer.others, trail))
        return True

    def _origin(self, number: int) -> Trail:
        order = self._instance.orders[number]
        parts = (Trail().then(pb.CAUSE_COMPONENT, self._traced[part].end, order=part) for part in order.components)
        return max([Trail().then(pb.CAUSE_MATERIAL, order.release), *parts], key=lambda trail: trail.end)
