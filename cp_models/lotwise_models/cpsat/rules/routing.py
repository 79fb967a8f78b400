"""Routing: a batch's moves and waits from the store to dispatch, as precedence constraints with time lags.

The file also keeps an order's batches in their listed order on each machine, and defines when shipments are ready.
"""

from collections import defaultdict
from itertools import combinations, pairwise

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Model, total
from lotwise_models.cpsat.restriction.records import may_gain_by_ending_late
from lotwise_models.cpsat.variables import BatchVars, ModeVars, MoveVars, OrderVars, ShopModel, StepVars
from lotwise_models.instance import NO_MOVE, OUTSIDE, Move


def add_route(shop: ShopModel, order: OrderVars, batch: BatchVars) -> None:
    """Adds the batch's trips, and requires each to arrive before its step needs the batch."""
    model, ends_late = shop.model, may_gain_by_ending_late(shop.restriction.instance, order.order)
    outside = {OUTSIDE: batch.present}
    stops = [
        outside,
        *({option.mode.machine: option.chosen for option in step.options} for step in batch.steps),
        outside,
    ]
    for before, (sources, targets) in zip([None, *batch.steps], pairwise(stops), strict=True):
        departed = len(batch.trips) < len(batch.pin.departures)
        moves = _moves(shop, batch.present, sources, targets)
        time = total(shop.ticks(move.time) * literal for literal, move in moves)
        last = targets is outside
        if before and not departed and ((last and ends_late) or _may_leave_late(before, moves, last=last)):
            before.leave = model.integer(order.earliest, order.latest)
            model.add(before.leave >= before.may_leave)
        batch.trips.append(MoveVars(before.leave if before else batch.start, moves, time, departed))
    for step in batch.future_steps:
        trip = batch.trips[step.ref.operation]
        step.needed_at = _needed_at(model, step, trip)
        model.add(trip.departure + trip.time <= step.needed_at)
    if not (batch.pin.begun or _gains_by_leaving_early(shop, batch.steps[0].ref.order, batch.trips[0])):
        model.add(batch.start + batch.trips[0].time == batch.steps[0].needed_at)
    _add_waits(shop, batch, ends_late=ends_late)


def needs_vehicle(moves: list[tuple[IntVar, Move]]) -> bool:
    return any(move.needs and move.time for _, move in moves)


def _moves(
    shop: ShopModel, present: IntVar, sources: dict[int, IntVar], targets: dict[int, IntVar]
) -> list[tuple[IntVar, Move]]:
    """Returns each distinct move that a trip may take, with its literal.

    `sources` and `targets` map machines to the literals that choose them. A pair of machines gets a literal only if
    both ends have a choice and the moves differ.
    """
    model, instance = shop.model, shop.restriction.instance
    moves = {(source, target): instance.move(source, target) for source in sources for target in targets}
    if len(distinct := set(moves.values())) == 1:
        return [(present, move) for move in distinct - {NO_MOVE}]
    if len(sources) == 1 or len(targets) == 1:
        pairs = {
            (source, target): targets[target] if len(sources) == 1 else sources[source] for source, target in moves
        }
    else:
        pairs = {pair: model.boolean() for pair in moves}
        for source, chosen in sources.items():
            model.add(total(pairs[source, target] for target in targets) == chosen)
        for target, chosen in targets.items():
            model.add(total(pairs[source, target] for source in sources) == chosen)
    by_move = defaultdict(list)
    for pair, move in moves.items():
        by_move[move].append(pairs[pair])
    return [(model.any_of(literals), move) for move, literals in by_move.items() if move != NO_MOVE]


def _may_leave_late(step: StepVars, moves: list[tuple[IntVar, Move]], *, last: bool) -> bool:
    """Returns whether the batch can have a reason not to leave as soon as its run ends."""
    if needs_vehicle(moves):
        return True
    return step.operation.min_wait > 0 if last else any(option.machine.blocking for option in step.options)


def _needed_at(model: Model, step: StepVars, trip: MoveVars) -> IntVar:
    """Returns when the batch must have arrived: at the setup's start if the machine needs it then, else the run's."""
    instants = [step.setup_start if option.machine.setup_needs_batch else step.start for option in step.options]
    if all(instant is instants[0] for instant in instants):
        return instants[0]
    earliest = step.setup_start if trip.departed else step.start  # a frozen setup may have had its batch before `now`
    needed_at = model.integer(model.range_of(earliest)[0], model.range_of(step.start)[1])
    model.add(needed_at <= step.start)
    for option, instant in zip(step.options, instants, strict=True):
        model.require(needed_at == instant, option.chosen)
    return needed_at


def _gains_by_leaving_early(shop: ShopModel, number: int, trip: MoveVars) -> bool:
    """Returns whether leaving the store early can pay. If not, some optimal schedule leaves just in time."""
    order = shop.orders[number].order
    holding = shop.restriction.instance.holding(order)
    takes_parts = bool(order.components) or number in shop.restriction.fixed_part.assemblies
    return holding.raw > holding.wip or takes_parts or needs_vehicle(trip.moves)


def _add_waits(shop: ShopModel, batch: BatchVars, *, ends_late: bool) -> None:
    """Adds the minimum and maximum time lags after each step, and defines the batch's end."""
    model = shop.model
    for step, following in pairwise(batch.steps[max(0, len(batch.pin.facts) - 1) :]):
        if step.operation.min_wait:
            model.add(following.start >= step.end + shop.ticks(step.operation.min_wait) * batch.present)
        if step.operation.max_wait is not None and not step.fact:  # after a fact, the excess is slip
            model.add(following.start <= step.end + shop.ticks(step.operation.max_wait))
    last, trip = batch.steps[-1], batch.trips[-1]
    model.add(batch.end == last.leave + trip.time)
    if trip.departed:
        return
    waited = last.end + shop.ticks(last.operation.min_wait) * batch.present
    if ends_late or needs_vehicle(trip.moves):
        model.add(batch.end >= waited)
    elif last.operation.min_wait:
        model.add_max_equality(batch.end, [waited, last.may_leave + trip.time])


def add_listed_order(shop: ShopModel, order: OrderVars) -> None:
    """Makes the batches that do an operation on the same machine start it in their listed order."""
    for number, operation in enumerate(order.order.product.operations):
        groups = defaultdict(list)
        for batch in order.batches:
            for option in batch.steps[number].options:
                groups[option.number].append(option)
        for options in groups.values():
            _precede_later_facts(shop, options)
            group = [option for option in options if not option.step.fact]
            for first, second in pairwise(group) if len(operation.modes) == 1 else combinations(group, 2):
                if first.exclusive:
                    shop.model.require(first.held_until <= second.step.setup_start, first.chosen, second.chosen)
                else:
                    shop.model.require(first.step.start <= second.step.start, first.chosen, second.chosen)


def _precede_later_facts(shop: ShopModel, group: list[ModeVars]) -> None:
    """Keeps each option from starting after the next batch in the list that has already begun on the machine."""
    behind: StepVars | None = None
    for option in reversed(group):
        if option.step.fact:
            behind = option.step
        elif behind:
            shop.model.require(option.step.start <= behind.start, option.chosen)


def add_shipments(shop: ShopModel) -> None:
    """Adds the time at which each shipment is ready: no sooner than its batches' ends or its due date."""
    model = shop.model
    for shipment in shop.restriction.instance.shipments:
        orders = [shop.orders[number] for number in shipment]
        due = max(0, shop.ticks(orders[0].order.demand.due or 0))
        ready = model.integer(due, max(due, *(order.latest for order in orders)))
        for batch in (batch for order in orders for batch in order.batches):
            model.add(ready >= batch.end)
        shop.ready.append(ready)
