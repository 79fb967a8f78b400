import pytest

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.limits import Limits
from tests.support.cases import problem


@pytest.fixture
def planned():
    """Gives a problem and a priced plan: two orders, each cut on the first machine and milled on the second."""

    def make(machines=("Saw", "Mill"), orders=("=1+1", "007"), **fields):
        operations = [
            {"id": name, "modes": [{"machine": machine, "unit_time": 5, "setup_time": setup, "setup_cost": setup}]}
            for name, machine, setup in zip(("cut", "<b>"), machines, (10, 0), strict=False)
        ]
        plant = problem(
            {
                "start": "2027-03-28T00:00:00Z",  # an hour before the clocks go forward
                "time_zone": "Europe/Berlin",
                "machines": [{"id": machine} for machine in machines],
                "products": [{"id": "@P", "pallet_cost": 1.25, "operations": operations}],
                "orders": [
                    {"id": name, "product": "@P", "quantity": 4, "due": 60, "labels": {"Customer": "-2+3"}}
                    for name in orders
                ],
            }
            | fields
        )
        plan = Solution()
        for name, start, setup in zip(orders, (30, 10), (0, 10), strict=True):
            batch = plan.orders.add(order=name).batches.add(id=f"{name}/1", size=4, start=start, end=start + 40)
            for step, at, before in zip(operations, (start, start + 20), (setup, 0), strict=True):
                times = {"setup_start": at - before, "start": at, "end": at + 20, "leave": at + 20}
                batch.steps.add(operation=step["id"], machine=step["modes"][0]["machine"], **times)
        return plant, evaluate(plant, plan, Limits())

    return make
