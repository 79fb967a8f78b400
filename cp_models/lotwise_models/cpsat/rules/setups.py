"""Setups and changeovers: which setup precedes each run, and what it takes and costs.

That depends on the machine's state: the family of its previous run and, if it has minor setups, the variant. The state
is modelled in the cheapest way that is exact. It is a constant if setups ignore the sequence or the sequence is given.
If all runs leave the same state, a literal marks the first. Otherwise a circuit constraint over the runs has a literal
for each arc, as for a travelling salesman.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar, LiteralT

from lotwise_models.cpsat.backend.model import Model, total
from lotwise_models.cpsat.restriction.records import SetupState, state_now
from lotwise_models.cpsat.rules.machines import in_given_sequence, order_operation
from lotwise_models.cpsat.variables import RunVars, ShopModel
from lotwise_models.instance import NO_FAMILY, NO_SETUP, NO_VARIANT, Machine, Setup

PreviousStates = list[tuple[IntVar, SetupState]]  # the states that may come before a run, each with its literal
_States = dict[RunVars | None, SetupState]  # the state after each run. None stands for the start of the sequence

_OWN = Setup(-1, 0.0)  # a placeholder for a load's own setup, which depends on its members


def depends_on_sequence(machine: Machine, has_setups: bool) -> bool:
    return bool(machine.changeovers) or (has_setups and not machine.setup_every_batch)


def add_setups(shop: ShopModel, number: int, runs: list[RunVars]) -> None:
    """Sets `setup_time` and `setup_costs` of one machine's runs. A fixed run's setup must keep its length."""
    machine = shop.restriction.instance.machines[number]
    initial = shop.restriction.fixed_part.states.get(number, state_now(shop.restriction.instance, number))
    has_minor_setups = any(run.mode.minor_setup != NO_SETUP for run in runs)
    has_setups = has_minor_setups or any(setup != NO_SETUP for run in runs for _, setup in run.own_setups)
    states: _States = {None: initial} | {run: SetupState(run.operation.family, run.operation.variant) for run in runs}
    if not has_minor_setups:
        states = {run: SetupState(state.family) for run, state in states.items()}
    if not depends_on_sequence(machine, has_setups):
        previous = [[(run.present, SetupState(NO_FAMILY))] for run in runs]
    elif all(run.sequence_key is not None for run in runs):
        ahead = {run: other for other, run in pairwise([None, *in_given_sequence(runs)])}
        previous = [[(run.present, states[ahead[run]])] for run in runs]
    elif len({states[run] for run in runs}) == 1:
        previous = _first_and_later(shop.model, runs, states)
    else:
        previous = _circuit(shop.model, runs, states)
    for run, before in zip(runs, previous, strict=True):
        _set_up(shop, machine, run, before)
        if run.fixed_setup_time is not None:
            shop.model.add(run.setup_time == run.fixed_setup_time)


def _set_up(shop: ShopModel, machine: Machine, run: RunVars, before: PreviousStates) -> None:
    """Adds the setup that each possible previous state implies for the run."""
    model = shop.model
    own = run.own_setups[0][1] if len({setup for _, setup in run.own_setups}) == 1 else _OWN
    literals = defaultdict(list)
    for literal, (family, variant) in before:
        minor = run.operation.minor_setup(run.mode, variant)
        literals[machine.setup(family, run.operation.family, own, minor)].append(literal)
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


def _first_and_later(model: Model, runs: list[RunVars], states: _States) -> list[PreviousStates]:
    """Returns the previous states on a machine whose runs all leave the same one, so that only the first differs."""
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
        [(first, states[None]), (model.variable(run.present - first), states[run])]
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


def _circuit(model: Model, runs: list[RunVars], states: _States) -> list[PreviousStates]:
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
    _add_entry_cuts(model, runs, {run: state.family for run, state in states.items()})
    if states[runs[0]].variant != NO_VARIANT:
        _add_entry_cuts(model, runs, states)
    return [[(follows, states[first]) for follows, first in run.predecessors] for run in runs]


def _add_entry_cuts(model: Model, runs: list[RunVars], groups: Mapping[RunVars | None, Hashable]) -> None:
    """Requires an arc into each group of runs that is used, other than the one that the machine begins in.

    The circuit implies these subtour elimination cuts, but its linear relaxation does not.
    """
    entries: dict[Hashable, list[IntVar]] = defaultdict(list)
    for run in runs:
        entries[groups[run]] += [follows for follows, first in run.predecessors if groups[first] != groups[run]]
    counts = {group: model.variable(total(literals)) for group, literals in entries.items() if group != groups[None]}
    for run in runs:
        if groups[run] in counts:
            model.add(counts[groups[run]] >= run.present)
