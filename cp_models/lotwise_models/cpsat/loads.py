"""Makes runs of visits. Where loads are shared, a visit either leads a run or joins one led by an earlier visit."""

import math
from collections import defaultdict
from fractions import Fraction

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.model import Expr, total
from lotwise_models.cpsat.variables import Run, Shop, Visit

_MOST_SPACE_UNITS = 2**40


def add_runs(shop: Shop) -> None:
    sharing: dict[tuple[int, int], list[Visit]] = defaultdict(list)
    for step in shop.steps():
        if step.place in shop.frame.surroundings.carried:
            continue
        for visit in step.visits:
            if visit.machine.shared_loads:
                sharing[visit.mode.machine, step.operation.family].append(visit)
            else:
                _add_run(shop, [(visit.chosen, visit)], visit.own_time, visit.held_until)
    for visits in sharing.values():
        _add_loads(shop, sorted(visits, key=lambda visit: visit.step.place not in shop.frame.kept))


def _add_run(shop: Shop, members: list[tuple[IntVar, Visit]], own_time: Expr, held_until: IntVar) -> None:
    present, leader = members[0]
    step, kept = leader.step, shop.frame.kept.get(leader.step.place)
    batch_time = shop.model.largest(present, [(inside, shop.ticks(visit.mode.batch_time)) for inside, visit in members])
    run = Run(
        family=step.operation.family,
        present=present,
        setup_start=step.setup_start,
        start=step.start,
        held_until=held_until,
        run_time=batch_time + own_time,
        members=members,
        own_setups=[(inside, visit.mode.setup) for inside, visit in members],
        was_at=kept.start if kept else None,
    )
    step.runs.append(run)
    shop.runs[leader.mode.machine].append(run)


def _add_loads(shop: Shop, visits: list[Visit]) -> None:
    """The visits that keep their loads come first, so that the others can join those."""
    loads: list[list[tuple[IntVar, Visit]]] = []
    kept_loads: dict[int, list[tuple[IntVar, Visit]]] = {}
    for visit in visits:
        kept = shop.frame.kept.get(visit.step.place)
        if kept and kept.start in kept_loads:
            _join(shop, kept_loads[kept.start], shop.model.true, visit)
            continue
        open_loads = [] if kept else [load for load in loads if _may_share(shop, load[0][1], visit)]
        leads, *joins = shop.model.choice(1 + len(open_loads), visit.chosen)
        for load, inside in zip(open_loads, joins, strict=True):
            _join(shop, load, inside, visit)
        loads.append([(leads, visit)])
        if kept:
            kept_loads[kept.start] = loads[-1]
    for load in loads:
        _close(shop, load)


def _may_share(shop: Shop, leader: Visit, visit: Visit) -> bool:
    first, second = leader.step, visit.step
    (first_from, first_to), (second_from, second_to) = map(shop.model.range_of, (first.start, second.start))
    same_batch = first.place[:2] == second.place[:2]
    return not same_batch and first_from <= second_to and second_from <= first_to


def _join(shop: Shop, load: list[tuple[IntVar, Visit]], inside: IntVar, visit: Visit) -> None:
    leads, leader = load[0]
    shop.model.add_implication(inside, leads)
    shop.model.require(visit.step.setup_start == leader.step.setup_start, inside)
    shop.model.require(visit.step.start == leader.step.start, inside)
    shop.model.require(visit.step.end == leader.step.end, inside)
    visit.step.joins.append(inside)
    load.append((inside, visit))


def _close(shop: Shop, load: list[tuple[IntVar, Visit]]) -> None:
    model, leader = shop.model, load[0][1]
    parts, own_times = [], []
    for inside, visit in load:
        batch = shop.orders[visit.step.place.order].batches[visit.step.place.batch]
        parts.append(model.only_if(batch.size if model.constant(batch.size) else visit.parts, inside))
        if visit.step.operation.inspection:
            own_times.append(model.only_if(visit.own_time, inside))
        else:
            own_times.append(shop.ticks(visit.mode.unit_time) * parts[-1])
    if leader.machine.max_load is not None and len(load) > 1:
        spaces = [shop.orders[visit.step.place.order].order.product.unit_space for _, visit in load]
        _add_capacity(shop, leader.machine.max_load, spaces, parts, load[0][0])
    held_until = leader.held_until
    if leader.machine.blocking:
        held_until = model.integer(0, max(model.range_of(visit.held_until)[1] for _, visit in load))
        for inside, visit in load:
            model.require(held_until >= visit.held_until, inside)
    _add_run(shop, load, total(own_times), held_until)


def _add_capacity(shop: Shop, max_load: Fraction, spaces: list[Fraction], parts: list[Expr], present: IntVar) -> None:
    fullest = sum(space * shop.model.range_of(count)[1] for space, count in zip(spaces, parts, strict=True))
    if fullest <= max_load:
        return
    scale = Fraction(math.lcm(*(space.denominator for space in spaces)))
    if max_load * scale > _MOST_SPACE_UNITS:
        scale = _MOST_SPACE_UNITS / max_load
        shop.exact = False  # rounding spaces up may rule out a load that just fits
    taken = total(math.ceil(space * scale) * count for space, count in zip(spaces, parts, strict=True))
    room = math.floor(max_load * scale)
    if shop.exact:
        shop.model.add(taken <= room * present)
    else:  # a batch alone is held to the exact limit by its mode
        crowded = shop.model.boolean()
        shop.model.require(total(parts[1:]) == 0, ~crowded)
        shop.model.require(taken <= room, crowded)
