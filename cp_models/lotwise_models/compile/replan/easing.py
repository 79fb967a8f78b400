"""Lifts the rules that the facts have put out of every schedule's reach. `sizes.py` does so for the batch sizes."""

from dataclasses import replace

from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.drafts import Context, OrderDraft
from lotwise_models.instance import OUTSIDE, MachineState, Operation, Order
from lotwise_models.wording import quote


def ease_keep_together(
    context: Context, drafts: list[OrderDraft], orders: list[Order], machines: tuple[MachineState, ...]
) -> None:
    """A machine's last run binds it to the rest of that operation, which may need it for something else first."""
    for position, (draft, order) in enumerate(zip(drafts, orders, strict=True)):
        if not order.sizing.keep_together:
            continue
        last_runs = {
            (stage, run.machine)
            for batch in draft.batches
            for stage, run in enumerate(batch.runs)
            if run.turn == machines[run.machine].turns - 1 and not context.instance.machines[run.machine].unlimited
        }
        for stage, machine in sorted(last_runs):
            if _must_part(orders, order, stage, machine):
                text = (
                    f"operation {quote(draft.route[stage].id)} has begun out of turn, so the rest of it cannot follow "
                    "directly. keep_together no longer binds the order."
                )
                context.faults.warn("batching_eased", draft.place, "batching", text)
                orders[position] = replace(order, sizing=replace(order.sizing, keep_together=False))
                break


def _must_part(orders: list[Order], order: Order, stage: int, machine: int) -> bool:
    route, reached = order.product.operations, _reached(order)
    if reached > stage or not _is_bound_to(route[stage], machine):
        return False
    unsupplied = order.open_quantity > 0 and any(_has_runs_to_come(orders[part]) for part in order.components)
    return unsupplied or any(_is_bound_to(operation, machine) for operation in route[reached:stage])


def _reached(order: Order) -> int:
    """The number of operations that all its parts have begun."""
    return 0 if order.open_quantity else min(len(pin.facts) for pin in order.pins)


def _has_runs_to_come(order: Order) -> bool:
    return _reached(order) < len(order.product.operations)


def _is_bound_to(operation: Operation, machine: int) -> bool:
    return [mode.machine for mode in operation.modes if mode.max_size != 0] == [machine]


def drop_missed_deadlines(context: Context, orders: list[Order], places: list[Place]) -> None:
    """A deadline that facts alone have missed is not a rule that a schedule could keep."""
    for shipment in context.instance.shipments:
        ends = [_settled_end(context, orders[member]) for member in shipment]
        for member in shipment if None not in ends else ():
            ready, deadline = max(end or 0 for end in ends), orders[member].deadline
            if deadline is not None and deadline < ready:
                text = f"all its runs have begun, and it is ready at {context.instant(ready)}, after its deadline."
                context.faults.warn("deadline_missed", places[member], "deadline", text)
                orders[member] = replace(orders[member], deadline=None)


def _settled_end(context: Context, order: Order) -> int | None:
    """The earliest that an order can end, if all its runs have begun."""
    route = order.product.operations
    if _has_runs_to_come(order):
        return None
    ends = []
    for pin in order.pins:
        last = pin.facts[-1]
        move = context.instance.move(route[-1].modes[last.mode].machine, OUTSIDE).time
        if len(pin.departures) > len(route):
            ends.append(pin.departures[-1] + move)
        else:
            ends.append(max(max(context.now, last.end) + move, last.end + route[-1].min_wait))
    return max(ends)
