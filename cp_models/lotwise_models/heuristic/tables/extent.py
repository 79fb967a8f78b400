"""Decides how large the tables are: each order's batch slots, and how far the calendars are laid out."""

from collections.abc import Iterator

from lotwise_models.features import Feature, features_of
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.rates import work_of
from lotwise_models.heuristic.tables.build import build_tables, modes_of
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import count_range
from lotwise_models.primitives.week import WEEK
from lotwise_models.schedule import Schedule

FURTHER = 10  # the last horizon, in times the likely one: laying out calendars for decades takes seconds


def horizons(instance: Instance, *, near: bool = True) -> Iterator[int]:
    """Yields times up to which to lay out the calendars: one that is likely to do, then a much later one.

    With people there are many calendars, so a `near` one goes before those.
    """
    calendars = {machine.open_time for machine in instance.machines if not machine.open_time.always}
    people = instance.workforce.people if Feature.STAFF in features_of(instance) else ()
    if not calendars and all(person.duty.always for person in people):
        yield instance.horizon
        return
    dates = (date for order in instance.orders for date in (order.release, order.demand.due) if date is not None)
    pinned = (step.start or 0 for order in instance.orders for pin in order.pins for step in pin.steps)
    planned = (batch.end for order in instance.orders for batch in order.baseline)
    last = max(instance.now, *dates, *pinned, *planned)
    total, at_once = sum(map(work_of, instance.orders)), min(len(instance.machines), len(people) or FAR)
    if people and near:
        yield min(last + 2 * total // at_once + WEEK, instance.horizon)
    if people:
        staffs = {staff for mode in modes_of(instance) for staff in (mode.setup_staff, mode.run_staff) if staff}
        calendars.update(map(instance.workforce.enough_on_duty, staffs))
    work = total // max(1, at_once // 4)
    done = (each.finish(last, work, instance.horizon) or 0 for each in calendars)  # for those that are seldom open
    likely = max([last + 10 * work, *done]) + WEEK
    yield min(likely, instance.horizon)
    if likely < instance.horizon:
        yield min(FURTHER * likely, instance.horizon)


def horizon_for(instance: Instance, schedule: Schedule) -> int:
    """Returns how far to lay out the calendars for a search from a schedule."""
    end = max(batch.end for batches in schedule for batch in batches)
    return max(next(horizons(instance)), min(2 * end, instance.horizon), end)


def most_batches(order: Order) -> int:
    rest = open_part(order)
    return order.begun_batches + ((count_range(rest) or (0, rest.quantity))[1] if rest.quantity else 0)


def tables_for(instance: Instance, schedule: Schedule, *, roomy: bool) -> Tables:
    """Returns tables with slots for a schedule's batches and, if `roomy`, for some more."""
    spare = parameters.SPARE_STEPS // sum(len(order.product.operations) + 1 for order in instance.orders)
    spare = min(spare if loaded_kernel() else spare // 20, parameters.MOST_SPARE_BATCHES)
    slots = []
    for order, batches in zip(instance.orders, schedule, strict=True):
        wanted = max(len(order.baseline), len(batches) + max(2, min(spare, 6 + len(batches))))
        slots.append(min(most_batches(order), wanted) if roomy else len(batches))
    sizes = [{batch.size for batch in batches} for batches in schedule]
    return build_tables(instance, slots, sizes, horizon_for(instance, schedule), schedule=schedule)
