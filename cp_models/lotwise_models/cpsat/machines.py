"""A machine holds one run at a time, and the runs of a `keep_together` order follow each other on it."""

from collections import defaultdict
from itertools import pairwise

from ortools.sat.python.cp_model import IntervalVar

from lotwise_models.cpsat.model import total
from lotwise_models.cpsat.variables import Run, Shop, Visit
from lotwise_models.features import FORMAT_1, features_of

Lane = tuple[int, int]  # an order and one of its operations
_SUPPORTED_BY_CONSTANT_LENGTHS = FORMAT_1


def add_fixed_runs(shop: Shop) -> None:
    model = shop.model
    for machine in dict.fromkeys([*shop.runs, *shop.last_facts]):
        for fixed in shop.frame.surroundings.runs.get(machine, ()):
            times = map(shop.instant, (fixed.setup_start, fixed.start, fixed.held_until))
            setup_start, start, held_until = times
            setups = [(model.true, fixed.own_setup)]
            run = Run(fixed.family, model.true, setup_start, start, held_until, 0, [], setups, fixed.start)
            shop.runs[machine].append(run)


def in_kept_order(runs: list[Run]) -> list[Run]:
    return sorted((run for run in runs if run.was_at is not None), key=lambda run: run.was_at or 0)


def lane_of(visit: Visit) -> Lane:
    return visit.step.place.order, visit.step.place.operation


def add_machine(shop: Shop, number: int, runs: list[Run]) -> None:
    machine = shop.frame.instance.machines[number]
    if machine.unlimited:
        return
    kept = in_kept_order(runs)
    for first, second in pairwise(kept):
        shop.model.add(first.held_until <= second.setup_start)
    lanes = {lane_of(run.members[0][1]) if run.members else None for run in runs}
    if len(kept) == len(runs) or (len(lanes) == 1 and not machine.shared_loads):
        return  # their order is settled already
    intervals = {run: _interval(shop, run) for run in runs}
    shop.model.add_no_overlap(intervals.values())
    together = _kept_together(shop, runs)
    if machine.shared_loads:
        for lane, visits in together.items():
            shop.model.add_no_overlap([_envelope(shop, visits), *_loads_without(shop, lane, runs)])
    elif together:
        others = [intervals[run] for run in runs if not run.members or lane_of(run.members[0][1]) not in together]
        shop.model.add_no_overlap([*(_envelope(shop, visits) for visits in together.values()), *others])


def _interval(shop: Shop, run: Run) -> IntervalVar:
    """Its length is a constant wherever it can be, which lets the solver reason about it before it is chosen."""
    model = shop.model
    if len(run.members) == 1:
        visit = run.members[0][1]
        machine, place = visit.machine, visit.step.place
        size = model.constant(shop.orders[place.order].batches[place.batch].size)
        plain = machine.open_time.always and not (machine.blocking or machine.changeovers or machine.shared_loads)
        plain &= features_of(shop.frame.instance) in _SUPPORTED_BY_CONSTANT_LENGTHS
        if size and plain and (machine.setup_every_batch or not visit.mode.setup.time):
            length = shop.ticks(visit.mode.setup.time + visit.step.operation.run_time(visit.mode, size))
            return model.new_optional_interval_var(run.setup_start, length, run.held_until, run.present, "")
    return model.interval(run.setup_start, run.held_until, run.present, run.setup_time + run.run_time)


def _kept_together(shop: Shop, runs: list[Run]) -> dict[Lane, list[Visit]]:
    lanes: dict[Lane, dict[Visit, None]] = defaultdict(dict)
    for _, visit in (member for run in runs for member in run.members):
        if shop.orders[visit.step.place.order].order.sizing.keep_together:
            lanes[lane_of(visit)][visit] = None
    return {
        lane: list(visits) for lane, visits in lanes.items() if len(visits) > 1 or _goes_on(shop, next(iter(visits)))
    }


def _goes_on(shop: Shop, visit: Visit) -> bool:
    """Whether its machine's last begun run is of its lane, so that no other may come before it."""
    return lane_of(visit) in map(lane_of, shop.last_facts.get(visit.mode.machine, ()))


def _envelope(shop: Shop, visits: list[Visit]) -> IntervalVar:
    """An interval around all that are chosen of one lane's visits."""
    model = shop.model
    latest = shop.orders[visits[0].step.place.order].latest
    start = model.integer(0, 0 if _goes_on(shop, visits[0]) else latest)
    end, used = model.integer(0, latest), model.boolean()
    model.add_max_equality(used, [visit.chosen for visit in visits])
    for visit in visits:
        model.require(start <= visit.step.setup_start, visit.chosen)
        model.require(end >= visit.step.end, visit.chosen)
    return model.interval(start, end, used, total(visit.own_time for visit in visits))


def _loads_without(shop: Shop, lane: Lane, runs: list[Run]) -> list[IntervalVar]:
    model, intervals = shop.model, []
    for run in runs:
        foreign = model.boolean()
        model.add_bool_or([foreign, ~run.present, *(inside for inside, visit in run.members if lane_of(visit) == lane)])
        intervals.append(model.new_optional_fixed_size_interval_var(run.start, 1, foreign, ""))
    return intervals
