"""The kernel against the checker, under every rule, compiled and interpreted."""

import numpy as np
import pytest

from benchmarks import people, plants
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.annealing.decomposition import TimeDecomposition
from lotwise_models.heuristic.annealing.tuning import prepare
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.construction.insertion import constructions
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.search.annealing import DROP_BATCH, MOVE_KINDS, REINSERT_PAIR, SWAP_ORDERS
from lotwise_models.heuristic.passes import BOTH, EARLY, LATE, all_have_dates
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker
from tests.support.cases import instance, problem
from tests.support.replans import EVENTS, disturbed, first_plan, tiny_replan
from tests.support.tiny import ALL_RULES, PEOPLE_RULES, RULES, tiny_problem

ACCEPT_ALL = 1e30  # every move that leaves valid sequences is taken


def worker_with(shop, schedule, passes, kernel, seed):
    """A worker that draws every kind of move alike, or None if these passes cannot time the schedule."""
    worker = SearchWorker(tables_for(shop, schedule, roomy=True), kernel, seed)
    worker.set_schedule(schedule)
    prepare(shop, worker, check(shop, schedule).rank)
    if not worker.restore(passes):
        return None
    worker.run(commands.SAVE)
    worker.write("move_share", np.arange(1, MOVE_KINDS + 1) / MOVE_KINDS)
    TimeDecomposition(worker, worker.saved(), 1, np.random.default_rng(seed)).assign(worker, 0)
    return worker


def inserted(shop):
    return next(constructions(shop, lambda: False))


def assert_agrees_with_checker(shop, worker):
    worker.run(commands.SAVE)
    verdict = check(shop, worker.schedule())
    codes = {violation.code for violation in verdict.violations}
    assert codes <= {"deadline", "pin"}
    assert bool(codes) == (worker.saved_rank() is None)
    assert worker.state.saved_slip == verdict.rank.slip
    assert worker.state.saved_objective == pytest.approx(verdict.rank.objective, rel=1e-8, abs=1e-6)
    assert worker.state.saved_lateness == pytest.approx(verdict.rank.firm_lateness, rel=1e-8, abs=1e-3)
    assert worker.state.saved_shortfall == pytest.approx(verdict.rank.shortfall, rel=1e-8, abs=1e-3)


def walk_at_random(shop, kernel, seed, work):
    """Returns the number of moves taken."""
    schedule, taken = construct(shop), 0
    if schedule is None:
        return 0
    assert not check(shop, schedule).violations
    for passes in (EARLY, BOTH, LATE) if all_have_dates(shop) else (EARLY, BOTH):
        if worker := worker_with(shop, schedule, passes, kernel, seed):
            for epoch in range(6):
                assert_agrees_with_checker(shop, worker)
                worker.run(commands.ANNEAL, work, 0, ACCEPT_ALL if epoch % 3 < 2 else 1.0)
            taken += worker.read("moves_taken").sum()
    return taken


@pytest.mark.parametrize("rule", ALL_RULES)
def test_the_running_cost_is_the_checkers_after_random_moves(rule):
    kernel, taken = load_kernel(), 0
    for seed in range(25):
        others = np.random.default_rng(seed).choice(ALL_RULES, 3).tolist()
        shop = instance(tiny_problem(seed, {rule, *others}, scale=1 + seed % 4))
        taken += walk_at_random(shop, kernel, seed, 5_000)
    assert taken > 1_000


@pytest.mark.parametrize("rules", [RULES, (*PEOPLE_RULES, "setups", "loads", "blocking")], ids=["plain", "people"])
def test_so_it_is_on_replans(rules):
    replans = (compile_problem(tiny_replan(seed, rules, scale=1 + seed % 4)).instance for seed in range(120, 190))
    assert sum(walk_at_random(shop, load_kernel(), seed, 3_000) for seed, shop in enumerate(replans)) > 5_000


@pytest.mark.parametrize("kind", plants.KINDS)
@pytest.mark.parametrize("events", [EVENTS[:-1], ("frozen", "penalty")])
def test_so_it_is_on_a_plant_that_is_replanned(kind, events):
    given = problem(plants.make(30, 3, kind))
    shop = compile_problem(disturbed(given, first_plan(given), 1, events, step=60)).instance
    assert walk_at_random(shop, load_kernel(), 0, 100_000) > 300


def test_so_it_is_interpreted_where_a_wrong_index_raises():
    shops = [instance(tiny_problem(seed, ALL_RULES, scale=2)) for seed in range(30)]
    shops += [compile_problem(tiny_replan(seed, ALL_RULES, scale=2)).instance for seed in range(15)]
    assert sum(walk_at_random(shop, None, seed, 300) for seed, shop in enumerate(shops)) > 100


@pytest.mark.parametrize("kind", plants.KINDS)
def test_so_it_is_on_a_plant(kind):
    assert walk_at_random(instance(plants.make(40, 3, kind)), load_kernel(), 0, 100_000) > 500


def test_so_it_is_when_an_assembly_loses_its_first_batch_and_no_run_moves():
    def product(name):
        mode = {"machine": name, "batch_time": 5}
        return {"id": name, "operations": [{"id": "op", "modes": [mode]}], "holding": {"wip": 1, "finished": 1}}

    orders = [
        {"id": "part", "product": "part", "quantity": 1, "due": 5},
        {"id": "whole", "product": "whole", "quantity": 4, "due": 100, "after": [{"order": "part"}]},
    ]
    fields = {"machines": [{"id": "part"}, {"id": "whole"}], "products": [product("part"), product("whole")]}
    shop = instance(fields | {"orders": orders, "objective": "OBJECTIVE_TOTAL_COST"})
    halves = instance(fields | {"orders": [orders[0], orders[1] | {"batching": {"sizes": [2, 2]}}]})
    for seed in range(8):
        assert after_only(DROP_BATCH, shop, construct(halves), None, LATE, seed) > 0


def test_so_it_is_with_named_people():
    assert walk_at_random(instance(people.named_crew(30, 1, 30)), load_kernel(), 0, 100_000) > 100


def test_compiled_and_interpreted_take_the_same_moves():
    shop = instance(plants.make(10, 1, "shop"))
    schedule = construct(shop)
    workers = [worker_with(shop, schedule, BOTH, kernel, 7) for kernel in (None, load_kernel())]
    for worker in workers:
        worker.run(commands.ANNEAL, 20_000, 0, 20.0)
        worker.run(commands.SAVE)
    assert workers[0].schedule() == workers[1].schedule() != schedule


@pytest.mark.parametrize(("kind", "passes", "orders"), [("plant", LATE, 500), ("late", BOTH, 1500)])
def test_the_work_of_a_move_does_not_grow_with_the_plant(kind, passes, orders):
    """An overloaded plant has no slack to absorb a propagation, so there it grows up to the propagation limit."""

    def work_per_move(orders):
        shop = instance(plants.make(orders, 1, kind))
        worker = worker_with(shop, inserted(shop), passes, kernel, 0)
        worker.run(commands.ANNEAL, 5_000_000, 0, 5.0)
        return worker.state.work / worker.read("moves_tried").sum()

    kernel = load_kernel()
    assert work_per_move(5 * orders) < 2 * work_per_move(orders)


@pytest.mark.parametrize("kind", ["plant", "late", "shop"])  # with every operator busy, periods undo each other
def test_periods_merge_into_a_valid_schedule_with_the_gains_of_all(kind):
    shop, kernel = instance(plants.make(120, 1, kind)), load_kernel()
    schedule = inserted(shop)
    workers = [worker_with(shop, schedule, BOTH, kernel, period) for period in range(3)]
    periods = TimeDecomposition(workers[0], workers[0].saved(), 3, np.random.default_rng(0))
    for period, worker in enumerate(workers):
        assert periods.assign(worker, period)
        worker.run(commands.ANNEAL, 1_000_000, 0, 0.01)
        worker.run(commands.SAVE)
    best_alone = min(worker.saved_rank() for worker in workers)
    workers[0].set_saved(periods.merge([worker.saved() for worker in workers]))
    assert workers[0].restore(BOTH, periods.of_step)
    assert_agrees_with_checker(shop, workers[0])
    assert workers[0].saved_rank() < best_alone


def test_a_vehicle_takes_a_batch_to_dispatch_only_once_it_has_rested():
    van = [{"resource": "van"}]
    cure = {"id": "cure", "min_wait": 5, "modes": [{"machine": "press", "batch_time": 2}]}
    shop = instance(
        {
            "machines": [{"id": "press"}],
            "resources": [{"id": "van", "capacity": 1}],
            "transports": [{"from_machine": "press", "time": 1, "needs": van}],
            "products": [{"id": "mat", "operations": [cure]}],
            "orders": [{"id": "A", "product": "mat", "quantity": 1}],
        }
    )
    ((batch,),) = construct(shop)
    assert (batch.steps[0].leave, batch.end) == (6 * 60_000, 7 * 60_000)


def two_chains(length):
    """Two chains of linked orders on one machine, and the schedule that runs the urgent chain last."""

    def with_due_dates(**dues):
        orders = [
            {"id": f"{name}{n}", "product": "part", "quantity": 1, "after": [{"order": f"{name}{n - 1}"}] * (n > 0)}
            | ({"due": due, "late_cost_rate": 1} if n == length - 1 else {})
            for name, due in dues.items()
            for n in range(length)
        ]
        part = {"id": "part", "operations": [{"id": "cut", "modes": [{"machine": "saw", "batch_time": 10}]}]}
        return instance({"machines": [{"id": "saw"}], "products": [part], "orders": orders})

    return with_due_dates(a=20 * length, b=10 * length), inserted(with_due_dates(a=10 * length, b=100 * length))


def after_only(kind, shop, schedule, kernel, passes=EARLY, seed=0):
    worker = worker_with(shop, schedule, passes, kernel, seed)
    worker.write("move_share", (np.arange(MOVE_KINDS) >= kind).astype(float))
    worker.run(commands.ANNEAL, 5_000, 0, 0.0)
    assert_agrees_with_checker(shop, worker)
    return worker.saved_rank().objective


@pytest.mark.parametrize("kind", [REINSERT_PAIR, SWAP_ORDERS])
def test_moves_of_whole_orders_carry_their_linked_groups_unless_those_are_too_large(kind):
    shop, schedule = two_chains(3)
    assert check(shop, schedule).rank.objective > 0
    assert after_only(kind, shop, schedule, None) == pytest.approx(0, abs=1e-6)
    shop, schedule = two_chains(parameters.MOST_LINKED_ORDERS + 1)
    assert after_only(kind, shop, schedule, None) == pytest.approx(check(shop, schedule).rank.objective)


def test_the_running_cost_is_the_checkers_where_most_orders_are_linked():
    fields = plants.make(40, 3, "shop")
    for number, order in enumerate(fields["orders"]):
        order["after"] = [{"order": each["id"]} for each in fields["orders"][number - number % 5 : number][-2:]]
    assert walk_at_random(instance(fields), load_kernel(), 0, 100_000) > 300
