import random

import pytest

from benchmarks.people import machine_shop
from benchmarks.plants import make
from lotwise_models.budget import Budget
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.backend.model import total
from lotwise_models.cpsat.backend.solver import solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.lns.neighbourhoods import Neighbourhoods
from lotwise_models.cpsat.lns.selection import Selection, Selector
from lotwise_models.cpsat.lns.sub_instance import separable
from lotwise_models.cpsat.lns.subproblem import Subproblem
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.size_estimate import estimated_size
from lotwise_models.cpsat.whole.search import WHOLE_SIZE, search_whole
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.presolve.past import is_finished
from lotwise_models.schedule import Batch, Step
from lotwise_models.solution import read_plan
from lotwise_models.sub_instance import merge_schedule
from tests.models.cpsat.problems import MINUTE, line, solved
from tests.support.cases import instance, problem
from tests.support.replans import first_plan, replan_of, tiny_replan
from tests.support.tiny import RULES, tiny_problem

ALWAYS_FEASIBLE = [rule for rule in RULES if rule not in ("deadlines", "shifts")]
MIXES = (
    ALWAYS_FEASIBLE,
    ["loads", "blocking", "resources", "setups"],
    ["loads", "sizing", "changeovers", "downtimes"],
    ["shares", "absences", "loads", "setups"],
    ["staff", "minor_setups", "one_machine", "setups"],
)


def timetable_of(plant, schedule):
    timetable = Timetable(plant)
    timetable.update(schedule)
    return timetable


def search_until(context, condition):
    context.cancelled = condition
    Neighbourhoods(context, 0).search(120)
    assert context.rejected == []
    assert condition()
    assert context.best.source == "neighbourhoods"


def new_plant(seed, rules):
    plant = instance(tiny_problem(seed, rules, scale=3))
    return plant, construct(plant)


def replanned_plant(seed, rules):
    context = SearchContext(compile_problem(tiny_replan(seed, rules, scale=2)).instance, 60)
    context.cancelled = lambda: context.best is not None
    search_whole(context, 60, 1)
    return context.instance, context.best and context.best.schedule


@pytest.mark.parametrize("draw_plant", [new_plant, replanned_plant])
@pytest.mark.parametrize("rules", MIXES)
def test_any_solution_of_a_neighbourhood_is_valid_in_the_plant(rules, draw_plant):
    """Random objectives push the steps against the fixed part."""
    tried = 0
    for seed in range(15):
        (plant, schedule), draw = draw_plant(seed, rules), random.Random(seed)
        if schedule is None:
            continue
        timetable = timetable_of(plant, schedule)
        unfinished = timetable.step_counts.nonzero()[0].tolist()
        for set_free in Selector(timetable, draw).kinds.values():
            orders = draw.sample(unfinished, min(len(unfinished), draw.randint(1, 3)))
            selection = Selection(separable(timetable, orders))
            if not selection.orders:
                continue
            set_free(selection, 4)
            shop = formulate(Subproblem(timetable, selection).restriction, lambda: False)
            shop.model.minimize(total(draw.randint(-3, 3) * step.start for step in shop.steps()))
            outcome = solve(shop.model, Budget(60, lambda: False), {"max_deterministic_time": 0.005})
            assert outcome.values or not outcome.finished, "the known schedule is a solution"
            if outcome.values:
                moved = dict(zip(selection.orders, shop.schedule(outcome.values), strict=True))
                timetable.update(tuple(moved.get(order, old) for order, old in enumerate(timetable.schedule)))
                assert not check(plant, timetable.schedule).violations
                tried += 1
    assert tried >= 30


def test_it_reaches_a_time_that_is_neither_earliest_nor_latest():
    """Raw parts are dear, so the first order starts early; but only so early that the shop's span does not grow."""
    fields = line({"unit_time": 1}, product={"holding": {"raw": 2, "wip": 1, "finished": 1}}, shop_cost_rate=10)
    fields["orders"] = [
        {"id": "first", "product": "part", "quantity": 1, "due": 30},
        {"id": "second", "product": "part", "quantity": 1, "release": 12, "due": 30},
    ]
    context, best = SearchContext(instance(fields), 600), solved(fields).best
    late = [(at * MINUTE, (at + 1) * MINUTE) for at in (28, 29)]
    context.offer(tuple((Batch(1, start, end, (Step(0, start, start, end, end),)),) for start, end in late), "test")
    search_until(context, lambda: context.best.rank == pytest.approx(best.rank))


def test_it_cuts_the_makespan_by_splitting_an_order():
    plant = instance(line({"unit_time": 1}, {"unit_time": 1}, order={"quantity": 4}))
    steps = tuple(Step(0, *[start * MINUTE] * 2, *[(start + 4) * MINUTE] * 2) for start in (0, 4))
    context = SearchContext(plant, 600)
    context.offer(((Batch(4, 0, 8 * MINUTE, steps),),), "test")
    search_until(context, lambda: context.best.rank.objective == 5 * MINUTE)


@pytest.mark.parametrize("kind", ["plant", "late", "shop"])
def test_it_improves_a_constructed_plan(kind):
    plant = instance(make(30, 1, kind))
    context = SearchContext(plant, 600)
    context.offer(construct(plant), "test")
    search_until(context, lambda: len(context.history) > 2)


def test_a_late_order_is_freed_with_the_run_that_holds_it_up():
    fields = line({"unit_time": 1})
    fields["orders"] = [
        {"id": f"o{n}", "product": "part", "quantity": 1, "due": 9 if n == 9 else 99} for n in range(20)
    ]
    spans = [(at * MINUTE, (at + 1) * MINUTE) for at in range(20)]
    schedule = tuple((Batch(1, start, end, (Step(0, start, start, end, end),)),) for start, end in spans)
    timetable = timetable_of(instance(fields), schedule)
    selection = Selector(timetable, random.Random(0)).draw_late({9: MINUTE}, 4)
    assert selection.orders[:2] == [9, 8]
    part, improved, _ = Subproblem(timetable, selection).solve(Budget(60, lambda: False), 60, random.Random(0))
    assert improved
    assert part[0][0].end <= 9 * MINUTE


def runs_from(*starts, setup=0):
    """A schedule of orders with one run of a minute each."""
    times = [((start - setup) * MINUTE, start * MINUTE, (start + 1) * MINUTE) for start in starts]
    return tuple((Batch(1, start, end, (Step(0, ready, start, end, end),)),) for ready, start, end in times)


def test_it_gives_up_some_of_the_objective_for_less_shortfall():
    fields = line({"unit_time": 1}, order={"due": 30, "safety_time": 3})
    context = SearchContext(instance(fields), 600)
    assert context.offer(runs_from(29), "test")
    search_until(context, lambda: context.best.rank.shortfall == 0)
    assert context.best.schedule == runs_from(26)


@pytest.mark.parametrize(("other_start", "best_start"), [(10, 24), (26, 25)])
def test_an_order_uses_no_safety_time_of_one_that_ships_with_it(other_start, best_start):
    fields = line({"unit_time": 1})
    fields["orders"] = [
        {"id": f"o{margin}", "product": "part", "quantity": 1, "due": 30, "shipment": "truck", "safety_time": margin}
        for margin in (1, 5)
    ]
    subproblem = Subproblem(timetable_of(instance(fields), runs_from(best_start - 1, other_start)), Selection([0]))
    assert subproblem.solve(Budget(60, lambda: False), 60, random.Random(0)).schedule == runs_from(best_start)


def test_a_setup_moves_with_its_run_though_the_machine_could_wait():
    mode = {"unit_time": 1, "setup_time": 2, "setup_staff": [{"skill": "set"}]}
    fields = line(mode, order={"due": 30}, people=[{"id": "ann", "skills": ["set"]}])
    subproblem = Subproblem(timetable_of(instance(fields), runs_from(5, setup=2)), Selection([0]))
    assert subproblem.solve(Budget(60, lambda: False), 60, random.Random(0)).schedule == runs_from(29, setup=2)


def test_neighbourhoods_of_the_machine_shop_are_small_and_fit_its_people():
    plant = instance(machine_shop(safety_time=1440))
    timetable, draw = timetable_of(plant, construct(plant)), random.Random(0)
    selector = Selector(timetable, draw)
    for kind in ("window", "machines", "times"):
        subproblem = Subproblem(timetable, selector.draw(kind, 6))
        assert subproblem.restriction.fixed_part.duties
        assert estimated_size(subproblem.restriction) < WHOLE_SIZE
        part = subproblem.solve(Budget(60, lambda: False), 0.3, draw).schedule
        assert not check(plant, merge_schedule(timetable.schedule, subproblem.orders, part)).violations


def context_from_baseline(given, share, **fields):
    """A replan at a share of the first plan's makespan, with that plan as its best."""
    plan = first_plan(given)
    compiled = compile_problem(replan_of(given, plan, round(share * plan.metrics.makespan), **fields))
    context = SearchContext(compiled.instance, 600)
    assert context.offer(read_plan(compiled, plan), "test")
    return context


def test_it_improves_a_replan_and_picks_no_finished_order():
    context = context_from_baseline(problem(make(30, 1, "plant")), 0.5, change_penalty=0.01)
    finished = {number for number, order in enumerate(context.instance.orders) if is_finished(order)}
    selector = Selector(timetable_of(context.instance, context.best.schedule), random.Random(0))
    assert finished
    assert not finished & {order for _ in range(20) for order in selector.draw("window", 50).orders}
    search_until(context, lambda: len(context.history) > 2)


def test_with_everything_finished_it_returns():
    context = context_from_baseline(problem(make(10, 1, "plant")), 2)
    Neighbourhoods(context, 0).search(600)
    assert len(context.history) == 1


def test_it_brings_a_frozen_run_back_though_that_makes_it_late():
    given = problem(line({"batch_time": 5}, order={"release": 10}))
    replan = replan_of(given, first_plan(given), 1, frozen_until=20)
    replan.orders[0].release, replan.orders[0].due = 0, 9
    context = SearchContext(compile_problem(replan).instance, 600)
    start, end = 4 * MINUTE, 9 * MINUTE
    assert context.offer(((Batch(1, start, end, (Step(0, start, start, end, end),)),),), "test")
    search_until(context, lambda: context.best.rank.slip < 6 * MINUTE and context.best.rank.firm_lateness > 0)


def test_a_neighbourhood_is_no_larger_in_a_larger_plant():
    def largest(orders):
        plant = instance(make(orders, 1, "plant"))
        timetable = timetable_of(plant, construct(plant))
        selector = Selector(timetable, random.Random(0))
        restrictions = [Subproblem(timetable, selector.draw("window", 10)).restriction for _ in range(20)]
        return max(
            estimated_size(restriction) + sum(map(len, restriction.fixed_part.runs.values()))
            for restriction in restrictions
        )

    assert largest(300) < 3 * largest(30)


def test_without_a_schedule_it_returns():
    context = SearchContext(instance(line({"unit_time": 1})), 600)
    Neighbourhoods(context, 0).search(600)
    assert context.best is None
