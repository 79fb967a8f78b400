"""Lifts the rules that the facts have put out of every schedule's reach. `sizes.py` does so for the batch sizes."""

from dataclasses import replace

from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.records import Context, OrderDraft
from lotwise_models.instance import FREE_BATCH, FREE_STEP, OUTSIDE, Operation, Order, StepPin
from lotwise_models.wording import quote


def ease_keep_together(context: Context, drafts: list[OrderDraft], orders: list[Order]) -> None:
    """A machine's last run binds it to the rest of that operation, which may need it for something else first."""
    for position, (draft, order) in enumerate(zip(drafts, orders, strict=True)):
        if not order.sizing.keep_together:
            continue
        last_runs = {
            (stage, run.machine) for batch in draft.batches for stage, run in enumerate(batch.runs) if run.is_last
        }
        parted = [stage for stage, machine in sorted(last_runs) if _must_part(context, orders, order, stage, machine)]
        parted += [stage for stage in range(len(draft.route) - 1) if _must_alternate(context, order, stage)]
        if parted:
            text = (
                f"operation {quote(draft.route[parted[0]].id)} has begun, but the rest of it cannot follow directly. "
                "keep_together no longer binds the order."
            )
            context.faults.warn("batching_eased", draft.place, "batching", text)
            orders[position] = replace(order, sizing=replace(order.sizing, keep_together=False))


def _must_alternate(context: Context, order: Order, stage: int) -> bool:
    """Whether a batch that stays on a blocking machine for two operations follows one that has done the first."""
    first, second = order.product.operations[stage : stage + 2]
    number = first.modes[0].machine
    machine, done = context.instance.machines[number], [len(pin.facts) for pin in order.pins]
    stays = all(_is_bound_to(operation, FREE_STEP, number) for operation in (first, second))
    follows = order.open_quantity > 0 or min(done, default=stage + 1) <= stage
    return stays and machine.blocking and not machine.shared_loads and follows and stage + 1 in done


def _must_part(context: Context, orders: list[Order], order: Order, stage: int, machine: int) -> bool:
    route = order.product.operations
    unsupplied = any(_has_runs_to_come(orders[part]) for part in order.components)
    onward = route[stage + 1 : stage + 2] if context.instance.machines[machine].blocking else ()
    stays_on = any(_is_bound_to(operation, FREE_STEP, machine) for operation in onward)
    for pin in (*order.pins, *[FREE_BATCH] * (order.open_quantity > 0)):
        needs_it = [_is_bound_to(route[step], pin.step(step), machine) for step in range(len(pin.facts), stage + 1)]
        if needs_it and needs_it[-1] and (stays_on or any(needs_it[:-1]) or (unsupplied and not pin.begun)):
            return True
    return False


def _has_runs_to_come(order: Order) -> bool:
    return order.open_quantity > 0 or any(len(pin.facts) < len(order.product.operations) for pin in order.pins)


def _is_bound_to(operation: Operation, pin: StepPin, machine: int) -> bool:
    modes = operation.modes if pin.mode is None else [operation.modes[pin.mode]]
    return [mode.machine for mode in modes if mode.max_size != 0] == [machine]


def drop_missed_deadlines(context: Context, orders: list[Order], places: list[Place]) -> None:
    """A deadline that facts alone have missed is not a rule that a schedule could keep."""
    for shipment in context.instance.shipments:
        ends = [_settled_end(context, orders[member]) for member in shipment]
        if None in ends:
            continue
        ready = max(end or 0 for end in ends)
        for member in shipment:
            deadline = orders[member].demand.deadline
            if deadline is not None and deadline < ready:
                text = f"all its runs have begun, and it is ready at {context.instant(ready)}, after its deadline."
                context.faults.warn("deadline_missed", places[member], "deadline", text)
                orders[member] = orders[member].with_deadline(None)


def _settled_end(context: Context, order: Order) -> int | None:
    """The earliest that an order can end, if all its runs have begun."""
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
