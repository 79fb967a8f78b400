"""Conflicts in netted problems name bills, receipts, lead times and planned orders."""

import pytest

from lotwise_models.compile import compile_problem
from lotwise_models.conflict.reduction import Reducer
from lotwise_models.instance import Arrival
from tests.models.conflict.test_conflict import conflict_of
from tests.models.replan.mornings import report
from tests.support.cases import problem
from tests.support.conflicts import hurried, instance_has_schedule
from tests.support.materials import made, next_plan, plant, replan
from tests.support.tiny_materials import tiny_materials


def pumps(deadline, bar=None, demands=(), rotors=None, **fields):
    """Order A's five pumps take 5 min, after 10 min for their rotors."""
    whole = {"batching": {"max_count": 1}}
    products = [made("pump", ("rotor", 1), **whole), made("rotor", ("bar", 1), minutes=2, **whole | (rotors or {}))]
    order = {"id": "A", "product": "pump", "quantity": 5, "deadline": deadline}
    materials = [{"id": "bar"} | (bar or {"on_hand": 99})]
    return plant(products, demands, materials=materials, orders=[order]) | fields


def messages(given):
    conflict = conflict_of(given)
    assert conflict.minimal
    return {each.field: each.message for each in conflict.inputs}


@pytest.mark.parametrize(
    ("bar", "field", "message"),
    [
        ({"lead_time": 30}, "lead_time", 'Material "bar" has to be bought, and cannot be there before 30 min.'),
        (
            {
                "lead_time": 40,
                "receipts": [{"id": "B", "quantity": 3, "time": 30}, {"id": "A", "quantity": 2, "time": 1}],
            },
            "receipts[0].time",
            'Receipt "B" of material "bar" arrives at 30 min.',
        ),
    ],
)
def test_a_deadline_conflicts_with_what_is_bought_two_levels_down(bar, field, message):
    assert messages(problem(pumps(20, bar))) == {
        "orders[0].deadline": 'Order "A" must be ready by 20 min.',
        "orders[0]": 'Planned order "PL-rotor-1" starts 5 of product "rotor", for order "A".',
        "products[0].inputs[0]": (
            'Product "pump" needs 1 of product "rotor" for each part: '
            'order "A" takes parts 1 to 5 of order "PL-rotor-1".'
        ),
        f"materials[0].{field}": message,
    }


def test_the_parts_that_go_to_an_earlier_need_are_shown():
    fields = pumps(20, demands=[("rotor", 20, 5)], rotors={"lot_multiple": 25, "batching": {"sizes": [25]}})
    found = messages(problem(fields))
    assert found["demands[0]"] == 'Planned order "PL-rotor-1" starts 25 of product "rotor", for demand "D1".'
    assert 'takes parts 21 to 25 of order "PL-rotor-1"' in found["products[0].inputs[0]"]


def test_a_planned_order_that_cannot_be_split_leads_to_its_demand():
    products = [made("pump", ("rotor", 1)), made("rotor", scrap=0.5, batching={"max_size": 5, "max_count": 2})]
    conflict = conflict_of(problem(plant(products, [("pump", 1), ("pump", 6, 50)])))
    assert [(each.field, each.order) for each in conflict.inputs] == [
        ("demands[1]", "PL-rotor-1"),
        ("products[1].batching.max_count", ""),
        ("products[1].batching.max_size", ""),
    ]
    assert conflict.summary.startswith('Order "PL-rotor-1" cannot be made')


def test_a_pin_on_a_planned_order_is_named():
    plan = next_plan(problem(pumps(20)))
    found = messages(replan(pumps(20), plan, 0, pins=[{"batch": "PL-rotor-1/1", "start": 30}]))
    assert (
        found["pins[0].start"]
        == 'Order "PL-rotor-1" has batch "PL-rotor-1/1" pinned to start operation "op" at 30 min.'
    )
    assert found["orders[0]"].endswith('for order "A".')


def test_a_limit_that_stops_a_counted_batch_is_named():
    shaft = made("turn", scrap=0.2)
    shaft["operations"].append({"id": "grind", "modes": [{"machine": "grinder", "unit_time": 1}]})
    order = {"id": "A", "product": "turn", "quantity": 8, "min_quantity": 1}
    fields = plant([shaft], orders=[order | {"progress": [report("lot", "done", "op", size=7)]}], now=10)
    fields["machines"][0]["downtimes"] = [{"start": 12}]
    assert set(messages(problem(fields))) == {"orders[0]", "machines[0].downtimes[0]"}


def test_what_a_dropped_order_or_receipt_would_have_supplied_is_there_from_the_start():
    fields = pumps(99, {"lead_time": 40, "receipts": [{"id": "PO", "quantity": 2, "time": 30}]})
    fields["products"][0]["inputs"].append({"item": "bar", "quantity": 1})
    fields["orders"].append({"id": "W", "product": "rotor", "quantity": 2, "to_stock": True, "issued": True})
    reducer = Reducer(compile_problem(problem(fields)))
    inputs = reducer.of_orders(range(3)).inputs

    def pump_without(path):
        return reducer.of_inputs([each for each in inputs if each.path != path]).instance.orders[0]

    assert [(link.covered, link.parts) for link in pump_without("orders[2]").inputs] == [(3, 2)]
    assert pump_without("products[0].inputs[0]").inputs == ()
    assert pump_without("").arrivals == (Arrival(0, 30 * 60_000), Arrival(2, 40 * 60_000))
    assert pump_without("materials[0].lead_time").arrivals == (Arrival(3, 30 * 60_000),)


def test_keeping_every_input_changes_nothing():
    for seed in range(20):
        compiled = compile_problem(problem(hurried(tiny_materials(seed), seed)))
        kept = Reducer(compiled).of_orders(range(compiled.order_count)).instance
        assert instance_has_schedule(kept) == instance_has_schedule(compiled.instance), seed
