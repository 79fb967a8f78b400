"""The cases with known answers, by CP-SAT alone and with no schedule to start from."""

import pytest

from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole import search
from lotwise_models.cpsat.whole.search import WHOLE_SIZE, model_size, search_whole
from lotwise_models.solution import objective_in_units
from tests.support.cases import case_names, load_case

LEFT_TO_SPECIAL_METHODS = ("one-machine-inspected", "one-machine-tight", "four-items")


def is_for_cp_sat(name):
    free_flow_line = "fms-" in name and name.endswith("-free") and not name.endswith("fms-10-free")
    return not free_flow_line and not any(part in name for part in LEFT_TO_SPECIAL_METHODS)


CASES = [
    name for folder in ("core", "shop", "inspection", "papers", "people", "materials") for name in case_names(folder)
]


@pytest.mark.parametrize("name", list(filter(is_for_cp_sat, CASES)))
def test_case_is_proved(name):
    problem, expect = load_case(name)
    instance = compile_problem(problem).instance
    context = SearchContext(instance, 120)
    search_whole(context, 120, 1)
    assert context.proved
    assert context.rejected == []
    assert model_size(instance, context.best) <= WHOLE_SIZE
    assert context.infeasible == (expect["status"] == "STATUS_INFEASIBLE")
    if not context.infeasible:
        _, lateness, shortfall, objective = context.best.rank.criteria
        assert shortfall / instance.time_unit == pytest.approx(expect.get("metrics", {}).get("safety_shortfall", 0))
        assert objective_in_units(instance, objective) == pytest.approx(expect["objective_value"], rel=1e-6)
        assert lateness / instance.time_unit == pytest.approx(expect.get("firm_lateness", 0))


@pytest.mark.parametrize("threads", [2, 8])
@pytest.mark.parametrize("name", ["core/re-entrant-route", "papers/cnc-free"])
def test_several_threads_prove_the_same(name, threads, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_EFFORT", 0.0)
    problem, expect = load_case(name)
    context = SearchContext(compile_problem(problem).instance, 120)
    search_whole(context, 120, threads)
    assert context.proved
    assert objective_in_units(context.instance, context.best.rank.objective) == pytest.approx(expect["objective_value"])
