import pytest

from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext, at_most, no_worse
from lotwise_models.exact import solve_special_cases
from lotwise_models.exact.line import solve as line
from lotwise_models.solution import objective_in_units
from tests.support.brute_force import best_rank
from tests.support.cases import case_names, instance, load_case
from tests.support.lines import best_packed_rank, line_problem

LINES = [
    name
    for name in case_names("papers") + case_names("inspection")
    if "batch-processors" not in name and name != "papers/cnc-one-machine"
]


def solved(problem, **options):
    context = SearchContext(problem, 500, **options)
    solve_special_cases(context)
    assert context.rejected == []
    return context


def assert_claims_hold(context, truth):
    """`truth` is the rank of some valid schedule."""
    assert not context.infeasible
    assert at_most(context.least_firm_lateness, truth.firm_lateness)
    bound = context.bound_for(truth)
    assert bound is None or at_most(bound, truth.objective)


@pytest.mark.parametrize("name", LINES)
def test_proves_the_papers_cases(name):
    problem, expect = load_case(name)
    context = solved(compile_problem(problem).instance)
    assert context.proved
    assert objective_in_units(context.instance, context.best.rank.objective) == pytest.approx(expect["objective_value"])


@pytest.mark.parametrize("seed", range(100))
def test_one_order_is_proved_and_equals_the_best_of_all_splits(seed):
    fields = line_problem(seed, stages=1 + seed % 4, quantity=5 + seed % 3)
    for holding in (product["holding"] for product in fields["products"]):
        holding["raw"] = min(holding["raw"], holding["wip"])
    problem = instance(fields)
    context, truth = solved(problem), best_packed_rank(problem)
    if truth is None:
        assert context.infeasible or not line.applies(problem)
    else:
        assert context.proved
        assert context.best.rank == pytest.approx(truth)


@pytest.mark.parametrize("seed", range(36))
def test_orders_that_stay_together_are_no_worse_than_any_split_and_sequence(seed):
    fields = line_problem(seed, orders=2 + (seed % 12 == 0), stages=1 + seed % 3, quantity=4)
    problem = instance(fields)
    context, truth = solved(problem), best_packed_rank(problem)
    if truth is not None and line.applies(problem):
        assert_claims_hold(context, truth)
        assert no_worse(context.best.rank, truth)


@pytest.mark.parametrize("seed", range(150))
def test_claims_hold_against_brute_force_whatever_the_rates(seed):
    shape = ({"stages": 1, "quantity": 3}, {"quantity": 2}, {"orders": 2, "stages": 1, "quantity": 2})[seed % 3]
    fields = line_problem(seed, any_rates=True, **shape)
    for order in fields["orders"]:
        order["deadline"] = min(order.get("deadline", 10), 10)  # or brute force takes minutes
    problem = instance(fields)
    context, truth = solved(problem), best_rank(problem)
    if truth is None:
        assert context.best is None
    else:
        assert_claims_hold(context, truth)


def two_stage(**order):
    modes = [{"machine": "a", "unit_time": 1}, {"machine": "b", "unit_time": 1}]
    return {
        "machines": [{"id": "a"}, {"id": "b"}],
        "products": [{"id": "p", "operations": [{"id": mode["machine"], "modes": [mode]} for mode in modes]}],
        "orders": [{"id": "o", "product": "p", "quantity": 4} | order],
    }


def test_a_schedule_in_which_orders_overtake_each_other_is_not_ruled_out():
    """The classic four-machine line: 12 if the jobs swap places in the middle, else 14."""
    times = {"x": (1, 4, 4, 1), "y": (4, 1, 1, 4)}
    problem = instance(
        {
            "machines": [{"id": f"m{n}"} for n in range(4)],
            "products": [
                {
                    "id": name,
                    "operations": [
                        {"id": f"m{n}", "modes": [{"machine": f"m{n}", "unit_time": time}]}
                        for n, time in enumerate(own)
                    ],
                }
                for name, own in times.items()
            ],
            "orders": [{"id": name, "product": name, "quantity": 1} for name in times],
        }
    )
    context = solved(problem)
    assert (context.best.rank.objective, context.bound_for(None)) == (14 * 60_000, 12 * 60_000)


def test_ties_go_to_fewer_batches_and_dated_work_is_late():
    fields = two_stage(due=50) | {"objective": "OBJECTIVE_TOTAL_COST"}
    ((batch,),) = solved(instance(fields)).best.schedule
    assert (batch.size, batch.end) == (4, 50 * 60_000)


def test_other_work_is_early():
    fields = two_stage(release=3) | {"objective": "OBJECTIVE_TOTAL_COST", "shop_cost_rate": 1}
    assert solved(instance(fields)).best.schedule[0][0].start == 3 * 60_000


def test_a_deadline_that_only_small_batches_meet_and_one_that_none_do():
    assert [batch.size for batch in solved(instance(two_stage(deadline=5))).best.schedule[0]] == [1] * 4
    assert solved(instance(two_stage(deadline=4.5))).infeasible


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p["machines"][0].update(blocking=True),
        lambda p: p["machines"][0].update(unlimited=True),
        lambda p: p["machines"][0].update(shared_loads=True),
        lambda p: p["machines"][0].update(downtimes=[{"start": 1, "end": 2}]),
        lambda p: p["products"][0]["operations"][0].update(max_wait=1),
        lambda p: p["products"][0]["operations"][0]["modes"].append({"machine": "b", "unit_time": 1}),
        lambda p: p["products"][0]["operations"][1]["modes"][0].update(machine="a"),
        lambda p: p["orders"].append(p["orders"][0] | {"id": "other"}),
        lambda p: p["orders"][0].update(quantity=10**6),
        lambda p: p.update(
            resources=[{"id": "r", "capacity": 1}],
            transports=[{"to_machine": "a", "time": 1, "needs": [{"resource": "r"}]}],
        ),
    ],
)
def test_says_nothing_where_it_does_not_hold(change):
    fields = two_stage()
    change(fields)
    context = solved(instance(fields))
    assert (context.best, context.bound_for(None), context.infeasible) == (None, None, False)


def test_stops_when_cancelled_and_claims_nothing():
    problem, _ = load_case("inspection/one-machine-inspected-10000")
    context = solved(compile_problem(problem).instance, cancelled=lambda: True)
    assert not context.proved
    assert context.bound_for(None) is None
