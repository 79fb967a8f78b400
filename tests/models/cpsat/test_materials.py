"""Scrap, links by quantity, arrivals and deliveries in the model, beyond what brute force can list."""

import random
from contextlib import suppress

import pytest

from benchmarks.bills import make
from lotwise_models.budget import Budget
from lotwise_models.check import check
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.backend.model import total
from lotwise_models.cpsat.backend.solver import solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.lns.placement import Placer
from lotwise_models.cpsat.lns.selection import Selection, Selector
from lotwise_models.cpsat.lns.sub_instance import separable
from lotwise_models.cpsat.lns.subproblem import Subproblem
from lotwise_models.cpsat.lns.timing import retime
from lotwise_models.cpsat.objective import criteria
from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.cpsat.restriction.restrict import restrict_problem
from lotwise_models.cpsat.whole.attempt import Goal, limit_for
from lotwise_models.instance import Objective
from lotwise_models.presolve.links import components_first
from lotwise_models.schedule import Batch, Step
from lotwise_models.sub_instance import merge_schedule
from tests.models.cpsat.problems import MINUTE, solved
from tests.models.cpsat.test_neighbourhoods import search_until, timetable_of
from tests.support.cases import instance
from tests.support.materials import made, plant
from tests.support.tiny_materials import MATERIAL_RULES, material_instance

OTHER_RULES = (["modes"], ["modes", "transports", "waits"], ["loads", "inspection"], ["unlimited", "setups"])


def no_limit():
    return Budget(60, lambda: False)


def drawn_plant(seed, late_ends):
    """The first instance from the seed on for which a schedule is found, with its restriction and that schedule."""
    rules = [*MATERIAL_RULES, *OTHER_RULES[seed % 4]]
    for attempt in range(seed, 100_000, 1000):
        drawn = material_instance(attempt, replan=seed % 3 == 0, rules=rules, scale=2)
        with suppress(NoSchedule):
            restriction = restrict_problem(drawn, None, limit_for(Goal.ANY_SCHEDULE, None), 1).restriction
            shop = formulate(restriction, lambda: False)
            for batch in () if late_ends else shop.batches():
                if not (batch.trips[-1].departed or batch.steps[-1].operation.min_wait):
                    shop.model.add(batch.steps[-1].leave == batch.steps[-1].may_leave)
            if schedule := any_schedule(shop, random.Random(seed))[0]:
                return drawn, restriction, schedule
    raise AssertionError("no plant was drawn")


def any_schedule(shop, draw):
    """Random objectives push sizes and times against the constraints."""
    times = [draw.randint(-1, 3) * each.start for each in (*shop.steps(), *shop.batches())]
    shop.model.minimize(total(times) + total(draw.randint(-9, 9) * batch.size for batch in shop.batches()))
    outcome = solve(shop.model, no_limit(), {"max_deterministic_time": 0.02})
    return outcome.values and shop.schedule(outcome.values), outcome.finished


def priced(restriction, schedule):
    """The model's objective for a schedule, which must be one of its solutions."""
    shop = formulate(restriction, lambda: False)
    for order, batches in zip(shop.orders, schedule, strict=True):
        slots = order.batches[-len(batches) :] if order.empty_slots_first else order.batches
        for slot, batch in () if order.order.is_delivery else zip(slots, batches, strict=False):
            shop.model.add(slot.size == batch.size)
            pairs = [(slot.start, batch.start), (slot.end, batch.end)]
            for step, known in zip(slot.steps, batch.steps, strict=True):
                shop.model.add(step.chosen(known.mode) == 1)
                pairs += [(step.setup_start, known.setup_start), (step.start, known.start)]
            for variable, time in pairs:
                shop.model.add(variable == shop.ticks(time))
    objective = criteria.objective(shop)
    shop.model.minimize(objective.expr)
    outcome = solve(shop.model, no_limit(), {})
    assert outcome.values
    return objective.value(outcome.objective)


def placed_in_turn(shop, neighbours):
    placer, schedule = Placer(shop, 0), ((),) * len(shop.orders)
    for order in components_first(shop.orders):
        schedule = schedule and placer.place(schedule, order, order % (neighbours + 1), no_limit())
    return schedule


@pytest.mark.parametrize("seed", range(12))
def test_any_solution_is_valid_and_priced_as_the_checker_does(seed):
    drawn, restriction, schedule = drawn_plant(seed, late_ends=True)
    verdict = check(drawn, schedule)
    assert not verdict.violations
    assert priced(restriction, schedule) == pytest.approx(verdict.rank.objective)


@pytest.mark.parametrize("seed", range(8))
def test_a_neighbourhood_is_valid_in_the_plant_and_gains_what_the_plant_gains(seed):
    drawn, _, schedule = drawn_plant(seed, late_ends=False)
    timetable, draw = timetable_of(drawn, check(drawn, schedule).layout.schedule), random.Random(seed)
    unfinished = timetable.step_counts.nonzero()[0].tolist()
    for set_free in Selector(timetable, draw).kinds.values() if unfinished else ():
        selection = Selection(separable(timetable, draw.sample(unfinished, min(len(unfinished), draw.randint(1, 2)))))
        set_free(selection, 4)
        subproblem, before = Subproblem(timetable, selection), check(drawn, timetable.schedule)
        part, finished = any_schedule(formulate(subproblem.restriction, lambda: False), draw)
        assert part or not finished, "the known schedule is a solution"
        if part:
            after = check(drawn, merge_schedule(timetable.schedule, subproblem.orders, part))
            assert not after.violations
            if drawn.objective is not Objective.MAKESPAN and not subproblem.sub.fixed_part.in_fixed_loads:
                gain = priced(subproblem.restriction, subproblem.sub.schedule) - priced(subproblem.restriction, part)
                assert gain == pytest.approx(before.rank.objective - after.rank.objective, abs=1e-6)
            timetable.update(after.layout.schedule)


@pytest.mark.parametrize("seed", range(4))
def test_orders_that_are_placed_in_turn_make_a_valid_plan(seed):
    drawn = material_instance(seed, rules=[*MATERIAL_RULES, *OTHER_RULES[seed % 4]], scale=2)
    assert not check(drawn, placed_in_turn(drawn, neighbours=2)).violations


def starts(context, order):
    return [batch.start / MINUTE for batch in context.best.schedule[order]]


def runs(*orders):
    """Each order's batches are (size, start), at a minute a part. Deliveries have none."""
    spans = [[(size, at * MINUTE, (at + size) * MINUTE) for size, at in own] for own in orders]
    return tuple(tuple(Batch(n, at, end, (Step(0, at, at, end, end),)) for n, at, end in own) for own in spans)


def test_a_batch_takes_whichever_parts_of_a_pool_come_first():
    """The work order is first in turn, but is released late. The planned order's 5 lids are there after 5 minutes."""
    box = made("box", ("lid", 1), batching={"max_count": 2})
    orders = [{"id": "late", "product": "lid", "quantity": 5, "release": 20, "to_stock": True}]
    context = solved(plant([box, made("lid", batching={"max_count": 1})], [("box", 10)], orders=orders))
    assert context.proved
    assert context.best.rank.objective == 30 * MINUTE


def test_an_assembly_is_sized_to_start_on_the_first_parts():
    """In halves, the boxes run from 3 to 9. Any other split ends at 10 or later."""
    two = {"max_count": 2}
    context = solved(plant([made("box", ("lid", 1), batching=two), made("lid", batching=two)], [("box", 6)]))
    assert context.proved
    assert context.best.rank.objective == 9 * MINUTE
    assert [batch.size for batches in context.best.schedule[:2] for batch in batches] == [3, 3, 3, 3]


def test_a_batch_that_completes_a_good_part_ends_when_that_is_taken():
    """Each of the two batches pays for half a part until its end. The whole part is there with the second."""
    pin = made("pin", scrap=0.5, holding={"finished": 1}, batching={"max_size": 1})
    fields = plant([pin], [("pin", 1, 10)])
    fields["machines"][0]["downtimes"] = [{"start": 2}]
    context = solved(fields)
    assert context.proved
    assert context.best.rank.objective == pytest.approx(0.5 * 8)


def test_a_load_has_room_for_the_parts_that_are_left():
    """Half of the 8 parts of each order reach the oven, so both fit into one load."""
    part = made("part", scrap=0.5, batching={"max_count": 1})
    part["operations"].append({"id": "bake", "modes": [{"machine": "oven", "batch_time": 100}]})
    fields = plant([part], orders=[{"id": name, "product": "part", "quantity": 4} for name in "ab"])
    fields["machines"][0].update(shared_loads=True, max_load=8)
    context = solved(fields)
    assert context.proved
    assert context.best.rank.objective == 116 * MINUTE


def test_retiming_moves_each_batch_up_to_the_demand_that_takes_it():
    pin = made("pin", lot_period=500, holding={"finished": 1})
    context = SearchContext(instance(plant([pin], [("pin", 5, 100), ("pin", 5, 200)])), 600)
    assert context.offer(runs([(5, 0), (5, 5)], [], []), "test")
    retime(context, 60)
    assert starts(context, 0) == [95, 195]


def test_a_late_demand_is_freed_with_its_order_and_the_run_that_holds_that_up():
    fields = plant([made("pin", batching={"max_count": 1})], [("pin", 1, 1), ("pin", 1, 50), ("pin", 1, 60)])
    shop = instance(fields)
    timetable = timetable_of(shop, check(shop, runs([(1, 1)], [(1, 0)], [(1, 40)], [], [], [])).layout.schedule)
    subproblem = Subproblem(timetable, Selector(timetable, random.Random(0)).draw_late({3: MINUTE}, 4))
    assert subproblem.orders == [0, 1, 3, 4]
    part = subproblem.solve(no_limit(), 60, random.Random(0)).schedule
    assert check(shop, merge_schedule(timetable.schedule, subproblem.orders, part)).rank.firm_lateness == 0


def test_neighbourhoods_improve_a_plant_with_bills():
    context = SearchContext(instance(make(8, 1, 3)), 600)
    assert context.offer(placed_in_turn(context.instance, neighbours=0), "test")
    search_until(context, lambda: len(context.history) > 2)
