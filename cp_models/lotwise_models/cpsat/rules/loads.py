"""Creates the machines' runs from the steps' options, and forms loads on machines that batches can share.

On an ordinary machine each option is a run. On a machine with shared loads (parallel batching), a chosen option either
leads a run or joins one led by an earlier option of its family. Naming a load by its first member, as in a
representatives formulation, leaves no symmetry between loads.
"""

import math
from collections import defaultdict
from fractions import Fraction

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.variables import ModeVars, RunVars, ShopModel

_MOST_SPACE_UNITS = 2**40


def add_runs(shop: ShopModel) -> None:
    sharing: dict[tuple[int, int], list[ModeVars]] = defaultdict(list)
    for step in shop.steps_outside_fixed_loads():
        for option in step.options:
            if option.machine.shared_loads:
                sharing[option.mode.machine, step.operation.family].append(option)
            else:
                _add_run(shop, [(option.chosen, option)], option.size_time, option.held_until)
    for options in sharing.values():
        _add_loads(shop, sorted(options, key=lambda option: option.step.ref not in shop.restriction.sequenced))


def _add_run(shop: ShopModel, members: list[tuple[IntVar, ModeVars]], size_time: Expr, held_until: IntVar) -> None:
    present, leader = members[0]
    step, sequenced = leader.step, shop.restriction.sequenced.get(leader.step.ref)
    batch_time = shop.model.largest(
        present, [(inside, shop.ticks(option.mode.batch_time)) for inside, option in members]
    )
    run = RunVars(
        operation=step.operation,
        mode=leader.mode,
        present=present,
        setup_start=step.setup_start,
        start=step.start,
        held_until=held_until,
        run_time=batch_time + size_time,
        members=members,
        own_setups=[(inside, option.mode.setup) for inside, option in members],
        sequence_key=sequenced.start if sequenced else None,
    )
    step.runs.append(run)
    shop.runs[leader.mode.machine].append(run)


def _add_loads(shop: ShopModel, options: list[ModeVars]) -> None:
    """Forms the loads of one family on one machine. Options of given loads come first, so that others can join."""
    loads: list[list[tuple[IntVar, ModeVars]]] = []
    sequenced_loads: dict[int, list[tuple[IntVar, ModeVars]]] = {}
    for option in options:
        sequenced = shop.restriction.sequenced.get(option.step.ref)
        if sequenced and sequenced.start in sequenced_loads:
            _join(shop, sequenced_loads[sequenced.start], shop.model.true, option)
            continue
        open_loads = [] if sequenced else [load for load in loads if _may_share(shop, load[0][1], option)]
        leads, *joins = shop.model.choice(1 + len(open_loads), option.chosen)
        for load, inside in zip(open_loads, joins, strict=True):
            _join(shop, load, inside, option)
        loads.append([(leads, option)])
        if sequenced:
            sequenced_loads[sequenced.start] = loads[-1]
    for load in loads:
        _add_load(shop, load)


def _may_share(shop: ShopModel, leader: ModeVars, option: ModeVars) -> bool:
    """Returns whether the two are of different batches and can start at the same time."""
    first, second = leader.step, option.step
    (first_from, first_to), (second_from, second_to) = map(shop.model.range_of, (first.start, second.start))
    same_batch = first.ref[:2] == second.ref[:2]
    return not same_batch and first_from <= second_to and second_from <= first_to


def _join(shop: ShopModel, load: list[tuple[IntVar, ModeVars]], inside: IntVar, option: ModeVars) -> None:
    """Adds an option to a load. Where `inside` is true, the load exists and the option has its leader's times."""
    leads, leader = load[0]
    shop.model.add_implication(inside, leads)
    shop.model.require(option.step.setup_start == leader.step.setup_start, inside)
    shop.model.require(option.step.start == leader.step.start, inside)
    shop.model.require(option.step.end == leader.step.end, inside)
    option.step.joins.append(inside)
    load.append((inside, option))


def _add_load(shop: ShopModel, load: list[tuple[IntVar, ModeVars]]) -> None:
    """Adds the run of a load whose candidate members are all known, with its run time and capacity."""
    model, leader = shop.model, load[0][1]
    parts, size_times = [], []
    for inside, option in load:
        batch = shop.batch_of(option.step)
        parts.append(model.only_if(batch.size if model.constant(batch.size) else option.parts, inside))
        if option.step.operation.inspection:
            size_times.append(model.only_if(option.size_time, inside))
        else:
            size_times.append(shop.ticks(option.mode.unit_time) * parts[-1])
    if leader.machine.max_load is not None and len(load) > 1:
        spaces = [option.step.operation.unit_space for _, option in load]
        _add_capacity(shop, leader.machine.max_load, spaces, parts, load[0][0])
    held_until = leader.held_until
    if leader.machine.blocking:
        held_until = model.integer(0, max(model.range_of(option.held_until)[1] for _, option in load))
        for inside, option in load:
            model.require(held_until >= option.held_until, inside)
    _add_run(shop, load, total(size_times), held_until)


def _add_capacity(
    shop: ShopModel, max_load: Fraction, spaces: list[Fraction], parts: list[Expr], present: IntVar
) -> None:
    """Limits the space that a load's parts take to `max_load`, with the fractions scaled to integers."""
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
        shared = shop.model.boolean()
        shop.model.require(total(parts[1:]) == 0, ~shared)
        shop.model.require(taken <= room, shared)
