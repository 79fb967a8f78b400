"""CP-SAT against a listing of every schedule, on tiny problems."""

import random
from functools import partial
from itertools import count

import pytest

from lotwise_models.budget import Budget
from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext, at_most
from lotwise_models.cpsat.backend import model
from lotwise_models.cpsat.whole.polish import polish
from lotwise_models.cpsat.whole.search import search_whole
from lotwise_models.cpsat.whole.slip_bound import least_slip
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.instance import BatchPin, StepPin
from tests.models.cpsat.problems import with_pins
from tests.support import brute_force
from tests.support.cases import instance
from tests.support.replans import tiny_replan
from tests.support.tiny import PEOPLE_RULES, RULES, people_rules, tiny_problem

listable = partial(brute_force.listable, most_checks=800)


def assert_finds_and_proves(tiny, expected, start=None):
    context = SearchContext(tiny, 60)
    if start:
        context.offer(start, "test")
    search_whole(context, 60, 1)
    assert context.proved
    polish(context, 60)
    assert context.rejected == []
    assert context.infeasible == (expected is None)
    if expected:
        assert context.best.rank == pytest.approx(expected)
        assert at_most(context.least_slip, expected.slip)
        assert at_most(context.least_firm_lateness, expected.firm_lateness)
        assert at_most(context.least_shortfall_for(expected), expected.shortfall)
        assert at_most(context.bound_for(expected), expected.objective)


def with_random_pins(tiny, schedule, seed):
    """Pins parts of a schedule, at times a little off, and sets a time before which nothing else may begin."""
    draw = random.Random(seed)

    def pin(batch):
        starts = (step.start + draw.choice((0, 0, 0, tiny.grid)) for step in batch.steps)
        steps = zip(batch.steps, starts, strict=True)
        pins = (StepPin(draw.choice((None, step.mode)), draw.choice((None, start))) for step, start in steps)
        return BatchPin(draw.choice((None, batch.size)), tuple(pins))

    pins = [tuple(map(pin, batches[: draw.randint(0, len(batches))])) for batches in schedule]
    return with_pins(tiny, pins, now=draw.randint(0, 2) * tiny.grid)


def pinned_instance(seed):
    tiny = instance(tiny_problem(seed))
    schedule = construct(tiny)
    return with_random_pins(tiny, schedule, seed) if schedule else tiny


@pytest.mark.parametrize("seed", range(80))
def test_random_mixes_of_rules(seed):
    assert_finds_and_proves(*listable(lambda seed: instance(tiny_problem(seed)), seed))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_each_rule_from_a_constructed_start(rule, seed):
    first = 100 * RULES.index(rule) + seed
    tiny, expected = listable(lambda seed: instance(tiny_problem(seed, [rule, "setups"])), first)
    assert_finds_and_proves(tiny, expected, start=construct(tiny))


@pytest.mark.parametrize("seed", range(30))
def test_pins(seed):
    assert_finds_and_proves(*listable(pinned_instance, seed))


@pytest.mark.parametrize("seed", range(50))
def test_replans(seed):
    assert_finds_and_proves(*listable(lambda seed: compile_problem(tiny_replan(seed)).instance, seed))


@pytest.mark.parametrize("rule", PEOPLE_RULES)
@pytest.mark.parametrize("seed", range(6))
def test_each_rule_of_format_1_1_among_others(rule, seed):
    first = 100 * PEOPLE_RULES.index(rule) + seed
    assert_finds_and_proves(
        *listable(lambda seed: instance(tiny_problem(seed, [rule, *people_rules(seed)[1:]])), first)
    )


@pytest.mark.parametrize("seed", range(25))
def test_replans_with_the_rules_of_format_1_1(seed):
    assert_finds_and_proves(
        *listable(lambda seed: compile_problem(tiny_replan(seed, people_rules(seed))).instance, seed)
    )


def with_frozen_runs(seed, rules=RULES):
    replans = (compile_problem(tiny_replan(n, rules, events=("breakdown", "frozen"))).instance for n in count(seed))
    return next(one for one in replans if any(step.frozen for o in one.orders for pin in o.pins for step in pin.steps))


@pytest.mark.parametrize("seed", range(25))
def test_replans_that_slip(seed):
    draw = partial(with_frozen_runs, rules=RULES if seed < 15 else ["absences", *people_rules(seed)[1:]])
    drawn = (listable(draw, n) for n in count(200 * seed, 10))
    tiny, expected = next((tiny, rank) for tiny, rank in drawn if rank and rank.slip)
    assert_finds_and_proves(tiny, expected)
    assert least_slip(tiny, expected.slip + 5 * tiny.grid, Budget(60, lambda: False)) <= expected.slip


def test_the_bound_on_slip_can_be_stopped_at_any_moment(monkeypatch):
    monkeypatch.setattr(model, "PIECES_PER_POLL", 1)
    tiny = with_frozen_runs(0)
    whole = least_slip(tiny, 1000 * tiny.grid, Budget(60, lambda: False))
    for stop in range(100):
        polls = count()
        assert least_slip(tiny, 1000 * tiny.grid, Budget(60, lambda: next(polls) >= stop)) <= whole  # noqa: B023


def test_brute_force_gives_up_on_a_problem_that_is_too_large():
    with pytest.raises(brute_force.TooManySchedules):
        brute_force.best_rank(instance(tiny_problem(1, rules=["modes"], scale=3)), most_checks=50)
