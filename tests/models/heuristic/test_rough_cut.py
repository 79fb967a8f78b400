from itertools import permutations

import pytest

from benchmarks import plants
from lotwise_models.context import SearchContext
from lotwise_models.heuristic import construct
from lotwise_models.heuristic.rough_cut import RoughCut, rough_cut_start
from tests.support.cases import instance

MINUTE = 60_000
JOBS = [(9, 10, 1), (3, 11, 5), (4, 12, 5), (6, 14, 2), (2, 15, 4), (5, 16, 9)]  # minutes, due, rate


def one_machine(**machine):
    route = [{"id": "turn", "modes": [{"machine": "lathe", "unit_time": 1}]}]
    orders = [
        {"id": f"o{n}", "product": "pin", "quantity": minutes, "due": due, "late_cost_rate": rate}
        for n, (minutes, due, rate) in enumerate(JOBS)
    ]
    return instance(
        {"machines": [{"id": "lathe"} | machine], "products": [{"id": "pin", "operations": route}], "orders": orders}
    )


def lateness_cost(jobs, pace=1):
    time = cost = 0
    for minutes, due, rate in jobs:
        time += pace * minutes
        cost += rate * max(0, time - due)
    return cost


@pytest.mark.parametrize(("machine", "pace"), [({}, 1), ({"downtimes": [{"start": 0, "end": 8}]}, 2)])
def test_on_one_machine_it_finds_the_cheapest_sequence(machine, pace):
    rough_cut = RoughCut(one_machine(**machine), [due * MINUTE for _, due, _ in JOBS])
    rough_cut.improve(lambda: False)
    least = min(lateness_cost(jobs, pace) for jobs in permutations(JOBS))
    assert rough_cut.cost == pytest.approx(least)
    assert lateness_cost([JOBS[n] for n in rough_cut.sequence], pace) == least


@pytest.mark.parametrize(("kind", "offered"), [("late", True), ("plant", False)])
def test_only_an_overloaded_plant_gets_a_rough_start_and_it_is_valid(kind, offered):
    context = SearchContext(instance(plants.make(40, 1, kind)), 600)
    context.offer(construct(context.instance), "construction")
    start = rough_cut_start(context, 600)
    assert (start is not None and not start.verdict.violations) == offered
