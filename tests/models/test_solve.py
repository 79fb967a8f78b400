"""The whole solve: what it streams, when it stops, and what it makes of plants and of awkward problems."""

from itertools import pairwise

import pytest

from benchmarks import plants
from lotwise.v1 import scheduler_service_pb2 as service
from lotwise.v1 import solution_pb2 as pb
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.context import SearchContext
from lotwise_models.heuristic.retiming import postpone_to_due_dates
from lotwise_models.limits import Limits
from lotwise_models.portfolio import run
from lotwise_models.schedule import Batch, Step
from tests.support.brute_force import listable
from tests.support.cases import instance, problem
from tests.support.solving import solve_problem
from tests.support.tiny import tiny_problem


def one_machine(orders, mode=None, machine=None, product=None, **fields):
    operations = [{"id": "turn", "modes": [{"machine": "lathe", "unit_time": 1} | (mode or {})]}]
    return fields | {
        "machines": [{"id": "lathe"} | (machine or {})],
        "products": [{"id": "pin", "operations": operations} | (product or {})],
        "orders": [{"id": f"o{number}", "product": "pin"} | order for number, order in enumerate(orders)],
    }


def assert_valid(posed, solution):
    judged = evaluate(posed, solution, Limits())
    assert list(judged.violations) == []
    assert judged.cost.total == pytest.approx(solution.cost.total)


@pytest.mark.parametrize("kind", ["plant", "shop"])
@pytest.mark.parametrize("orders", [10, 100, 1000])
def test_the_first_plan_for_a_plant_is_valid_and_on_time(kind, orders):
    posed = problem(plants.make(orders, 1, kind))
    run = solve_problem(posed, until=lambda _: True)
    assert run.stop_reason == service.STOP_REASON_CANCELLED
    assert run.reports[0].metrics.late_orders == 0
    assert_valid(posed, run.reports[0])


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize(("kind", "orders"), [("plant", 20), ("late", 70), ("shop", 70)])
def test_the_stream_improves_and_never_ranks_worse(kind, orders, workers):
    posed = problem(plants.make(orders, 2, kind))
    seen = set()

    def improved(solution):
        seen.add(solution.objective_value)
        return len(seen) > 1 and solution.HasField("lower_bound")

    run = solve_problem(posed, seconds=40, until=improved, workers=workers)
    ranks = [(round(each.metrics.firm_lateness, 6), each.objective_value) for each in (*run.reports, run.solution)]
    assert all(later <= earlier for earlier, later in pairwise(ranks))
    assert ranks[-1] < ranks[0]
    assert run.solution.lower_bound <= run.solution.objective_value
    assert_valid(posed, run.solution)


def test_the_bound_on_firm_lateness_rises_in_the_stream_and_stays_below_the_plans():
    posed = problem(plants.make(30, 1, "crew"))
    run = solve_problem(posed, until=lambda solution: solution.firm_lateness_bound > 0)
    bounds = [each.firm_lateness_bound for each in (*run.reports, run.solution)]
    assert bounds == sorted(bounds)
    assert 0 < run.reports[-1].firm_lateness_bound < run.solution.metrics.firm_lateness
    assert not evaluate(posed, run.solution, Limits()).HasField("firm_lateness_bound")


def test_firm_lateness_that_is_proved_least_is_its_own_bound():
    posed = problem(one_machine([{"quantity": 5, "due": 2, "weight": 2}], time_unit="TIME_UNIT_HOUR"))
    solution = solve_problem(posed).solution
    assert solution.firm_lateness_bound == solution.metrics.firm_lateness == 6


@pytest.mark.parametrize("workers", [1, 2])
def test_it_ends_at_the_time_limit_with_a_plan(workers):
    run = solve_problem(problem(plants.make(70, 1, "plant")), seconds=3, workers=workers)
    assert (run.stop_reason, run.solution.status) == (service.STOP_REASON_TIME_LIMIT, pb.STATUS_FEASIBLE)


def test_it_ends_at_the_gap_asked_for():
    run = solve_problem(problem(plants.make(20, 1, "plant")), relative_gap=0.7)
    assert run.stop_reason == service.STOP_REASON_GAP
    assert 0 < run.solution.relative_gap <= 0.7


def test_it_goes_on_from_a_plan_that_it_is_given():
    posed = problem(plants.make(20, 1, "plant"))
    good = solve_problem(posed, seconds=3).solution
    resumed = solve_problem(posed, start_from=good, until=lambda _: True)
    assert resumed.reports[0].objective_value <= good.objective_value


@pytest.mark.parametrize("seed", range(1000, 1030))
def test_what_all_searches_claim_together_is_what_brute_force_finds(seed):
    shop, truth = listable(lambda seed: instance(tiny_problem(seed)), seed, most_checks=2000)
    context = SearchContext(shop, 60, workers=1 + seed % 2)
    run(context)
    assert context.rejected == []
    assert context.proved
    assert (context.best and tuple(context.best.rank)) == (truth and pytest.approx(tuple(truth)))


def test_an_obstacle_is_an_answer_that_names_its_cause():
    run = solve_problem(problem(one_machine([{"quantity": 5}], machine={"downtimes": [{"start": 0}]})))
    assert run.solution.status == pb.STATUS_INFEASIBLE
    assert any("lathe" in warning.message for warning in run.solution.warnings)


@pytest.mark.parametrize(
    "fields",
    [
        one_machine([{"quantity": 10**9, "due": 2e5}], mode={"unit_time": 0.0001}, product={"pallet_cost": 1}),
        one_machine([{"quantity": 20_000}], product={"batching": {"max_size": 1}}),
        one_machine([{"quantity": 2, "after": [{"order": f"o{n - 1}"}] if n else []} for n in range(5000)]),
        one_machine(
            [{"quantity": 1, "due": 10}] * 1200, mode={"unit_time": 0, "batch_time": 5}, machine={"shared_loads": True}
        ),
        one_machine(
            [{"quantity": 50}] * 3,
            machine={"calendar": "rare"},
            start="2027-01-04T00:00:00Z",
            calendars=[{"id": "rare", "shifts": [{"days": ["WEEKDAY_MONDAY"], "start": "08:00", "end": "08:01"}]}],
        ),
        one_machine(
            [{"quantity": 10**6, "due": 5e6 + n} for n in range(3)],
            mode={"unit_time": 0.00005, "setup_time": 0.0000167},
            machine={"setup_every_batch": True},
            product={"holding": {"wip": 1e12, "finished": 1e12}},
        ),
    ],
    ids=[
        "a billion parts",
        "20,000 batches",
        "a long chain",
        "a huge load",
        "a minute a week",
        "milliseconds for years",
    ],
)
def test_a_small_input_that_explodes_gets_a_valid_plan(fields):
    posed = problem(fields)
    first = solve_problem(posed, until=lambda _: True).solution
    searched = solve_problem(posed, seconds=2, start_from=first).solution
    assert_valid(posed, searched)


def test_a_tie_puts_dated_work_late_and_other_work_early():
    shop = instance(one_machine([{"quantity": 2}, {"quantity": 3, "due": 50}], product={"pallet_cost": 1}))
    minute = shop.time_unit

    def alone(size, start):
        start, end = start * minute, (start + size) * minute
        return (Batch(size, start, end, (Step(0, start, start, end, end),)),)

    context = SearchContext(shop, 10)
    assert context.offer((alone(2, 1), alone(3, 4)), "test")
    postpone_to_due_dates(context)
    assert context.best.schedule == (alone(2, 0), alone(3, 47))


def test_a_replan_with_nothing_to_make_and_no_machines_is_optimal():
    fields = {"materials": [{"id": "oil", "on_hand": 2}], "demands": [{"id": "D", "item": "oil", "quantity": 1}]}
    solution, reason, _ = solve_problem(problem(fields | {"now": 5}), repair_only=True)
    assert (solution.status, reason, solution.demands[0].ready) == (pb.STATUS_OPTIMAL, service.STOP_REASON_PROVED, 5)
    assert [each.field for each in solution.warnings] == ["options.repair_only"]
