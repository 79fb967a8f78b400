import pytest

from benchmarks.plants import make
from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext, at_most
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.solution import objective_in_units, read_plan
from tests.support import cases
from tests.support.brute_force import listable
from tests.support.cases import case_names, instance, load_case
from tests.support.lines import line_problem
from tests.support.replans import first_plan, replan_of, tiny_replan
from tests.support.tiny import tiny_problem

MINUTE = 60_000


def bounded(problem):
    context = SearchContext(problem, 5_000)
    prove_bounds(context)
    return context


def assert_true_of(context, rank):
    assert at_most(context.least_firm_lateness, rank.firm_lateness)
    assert at_most(context.bound_for(rank), rank.objective)


@pytest.mark.parametrize("seed", range(120))
def test_never_above_brute_force(seed):
    problem, truth = listable(lambda seed: instance(tiny_problem(seed)), seed, most_checks=300)
    context = bounded(problem)
    assert not context.infeasible
    if truth is not None:
        assert_true_of(context, truth)


@pytest.mark.parametrize("seed", range(24))
def test_never_above_the_best_plan_of_a_longer_line(seed):
    problem = instance(line_problem(seed, orders=1 + seed % 2, stages=1 + seed % 3, quantity=12, any_rates=True))
    line = SearchContext(problem, 500)
    solve_special_cases(line)
    assert not line.rejected
    if line.best:
        assert_true_of(bounded(problem), line.best.rank)


@pytest.mark.parametrize(
    "name", [name for folder in ("core", "shop", "papers", "inspection") for name in case_names(folder)]
)
def test_never_above_a_known_optimum(name):
    problem, expect = load_case(name)
    context = bounded(compile_problem(problem).instance)
    assert not context.infeasible
    if (value := expect.get("objective_value", expect.get("at_most"))) is not None:
        lateness = expect.get("firm_lateness", 0) * context.instance.time_unit
        assert context.least_firm_lateness <= lateness * (1 + 1e-6)
        bounds = [bound for cap, bound in context._bounds.items() if cap >= lateness]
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
