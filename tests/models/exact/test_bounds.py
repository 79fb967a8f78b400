import random
from contextlib import suppress
from dataclasses import replace
from itertools import count

import pytest

from benchmarks.plants import make
from benchmarks.rivals import dispatcher
from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext, at_most
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.schedule import Rank
from lotwise_models.solution import objective_in_units, read_plan
from tests.support import cases
from tests.support.brute_force import TooManySchedules, best_rank, listable
from tests.support.cases import case_names, instance, load_case
from tests.support.lines import line_problem
from tests.support.replans import first_plan, replan_of, tiny_replan
from tests.support.tiny import RULES, people_rules, tiny_problem

MINUTE = 60_000


def bounded(problem):
    context = SearchContext(problem, 5_000)
    prove_bounds(context)
    return context


def assert_true_of(context, rank):
    assert at_most(context.least_firm_lateness, rank.firm_lateness)
    assert at_most(context.least_shortfall_for(rank), rank.shortfall)
    assert at_most(context.bound_for(rank), rank.objective)


@pytest.mark.parametrize("seed", range(120))
def test_never_above_brute_force(seed):
    problem, truth = listable(lambda seed: instance(tiny_problem(seed)), seed, most_checks=300)
    context = bounded(problem)
    assert not context.infeasible
    if truth is not None:
        assert_true_of(context, truth)


@pytest.mark.parametrize("seed", range(50))
@pytest.mark.parametrize("replan", [False, True])
def test_never_above_brute_force_with_people_and_margins(seed, replan):
    def draw(seed):
        rules = people_rules(seed) if seed % 2 else ("staff", "shares", "margins", "setups")
        return compile_problem(tiny_replan(seed, rules)).instance if replan else instance(tiny_problem(seed, rules))

    problem, truth = listable(draw, seed, most_checks=300)
    context = bounded(problem)
    assert not context.infeasible
    if truth is not None:
        assert_true_of(context, truth)


def overloaded(seed, scale=1):
    """A tiny problem with early dates, in which crews, closed times and setups are common."""
    draw = random.Random(seed)
    rules = ("resources", draw.choice(("shifts", "downtimes")), "setups", *draw.sample(RULES, 2))
    problem = tiny_problem(seed, set(rules), scale) | {"objective": "OBJECTIVE_TOTAL_COST"}
    for order in problem["orders"]:
        if "due" in order and "shipment" not in order:
            order["due"] = draw.randint(0, 4 * scale)
            if draw.random() < 0.3:
                order["late_cost_rate"] = draw.choice((1, 20))
    return problem


@pytest.mark.parametrize("seed", range(40))
def test_never_above_brute_force_under_overload(seed):
    problem, truth = listable(lambda seed: instance(overloaded(seed)), seed, most_checks=300)
    context = bounded(problem)
    assert not context.infeasible
    if truth is not None:
        assert_true_of(context, truth)


@pytest.mark.parametrize("seed", range(12))
def test_a_price_on_firm_lateness_is_bounded_as_if_the_orders_paid_it(seed):
    def contested(seed):
        drawn = instance(overloaded(seed))
        rates = (1 / drawn.time_unit, *[None] * len(drawn.orders))
        orders = (
            replace(o, demand=replace(o.demand, due=o.demand.due or 0, late_cost_rate=r))
            for o, r in zip(drawn.orders, rates, strict=False)
        )
        return replace(drawn, orders=tuple(orders))

    problem = next(each for n in count(1000 * seed) if len((each := contested(n)).orders) > 1 and is_listable(each))
    ((price, least),) = bounded(problem)._trade_offs.items()
    orders = (
        replace(o, demand=replace(o.demand, late_cost_rate=o.demand.late_cost_rate or price * o.demand.weight))
        for o in problem.orders
    )
    assert at_most(least, best_rank(replace(problem, orders=tuple(orders))).objective)


def is_listable(problem):
    with suppress(TooManySchedules):
        return best_rank(problem, most_checks=100) is not None
    return False


@pytest.mark.parametrize("kind", ["late", "crew"])
def test_never_above_a_dispatched_plan(kind):
    problem = make(20, 2, kind)
    assert_true_of(bounded(instance(problem)), dispatcher.best_of_rules(problem).rank)


@pytest.mark.parametrize("seed", range(24))
def test_never_above_the_best_plan_of_a_longer_line(seed):
    problem = instance(line_problem(seed, orders=1 + seed % 2, stages=1 + seed % 3, quantity=12, any_rates=True))
    line = SearchContext(problem, 500)
    solve_special_cases(line)
    assert not line.rejected
    if line.best:
        assert_true_of(bounded(problem), line.best.rank)


@pytest.mark.parametrize(
    "name",
    [name for folder in ("core", "shop", "papers", "inspection", "people", "materials") for name in case_names(folder)],
)
def test_never_above_a_known_optimum(name):
    problem, expect = load_case(name)
    context = bounded(compile_problem(problem).instance)
    assert not context.infeasible
    if (value := expect.get("objective_value", expect.get("at_most"))) is not None:
        lateness = expect.get("firm_lateness", 0) * context.instance.time_unit
        shortfall = expect.get("metrics", {}).get("safety_shortfall", 0) * context.instance.time_unit
        assert context.least_firm_lateness <= lateness * (1 + 1e-6)
        bounds = [bound for caps, bound in context._bounds.items() if caps[0] >= lateness and caps[1] >= shortfall]
        assert objective_in_units(context.instance, max(bounds)) <= value * (1 + 1e-6)


def jobs(orders, machines=("a",), **fields):
    """Orders of one part each, given as (product, minutes, more fields), on any of the machines."""
    products = {
        product: {
            "id": product,
            "operations": [{"id": "op", "modes": [{"machine": m, "unit_time": minutes} for m in machines]}],
        }
        for product, minutes, _ in orders
    }
    listed = [{"id": f"o{n}", "product": product, "quantity": 1} | more for n, (product, _, more) in enumerate(orders)]
    return {"machines": [{"id": m} for m in machines], "products": list(products.values()), "orders": listed} | fields


def best_bound(fields):
    context = bounded(instance(fields))
    return objective_in_units(context.instance, max(context._bounds.values()))


def test_orders_with_one_due_date_queue_backward_from_it():
    assert best_bound(jobs([(f"p{n}", n, {"due": 50}) for n in (1, 2, 3)])) == pytest.approx(1 + 3 + 6, rel=1e-3)


def test_overdue_orders_queue_forward():
    context = bounded(instance(jobs([(f"p{n}", n, {"due": 0}) for n in (1, 2, 3)])))
    assert context.least_firm_lateness == pytest.approx((1 + 3 + 6) * MINUTE, rel=1e-3)


def test_an_overload_that_comes_late_still_makes_orders_late():
    """Twenty minutes of work are due at 16: the last four orders are late by 1, 2, 3 and 4. Parts of them, by 8."""
    context = bounded(instance(jobs([("p", 1, {"due": 16})] * 20)))
    assert 7.9 * MINUTE < context.least_firm_lateness <= 10 * MINUTE


def test_makespan_shares_the_load_and_rounds_up_to_the_grid():
    assert best_bound(jobs([("p", 1, {})] * 5, machines=("a", "b"))) == 3


@pytest.mark.parametrize(("orders", "minutes"), [(1, 50), (5, 10)])
def test_makespan_counts_closed_times(orders, minutes):
    fields = jobs([("p", minutes, {})] * orders)
    fields["machines"][0]["downtimes"] = [{"start": 30, "end": 90}]
    assert best_bound(fields) == 110


def test_lateness_counts_closed_times():
    fields = jobs([("p", 50, {"due": 100})])
    fields["machines"][0]["downtimes"] = [{"start": 30, "end": 90}]
    assert bounded(instance(fields)).least_firm_lateness == pytest.approx(10 * MINUTE)


def test_holding_counts_the_closed_time_before_a_due_date():
    fields = jobs([("p", 10, {"due": 100})])
    fields["machines"][0]["downtimes"] = [{"start": 40, "end": 100}]
    assert best_bound(fields) == pytest.approx(70, rel=1e-3)


def with_one_operator(fields):
    for product in fields["products"]:
        for mode in product["operations"][0]["modes"]:
            mode["run_needs"] = [{"resource": "operator"}]
    return fields | {"resources": [{"id": "operator", "capacity": 1}]}


def test_lateness_counts_a_crew_and_its_shifts():
    """Four machines could be done at 10. One operator ends the orders at 10, 20, 90 and 100."""
    fields = with_one_operator(jobs([("p", 10, {"due": 10})] * 4, machines="abcd"))
    for machine in fields["machines"]:
        machine["downtimes"] = [{"start": 20, "end": 80}]
    assert 0.85 * 180 < bounded(instance(fields)).least_firm_lateness / MINUTE <= 180


def test_lateness_counts_people_who_share_their_skills():
    """Each skill has two people, and there are two in all: they end the orders at 10, 10, 20, 20, 30 and 30."""
    fields = jobs([(f"p{n % 2}", 10, {"due": 10}) for n in range(6)], machines="abcdef")
    for product in fields["products"]:
        for mode in product["operations"][0]["modes"]:
            mode["run_staff"] = [{"skill": product["id"]}]
    fields["people"] = [{"id": name, "skills": ["p0", "p1"]} for name in ("Ann", "Bob")]
    assert 0.6 * 60 < bounded(instance(fields)).least_firm_lateness / MINUTE <= 60


def test_a_machine_counts_as_closed_while_nobody_can_tend_it():
    fields = jobs([("p", 50, {})], people=[{"id": "Ann", "skills": ["a"], "absences": [{"start": 30, "end": 90}]}])
    fields["products"][0]["operations"][0]["modes"][0]["run_staff"] = [{"skill": "a"}]
    assert best_bound(fields) == 110


def test_a_margin_that_cannot_be_kept_bounds_the_shortfall():
    context = bounded(instance(jobs([(f"p{n}", n, {"due": 10}) for n in (1, 2, 3)], safety_time=10)))
    assert context.least_shortfall_for(Rank(0, 0)) == pytest.approx((1 + 3 + 6) * MINUTE, rel=1e-3)
    assert context.least_shortfall_for(Rank(MINUTE, 0)) == 0


def test_a_margin_that_is_kept_adds_to_the_bound_on_holding():
    context = bounded(instance(jobs([(f"p{n}", n, {"due": 50}) for n in (1, 2, 3)], safety_time=20)))
    assert context.bound_for(Rank(0, 0)) == pytest.approx((1 + 3 + 6 + 3 * 20) * MINUTE, rel=1e-3)
    assert context.bound_for(Rank(0, 0, shortfall=MINUTE)) == pytest.approx((1 + 3 + 6) * MINUTE, rel=1e-3)


def test_a_priced_margin_counts_in_the_bound():
    assert best_bound(jobs([("p", 10, {"due": 12, "late_cost_rate": 2})], safety_time=5)) == pytest.approx(6)


def test_an_assembly_is_late_by_the_queue_of_its_components():
    """The parts are ready at 10, 20, ... 60, and each is packed a minute later."""
    fields = jobs([("part", 10, {})] * 6 + [("pack", 1, {"due": 0, "after": [{"order": f"o{n}"}]}) for n in range(6)])
    fields["machines"].append({"id": "bench"})
    fields["products"][1]["operations"][0]["modes"][0]["machine"] = "bench"
    assert 0.9 * 216 < bounded(instance(fields)).least_firm_lateness / MINUTE <= 216


def test_a_bound_counts_the_firm_orders_for_a_plan_with_a_little_firm_lateness():
    """The firm orders take the first 50 minutes, so the others are late by 10, 20, ... 50."""
    fields = jobs([("p", 10, {"due": 50})] * 5 + [("p", 10, {"due": 50, "late_cost_rate": 1})] * 5)
    context = bounded(instance(fields))
    punctual, a_little_late, very_late = (context.bound_for(Rank(late * MINUTE, 0)) for late in (0, 1, 1000))
    assert 150 >= punctual > a_little_late > 120
    assert very_late == 0


@pytest.mark.parametrize(("kind", "cost_of_a_known_plan"), [("late", 62_000), ("shop", 61_500)])
def test_a_plant_with_overload_or_shifts_gets_a_bound_of_use(kind, cost_of_a_known_plan):
    assert 0.5 < best_bound(make(100, 1, kind)) / cost_of_a_known_plan < 1


def test_families_that_take_turns_on_a_machine_pay_for_more_than_one_setup_each():
    """Six families come round three times, and holding is too dear to make any order a round early."""
    fields = jobs([(f"p{n % 6}", 1, {"due": 1000 * (n + 1)}) for n in range(18)])
    for product in fields["products"]:
        product["holding"] = {"wip": 1, "finished": 1}
        product["operations"][0]["modes"][0]["setup_cost"] = 100
    assert 14 * 100 < best_bound(fields) <= 18 * 100 + 18


def test_a_plant_gets_a_bound_of_use():
    cost_of_a_known_plan = 28_363.1
    assert 0.7 < best_bound(make(100, 1, "plant")) / cost_of_a_known_plan < 1


@pytest.mark.parametrize("seed", range(100, 160))
def test_never_above_brute_force_on_a_replan(seed):
    replan, truth = listable(lambda seed: compile_problem(tiny_replan(seed)).instance, seed, most_checks=300)
    context = bounded(replan)
    solve_special_cases(context)
    assert context.best is None
    assert not context.infeasible
    if truth is not None:
        assert_true_of(context, truth)


def test_lateness_knows_that_nothing_starts_before_now():
    context = bounded(instance(jobs([(f"p{n}", n, {"due": 0}) for n in (1, 2, 3)], now=20)))
    assert context.least_firm_lateness == pytest.approx((21 + 23 + 26) * MINUTE, rel=1e-3)


def test_a_makespan_counts_the_setups_from_now():
    fields = jobs([("p", 1, {})] * 3, now=20)
    fields["machines"][0]["setup_every_batch"] = True
    fields["products"][0]["operations"][0]["modes"][0]["setup_time"] = 4
    assert best_bound(fields) == 35


def bounded_replan(given, share):
    plan = first_plan(given)
    compiled = compile_problem(replan_of(given, plan, round(share * plan.metrics.makespan)))
    context = bounded(compiled.instance)
    assert context.offer(read_plan(compiled, plan), "test")
    assert_true_of(context, context.best.rank)
    return context


@pytest.mark.parametrize("kind", ["plant", "late", "shop"])
def test_the_gap_of_a_plant_closes_as_its_plan_is_carried_out(kind):
    races = [bounded_replan(cases.problem(make(30, 1, kind)), share) for share in (0, 0.5, 1.1)]
    untouched, halfway, finished = (context.bound_for(context.best.rank) for context in races)
    assert untouched < halfway < finished
    assert races[-1].proved


def test_a_race_that_is_over_is_left_alone():
    context = SearchContext(instance(make(30, 1, "plant")), 100, cancelled=lambda: True)
    prove_bounds(context)
    assert context.bound_for(None) is None
