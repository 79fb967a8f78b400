"""Rebuilds what an order waits for by its pegs, without the inputs that are dropped, for `reduction.py`.

The quantities and the pegs stay as netting left them. What a dropped input would have supplied is there from the start.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from lotwise_models.compile import Compiled
from lotwise_models.compile.materials.lowering import arrivals_of
from lotwise_models.compile.materials.records import Lot, Requirement, Supply, SupplyKind
from lotwise_models.conflict.inputs import InputKind
from lotwise_models.conflict.pins import Keeps
from lotwise_models.instance import Arrival, Link


class Supplies:
    """The pegs of a problem's orders. An order is known by its position in the whole instance."""

    def __init__(self, compiled: Compiled) -> None:
        self._instance, problem, materials = compiled.instance, compiled.problem, compiled.materials
        self._lots = materials.lots if materials else []
        self._bought: defaultdict[Lot, list[Requirement]] = defaultdict(list)
        for need in materials.requirements if materials else ():
            if isinstance(need.taker, Lot) and not need.item.product:
                self._bought[need.taker].append(need)
        self._receipts = [{each.id: n for n, each in enumerate(material.receipts)} for material in problem.materials]

    def links(self, position: int, places: Mapping[int, int], keeps: Keeps) -> Iterator[Link]:
        """Yields the order's links by quantity that are kept, between the `places` of the orders that are kept."""
        pools: defaultdict[int, list[Link]] = defaultdict(list)
        for link in self._instance.orders[position].inputs:
            if not link.whole:
                pools[link.item].append(link)
        for entry, (item, _) in enumerate(self._lots[position].item.inputs if pools else ()):
            pool = pools[item.place.position or 0] if item.product else []
            kept = [link for link in pool if link.component in places]
            if kept and keeps(InputKind.BILL, self._lots[position].item.place.position or 0, entry):
                covered = pool[0].covered + sum(link.parts for link in pool if link.component not in places)
                for link in kept:
                    yield link._replace(component=places[link.component], assembly=places[position], covered=covered)
                    covered += link.parts

    def arrivals(self, position: int, keeps: Keeps) -> tuple[Arrival, ...]:
        if not self._instance.orders[position].arrivals:
            return ()
        needs = []
        for need in self._bought[self._lots[position]]:
            material = need.item.place.position or 0
            supplies = [each if self._stays(material, each, keeps) else each._replace(time=0) for each in need.supplies]
            needs.append(replace(need, supplies=sorted(supplies, key=lambda supply: supply.time)))
        return arrivals_of(needs, self._instance.now)

    def _stays(self, material: int, supply: Supply, keeps: Keeps) -> bool:
        if supply.time <= self._instance.now:
            return True
        if supply.source is SupplyKind.PURCHASE:
            return keeps(InputKind.LEAD_TIME, material)
        return keeps(InputKind.RECEIPT, material, self._receipts[material][supply.receipt])
