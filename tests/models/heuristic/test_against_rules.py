"""The searches against a planner's rules of thumb. Their effort is counted in rules and moves, never in seconds."""

import json
import random
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from google.protobuf.json_format import Parse

from benchmarks import people, plants
from benchmarks.rivals import dispatcher as rival
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.context import no_worse
from lotwise_models.heuristic.annealing.decomposition import TimeDecomposition
from lotwise_models.heuristic.annealing.tuning import prepare
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.dispatching.dispatch_search import prepare_moves
from lotwise_models.heuristic.dispatching.dispatcher import dispatcher_for
from lotwise_models.heuristic.dispatching.rule_search import RuleSearch
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.passes import EARLY
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.solution import read_plan
from tests.support.cases import instance, problem

MACHINE_SHOP = Path(plants.__file__).parent / "machine-shop"


@pytest.fixture(autouse=True)
def compiled_kernel():
    assert load_kernel()


def make_moves(worker, command, moves):
    while worker.read("moves_tried").sum() < moves:
        worker.run(command, 5_000, 0, 0.0)


def dispatched(shop, rules, moves):
    """The schedule after about this many rules beyond the usual ones, and this many moves of priorities."""
    first = construct(shop)
    dispatcher, looks = dispatcher_for(shop, first, lambda: False, 0), count()
    search = RuleSearch(dispatcher, 0)
    search.advance(lambda: next(looks) >= rules, lambda: False)
    assert dispatcher.follow(search.leader) and prepare_moves(dispatcher, check(shop, first).rank)
    make_moves(dispatcher.worker, commands.SEARCH_PRIORITIES, moves)
    assert dispatcher.retime()
    return dispatcher.retimer.schedule()


def annealed(shop, schedule, moves):
    worker = SearchWorker(tables_for(shop, schedule, roomy=True), load_kernel())
    worker.set_schedule(schedule)
    prepare(shop, worker, check(shop, schedule).rank)
    assert worker.restore(EARLY) and worker.run(commands.SAVE)
    TimeDecomposition(worker, worker.saved(), 1, np.random.default_rng(0)).assign(worker, 0)
    make_moves(worker, commands.ANNEAL, moves)
    worker.run(commands.SAVE)
    return worker.schedule()


def rank_of(shop, schedule):
    verdict = check(shop, schedule)
    assert verdict.violations == []
    return verdict.rank


def job_shop(jobs, machines, seed, dated):
    draw, products, orders = random.Random(seed), [], []
    for job in range(jobs):
        times = {f"m{machine}": draw.randint(1, 99) for machine in draw.sample(range(machines), machines)}
        route = [{"id": name, "modes": [{"machine": name, "batch_time": time}]} for name, time in times.items()]
        products.append({"id": f"p{job}", "operations": route})
        date = {"due": round(1.3 * sum(times.values())), "late_cost_rate": draw.choice((1, 2, 4))} if dated else {}
        orders.append({"id": f"o{job}", "product": f"p{job}", "quantity": 1} | date)
    return {"machines": [{"id": f"m{machine}"} for machine in range(machines)], "products": products, "orders": orders}


def test_the_machine_shop_has_far_less_lateness_than_by_the_rule():
    compiled = compile_problem(problem(json.loads((MACHINE_SHOP / "problem.json").read_text(encoding="utf-8"))))
    by_rule = read_plan(compiled, Parse((MACHINE_SHOP / "rule-plan.json").read_text(encoding="utf-8"), Solution()))
    ours = rank_of(compiled.instance, dispatched(compiled.instance, rules=40, moves=200))
    assert ours.firm_lateness < 0.85 * rank_of(compiled.instance, by_rule).firm_lateness


def test_so_it_has_with_its_people_as_they_are():
    fields = people.machine_shop()
    shop, by_rule = instance(fields), rival.best_of_rules(fields).rank
    assert rank_of(shop, dispatched(shop, rules=40, moves=200)).firm_lateness < 0.85 * by_rule.firm_lateness


@pytest.mark.parametrize(("orders", "seed"), [(20, 2), (40, 3), (80, 4), (150, 5)])
@pytest.mark.parametrize("kind", ["crew", "late"])
def test_so_has_a_plant_with_too_much_work(kind, orders, seed):
    fields = plants.make(orders, seed, kind)
    shop, by_rule = instance(fields), rival.best_of_rules(fields).rank
    ours = rank_of(shop, dispatched(shop, rules=20, moves=100))
    assert no_worse(ours, by_rule)
    assert ours.firm_lateness <= 0.75 * by_rule.firm_lateness


@pytest.mark.parametrize(("jobs", "machines"), [(20, 20), (100, 10)])
@pytest.mark.parametrize("dated", [True, False])
def test_on_a_job_shop_rules_come_level_with_the_rule_and_annealing_does_not_fall_behind(jobs, machines, dated):
    fields = job_shop(jobs, machines, 1, dated)
    shop, by_rule = instance(fields), rival.best_of_rules(fields).rank
    schedule = dispatched(shop, rules=10, moves=0)
    assert rank_of(shop, schedule).objective <= 1.01 * by_rule.objective  # ties may fall otherwise
    assert rank_of(shop, annealed(shop, schedule, 10_000)).objective <= by_rule.objective
