"""Drops the rules that no schedule can keep because of the facts, with a warning, so that the replan stays feasible.

These are `keep_together` and deadlines. `sizes.py` relaxes the batch sizes in the same way.
"""

from dataclasses import replace

from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.records import BegunRun
from lotwise_models.instance import FREE_BATCH, FREE_STEP, OUTSIDE, Instance, Operation, Order, StepPin
from lotwise_models.wording import quote


def relax_keep_together(
    instance: Instance, begun: list[list[list[BegunRun]]], places: list[Place], faults: Faults
) -> Instance:
    """Drops `keep_together` from each order that has begun an operation and cannot finish it without a break.

    The rule makes a machine run all of an order's batches of one operation in a row, so it commits the machine to the
    operation of its last begun run. This follows netting, which gives an order its components.
    """
    orders = list(instance.orders)
    for position, (order, batches) in enumerate(zip(instance.orders, begun, strict=True)):
        if not order.sizing.keep_together:
            continue
        route = order.product.operations
        last_runs = {(stage, run.machine) for runs in batches for stage, run in enumerate(runs) if run.is_last}
        broken = [stage for stage, machine in sorted(last_runs) if _must_interrupt(instance, order, stage, machine)]
        broken += [stage for stage in range(len(route) - 1) if _must_alternate(instance, order, stage)]
        if broken:
            text = (
                f"operation {quote(route[broken[0]].id)} has begun, but the rest of it cannot follow directly. "
                "keep_together no longer binds the order."
            )
            faults.warn("batching_eased", places[position], "batching", text)
            orders[position] = replace(order, sizing=replace(order.sizing, keep_together=False))
    return replace(instance, orders=tuple(orders))


def _must_alternate(instance: Instance, order: Order, stage: int) -> bool:
    """Says whether a blocking machine must switch back and forth between this operation and the next.

    That is so if only this machine can do both, and one batch has done the first while another has yet to.
    """
    first, second = order.product.operations[stage : stage + 2]
    number = first.modes[0].machine
    machine, done = instance.machines[number], [len(pin.facts) for pin in order.pins]
    stays = all(_can_only_use(operation, FREE_STEP, number) for operation in (first, second))
    follows = order.open_quantity > 0 or min(done, default=stage + 1) <= stage
    return stays and machine.blocking and not machine.shared_loads and follows and stage + 1 in done


def _must_interrupt(instance: Instance, order: Order, stage: int, machine: int) -> bool:
    """Says whether a batch that still needs the machine for this operation forces a break in the operation's runs.

    It does if it needs the machine for an earlier operation first, must stay on the blocking machine for the next one,
    or still waits for components.
    """
    route = order.product.operations
    awaits_components = any(_has_runs_to_come(instance.orders[part]) for part in order.components)
    following = route[stage + 1 : stage + 2] if instance.machines[machine].blocking else ()
    stays_on = any(_can_only_use(operation, FREE_STEP, machine) for operation in following)
    for pin in (*order.pins, *[FREE_BATCH] * (order.open_quantity > 0)):
        needs_it = [_can_only_use(route[step], pin.step(step), machine) for step in range(len(pin.facts), stage + 1)]
        if needs_it and needs_it[-1] and (stays_on or any(needs_it[:-1]) or (awaits_components and not pin.begun)):
            return True
    return False


def _has_runs_to_come(order: Order) -> bool:
    return order.open_quantity > 0 or any(len(pin.facts) < len(order.product.operations) for pin in order.pins)


def _can_only_use(operation: Operation, pin: StepPin, machine: int) -> bool:
    modes = operation.modes if pin.mode is None else [operation.modes[pin.mode]]
    return [mode.machine for mode in modes if mode.max_size != 0] == [machine]


def drop_missed_deadlines(context: ReplanContext, orders: list[Order], places: list[Place]) -> None:
    """Drops each deadline that is missed although all runs of the order's shipment have begun."""
    for shipment in context.instance.shipments:
        ends = [_end_if_all_begun(context, orders[member]) for member in shipment]
        if None in ends:
            continue
        ready = max(end or 0 for end in ends)
        for member in shipment:
            deadline = orders[member].demand.deadline
            if deadline is not None and deadline < ready:
                text = f"all its runs have begun, and it is ready at {context.moment(ready)}, after its deadline."
                context.faults.warn("deadline_missed", places[member], "deadline", text)
                orders[member] = orders[member].with_deadline(None)


def _end_if_all_begun(context: ReplanContext, order: Order) -> int | None:
    """Returns the earliest that an order can end if all its runs have begun, and otherwise None."""
    route = order.product.operations
    if _has_runs_to_come(order):
        return None
    ends = []
    for pin in order.pins:
        last = pin.facts[-1]
        move = context.instance.move(route[-1].modes[last.mode].machine, OUTSIDE).time
        if pin.is_dispatched(route):
            ends.append(pin.departures[-1] + move)
        else:
            ends.append(max(max(context.now, last.end) + move, last.end + route[-1].min_wait))
    return max(ends)
