"""Writes the demands, the pegs and the purchases of a solution."""

from collections.abc import Iterator

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check import Verdict
from lotwise_models.check.layout import Layout, Trip
from lotwise_models.compile import Compiled
from lotwise_models.compile.materials.plan import MaterialPlan
from lotwise_models.compile.materials.records import Lot, Quantity, Requirement, Supply, SupplyKind

_SOURCES = {
    SupplyKind.STOCK: pb.PEG_SOURCE_STOCK,
    SupplyKind.RECEIPT: pb.PEG_SOURCE_RECEIPT,
    SupplyKind.PURCHASE: pb.PEG_SOURCE_PURCHASE,
    SupplyKind.ORDER: pb.PEG_SOURCE_ORDER,
}


def add_materials(solution: pb.Solution, compiled: Compiled, materials: MaterialPlan, verdict: Verdict) -> None:
    _add_demands(solution, compiled, materials, verdict.layout)
    _add_pegs_and_purchases(solution, materials, verdict.layout)
    for (item, receipt), withdrawn in compiled.replan.consumption.withdrawals.items() if compiled.replan else ():
        solution.withdrawals.add(item=item, receipt=receipt, quantity=float(withdrawn))


def _add_demands(solution: pb.Solution, compiled: Compiled, materials: MaterialPlan, layout: Layout) -> None:
    unit = layout.instance.time_unit
    for message, need in zip(compiled.problem.demands, materials.sales, strict=True):
        ready = materials.ready(need, layout.ready)
        lateness = need.demand.lateness(ready)
        cost = (need.demand.late_cost_rate or 0.0) * lateness
        solution.metrics.late_demands += lateness > 0
        solution.demands.add(
            demand=message.id,
            ready=ready / unit,
            lateness=lateness / unit,
            cost=pb.Cost(lateness=cost, total=cost),
            item=message.item,
            quantity=message.quantity,
            labels=message.labels or None,
        )


def _add_pegs_and_purchases(solution: pb.Solution, materials: MaterialPlan, layout: Layout) -> None:
    now, unit = layout.instance.now, layout.instance.time_unit
    positions, purchases = {lot: position for position, lot in enumerate(materials.lots)}, []
    for need in materials.requirements:
        if isinstance(need.taker, Lot):
            order, demand, uses = need.taker.order.id, "", _uses(layout, need, positions[need.taker])
        else:
            order, demand, uses = "", need.taker.place.id, _shipping(need, materials.ready(need, layout.ready))
        for supply, (needed, holds_up) in zip(need.supplies, uses, strict=True):
            available = supply.time
            if supply.lot:
                available = layout.outputs[positions[supply.lot]].time_of(supply.skipped + int(supply.quantity))
            solution.pegs.add(
                item=need.item.id,
                quantity=float(supply.quantity),
                source=_SOURCES[supply.source],
                receipt=supply.receipt,
                from_order=supply.lot.order.id if supply.lot else "",
                to_order=order,
                demand=demand,
                available=available / unit,
                needed=needed / unit,
                holds_up=holds_up and supply.time > now,
            )
            if supply.source is SupplyKind.PURCHASE:
                purchase = pb.Purchase(
                    material=need.item.id, quantity=float(supply.quantity), order=order, demand=demand
                )
                purchase.needed, purchase.order_by = needed / unit, max(now, needed - need.item.lead_time) / unit
                purchases.append(purchase)
    solution.purchases.extend(sorted(purchases, key=lambda purchase: purchase.order_by))


def _shipping(need: Requirement, ready: int) -> Iterator[tuple[int, bool]]:
    """Yields, for each of a demand's supplies, when it ships and whether it alone makes the demand late."""
    due = need.demand.due
    return (
        (max(ready, due or 0), supply.time == ready and need.demand.lateness(ready) > 0) for supply in need.supplies
    )


def _uses(layout: Layout, need: Requirement, position: int) -> Iterator[tuple[int, bool]]:
    """Yields, for each supply of an input, when the first batch that needs it starts and whether it waits for it."""
    trips = [trip for trip in layout.trips[position] if not trip.pin.begun]
    before: Quantity = 0
    number, started = 0, trips[0].batch.size if trips else 0
    for supply in need.supplies:
        while started * need.per_part <= before and number + 1 < len(trips):
            number += 1
            started += trips[number].batch.size
        before += supply.quantity
        first = min(trips[number:], key=lambda trip: trip.batch.start, default=None)
        yield (first.batch.start, _waits_for(layout, first, supply)) if first else (supply.time, False)


def _waits_for(layout: Layout, trip: Trip, supply: Supply) -> bool:
    """Returns whether a batch's first run follows a supply's arrival as soon as its machine is open."""
    visit = trip.visits[0]
    if supply.time <= layout.instance.now:
        return False
    open_time = layout.instance.open_time(visit.mode.machine, visit.mode.run_staff)
    return open_time.worked(supply.time + visit.move.time, visit.setup_start) <= 0
