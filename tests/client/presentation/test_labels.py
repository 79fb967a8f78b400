"""A description and a customer are found where real data has them."""

import pytest

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.presentation.labels import OrderTexts
from tests.support import pump_shop


@pytest.mark.parametrize(
    ("labels", "found"),
    [
        ({"CUSTOMER": "Acme", "Bezeichnung": "Welle"}, ("Welle", "Acme")),
        ({"Customer No.": "17", "customer_name": "Acme", "Item Description": "Shaft"}, ("Shaft", "Acme")),
        ({"Customer": " ", "Kunde": "Ost", "Name": "x", "Description": "Shaft"}, ("Shaft", "Ost")),
        ({"Customer class": "A", "Drawing": "D-1"}, ("", "")),
    ],
)
@pytest.mark.parametrize("owner", ["orders", "products"])
def test_the_keys_may_be_written_in_many_ways(labels, found, owner):
    solution = Solution(orders=[{"order": "A", "product": "P"}], products=[{"product": "P"}])
    getattr(solution, owner)[0].labels.update(labels)
    texts = OrderTexts(Problem(), solution)
    assert (texts.description("A"), texts.customer("A")) == found


def test_a_planned_order_has_the_customer_of_the_demand_that_it_goes_into():
    plant, plan = pump_shop.planned()
    plan.demands[0].labels["Description"] = "Feed pump"
    texts = OrderTexts(plant, plan)
    assert [texts.customer(order) for order in ("PL-pump-1", "PL-rotor-1", "WO-1")] == ["Acme", "Acme", ""]
    assert [texts.description(order) for order in ("PL-pump-1", "PL-rotor-1")] == ["Feed pump", ""]


def test_a_component_has_its_assemblies_customers_the_first_served_first():
    names = {"W": "West", "N": "North", "S": "South", "N2": "North"}
    plant = Problem(orders=[{"id": name, "after": [{"order": "part"}]} for name in names])
    plant.orders.add(id="part", after=[{"order": "blank"}])
    plan = Solution(orders=[{"order": "part"}, {"order": "blank"}])
    for ready, (order, customer) in zip((3, 1, 4, 2), names.items(), strict=True):
        plan.orders.add(order=order, ready=ready, labels={"Customer": customer})
    assert OrderTexts(plant, plan).customer("blank") == "North; West +1"
