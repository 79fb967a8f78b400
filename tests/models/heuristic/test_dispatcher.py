"""The dispatcher against the checker under every rule, and by hand."""

import random

import numpy as np
import pytest

from benchmarks import plants
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.dispatching import dispatcher as dispatcher_module
from lotwise_models.heuristic.dispatching import first_dispatch
from lotwise_models.heuristic.dispatching.dispatch_search import prepare_moves
from lotwise_models.heuristic.dispatching.dispatcher import dispatcher_for
from lotwise_models.heuristic.dispatching.priority_rules import PriorityIndex, Rule
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.heuristic.kernel import commands
from tests.support.cases import instance, problem
from tests.support.planted import planted
from tests.support.replans import EVENTS, disturbed, first_plan, tiny_replan
from tests.support.tiny import ALL_RULES, PEOPLE_RULES, RULES, tiny_problem

ACCEPT_ALL = 1e30  # every move that gives a schedule is taken
MINUTE = 60_000


@pytest.fixture(autouse=True)
def compiled_kernel():
    assert load_kernel()


def any_rule(generator):
    return Rule(
        generator.choice(list(PriorityIndex)),
        **{name: generator.choice(own) for name, own in parameters.RULE_VALUES.items()},
    )


def assert_agrees_with_checker(shop, worker):
    worker.run(commands.SAVE)
    verdict = check(shop, worker.schedule())
    codes = {each.code for each in verdict.violations} - ({"setup_time"} if shop.present else set())  # see `retime`
    assert codes == (set() if worker.saved_rank() else {"deadline"})
    assert worker.state.saved_slip == verdict.rank.slip
    assert worker.state.saved_lateness == pytest.approx(verdict.rank.firm_lateness, rel=1e-8, abs=1e-3)
    assert worker.state.saved_shortfall == pytest.approx(verdict.rank.shortfall, rel=1e-8, abs=1e-3)
    return verdict.rank


def dispatch_at_random(shop, seed, work=300):
    """Returns how many of two random rules gave a schedule, or None if the problem has none to start from."""
    if (schedule := construct(shop)) is None:
        return None
    dispatcher, generator, built = dispatcher_for(shop, schedule, lambda: False, seed), random.Random(seed), 0
    start = check(shop, schedule).rank
    for _ in range(2):
        if dispatcher.follow(any_rule(generator)):
            built += 1
            assert assert_agrees_with_checker(shop, dispatcher.worker).slip == start.slip
            if dispatcher.retime():
                assert not check(shop, dispatcher.retimer.schedule()).violations
            if prepare_moves(dispatcher, start):
                dispatcher.worker.run(commands.SEARCH_PRIORITIES, work, 0, ACCEPT_ALL)
                assert dispatcher.dispatch()
                assert_agrees_with_checker(shop, dispatcher.worker)
    return built


def share_built(shops):
    counts = [count for seed, shop in enumerate(shops) if (count := dispatch_at_random(shop, seed)) is not None]
    return sum(counts) / len(counts) / 2


@pytest.mark.parametrize("rule", ALL_RULES)
def test_what_it_builds_is_valid_under_each_rule_and_it_seldom_fails(rule):
    others = (np.random.default_rng(seed).choice(ALL_RULES, 3).tolist() for seed in range(20))
    problems = (tiny_problem(seed, {rule, *own}, scale=1 + seed % 4) for seed, own in enumerate(others))
    assert share_built(map(instance, problems)) > 0.8


def test_a_first_schedule_is_valid_whether_or_not_it_is_timed_backward(monkeypatch):
    shops = [compile_problem(tiny_replan(seed, scale=2)).instance for seed in range(40)]
    shops += [planted(seed)[0] for seed in (1015, 1243, 1271, 1311)]  # a pinned run loses its setup
    shops += [instance(tiny_problem(seed, scale=2)) for seed in range(40)]
    for work in (0, first_dispatch.QUICK_WORK):
        monkeypatch.setattr(first_dispatch, "QUICK_WORK", work)
        verdicts = [
            check(shop, plan) for shop in shops if (plan := first_dispatch.dispatched_schedule(shop, lambda: False))
        ]
        assert [violation for verdict in verdicts for violation in verdict.violations] == []
        assert len(verdicts) > 40


@pytest.mark.parametrize("rules", [RULES, (*PEOPLE_RULES, "setups", "loads", "blocking")], ids=["plain", "people"])
def test_so_it_is_on_replans_where_it_adds_no_slip(rules):
    replans = (tiny_replan(seed, rules, scale=1 + seed % 4) for seed in range(100))
    assert share_built(compile_problem(each).instance for each in replans) > 0.8


def test_so_it_is_interpreted_where_a_wrong_index_raises(monkeypatch):
    monkeypatch.setattr(dispatcher_module, "loaded_kernel", lambda: None)
    shops = [instance(tiny_problem(seed, ALL_RULES, scale=3)) for seed in range(30)]
    assert share_built(shops + [compile_problem(tiny_replan(seed, scale=2)).instance for seed in range(15)]) > 0.8


@pytest.mark.parametrize("kind", plants.KINDS)
def test_so_it_is_on_a_plant_and_its_replan(kind):
    given = problem(plants.make(30, 3, kind))
    later = disturbed(given, first_plan(given), 1, EVENTS[:-1], step=60)
    assert [dispatch_at_random(compile_problem(each).instance, 0, 50_000) for each in (given, later)] == [2, 2]


def starts_under(rule, fields):
    shop = instance(fields)
    dispatcher = dispatcher_for(shop, construct(shop), lambda: False, 0)
    assert dispatcher.follow(rule)
    dispatcher.worker.run(commands.SAVE)
    return [batches[0].steps[0].start / MINUTE for batches in dispatcher.worker.schedule()]


def jobs(*rows, **fields):
    """Each row is a job's mode, and the rest of its order."""
    return fields | {
        "machines": [{"id": name} for name in sorted({mode["machine"] for mode, _ in rows})],
        "products": [
            {"id": f"p{n}", "operations": [{"id": "op", "modes": [mode]}]} for n, (mode, _) in enumerate(rows)
        ],
        "orders": [{"id": f"o{n}", "product": f"p{n}", "quantity": 1} | own for n, (_, own) in enumerate(rows)],
    }


def test_the_one_operator_goes_to_the_most_urgent_machine():
    with_resources = {"batch_time": 10, "run_needs": [{"resource": "operator"}]}
    rows = [({"machine": name} | with_resources, {"due": due}) for name, due in (("a", 30), ("b", 10), ("c", 20))]
    assert starts_under(Rule(PriorityIndex.DUE_DATE), jobs(*rows, resources=[{"id": "operator", "capacity": 1}])) == [
        20,
        0,
        10,
    ]


@pytest.mark.parametrize(("look_ahead", "starts"), [(0, [0, 10]), (1, [11, 1])])
def test_with_a_look_ahead_a_machine_waits_for_an_urgent_order(look_ahead, starts):
    mode = {"machine": "a", "batch_time": 10}
    fields = jobs((mode, {"due": 100}), (mode, {"release": 1, "due": 11}))
    assert starts_under(Rule(PriorityIndex.DUE_DATE, look_ahead=look_ahead), fields) == starts


def test_the_rough_cut_lets_the_long_cheap_order_wait_though_it_is_due_first():
    rows = [
        ({"machine": "a", "batch_time": time}, {"due": due, "late_cost_rate": 1})
        for time, due in ((90, 90), (10, 91), (10, 92), (10, 93), (50, 94))
    ]
    assert starts_under(Rule(PriorityIndex.DUE_DATE), jobs(*rows))[0] == 0
    assert starts_under(Rule(PriorityIndex.ROUGH_CUT), jobs(*rows))[0] == 80


def test_a_quick_order_follows_a_slow_one_down_a_long_line_without_waiting():
    def product(minutes):
        route = [
            {"id": f"m{n}", "max_wait": 0, "modes": [{"machine": f"m{n}", "batch_time": minutes}]} for n in range(60)
        ]
        return {"id": f"p{minutes}", "operations": route}

    orders = [
        {"id": f"o{minutes}", "product": f"p{minutes}", "quantity": 1, "due": due} for minutes, due in ((10, 1), (5, 2))
    ]
    fields = {"machines": [{"id": f"m{n}"} for n in range(60)], "products": [product(10), product(5)], "orders": orders}
    assert starts_under(Rule(PriorityIndex.DUE_DATE), fields) == [0, 600 - 59 * 5]


@pytest.mark.parametrize("dates", [lambda n: n, lambda n: -n, lambda n: 0], ids=["rising", "falling", "equal"])
def test_its_work_grows_in_proportion_to_a_queue(dates):
    def work(count):
        fields = jobs(({"machine": "a", "batch_time": 1}, {}))
        shop = instance(
            fields | {"orders": [fields["orders"][0] | {"id": f"o{n}", "due": dates(n)} for n in range(count)]}
        )
        dispatcher = dispatcher_for(shop, construct(shop), lambda: False, 0)
        assert dispatcher.follow(Rule(PriorityIndex.DUE_DATE))
        return dispatcher.worker.state.work

    assert work(2000) < 12 * work(200)
