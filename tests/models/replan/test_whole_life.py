"""Plays shop-10 from its first run until its last order ships, replanning after each upset."""

from collections import Counter

import pytest

from benchmarks import plants
from lotwise.v1 import problem_pb2 as pb
from lotwise_models.analysis.evaluate import evaluate
from tests.models.replan.mornings import runs, steps_of
from tests.support.cases import problem
from tests.support.replans import first_plan, replan_of
from tests.support.solving import solve_problem

HOUR, DAY = 60, 1440


def batches_of(plan):
    return [(order.order, batch) for order in plan.orders for batch in order.batches]


def running_at(plan, now):
    return [(order, b, step) for order, b in batches_of(plan) for step in b.steps if step.start < now < step.end]


def is_busy(plan, now):
    """Whether there are batches done, running and waiting between two operations."""
    batches = [batch for _, batch in batches_of(plan)]
    waiting = any(
        a.end <= now < b.start for batch in batches for a, b in zip(batch.steps, batch.steps[1:], strict=False)
    )
    return waiting and running_at(plan, now) and any(batch.end <= now for batch in batches)


def next_busy_moment(plan, after):
    middles = sorted(round((step.start + step.end) / 2) for step in steps_of(plan.orders).values())
    return next(now for now in middles if now > after and is_busy(plan, now))


def rush_order(shop, plan, now):
    shop.orders.add(id=f"rush at {now}", product=shop.orders[3].product, quantity=60, due=now + 4 * DAY)


def breakdown(shop, plan, now):
    _, _, step = running_at(plan, now)[0]
    next(machine for machine in shop.machines if machine.id == step.machine).downtimes.add(
        start=now, end=now + 5 * HOUR
    )


def slow_run(shop, plan, now):
    name, batch, step = running_at(plan, now)[-1]
    order = next(order for order in shop.orders if order.id == name)
    left = step.end - now + 3 * HOUR
    order.progress.add(batch=batch.id, operation=step.operation, state=pb.PROGRESS_STATE_RUNNING, time_left=left)


def cancelled_order(shop, plan, now):
    """The unfinished one that has got furthest."""
    needed = {part.order for order in shop.orders for part in order.after}
    unfinished = [order for order in plan.orders if order.ready > now and order.order not in needed]
    name = min(unfinished, key=lambda order: order.batches[0].start).order
    del shop.orders[[order.id for order in shop.orders].index(name)]


def assert_the_past_stands(old, new, now):
    later = steps_of(new.abandoned) | steps_of(new.orders)
    for key, step in (steps_of(old.abandoned) | steps_of(old.orders)).items():
        if step.start < now:
            assert (later[key].machine, later[key].setup_start, later[key].start) == (
                step.machine,
                step.setup_start,
                step.start,
            )
            assert later[key].end == step.end or step.end > now
    begun = {key for key, step in steps_of(old.orders).items() if step.start < now}
    assert {key for key, step in steps_of(new.orders).items() if step.start < now} <= begun


@pytest.mark.parametrize("terms", [{"change_penalty": 5}, {}], ids=["penalty", "afresh"])
def test_shop_10_from_its_first_run_to_its_last_shipment(terms):
    shop = problem(plants.make(10, 1, "shop"))
    plan, now, made = first_plan(shop), 0, Counter()

    def work_until(time):
        for order, batch in batches_of(plan):
            made.update({(order, step.operation): batch.size for step in batch.steps if now <= step.start < time})

    for upset in (rush_order, breakdown, slow_run, cancelled_order, rush_order, slow_run, breakdown):
        moment = next_busy_moment(plan, now)
        work_until(moment)
        now = moment
        upset(shop, plan, now)
        replan = replan_of(shop, plan, now, frozen_until=now + 4 * HOUR, **terms)
        old, plan = plan, solve_problem(replan, seconds=0.7).solution
        assert not evaluate(replan, plan).violations
        assert_the_past_stands(old, plan, now)
        for order in shop.orders:
            order.ClearField("progress")
        assert not evaluate(shop, plan).violations

    last = solve_problem(replan_of(shop, plan, plan.metrics.makespan + 1)).solution
    assert (runs(last), list(last.changes)) == (runs(plan), [])
    work_until(last.now)
    routes = {product.id: product.operations for product in shop.products}
    wanted = {(order.id, operation.id): order.quantity for order in shop.orders for operation in routes[order.product]}
    assert {key: made[key] for key in wanted} == wanted
