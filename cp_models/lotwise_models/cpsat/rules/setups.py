"""Setups and changeovers: which setup precedes each run, and what it takes and costs.

That depends on the family of the machine's previous run, which is modelled in the cheapest way that is exact. It is a
constant if setups ignore the sequence or the sequence is given. With one family, a literal marks the first run.
Otherwise a circuit constraint over the runs has a literal for each arc, as for a travelling salesman.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar, LiteralT

from lotwise_models.cpsat.backend.model import Model, total
from lotwise_models.cpsat.rules.machines import in_given_sequence, order_operation
from lotwise_models.cpsat.variables import RunVars, ShopModel
from lotwise_models.instance import NO_FAMILY, NO_SETUP, Machine, Setup
from lotwise_models.presolve.past import family_now

PreviousFamilies = list[tuple[IntVar, int]]  # the families that may come before a run, each with its literal

_OWN = Setup(-1, 0.0)  # a placeholder for a load's own setup, which depends on its members


def depends_on_sequence(machine: Machine, has_setups: bool) -> bool:
    return bool(machine.changeovers) or (has_setups and not machine.setup_every_batch)


def add_setups(shop: ShopModel, number: int, runs: list[RunVars]) -> None:
    """Sets `setup_time` and `setup_costs` of one machine's runs. A fixed run's setup must keep its length."""
    machine = shop.restriction.instance.machines[number]
    initial = shop.restriction.fixed_part.families.get(number, family_now(shop.restriction.instance, number))
    has_setups = any(setup != NO_SETUP for run in runs for _, setup in run.own_setups)
    if not depends_on_sequence(machine, has_setups):
        previous = [[(run.present, NO_FAMILY)] for run in runs]
    elif all(run.sequence_key is not None for run in runs):
        sequenced = in_given_sequence(runs)
        families = dict(zip(sequenced, [initial, *(run.family for run in sequenced)], strict=False))
        previous = [[(run.present, families[run])] for run in runs]
    elif len({run.family for run in runs}) == 1:
        previous = _first_and_later(shop.model, runs, initial)
    else:
        previous = _circuit(shop.model, runs, initial)
    for run, before in zip(runs, previous, strict=True):
        _set_up(shop, machine, run, before)
        if not run.members:
            setup_start, start = (shop.model.range_of(time)[0] for time in (run.setup_start, run.start))
            worked = machine.open_time.worked(setup_start * shop.restriction.tick, start * shop.restriction.tick)
            shop.model.add(run.setup_time == shop.ticks(worked))


def _set_up(shop: ShopModel, machine: Machine, run: RunVars, before: PreviousFamilies) -> None:
    """Adds the setup that each possible previous family implies for the run."""
    model = shop.model
    own = run.own_setups[0][1] if len({setup for _, setup in run.own_setups}) == 1 else _OWN
    literals = defaultdict(list)
    for literal, family in before:
        literals[machine.setup(family, run.family, own)].append(literal)
    for setup, alternatives in literals.items():
        if setup == NO_SETUP:
            continue
        due = run.present if len(literals) == 1 else model.any_of(alternatives)
        if setup is _OWN:
            _set_up_load(shop, run, due)
        else:
            run.setup_time += shop.ticks(setup.time) * due
            run.setup_costs.append((setup.cost, due))


def _set_up_load(shop: ShopModel, run: RunVars, due: IntVar) -> None:
    """Adds a load's setup, which has the longest time and the highest cost among its members'."""
    model = shop.model
    longest = model.largest(run.present, [(inside, shop.ticks(setup.time)) for inside, setup in run.own_setups])
    run.setup_time += model.only_if(longest, due)
    for lower, cost in pairwise(sorted({0.0, *(setup.cost for _, setup in run.own_setups)})):
        reached = model.boolean()
        for inside, setup in run.own_setups:
            if setup.cost >= cost:
                model.add_bool_or([reached, ~inside, ~due])
        run.setup_costs.append((cost - lower, reached))


def _first_and_later(model: Model, runs: list[RunVars], initial: int) -> list[PreviousFamilies]:
    """Returns the previous families on a machine with one family, where only the first run differs."""
    family = runs[0].family
    if all(_is_next_batch(first, second) for first, second in pairwise(runs)):
        firsts = [runs[0].present, *(_is_first_present(model, before, run) for before, run in pairwise(runs))]
    else:
        used = model.boolean()
        model.add_max_equality(used, [run.present for run in runs])
        firsts = model.choice(len(runs), used)
        begins = model.integer(0, max(model.range_of(run.start)[1] for run in runs))
        for run, first in zip(runs, firsts, strict=True):
            model.add_implication(first, run.present)
            model.require(run.start == begins, first)
            model.require(run.setup_start > begins, run.present, ~first)
    return [
        [(first, initial), (model.variable(run.present - first), family)]
        for run, first in zip(runs, firsts, strict=True)
    ]


def _is_first_present(model: Model, before: RunVars, run: RunVars) -> IntVar:
    """Returns the literal that a run is present and the run of the slot before it is not."""
    if before.present is model.true:
        return model.integer(0, 0)
    first = model.boolean()
    model.add_max_equality(first, [0, run.present - before.present])
    return first


def _in_listed_order(first: RunVars, second: RunVars) -> bool:
    """Returns whether both runs are of one order's operation that has a single machine, used by one batch at a time."""
    if not (first.members and second.members):
        return False
    option = first.leader
    return (
        option.exclusive
        and len(option.step.operation.modes) == 1
        and order_operation(option) == order_operation(second.leader)
    )


def _is_next_batch(first: RunVars, second: RunVars) -> bool:
    return _in_listed_order(first, second) and second.leader.step.queue_index == first.leader.step.queue_index + 1


def _may_follow(model: Model, first: RunVars, second: RunVars) -> bool:
    """Returns whether time windows, routes and the listed order let `second` come directly after `first`."""
    if model.range_of(first.held_until)[0] > model.range_of(second.setup_start)[1]:
        return False
    if not (first.members and second.members):
        return True
    one, other = first.leader.step.ref, second.leader.step.ref
    if one.order != other.order:
        return True
    if one.batch == other.batch:
        return one.operation < other.operation
    if _in_listed_order(first, second):
        return _is_next_batch(first, second)
    return one.operation != other.operation or one.batch < other.batch


def _arcs(model: Model, runs: list[RunVars]) -> Iterator[tuple[RunVars | None, RunVars | None]]:
    """Yields the pairs of runs that may be consecutive. None is the depot, before the first run and after the last."""
    sequenced = in_given_sequence(runs)
    free = [run for run in runs if run.sequence_key is None]
    if sequenced:
        yield from pairwise([None, *sequenced, None])
    for run in free:
        yield from ((None, run), (run, None))
        yield from ((other, run) for other in runs if other is not run and _may_follow(model, other, run))
        yield from ((run, other) for other in sequenced if _may_follow(model, run, other))


def _circuit(model: Model, runs: list[RunVars], initial: int) -> list[PreviousFamilies]:
    """Sequences the runs by a circuit constraint, in which an absent run takes its self-loop."""
    node: dict[RunVars | None, int] = {run: number for number, run in enumerate([None, *runs])}
    arcs: list[tuple[int, int, LiteralT]] = [(node[run], node[run], ~run.present) for run in runs]
    idle = model.boolean()
    arcs.append((0, 0, idle))
    for first, second in _arcs(model, runs):
        follows = model.boolean()
        arcs.append((node[first], node[second], follows))
        if second:
            second.predecessors.append((follows, first))
        if first and second:
            model.require(first.held_until <= second.setup_start, follows)
    model.add_circuit(arcs)
    for run in runs:
        model.add_implication(idle, ~run.present)
    previous = [[(follows, first.family if first else initial) for follows, first in run.predecessors] for run in runs]
    _add_family_entry_cuts(model, runs, previous, initial)
    return previous


def _add_family_entry_cuts(model: Model, runs: list[RunVars], previous: list[PreviousFamilies], initial: int) -> None:
    """Requires an arc into each family that runs, other than the initial one.

    The circuit implies these subtour elimination cuts, but its linear relaxation does not.
    """
    entries: dict[int, list[IntVar]] = defaultdict(list)
    for run, before in zip(runs, previous, strict=True):
        entries[run.family] += [follows for follows, family in before if family != run.family]
    counts = {family: model.variable(total(literals)) for family, literals in entries.items() if family != initial}
    for run in runs:
        if run.family != initial:
            model.add(counts[run.family] >= run.present)
