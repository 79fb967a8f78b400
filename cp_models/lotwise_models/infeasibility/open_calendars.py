"""Relaxes the calendars after the last deadline or pinned start, so that CP-SAT can prove infeasibility.

No finite model covers endless shifts. But any schedule stays valid, with the same starts, if the machines are always
open from that date on. Its runs only end sooner, which could break a `max_wait` or the hand-over from a blocking
machine. So those two rules are dropped too. Work that no longer pauses may need people who were busy, so each machine
gets people of its own from then on.
"""

from collections import Counter
from dataclasses import replace

from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Person, Workforce

_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
_MOST_SPARE_PEOPLE = 1000


def open_after_hard_dates(instance: Instance) -> Instance | None:
    """Returns an instance that has a schedule whenever this one has. None if there are no shifts or no such dates."""
    if features_of(instance) not in _SUPPORTED:
        return None
    pinned = [step.start for order in instance.orders for pin in order.pins for step in pin.steps]
    dates = [date for date in (*pinned, *(order.demand.deadline for order in instance.orders)) if date is not None]
    calendars = {machine.open_time for machine in instance.machines} | instance.workforce.rotas.keys()
    in_shifts = [each for each in calendars if each.stretches_a_week and each.closes_for_good is None]
    if not (dates and in_shifts):
        return None
    last = max(instance.now, *dates) + instance.grid
    opened = {each: OpenTime(downtimes=each.closed_spans(0, last)) for each in in_shifts}
    if (workforce := _with_spare_people(instance, opened, last)) is None:
        return None
    machines = (replace(m, blocking=False, open_time=opened.get(m.open_time, m.open_time)) for m in instance.machines)
    products = {
        product: replace(product, operations=tuple(replace(each, max_wait=None) for each in product.operations))
        for product in {product for order in instance.orders for product in order.products}
    }
    orders = (order.with_products(products.__getitem__) for order in instance.orders)
    return replace(instance, machines=tuple(machines), orders=tuple(orders), workforce=workforce)


def _with_spare_people(instance: Instance, opened: dict[OpenTime, OpenTime], last: int) -> Workforce | None:
    """Returns people who can serve all machines at once from `last` on. None if no number of them could."""
    most: Counter[tuple[int, int]] = Counter()  # by machine and skill
    for product in {order.product for order in instance.orders}:
        for mode in (mode for operation in product.operations for mode in operation.modes if mode.staffed):
            if instance.machines[mode.machine].unlimited:
                return None
            for skill, people, _ in mode.setup_staff + mode.run_staff:
                most[mode.machine, skill] = max(people, most[mode.machine, skill])
    workforce, later = instance.workforce, OpenTime(downtimes=[(0, last)])
    if not most:
        return workforce
    if most.total() > _MOST_SPARE_PEOPLE:
        return None
    own = (replace(person, duty=opened.get(person.duty, person.duty)) for person in workforce.people)
    spare = (Person("", frozenset([skill]), later) for _, skill in most.elements())
    return replace(workforce, people=(*own, *spare))
