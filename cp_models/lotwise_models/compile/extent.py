"""Refuses a problem whose every schedule would be too large or too long, by arithmetic alone.

These limits protect the searches from overflow and from running out of memory, so they apply whatever the instance's
features are. A rule that lets work end sooner must be taken into account here.
"""

from collections.abc import Sequence

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.clock import YEAR
from lotwise_models.compile.faults import TOP, Faults, Place
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import Instance, Product
from lotwise_models.limits import Limits
from lotwise_models.presolve.links import components_first
from lotwise_models.presolve.workload import SplitBounds, overloaded_groups, split_bounds
from lotwise_models.primitives.week import WEEK
from lotwise_models.wording import listing, quote


def check_counts(problem: pb.Problem, limits: Limits, faults: Faults) -> None:
    for field, most in (
        ("orders", limits.orders),
        ("demands", limits.orders),
        ("machines", limits.machines),
        ("people", limits.machines),
    ):
        if (count := len(getattr(problem, field))) > most:
            text = f"The problem has {count:,} {field}, and the limit is {most:,}. Plan it in parts."
            faults.error("limit_exceeded", TOP, field, text)


def check_extent(instance: Instance, places: Sequence[Place], reader: Reader) -> None:
    all_bounds = [split_bounds(order) for order in instance.orders]
    _check_batches(instance, all_bounds, places, reader)
    _check_calendars(instance, places, reader)
    reader.faults.raise_errors()
    _check_lead_times(instance, all_bounds, places, reader)
    reader.faults.raise_errors()
    _check_machine_time(instance, all_bounds, places, reader)


def _check_batches(
    instance: Instance, all_bounds: Sequence[SplitBounds | None], places: Sequence[Place], reader: Reader
) -> None:
    limits, steps = reader.limits, 0
    for order, bounds, place in zip(instance.orders, all_bounds, places, strict=True):
        if bounds and bounds.batches > limits.order_batches:
            text = (
                f"its {order.quantity:,} parts need at least {bounds.batches:,} batches, and the limit is "
                f"{limits.order_batches:,}. Allow larger batches (max_size, max_load), or order fewer parts."
            )
            reader.faults.error("limit_exceeded", place, "quantity", text)
        elif bounds:
            batches = max(len(order.pins), bounds.batches + order.begun_batches)
            steps += batches * len(order.product.operations)
    check_steps(steps, reader, TOP, "Any schedule has at least")


def _check_calendars(instance: Instance, places: Sequence[Place], reader: Reader) -> None:
    """Limits the open stretches that the searches lay out, from time 0 to the last date.

    Machines and people share a calendar's stretches unless they have downtimes or absences.
    """
    dates = [(instance.now, TOP, "now")]
    for order, place in zip(instance.orders, places, strict=True):
        dates += [
            (order.demand.due or 0, place, "due"),
            (order.release, place, "release"),
            (order.demand.deadline or 0, place, "deadline"),
        ]
        dates += [(step.start or 0, place, "pins") for pin in order.pins for step in pin.steps]
    last, place, field = max(dates, key=lambda date: date[0])
    open_times = {machine.open_time for machine in instance.machines} | instance.workforce.rotas.keys()
    a_week = sum(each.stretches_a_week for each in open_times)
    if (stretches := a_week * last // WEEK) > reader.limits.calendar_stretches:
        text = (
            f"{field} lies {last / YEAR:.1f} years after the start. By then the machines' calendars have {stretches:,} "
            f"open stretches, and the limit is {reader.limits.calendar_stretches:,}. "
            "If it is no real date, leave it out."
        )
        reader.faults.error("limit_exceeded", place, field, text)


def check_steps(steps: int, reader: Reader, holder: Place, subject: str) -> None:
    if steps > reader.limits.schedule_steps:
        text = (
            f"{subject} {steps:,} steps, and the limit is {reader.limits.schedule_steps:,}. "
            "Allow larger batches, or plan fewer orders at once."
        )
        reader.faults.error("limit_exceeded", holder, "orders", text)


def _check_lead_times(
    instance: Instance, all_bounds: Sequence[SplitBounds | None], places: Sequence[Place], reader: Reader
) -> None:
    lead_times: dict[tuple[Product, int], int] = {}
    ends = [0] * len(instance.orders)
    for position in components_first(instance.orders):
        order, bounds = instance.orders[position], all_bounds[position]
        key = order.product, bounds.size if bounds else 0
        if key not in lead_times:
            lead_times[key] = _lead_time(*key)
        start = max([order.release, *(ends[link.component] for link in order.inputs if link.whole)])
        ends[position] = start + lead_times[key]
        if start <= instance.horizon < ends[position]:  # not the assemblies that only inherit the delay
            text = (
                f"it cannot end sooner than {ends[position] / YEAR:,.1f} years after time 0, which is beyond "
                f"{reader.horizon_text()}. Check its quantity, its times and time_unit."
            )
            reader.faults.error("beyond_horizon", places[position], "quantity", text)


def _lead_time(product: Product, size: int) -> int:
    return sum(
        operation.min_wait + min([operation.run_time(mode, size) for mode in operation.modes])
        for operation in product.operations
    )


def _check_machine_time(
    instance: Instance, all_bounds: Sequence[SplitBounds | None], places: Sequence[Place], reader: Reader
) -> None:
    named = set()
    for group in overloaded_groups(instance, all_bounds):
        machines = [instance.machines[machine] for machine in group.machines]
        if all(machine.open_time.closes_for_good is not None for machine in machines):
            continue  # a longer horizon would not help: the problem is valid, and infeasible
        _, order, stage = group.heaviest
        if order in named:
            continue
        named.add(order)
        text = (
            f"operation {quote(instance.orders[order].product.operations[stage].id)} and the other work for "
            f"machine {listing([quote(machine.id) for machine in machines], separator=' or ')} need at least "
            f"{group.work / 3_600_000:,.1f} open hours, more than there are within {reader.horizon_text()}. "
            "Check the quantities, the times, time_unit and the shifts."
        )
        reader.faults.error("beyond_horizon", places[order], "quantity", text)
