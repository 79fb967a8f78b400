"""What a neighbourhood needs to know of its orders' links by quantity.

Such a link is exact in the sub-instance, with constants for an end that is outside. A delivery has no times of its own,
so it is inside whenever an order that supplies it is.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate

from lotwise_models.check.supply import Outputs, handovers_to
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.restriction.records import CutLink, FinishedBatch
from lotwise_models.instance import OUTSIDE, Instance


def deliveries_of(timetable: Timetable, orders: Sequence[int]) -> list[int]:
    """Returns the placed deliveries that the orders supply, unless they are among them."""
    plant = timetable.instance
    assemblies = {assembly for order in orders for assembly in plant.orders[order].assemblies} - set(orders)
    return sorted(number for number in assemblies if plant.orders[number].is_delivery and timetable.schedule[number])


def last_due_date(instance: Instance, number: int) -> int:
    """Returns the last due date of an order and the deliveries that it supplies, or 0."""
    assemblies = (instance.orders[assembly] for assembly in instance.orders[number].assemblies)
    return max(each.demand.due or 0 for each in (instance.orders[number], *(a for a in assemblies if a.is_delivery)))


def linked_by_quantity(instance: Instance, number: int) -> list[int]:
    order = instance.orders[number]
    links = (link for link in (*order.inputs, *order.outputs) if not link.whole)
    return [link.assembly if link.component == number else link.component for link in links]


def last_supplier(timetable: Timetable, order: int, slot: int) -> tuple[int, int] | None:
    """Returns the order and the slot of the last batch to end among those that a batch needs, if it needs any."""
    plant, schedule = timetable.instance, timetable.schedule
    handovers = handovers_to(plant.orders[order], schedule[order], Outputs(plant, schedule))
    taken = (each for each in handovers if each.batch <= slot)
    if (last := max(taken, key=lambda each: each.arrival, default=None)) is None:
        return None
    return last.component, [batch.end for batch in schedule[last.component]].index(last.arrival)


def cut_links(timetable: Timetable, inside: Mapping[int, int]) -> tuple[CutLink, ...]:
    """Returns the links by quantity of the orders inside, which maps each to its place in the sub-instance."""
    plant, schedule = timetable.instance, timetable.schedule
    outputs, cut = Outputs(plant, schedule), []
    placed = (link.assembly for order in inside for link in plant.orders[order].outputs if schedule[link.assembly])
    for assembly in dict.fromkeys([*inside, *placed]):
        order, taken = plant.orders[assembly], Counter[tuple[int, int]]()
        for each in handovers_to(order, schedule[assembly], outputs):
            taken[each.component, each.batch] += each.parts
        slots = [slot for slot in range(len(schedule[assembly])) if not order.pin(slot).begun]
        starts = [schedule[assembly][slot].start for slot in slots]
        for link in order.inputs:
            if not link.whole and (assembly in inside or link.component in inside):
                batches = schedule[link.component]
                by_end = sorted(range(len(batches)), key=[batch.end for batch in batches].__getitem__)
                output = tuple(map(FinishedBatch, by_end, *outputs[link.component]))
                takes = tuple(zip(starts, accumulate(taken[link.component, slot] for slot in slots), strict=True))
                component, taker = inside.get(link.component, OUTSIDE), inside.get(assembly, OUTSIDE)
                rate = plant.waiting_rate(plant.orders[link.component])
                cut.append(CutLink(link._replace(component=component, assembly=taker), rate, output, takes))
    return tuple(cut)
