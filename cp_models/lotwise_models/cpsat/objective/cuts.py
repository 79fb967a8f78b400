"""Valid inequalities (cuts): constraints that every schedule meets, but that the linear relaxation would miss.

Workload cuts fit a machine's work within an order's completion, the makespan or the shop's span. Holding cuts bound the
products of size and time from below, by expressions that are linear in the sizes and their squares; secant cuts bound
the squares. No cut counts on a fact, which may have run faster than its mode.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, Model, total
from lotwise_models.cpsat.objective.holding import LARGEST_PRODUCT, HoldingTerms, Layer, Milestone
from lotwise_models.cpsat.restriction.records import batch_positions_matter, waits_for_inputs
from lotwise_models.cpsat.restriction.route_minima import RouteMinima, StageMinima, route_minima
from lotwise_models.cpsat.variables import OrderVars, RunVars, ShopModel
from lotwise_models.instance import OUTSIDE
from lotwise_models.presolve.past import in_store

_SECANTS = 48


def slots_sorted_by_start(shop: ShopModel, order: OrderVars) -> bool:
    """Returns whether symmetry breaking sorts the order's slots by start time.

    With a single operation, any schedule can list its batches that way, so no other listing need be searched.
    """
    operations = order.order.product.operations
    listed = (
        order.restriction.sizes
        or shop.restriction.sequenced
        or waits_for_inputs(order.order)
        or order.batches[0].steps[0].ref.order in shop.restriction.fixed_part.assemblies
        or batch_positions_matter(shop.restriction.instance, order.order)
    )
    return len(operations) == 1 and len(operations[0].modes) > 1 and not listed


def add_order_cuts(shop: ShopModel) -> None:
    """Keeps each order from being ready before any one machine has done its work on it, and sorts its slots."""
    model = shop.model
    for order in shop.orders:
        if len(order.batches) == 1:
            continue
        if slots_sorted_by_start(shop, order):
            for first, second in pairwise(order.batches):
                model.require(first.steps[0].start <= second.steps[0].start, first.present, second.present)
        work = defaultdict(list)
        for option in (option for batch in order.batches for step in batch.future_steps for option in step.options):
            if option.exclusive:
                work[option.mode.machine].append(shop.time_alone(option))
        for times in work.values():
            model.add(shop.ticks(_earliest_run_start(shop, order)) + total(times) <= shop.ready[order.order.shipment])


def add_link_cuts(shop: ShopModel) -> None:
    """Keeps a batch from starting before the slowest single machine of its component can have made what it takes."""
    model = shop.model
    for link, _, _, takes in shop.links:
        if link.component == OUTSIDE or _has_begun(component := shop.orders[link.component]):
            continue
        order = component.order
        minima = _in_ticks(shop, route_minima(shop.restriction.instance, in_store(order)))
        unit_time = max((stage.unit_time for stage in minima.stages if stage.machines == 1), default=0)
        size, per_part = order.sizing.min_size, unit_time // order.product.yield_
        lead = shop.ticks(_earliest_run_start(shop, component)) + minima.time(size) - unit_time * size
        for start, parts in takes if component.restriction.free_sizes > 1 else ():
            model.require(start >= lead + per_part * (link.skipped + parts), model.exceeds(parts, 0))


def _has_begun(order: OrderVars) -> bool:
    return any(batch.pin.begun for batch in order.batches)


def _earliest_run_start(shop: ShopModel, order: OrderVars) -> int:
    """Returns the earliest start of the order's runs that are not facts. A release binds no begun batch."""
    return max(shop.restriction.instance.now, 0 if _has_begun(order) else order.order.release)


def add_makespan_cuts(shop: ShopModel, last: Expr) -> None:
    """Adds the one-machine bound: the least head, the machine's work and the least tail all fit before `last`."""
    since = min(order.earliest for order in shop.orders) if shop.restriction.instance.present else 0
    for runs, head, tail in _workloads(shop, from_release=True):
        work, setups = total(run.run_time for run in runs), total(run.setup_time for run in runs)
        shop.model.add(head + work + tail <= last)
        if shop.model.constant(setups) != 0:
            shop.model.add(since + setups + work + tail <= last)


def add_span_cuts(shop: ShopModel, span: Expr) -> None:
    """Adds the one-machine bound on the span from the shop's first start to its last end."""
    for runs, head, tail in _workloads(shop, from_release=False):
        work = total(run.run_time for run in runs)
        shop.model.add(head + work + tail <= span)
        shop.model.add(total(run.setup_time for run in runs) + work + tail <= span)


def _workloads(shop: ShopModel, *, from_release: bool) -> list[tuple[list[RunVars], int, int]]:
    """Returns each machine's runs, with the least time before the first (head) and after the last (tail)."""
    margins = {}
    for number, order in enumerate(shop.orders):
        minima, begun = route_minima(shop.restriction.instance, in_store(order.order)), _has_begun(order)
        size = min(shop.model.range_of(batch.size)[0] for batch in order.batches)
        size = max(size, 1 if begun else order.order.sizing.min_size)
        before, whole = 0, minima.time(size)
        for operation, stage in enumerate(minima.stages):
            head = (0 if begun else before + stage.lag) + (_earliest_run_start(shop, order) if from_release else 0)
            before += stage.time(size)
            margins[number, operation] = shop.ticks(head), shop.ticks(whole - before)
    workloads = []
    for machine, all_runs in shop.runs.items():
        runs = [run for run in all_runs if run.members]
        if len(runs) > 1 and not shop.restriction.instance.machines[machine].unlimited:
            refs = [run.leader.step.ref for run in runs]
            heads, tails = zip(*(margins[ref.order, ref.operation] for ref in refs), strict=True)
            workloads.append((runs, min(heads), min(tails)))
    return workloads


class _SizeTerms(NamedTuple):
    """`_SizeTerms` holds a size and its square, of one batch or summed over an order's batches."""

    size: Expr
    square: Expr


def add_holding_cuts(shop: ShopModel, order: OrderVars, holding: HoldingTerms) -> None:
    """Bounds size times span from below, by a batch's time in its own runs and in queues behind the order's others.

    Both are linear in the sizes and their squares. All sums here are in parts times half ticks, and leave out the
    batches that have begun.
    """
    model, quantity = shop.model, order.order.open_quantity
    if not holding.products or all(model.constant(batch.size) for batch in order.batches):
        return
    minima = _in_ticks(shop, route_minima(shop.restriction.instance, in_store(order.order)))
    if quantity * max(quantity, order.latest, minima.time(quantity)) * len(order.batches) > LARGEST_PRODUCT:
        return
    squared = any(stage.unit_time for stage in minima.stages)
    batches = [_SizeTerms(batch.size, _square(model, batch.size) if squared else 0) for batch in order.in_store]
    whole = _SizeTerms(quantity, total(batch.square for batch in batches))
    for layer, products in holding.products:
        for batch, product in zip(batches, products, strict=True):
            model.add(product >= _processing_bound(minima, batch, layer.begin, layer.end))
        for number, stage in enumerate(minima.stages):
            if stage.machines == 1:
                for least in _queue_bounds(shop, order, holding.ships, layer, minima, number, whole):
                    model.add(total(products) >= least)


def _queue_bounds(
    shop: ShopModel,
    order: OrderVars,
    ships: IntVar | None,
    layer: Layer,
    minima: RouteMinima,
    number: int,
    whole: _SizeTerms,
) -> list[Expr]:
    """Returns lower bounds on a layer's products, summed over the order, from a stage with a single machine.

    The batches pass it one at a time. So parts that are held until they ship wait for all later batches, and parts that
    are held from their release wait for all earlier ones.
    """
    stages, batches, quantity = minima.stages, order.in_store, order.order.open_quantity
    stage, counted = stages[number], order.restriction.fewest == order.restriction.most

    def waiting(runs: Expr) -> Expr:
        return stage.unit_time * (quantity**2 - whole.square) + 2 * (stage.batch_time + stage.setup_time) * runs

    bounds: list[Expr] = []
    if layer.end is Milestone.SHIPS and ships is not None and (end := _end_of_queue(shop, order, number)):
        behind = 2 * quantity * (ships - end[0]) + waiting(end[1])
        if layer.begin is Milestone.START:
            bounds.append(behind + _in_stages(stages[: number + 1], whole))
        elif number == len(stages) - 1:
            bounds.append(behind + stage.unit_time * (whole.square - quantity))
    if (
        layer.begin is Milestone.RELEASE
        and layer.end >= Milestone.FINISHED
        and (not order.empty_slots_first or counted)
    ):
        first = 2 * quantity * (batches[0].steps[number].start - shop.ticks(order.order.release) - stage.lag)
        onward = _processing_bound(minima._replace(stages=stages[number:]), whole, Milestone.START, layer.end)
        bounds.append(first + waiting(total(slot * batch.size for slot, batch in enumerate(batches))) + onward)
    return bounds


def _end_of_queue(shop: ShopModel, order: OrderVars, stage: int) -> tuple[Expr, Expr] | None:
    """Returns when the last batch ends the stage, and the sum over all parts of the number of later batches.

    Returns None if the slot of the last batch is unknown and not worth a variable.
    """
    batches = order.in_store
    behind = total((len(batches) - 1 - slot) * batch.size for slot, batch in enumerate(batches))
    if order.empty_slots_first or order.restriction.fewest == order.restriction.most:
        return batches[-1].steps[stage].end, behind
    if not batch_positions_matter(shop.restriction.instance, order.order):
        return None
    last = shop.model.integer(0, order.latest)
    shop.model.add_max_equality(last, [batch.steps[stage].end for batch in batches])
    return last, behind - order.order.open_quantity * total(1 - batch.present for batch in batches)


def _processing_bound(minima: RouteMinima, sizes: _SizeTerms, begin: Milestone, end: Milestone) -> Expr:
    """Returns a lower bound on size times span between two milestones, from a batch's own runs and moves."""
    finishing = minima.stages[-1].unit_time * (sizes.square - sizes.size)
    time: Expr = 0
    if begin <= Milestone.START < end:
        time += _in_stages(minima.stages, sizes) - finishing
    if end is Milestone.SHIPS:
        time += finishing + 2 * minima.exit_lag * sizes.size
    return time


def _in_stages(stages: list[StageMinima], sizes: _SizeTerms) -> Expr:
    per_part, per_batch = sum(stage.unit_time for stage in stages), sum(stage.time(0) for stage in stages)
    return 2 * per_part * sizes.square + 2 * per_batch * sizes.size


def _in_ticks(shop: ShopModel, minima: RouteMinima) -> RouteMinima:
    stages = [StageMinima._make((*map(shop.ticks, stage[:-1]), stage.machines)) for stage in minima.stages]
    return minima._replace(stages=stages, exit_lag=shop.ticks(minima.exit_lag))


def _square(model: Model, size: IntVar) -> Expr:
    """Returns a variable that secant cuts bound from below by the square of the size.

    The secant through two consecutive integers lies on or below the square at every integer. They are densest at small
    sizes.
    """
    low, high = model.range_of(size)
    if low == high:
        return low * low
    square = model.integer(low * low, high * high)
    for point in {low + (high - low) * step**2 // _SECANTS**2 for step in range(_SECANTS)}:
        model.add(square >= (2 * point + 1) * size - point * (point + 1))
    return square
