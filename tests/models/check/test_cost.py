import pytest

from lotwise.v1.solution_pb2 import Cost
from tests.support.small_shop import DRILL, ON_MILL, ON_SAW, batch, evaluated

LINES = [field.name for field in Cost.DESCRIPTOR.fields]
FINISHED = {"products[0].holding.finished": 1}

# In the small shop's plan, the three batches start at 3, 7 and 11, and their parts finish on average 6.5 later.
BY_HAND = [
    ({"products[0].holding.raw": 1, "orders[1].release": 10}, "holding_raw", 20, 2),
    ({"products[0].holding.wip": 60, "rate_unit": "TIME_UNIT_HOUR"}, "holding_wip", 26, 13),
    ({"products[0].holding": {"wip": 1, "exclude_last_unit_time": True}}, "holding_wip", 22, 11),
    (FINISHED, "holding_finished", 10, 1),
    (FINISHED | {"orders[0].due": 20}, "holding_finished", 34, 1),
    (FINISHED | {"orders[0].due": 20, "orders[0].ship_each_batch": True}, "holding_finished", 2, 1),
    (FINISHED | {"orders[0].shipment": "van", "orders[1].shipment": "van"}, "holding_finished", 26, 1),
    ({"transports[0].cost": 4, "transports[1]": {"from_machine": "mill", "cost": 1}}, "handling", 10, 5),
    ({"products[0].pallet_cost": 3}, "pallet", 6, 3),
    ({f"{ON_SAW}.setup_cost": 9}, "setup", 9, 0),
    ({"machines[0].changeovers": [{"from_family": "pin/cut", "to_family": "pin/cut", "cost": 2}]}, "setup", 2, 2),
    ({"machines[0].cost_rate": 2}, "machine", 22, 8),
    ({"shop_cost_rate": 7}, "machine", 90, 36),  # 18 minutes, split 15 to 6
    ({f"{ON_MILL}.unit_cost": 5}, "processing", 20, 10),
    ({f"{DRILL}.inspection": {"sample_fraction": 0.5, "defect_rate": 0.5, "unit_cost": 2}}, "inspection", 6, 3),
    ({f"{DRILL}.inspection": {"sample_fraction": 0.5, "defect_rate": 0.5, "rework_cost": 4}}, "rework", 6, 3),
    ({f"{DRILL}.inspection": {"sample_fraction": 0.5, "defect_rate": 0.5, "escape_cost": 4}}, "escape", 2, 1),
    ({"orders[1].due": 15, "orders[1].late_cost_rate": 2, "orders[1].weight": 5}, "lateness", 0, 6),
]


@pytest.mark.parametrize(("edits", "line", "first", "second"), BY_HAND)
def test_each_line_by_hand_for_each_order_and_the_whole(edits, line, first, second):
    solution = evaluated(edits)
    assert not solution.violations
    costs = [solution.orders[0].cost, solution.orders[1].cost, solution.cost]
    for cost, amount in zip(costs, (first, second, first + second), strict=True):
        assert [getattr(cost, name) for name in LINES] == pytest.approx(
            [amount * (n in (line, "total")) for n in LINES]
        )
    assert solution.objective_value == solution.cost.total


def test_the_orders_add_up_to_the_whole_with_every_line_at_once():
    edits = {path: value for edits, *_ in BY_HAND for path, value in edits.items()}
    edits |= {"orders[0].shipment": "", "products[0].holding": {"raw": 1, "wip": 2, "finished": 3}}
    solution = evaluated(edits | {f"{DRILL}.inspection.unit_cost": 1, f"{DRILL}.inspection.rework_cost": 1})
    whole = [getattr(solution.cost, name) for name in LINES]
    assert min(whole) > 0
    assert [sum(getattr(order.cost, name) for order in solution.orders) for name in LINES] == pytest.approx(whole)
    assert sum(whole[:-1]) == pytest.approx(solution.cost.total)


def test_a_load_is_paid_once_and_shared_by_space():
    oven = {
        "machines": [{"id": "oven", "shared_loads": True, "cost_rate": 1}],
        "products": [
            {"id": name, "unit_space": space, "operations": [{"id": "bake", "family": "hot", "modes": [mode]}]}
            for name, space, mode in (
                ("pin", 1, {"machine": "oven", "batch_time": 30, "setup_time": 2, "setup_cost": 50}),
                ("peg", 8, {"machine": "oven", "batch_time": 20, "unit_time": 2, "setup_time": 6, "setup_cost": 10}),
            )
        ],
        "orders[1].product": "peg",
    }
    step = ("bake", "oven", 0, 6, 40)
    solution = evaluated(
        oven, {"orders[0].batches": [batch(4, 0, 40, step)], "orders[1].batches": [batch(2, 0, 40, step)]}
    )
    assert not solution.violations
    assert [(order.cost.setup, order.cost.machine) for order in solution.orders] == [
        pytest.approx((10, 8)),
        pytest.approx((40, 32)),
    ]
    assert [order.batches[0].steps[0].load for order in solution.orders] == [1, 1]
    assert (solution.machines[0].runs, solution.metrics.setups) == (1, 1)


def test_a_component_ships_when_its_assembly_starts_whatever_its_due_date():
    later = {"orders[1].batches[0]": batch(2, 20, 27, ("cut", "saw", 20, 20, 24), ("drill", "mill", 25, 25, 27))}
    solution = evaluated(FINISHED | {"orders[1].after": [{"order": "A"}], "orders[0].due": 99}, later)
    assert solution.orders[0].cost.holding_finished == pytest.approx(34)


def test_firm_lateness_is_weighted_and_apart_from_the_objective():
    solution = evaluated({"orders[0].due": -1, "orders[0].weight": 2, "orders[1].due": 20})
    assert (solution.metrics.firm_lateness, solution.metrics.late_orders, solution.orders[0].lateness) == (30, 1, 15)
    assert solution.objective_value == solution.metrics.actual_flow_time == 2 * 11 + 2 * 7 + 2 * 9
