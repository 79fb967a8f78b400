"""Finds what each batch of an order, or a demand, waits for before it can start or be ready."""

from collections import defaultdict
from collections.abc import Sequence

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.check.layout import Layout
from lotwise_models.check.supply import Outputs, handovers_to
from lotwise_models.compile.materials.plan import MaterialPlan
from lotwise_models.compile.materials.records import Lot, Quantity, Requirement, Supply, SupplyKind


class Inputs:
    """The inputs of a plan's orders and demands, if each order's batches ended as early as `set_ends` says."""

    def __init__(self, layout: Layout, materials: MaterialPlan | None) -> None:
        self._instance, self._schedule = layout.instance, list(layout.schedule)
        self._outputs = Outputs(layout.instance, self._schedule)
        self._lots = materials.lots if materials else []
        self._positions = {lot: position for position, lot in enumerate(self._lots)}
        self._bought: defaultdict[int, list[Requirement]] = defaultdict(list)
        for need in materials.requirements if materials else ():
            if isinstance(need.taker, Lot) and not need.item.product:
                self._bought[self._positions[need.taker]].append(need)

    def set_ends(self, order: int, ends: Sequence[int]) -> None:
        self._schedule[order] = tuple(b._replace(end=end) for b, end in zip(self._schedule[order], ends, strict=True))

    def of_batches(self, number: int) -> list[CausePath]:
        """Returns each batch's wait for the release, a component or a material, whichever ends last.

        The ends of the order's components must have been set.
        """
        order, batches = self._instance.orders[number], self._schedule[number]
        whole = (link.component for link in order.inputs if link.whole)
        common = _latest(
            CausePath().then(pb.CAUSE_MATERIAL, order.release),
            *(_component(part, self._outputs[part].ends[-1]) for part in whole),
        )
        parts = defaultdict(list)
        for each in handovers_to(order, batches, self._outputs):
            parts[each.batch].append(_component(each.component, each.arrival))
        paths, latest, started = [], common, 0
        for place, batch in enumerate(batches):
            if order.pin(place).begun:
                paths.append(CausePath())
                continue
            started += batch.size
            bought = (self._material(need, _last_used(need, started)) for need in self._bought[number])
            latest = _latest(latest, *parts[place], *bought)
            paths.append(latest)
        return paths

    def makers(self, need: Requirement) -> list[int]:
        return [self._positions[supply.lot] for supply in need.supplies if supply.lot]

    def of_demand(self, need: Requirement) -> CausePath:
        """Returns a demand's wait for its last part. The ends of its `makers` must have been set."""
        return _latest(*(self._supply(need, supply) for supply in need.supplies))

    def _supply(self, need: Requirement, supply: Supply) -> CausePath:
        if supply.lot is None:
            return self._material(need, supply)
        order = self._positions[supply.lot]
        return _component(order, self._outputs[order].time_of(supply.skipped + int(supply.quantity)))

    def _material(self, need: Requirement, supply: Supply) -> CausePath:
        if supply.time <= self._instance.now:
            return CausePath().then(pb.CAUSE_NOW, supply.time)
        cause = pb.CAUSE_PURCHASE if supply.source is SupplyKind.PURCHASE else pb.CAUSE_RECEIPT
        return CausePath(CausePath(), cause, supply.time, material=need.item.id, receipt=supply.receipt)


def _component(order: int, until: int) -> CausePath:
    return CausePath().then(pb.CAUSE_COMPONENT, until, order=order)


def _latest(*paths: CausePath) -> CausePath:
    return max(paths, key=lambda path: path.end)


def _last_used(need: Requirement, started: int) -> Supply:
    """Returns the last of a need's supplies that so many parts draw on."""
    there: Quantity = 0
    for supply in need.supplies:
        there += supply.quantity
        if there >= started * need.per_part:
            break
    return supply
