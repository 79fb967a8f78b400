import math
import random

import pytest

from lotwise_models.compile import compile_problem
from lotwise_models.cpsat.restriction.restrict import restrict_problem
from lotwise_models.schedule import Rank
from lotwise_models.solution import objective_in_units
from tests.models.cpsat.problems import solved
from tests.support.brute_force import best_rank
from tests.support.cases import instance, load_case


def processors(seed):
    """Two orders with free sizes on one batch processor."""
    rng = random.Random(seed)
    objective = rng.choice(("TOTAL_COST", "ACTUAL_FLOW_TIME", "MAKESPAN"))
    products, orders = [], []
    for name, quantity in (("a", 3), ("b", 1)):
        mode = {"machine": "m", "batch_time": rng.randint(1, 2), "setup_time": rng.randint(0, 1), "setup_cost": 1}
        holding = dict(zip(("raw", "wip", "finished"), sorted(rng.choices((0, 1, 3), k=3)), strict=True))
        products.append({"id": name, "holding": holding, "operations": [{"id": "bake", "modes": [mode]}]})
        orders.append({"id": name, "product": name, "quantity": quantity, "due": rng.randint(3, 7), "deadline": 8})
    machine = {"id": "m", "max_load": 2, "setup_every_batch": True, "setup_needs_batch": rng.random() < 0.5}
    return {"objective": f"OBJECTIVE_{objective}", "machines": [machine], "products": products, "orders": orders}


def fixed_sizes(fields):
    return restrict_problem(instance(fields), None, Rank(math.inf, math.inf), 0).restriction.orders[0].sizes


@pytest.mark.parametrize("seed", range(25))
def test_full_batches_are_as_good_as_any_split(seed):
    problem = instance(processors(seed))
    context, truth = solved(problem), best_rank(problem)
    assert context.proved
    assert (context.best and context.best.rank) == (truth and pytest.approx(truth))


@pytest.mark.parametrize(("name", "value"), [("a", 600), ("b", 574), ("c", 900)])
def test_proves_the_papers_cases(name, value):
    context = solved(compile_problem(load_case(f"papers/batch-processors-{name}")[0]).instance)
    assert context.proved
    assert objective_in_units(context.instance, context.best.rank.objective) == value


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p["machines"][0].update(setup_every_batch=False),
        lambda p: p["machines"][0].update(shared_loads=True),
        lambda p: p["machines"][0].update(changeovers=[{"from_family": "*", "to_family": "*", "time": 1}]),
        lambda p: p["products"][0]["operations"][0]["modes"][0].update(unit_time=1),
        lambda p: p["products"][0]["operations"][0].update(inspection={"sample_fraction": 0.5, "unit_cost": 1}),
        lambda p: p["products"][0].update(holding={"raw": 1}),
        lambda p: (p["orders"][0].update(ship_each_batch=True), p["products"][0].update(holding={"finished": 1})),
        lambda p: p["orders"][0].update(batching={"multiple_of": 2}),
        lambda p: p["orders"][0].update(after=[{"order": "b"}]),
    ],
)
def test_sizes_stay_free_where_a_part_filled_batch_may_be_better(change):
    fields = processors(0) | {"objective": "OBJECTIVE_TOTAL_COST"}
    assert fixed_sizes(fields) == (1, 2)
    change(fields)
    assert fixed_sizes(fields) == ()
