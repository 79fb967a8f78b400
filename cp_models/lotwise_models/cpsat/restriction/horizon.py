"""Upper bounds on when orders end in some optimal schedule, which give the model's time variables finite domains.

`latest_ends` argues from dates and from the value of a known schedule. `horizon_for` argues from the total work.
"""

import math
from collections.abc import Sequence

from lotwise_models.cpsat.restriction.records import may_gain_by_ending_late, replan_times
from lotwise_models.instance import OUTSIDE, Instance, Objective, Order
from lotwise_models.presolve.links import assemblies_first
from lotwise_models.presolve.past import is_finished, open_part
from lotwise_models.presolve.splits import largest_size
from lotwise_models.presolve.under_way import UnderWay
from lotwise_models.presolve.whole_links import needs_every_batch
from lotwise_models.primitives.open_time import FOREVER, OpenTime
from lotwise_models.primitives.week import WEEK

_MARGIN = 1 + 1e-9  # for floating-point error


def latest_ends(instance: Instance, firm_lateness: float, objective: float, shortfall: float = math.inf) -> list[float]:
    """Returns each order's latest end in some optimal schedule whose criteria are within these values.

    The values and the ends may be infinite.
    """
    under_way = UnderWay(instance)
    objective = remaining_objective(under_way, objective)
    ends = [
        min(
            _by_dates(instance, order, firm_lateness, objective),
            _by_shortfall(order, shortfall),
            _by_holding(instance, number, under_way, objective),
        )
        for number, order in enumerate(instance.orders)
    ]
    if instance.objective is Objective.TOTAL_COST and instance.shop_cost_rate:
        first = min(*ends, instance.now if any(under_way.batches) else math.inf)
        last = first + objective / instance.shop_cost_rate * _MARGIN
        ends = [min(end, last) for end in ends]
    for shipment in instance.shipments:
        together = min(ends[number] for number in shipment)
        for number in shipment:
            ends[number] = together
    for number in assemblies_first(instance.orders):
        order = instance.orders[number]
        for link in order.inputs if order.open_quantity else ():
            if link.whole or needs_every_batch(instance.orders[link.component], link.skipped + link.parts):
                ends[link.component] = min(ends[link.component], ends[number])
        if is_finished(order) or _only_has_to_leave(instance, order):
            ends[number] = min(ends[number], under_way.ends[number])
    for number, order in enumerate(instance.orders):
        if order.is_delivery and order.inputs:  # it is ready with its last part
            last_part = max(ends[component] for component in order.components)
            ends[number] = min(ends[number], max(instance.now, order.release, last_part))
    return ends


def _only_has_to_leave(instance: Instance, order: Order) -> bool:
    """Returns whether all the order's runs have begun and its batches have no reason not to go to dispatch."""
    operations = order.product.operations
    if order.open_quantity or any(len(pin.facts) < len(operations) for pin in order.pins):
        return False
    needs_vehicle = any(instance.move(mode.machine, OUTSIDE).needs for mode in operations[-1].modes)
    return not (needs_vehicle or may_gain_by_ending_late(instance, order))


def remaining_objective(under_way: UnderWay, objective: float) -> float:
    """Returns the objective less a lower bound on what the begun batches cost.

    All other costs are non-negative, so the result is an upper bound on each of them. The begun batches' cost may be
    negative, as when one began before its release.
    """
    if not any(under_way.batches) or objective == math.inf:
        return objective
    least = under_way.objective()
    return objective - least + (abs(least) + abs(objective)) * (_MARGIN - 1)


def _by_dates(instance: Instance, order: Order, firm_lateness: float, objective: float) -> float:
    """Returns the latest end that the order's deadline, the price of its lateness, or the makespan allows."""
    limits: list[float] = [math.inf if order.demand.deadline is None else order.demand.deadline]
    if order.demand.due is not None and order.demand.firm:
        limits.append(order.demand.due + firm_lateness / order.demand.weight * _MARGIN)
    if order.demand.target is not None and order.demand.late_cost_rate:
        limits.append(order.demand.target + objective / order.demand.late_cost_rate * _MARGIN)
    if instance.objective is Objective.MAKESPAN:
        limits.append(objective)
    return min(limits)


def _by_shortfall(order: Order, shortfall: float) -> float:
    """Returns the latest end that the shortfall allows. If that covers the whole safety time, any end will do."""
    demand = order.demand
    if demand.target is None or not demand.firm:
        return math.inf
    used = shortfall / demand.weight * _MARGIN
    return demand.target + used if used < demand.safety_time else math.inf


def _by_holding(instance: Instance, number: int, under_way: UnderWay, objective: float) -> float:
    """Returns the latest end at which the order's holding cost alone stays within the objective.

    Parts in the store pay at least their lowest rate from their release, and begun ones from when they could ship.
    """

    def paid_for(rate: float) -> float:
        return objective / rate * _MARGIN if rate else math.inf

    order, begun = instance.orders[number], under_way.batches[number]
    raw, wip, finished = instance.holding(order).rates
    limits = []
    if order.open_quantity:
        parts = order.sizing.min_size if order.demand.ship_each_batch else order.open_quantity
        uncharged = max(mode.unit_time for mode in order.product.operations[-1].modes)
        limits.append(order.release + uncharged + paid_for(min(raw, wip, finished) * parts))
    if order.demand.ship_each_batch:
        return max(limits + [batch.earliest.end + paid_for(min(wip, finished) * batch.size) for batch in begun])
    if begun:
        limits.append(under_way.ships(number) + paid_for(min(wip, finished) * (order.quantity - order.open_quantity)))
    return min(limits)


def horizon_for(instance: Instance, counts: Sequence[int]) -> tuple[int, bool]:
    """Returns a time by which all work can be done serially, and whether some optimal schedule ends by then.

    Once the last date has passed and the hours of machines and people no longer change, idle time can be cut out at no
    cost. Shifts change for ever, so with shifts the time is only an estimate.
    """
    serial = sum(_serial_time(instance, order, count) for order, count in zip(instance.orders, counts, strict=True))
    dates = (date for order in instance.orders for date in (order.release, order.demand.due or 0))
    arrivals = (arrival.time for order in instance.orders for arrival in order.arrivals)
    last_date = max(*dates, *arrivals, *replan_times(instance), *UnderWay(instance).ends)
    operations = (each for order in instance.orders if not is_finished(order) for each in order.product.operations)
    modes = {mode for operation in operations for mode in operation.modes}
    staffs = {(mode.machine, staff) for mode in modes for staff in (mode.setup_staff, mode.run_staff) if staff}
    skills = {entry.skill for _, staff in staffs for entry in staff}
    calendars = {instance.machines[mode.machine].open_time for mode in modes}
    calendars |= {person.duty for person in instance.workforce.people if person.skills & skills}
    look_ahead = min(last_date + serial + 8 * WEEK, instance.horizon)
    changes = {calendar: _last_change(calendar, look_ahead) for calendar in calendars}
    settled = max([last_date, *(change or 0 for change in changes.values())])
    in_shifts = [calendar for calendar, change in changes.items() if change is None]
    ends = [calendar.finish(settled, serial, instance.horizon) or instance.horizon for calendar in in_shifts]
    for machine, staff in staffs if in_shifts else ():  # a machine and its people may seldom be there together
        if weekly := instance.open_time(machine, staff).regular.worked(WEEK, 2 * WEEK):
            ends.append(min(settled + WEEK * -(-serial // weekly), instance.horizon))
    return max(ends, default=settled + serial), not in_shifts


def _last_change(calendar: OpenTime, look_ahead: int) -> int | None:
    """Returns when the calendar opens or closes for the last time, or None if it goes on changing."""
    if calendar.closes_for_good is not None:
        return calendar.closes_for_good
    stretches = calendar.stretches(look_ahead)
    return stretches[-1][0] if stretches and stretches[-1][1] == FOREVER else None


def _serial_time(instance: Instance, order: Order, count: int) -> int:
    """Returns an upper bound on the time of the order's remaining work in `count` batches, one step at a time."""
    operations = order.product.operations
    gone = [pin.size or 0 for pin in order.pins if pin.is_dispatched(operations)]
    largest = max(1, largest_size(open_part(order)), *(pin.size or 0 for pin in order.pins))
    per_batch = max((move.time for move in instance.transports.values()), default=0) * (len(operations) + 1)
    per_part = 0
    for versions in zip(*(product.operations for product in order.products), strict=True):
        operation = versions[0]
        machines = (instance.machines[mode.machine] for mode in operation.modes)
        changeovers = (setup.time for machine in machines for setup in machine.changeovers.values())
        per_batch += max(*changeovers, *(max(mode.setup.time, mode.minor_setup.time) for mode in operation.modes), 0)
        per_batch += operation.min_wait + max(mode.batch_time for mode in operation.modes)
        per_batch += max(each.inspection.time(largest) if each.inspection else 0 for each in versions)
        per_part += max(mode.unit_time for each in versions for mode in each.modes)
    return per_batch * (count - len(gone)) + per_part * (order.quantity - sum(gone))
