from itertools import combinations

import pytest

from lotwise_models.compile import compile_problem
from lotwise_models.infeasibility.open_calendars import open_after_hard_dates
from lotwise_models.infeasibility.overload import find_overload
from lotwise_models.infeasibility.relaxation import relaxed
from lotwise_models.infeasibility.subsets import deletion_filter, only_orders
from lotwise_models.presolve.obstacles import find_obstacles
from tests.support.cases import instance
from tests.support.conflicts import hurried, instance_has_schedule, lathe_shop
from tests.support.replans import tiny_replan
from tests.support.tiny import people_rules, tiny_problem


def test_whittling_keeps_only_what_is_needed():
    assert deletion_filter(range(1000), lambda rest: {17, 640} <= set(rest), lambda: False) == [17, 640]


@pytest.mark.parametrize(("deadline", "orders"), [(19, [1, 2]), (20, None)])
def test_an_overload_is_exact_on_one_machine(deadline, orders):
    dated = [{"quantity": 9, "deadline": 10}, *[{"quantity": 5, "release": 10, "deadline": deadline}] * 2]
    overload = find_overload(instance(lathe_shop([*dated, {"quantity": 500}])))
    assert (overload and overload.orders) == orders


@pytest.mark.parametrize(("quantity", "overloaded"), [(40, False), (41, True)])
def test_an_overload_counts_each_machine_at_its_own_speed(quantity, overloaded):
    fields = lathe_shop([{"quantity": quantity, "deadline": 30}])
    fields["machines"].append({"id": "old"})
    fields["products"][0]["operations"][0]["modes"].append({"machine": "old", "unit_time": 3})
    assert bool(find_overload(instance(fields))) == overloaded


@pytest.mark.parametrize(("initial_family", "overloaded"), [("", True), ("pin/turn", False)])
def test_an_overload_counts_one_setup_for_a_family(initial_family, overloaded):
    machines = {"machines": [{"id": "lathe", "initial_family": initial_family}]}
    fields = lathe_shop([{"quantity": 50, "deadline": 119}] * 2, setup_time=20) | machines
    assert bool(find_overload(instance(fields))) == overloaded
    assert not find_overload(instance(lathe_shop([{"quantity": 50, "deadline": 120}] * 2, setup_time=20)))


def product(name, family, *modes, **first):
    operations = [{"id": f"op{n}", "family": family, "modes": [mode]} for n, mode in enumerate(modes)]
    return {"id": name, "operations": [operations[0] | first, *operations[1:]]}


RUN = {"machine": "m", "batch_time": 1}
SLOW_CHANGE = {"changeovers": [{"from_family": "white", "to_family": "red", "time": 50}], "initial_family": "white"}
SETTER = {"setup_time": 5, "setup_needs": [{"resource": "crew", "count": 2}]}


@pytest.mark.parametrize(
    ("machine", "hurry", "helper", "dates"),
    [
        (SLOW_CHANGE, product("a", "red", RUN), product("b", "pink", RUN), {}),
        ({}, product("a", "red", RUN | {"setup_time": 50}), product("b", "red", RUN | {"setup_time": 2}), {}),
        ({}, product("a", "red", RUN | SETTER), product("b", "red", RUN), {}),
        (
            {"setup_needs_batch": True},
            product("a", "red", RUN | {"setup_time": 5}),
            product("b", "red", RUN | {"setup_time": 5}),
            {"release": 8},
        ),
        (
            {"shared_loads": True, "downtimes": [{"start": 8}]},
            product("a", "red", RUN, {"machine": "late", "batch_time": 1}, max_wait=0),
            product("b", "red", RUN | {"batch_time": 8}),
            {"pins": [{"batch": "first", "operation": "op0", "start": 0}]},
        ),
    ],
    ids=["changeover", "shorter setup", "setter", "setup ahead", "shared load"],
)
def test_an_order_that_is_left_out_may_have_been_a_help(machine, hurry, helper, dates):
    whole = instance(
        {
            "machines": [{"id": "m"} | machine, {"id": "late", "downtimes": [{"end": 8}]}],
            "resources": [{"id": "crew", "capacity": 1}],
            "products": [hurry, helper],
            "orders": [
                {"id": "a", "product": "a", "quantity": 1, "deadline": 10} | dates,
                {"id": "b", "product": "b", "quantity": 1},
            ],
        }
    )
    assert instance_has_schedule(whole)
    assert not instance_has_schedule(only_orders(whole, [0]))
    assert instance_has_schedule(relaxed(whole, [0]))


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: instance(hurried(tiny_problem(seed), seed)),
        lambda seed: compile_problem(tiny_replan(seed)).instance,
        lambda seed: instance(hurried(tiny_problem(seed, people_rules(seed)), seed)),
    ],
    ids=["problems", "replans", "people"],
)
def test_what_has_a_schedule_is_never_refuted(draw):
    feasible = [tiny for seed in range(60) if instance_has_schedule(tiny := draw(seed))]
    assert len(feasible) > 30
    for tiny in feasible:
        assert find_overload(tiny) is None
        assert not find_obstacles(tiny)
        assert instance_has_schedule(open_after_hard_dates(tiny) or tiny)
        for count in range(1, len(tiny.orders)):
            for orders in combinations(range(len(tiny.orders)), count):
                assert instance_has_schedule(relaxed(tiny, orders))


def test_a_machine_is_not_held_to_an_earlier_run_once_the_order_of_its_last_is_left_out():
    def done(batch, start):
        return [{"batch": batch, "state": "PROGRESS_STATE_DONE", "size": 1, "start": start, "end": start + 1}]

    together = {"quantity": 2, "batching": {"keep_together": True}, "progress": done("o0/1", 0)}
    others = [{"quantity": 1, "progress": done("o1/1", 1)}, {"quantity": 1, "deadline": 3}]
    whole = instance(lathe_shop([together, *others]) | {"now": 2})
    assert instance_has_schedule(whole)
    assert instance_has_schedule(relaxed(whole, [0, 2]))
