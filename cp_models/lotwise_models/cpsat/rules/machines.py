"""Machine capacity: a machine does one run at a time, and does a `keep_together` order's runs without a break.

Both are no-overlap (disjunctive) constraints. For the second, an interval that spans the order's runs of one operation
stands in for them. Runs whose sequence is given are chained by precedences.
"""

from collections import defaultdict
from itertools import pairwise

from ortools.sat.python.cp_model import IntervalVar

from lotwise_models.cpsat.backend.model import total
from lotwise_models.cpsat.variables import ModeVars, RunVars, ShopModel
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of

OrderOperation = tuple[int, int]  # an order and one of its operations
_SUPPORTED_BY_CONSTANT_LENGTHS = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS


def add_fixed_runs(shop: ShopModel) -> None:
    """Adds the runs of a neighbourhood's fixed part, on the machines that the model uses."""
    model = shop.model
    for machine in dict.fromkeys([*shop.runs, *shop.last_facts]):
        for fixed in shop.restriction.fixed_part.runs.get(machine, ()):
            times = map(shop.instant, (fixed.setup_start, fixed.start, fixed.held_until))
            setup_start, start, held_until = times
            setups = [(model.true, fixed.own_setup)]
            run = RunVars(
                fixed.operation, fixed.mode, model.true, setup_start, start, held_until, 0, [], setups, fixed.start
            )
            run.fixed_setup_time = shop.ticks(fixed.setup_time)
            shop.runs[machine].append(run)


def in_given_sequence(runs: list[RunVars]) -> list[RunVars]:
    """Returns the runs whose sequence the restriction gives, in that sequence."""
    return sorted((run for run in runs if run.sequence_key is not None), key=lambda run: run.sequence_key or 0)


def order_operation(option: ModeVars) -> OrderOperation:
    return option.step.ref.order, option.step.ref.operation


def add_machine(shop: ShopModel, number: int, runs: list[RunVars]) -> None:
    machine = shop.restriction.instance.machines[number]
    if machine.unlimited:
        return
    sequenced = in_given_sequence(runs)
    for first, second in pairwise(sequenced):
        shop.model.add(first.held_until <= second.setup_start)
    groups = {order_operation(run.leader) if run.members else None for run in runs}
    if len(sequenced) == len(runs) or (len(groups) == 1 and not machine.shared_loads):
        return  # precedences already order these runs
    intervals = {run: _interval(shop, run) for run in runs}
    shop.model.add_no_overlap(intervals.values())
    together = _kept_together(shop, runs)
    if machine.shared_loads:
        for group, options in together.items():
            shop.model.add_no_overlap([_spanning_interval(shop, options), *_loads_without(shop, group, runs)])
    elif together:
        others = [intervals[run] for run in runs if not run.members or order_operation(run.leader) not in together]
        shop.model.add_no_overlap([*(_spanning_interval(shop, options) for options in together.values()), *others])


def _interval(shop: ShopModel, run: RunVars) -> IntervalVar:
    """Returns the interval in which the run holds its machine, setup included.

    Its length is a constant wherever possible, which lets the solver propagate before the run is known to be present.
    """
    model = shop.model
    if len(run.members) == 1:
        option = run.leader
        machine = option.machine
        size = model.constant(shop.batch_of(option.step).size)
        plain = machine.open_time.always and not (machine.blocking or machine.changeovers or machine.shared_loads)
        plain &= features_of(shop.restriction.instance) in _SUPPORTED_BY_CONSTANT_LENGTHS
        sets_up = option.mode.setup.time or option.mode.minor_setup.time
        if size and plain and not option.mode.staffed and (machine.setup_every_batch or not sets_up):
            length = shop.ticks(option.mode.setup.time + option.step.operation.run_time(option.mode, size))
            return model.new_optional_interval_var(run.setup_start, length, run.held_until, run.present, "")
    return model.interval(run.setup_start, run.held_until, run.present, run.setup_time + run.run_time)


def _kept_together(shop: ShopModel, runs: list[RunVars]) -> dict[OrderOperation, list[ModeVars]]:
    """Returns the options on one machine that must run consecutively, grouped by order and operation."""
    groups: dict[OrderOperation, dict[ModeVars, None]] = defaultdict(dict)
    for _, option in (member for run in runs for member in run.members):
        if shop.orders[option.step.ref.order].order.sizing.keep_together:
            groups[order_operation(option)][option] = None
    return {
        group: list(options)
        for group, options in groups.items()
        if len(options) > 1 or _continues_last_fact(shop, next(iter(options)))
    }


def _continues_last_fact(shop: ShopModel, option: ModeVars) -> bool:
    """Returns whether the machine's last begun run is of the option's order and operation.

    With `keep_together`, no other run may then come before the option's.
    """
    return order_operation(option) in map(order_operation, shop.last_facts.get(option.mode.machine, ()))


def _spanning_interval(shop: ShopModel, options: list[ModeVars]) -> IntervalVar:
    """Returns an optional interval that covers the chosen ones of these options of one order and operation."""
    model = shop.model
    latest = shop.orders[options[0].step.ref.order].latest
    start = model.integer(0, 0 if _continues_last_fact(shop, options[0]) else latest)
    end, used = model.integer(0, latest), model.boolean()
    model.add_max_equality(used, [option.chosen for option in options])
    for option in options:
        model.require(start <= option.step.setup_start, option.chosen)
        model.require(end >= option.step.end, option.chosen)
    return model.interval(start, end, used, total(option.size_time for option in options))


def _loads_without(shop: ShopModel, group: OrderOperation, runs: list[RunVars]) -> list[IntervalVar]:
    """Returns a unit interval at the start of each run, present if the run has no member from the group."""
    model, intervals = shop.model, []
    for run in runs:
        foreign = model.boolean()
        model.add_bool_or(
            [foreign, ~run.present, *(inside for inside, option in run.members if order_operation(option) == group)]
        )
        intervals.append(model.new_optional_fixed_size_interval_var(run.start, 1, foreign, ""))
    return intervals
