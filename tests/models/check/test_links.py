"""In the small shop's plan, A's two batches of 2 end at 10 and 14, and B's batch of 2 starts at 11."""

from fractions import Fraction

import pytest

from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.instance import Link
from lotwise_models.solution import read_plan
from lotwise_models.sub_instance import sub_instance, with_orders
from tests.support.small_shop import plan, shop

ONE = Fraction(1)
LAST_PIN = 'its last "pin" comes from order "A" at 14 min'


@pytest.mark.parametrize(
    ("link", "complaint"),
    [
        (Link(0, 1), 'its component "A" is ready at 14 min'),
        (Link(0, 1, parts=2, per_part=ONE), None),
        (Link(0, 1, parts=2, per_part=2 * ONE), None),
        (Link(0, 1, parts=4, per_part=2 * ONE), LAST_PIN),
        (Link(0, 1, parts=4, per_part=2 * ONE, covered=2 * ONE), None),
        (Link(0, 1, skipped=1, parts=2, per_part=ONE), LAST_PIN),
        (Link(0, 1, skipped=3, parts=1, per_part=ONE, covered=2 * ONE), None),
        (Link(0, 1, parts=3, per_part=Fraction(11, 10)), LAST_PIN),
    ],
)
def test_a_batch_waits_only_for_the_parts_that_it_needs(link, complaint):
    compiled = compile_problem(shop())
    verdict = check(with_orders(compiled.instance, compiled.instance.orders, [link]), read_plan(compiled, plan()))
    expected = [f'Batch "B/1" starts at 11 min, before {complaint}.'] if complaint else []
    assert [violation.message for violation in verdict.violations] == expected


def test_a_sub_instance_keeps_only_the_links_and_shipments_among_its_orders():
    third = {"id": "C", "product": "pin", "quantity": 1, "after": [{"order": "A"}, {"order": "B"}], "shipment": "van"}
    fourth = {"id": "D", "product": "pin", "quantity": 1, "shipment": "van"}
    whole = compile_problem(shop({"orders[2]": third, "orders[3]": fourth})).instance
    part = sub_instance(whole, {position: whole.orders[position] for position in (2, 1, 3)})
    assert [(order.inputs, order.outputs) for order in part.orders] == [
        ((Link(1, 0),), ()),
        ((), (Link(1, 0),)),
        ((), ()),
    ]
    assert (part.shipments, [order.shipment for order in part.orders]) == (((0, 2), (1,)), [0, 1, 0])
