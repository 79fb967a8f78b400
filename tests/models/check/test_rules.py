import pytest

from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.solution import read_plan
from tests.support.small_shop import CUT, DRILL, ON_MILL, ON_SAW, PLAN, batch, evaluated, plan, shop

A1, A2, B1 = "orders[0].batches[0]", "orders[0].batches[1]", "orders[1].batches[0]"
CREW = {"resources": [{"id": "crew", "capacity": 1}]}
ONE = [{"resource": "crew"}]
BLOCKING = {"machines[0].blocking": True}
MILL_BREAK = {"machines[1].downtimes": [{"start": 17, "end": 20}]}
B_PAUSES = {B1: batch(2, 11, 21, ("cut", "saw", 11, 11, 15), ("drill", "mill", 16, 16, 21))}
B_WAITS = {B1: batch(2, 11, 22, ("cut", "saw", 11, 11, 15), ("drill", "mill", 20, 20, 22))}
A2_AFTER_B = {A2: batch(2, 7, 20, ("cut", "saw", 7, 7, 11), ("drill", "mill", 18, 18, 20))}
SINGLES = {
    "orders[1].batches": [
        batch(1, 11, 15, ("cut", "saw", 11, 11, 13), ("drill", "mill", 14, 14, 15)),
        batch(1, 13, 17, ("cut", "saw", 13, 13, 15), ("drill", "mill", 16, 16, 17)),
    ]
}
OVEN = {"machines[1].shared_loads": True}
LOAD = {
    A2: batch(2, 7, 20, ("cut", "saw", 7, 7, 11), ("drill", "mill", 16, 16, 20)),
    B1: batch(2, 11, 20, ("cut", "saw", 11, 11, 15), ("drill", "mill", 16, 16, 20)),
}
TWICE_ON_SAW = BLOCKING | {
    f"{ON_MILL}.machine": "saw",
    "orders": [{"id": "A", "product": "pin", "quantity": 2}],
    "machines[0].initial_family": "pin/cut",
    f"{ON_SAW}.setup_time": 0,
}


def on_saw(*times):
    batches = [batch(1, a, b + 1, ("cut", "saw", a, a, a + 2), ("drill", "saw", b, b, b + 1)) for a, b in times]
    return {"orders": [{"order": "A", "batches": batches}]}


@pytest.mark.parametrize(
    ("shop_edits", "plan_edits"),
    [
        ({}, {}),
        ({"orders[0].batching": {"min_size": 2, "max_size": 2, "max_count": 2, "sizes": [2, 2]}}, {}),
        ({"products[0].batching": {"equal_sizes": True, "multiple_of": 2, "keep_together": True}}, {}),
        ({"orders[1].release": 11, "orders[1].deadline": 18, f"{CUT}.min_wait": 1, f"{CUT}.max_wait": 1}, {}),
        (BLOCKING | {"machines[0].max_load": 2, "machines[1].setup_needs_batch": True}, {}),
        (CREW | {f"{ON_SAW}.run_needs": ONE, f"{ON_SAW}.setup_needs": ONE}, {}),
        (MILL_BREAK, B_PAUSES),
        (OVEN | {"machines[1].max_load": 4}, LOAD),
        (OVEN | CREW | {f"{ON_MILL}.run_needs": ONE}, LOAD),
        ({"machines[1].unlimited": True, "orders[0].batching.keep_together": True}, A2_AFTER_B),
        (TWICE_ON_SAW, on_saw((0, 4), (5, 7))),
        ({}, {f"{B1}.steps[1].leave": 18.00005, f"{B1}.end": 18.00005}),  # off the grid
    ],
)
def test_a_plan_at_the_edge_of_a_rule_is_valid(shop_edits, plan_edits):
    assert list(evaluated(shop_edits, plan_edits).violations) == []


@pytest.mark.parametrize(
    ("shop_edits", "plan_edits", "expected"),
    [
        ({}, {"orders": PLAN["orders"][:1]}, "missing_order B"),
        ({"orders[1].quantity": 3}, {}, "quantity B"),
        ({"orders[0].batching.max_count": 1}, {}, "batch_count A"),
        ({"orders[0].batching.min_size": 3}, {}, "batch_size A/1, batch_size A/2"),
        ({"orders[1].batching.max_size": 1}, {}, "batch_size B/1"),
        ({"orders[1].batching.multiple_of": 2}, SINGLES, "multiple_of B"),
        ({"orders[0].batching.sizes": [1, 3]}, {}, "given_sizes A"),
        (
            {"orders[1].quantity": 4, "orders[1].batching.equal_sizes": True},
            SINGLES
            | {"orders[1].batches[2]": batch(2, 15, 22, ("cut", "saw", 15, 15, 19), ("drill", "mill", 20, 20, 22))},
            "equal_sizes B",
        ),
        ({"orders[1].release": 12}, {}, "before_release B/1"),
        ({}, {f"{B1}.steps[0].leave": 14}, "time_order B/1 saw"),
        ({}, {f"{B1}.steps[0].leave": 15.001}, "before_arrival B/1 mill"),
        ({"machines[0].setup_needs_batch": True}, {}, "before_arrival A/1 saw"),
        ({}, {f"{B1}.end": 19}, "batch_end B/1"),
        ({f"{CUT}.min_wait": 2}, B_WAITS, "min_wait A/1 saw, min_wait A/2 saw"),
        ({f"{DRILL}.min_wait": 1}, {}, "min_wait A/1 mill, min_wait A/2 mill, min_wait B/1 mill"),
        ({f"{CUT}.max_wait": 4}, B_WAITS, "max_wait B/1 saw"),
        ({"orders[0].deadline": 15, "orders[0].shipment": "van", "orders[1].shipment": "van"}, {}, "deadline A"),
        ({"orders[1].after": [{"order": "A"}]}, {}, "before_component B/1"),
        (
            {},
            {B1: batch(2, 10, 18, ("cut", "saw", 10, 10, 14), ("drill", "mill", 16, 16, 18))},
            "machine_overlap B/1 saw",
        ),
        ({}, {"orders[0].batches": PLAN["orders"][0]["batches"][::-1]}, "overtaking A/2 saw, overtaking A/2 mill"),
        ({"orders[0].batching.keep_together": True}, A2_AFTER_B, "keep_together A/2 mill"),
        ({}, {f"{A1}.steps[0].setup_start": 3}, "setup_time A/1 saw"),
        ({"machines[0].initial_family": "pin/cut"}, {}, "setup_time A/1 saw"),
        ({"machines[0].setup_every_batch": True}, {}, "setup_time A/2 saw, setup_time B/1 saw"),
        ({"machines[0].unlimited": True}, {}, "setup_time A/2 saw, setup_time B/1 saw"),
        (
            {"machines[0].changeovers": [{"from_family": "pin/cut", "to_family": "pin/cut", "time": 1}]},
            {},
            "setup_time A/2 saw, setup_time B/1 saw",
        ),
        ({"machines[0].downtimes": [{"start": 1, "end": 2}]}, {}, "setup_time A/1 saw"),
        ({}, B_PAUSES, "run_time B/1 mill"),
        (MILL_BREAK | {f"{ON_MILL}.uninterruptible": True}, B_PAUSES, "interrupted B/1 mill"),
        ({"machines[1].downtimes": [{"start": 18, "end": 21}]}, B_PAUSES, "machine_closed B/1 mill"),
        ({"machines[1].downtimes": [{"start": 15, "end": 19}]}, B_PAUSES, "machine_closed B/1 mill"),
        ({"machines[1].max_load": 1}, SINGLES, "max_load A/1 mill, max_load A/2 mill"),
        (OVEN | {"machines[1].max_load": 3.9}, LOAD, "max_load A/2 mill"),
        (OVEN, LOAD | {f"{B1}.steps[1].end": 19}, "mixed_load B/1 mill"),
        (
            OVEN
            | {"products[1]": {"id": "peg", "operations": []}, "orders[1].product": "peg"}
            | {
                "products[1].operations[0]": {
                    "id": "cut",
                    "family": "pin/cut",
                    "modes": [{"machine": "saw", "unit_time": 2}],
                }
            }
            | {"products[1].operations[1]": {"id": "drill", "modes": [{"machine": "mill", "unit_time": 1}]}},
            LOAD,
            "mixed_load B/1 mill",
        ),
        (BLOCKING, B_WAITS, "no_buffer B/1 saw"),
        (BLOCKING, A2_AFTER_B | {f"{A2}.steps[0].leave": 17}, "machine_blocked B/1 saw"),
        (TWICE_ON_SAW, on_saw((0, 4), (2, 5)), "machine_blocked A/1 saw, machine_blocked A/2 saw"),
        (
            CREW | {f"{ON_SAW}.run_needs": ONE, f"{ON_MILL}.run_needs": ONE},
            {},
            "resource_capacity A/1 mill, resource_capacity A/2 mill",
        ),
        (
            CREW | {f"{ON_SAW}.setup_needs": [{"resource": "crew", "count": 2}]},
            {},
            "resource_capacity A/1 saw",
        ),
        (
            CREW | {f"{ON_MILL}.run_needs": ONE, "transports[0].needs": ONE},
            A2_AFTER_B | {f"{A2}.steps[0].leave": 17},
            "resource_capacity A/2 mill",
        ),
    ],
)
def test_each_broken_rule_is_caught_and_no_other(shop_edits, plan_edits, expected):
    violations = evaluated(shop_edits, plan_edits).violations
    assert ", ".join(f"{v.code} {v.batch or v.order} {v.machine}".strip() for v in violations) == expected


def test_a_message_gives_ids_and_times_in_the_problems_unit():
    (violation,) = evaluated({}, {f"{B1}.steps[0].leave": 15.5}).violations
    assert violation.message == (
        'Batch "B/1", operation "drill" on "mill": the batch arrives at 16.5 min, but its run starts at 16 min.'
    )


def test_a_schedule_for_another_instance_is_refused_not_crashed_on():
    compiled = compile_problem(shop())
    first, (last,) = read_plan(compiled, plan())
    short, odd = last._replace(steps=last.steps[:1]), last._replace(steps=(last.steps[0]._replace(mode=-1),) * 2)
    for schedule in ((first,), (first, (short,)), (first, (odd,))):
        assert [violation.code for violation in check(compiled.instance, schedule).violations] == ["malformed"]
