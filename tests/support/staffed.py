"""A small shop with people, and a plan for it that is written by hand."""

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.limits import Limits
from tests.support.cases import problem

ANN = "<b>=Ann"


def staffed_shop(**fields):
    """Minutes count from Monday 06:00. Ann sets up the lathe by 30, and it waits for Ben, who comes at 120.

    He turns A and then B, at half his attention, and is away from 150 to 180. Ann then loads the oven with both.
    """
    turn = {
        **{"machine": "lathe", "setup_time": 30, "unit_time": 10, "setup_staff": [{"skill": "set"}]},
        "run_staff": [{"skill": "turn", "share": 0.5}],
    }
    bake = {"machine": "oven", "batch_time": 40, "run_staff": [{"skill": "set"}]}
    plant = problem(
        {
            "start": "2027-03-01T06:00:00Z",
            "safety_time": 60,
            "machines": [{"id": "lathe"}, {"id": "oven", "shared_loads": True}],
            "people": [
                {"id": ANN, "skills": ["set"]},
                {
                    **{"id": "007", "skills": ["turn"], "labels": {"Name": "Ben"}},
                    "absences": [{"end": 120}, {"start": 150, "end": 180}],
                },
            ],
            "products": [{"id": "P", "operations": [{"id": "turn", "modes": [turn]}, {"id": "bake", "modes": [bake]}]}],
            "orders": [
                {"id": "A", "product": "P", "quantity": 6, "due_at": "2027-03-01T11:10:00Z"},
                {"id": "B", "product": "P", "quantity": 3, "due": 400},
            ],
        }
        | fields
    )
    plan = Solution()
    for name, size, (setup_start, start, end) in (("A", 6, (0, 120, 210)), ("B", 3, (210, 210, 240))):
        batch = plan.orders.add(order=name).batches.add(size=size, start=start, end=280)
        batch.steps.add(operation="turn", machine="lathe", setup_start=setup_start, start=start, end=end, leave=end)
        batch.steps.add(operation="bake", machine="oven", setup_start=240, start=240, end=280, leave=280, load=1)
    solution = evaluate(plant, plan, Limits())
    assert not solution.violations
    return plant, solution


def with_priced_margin():
    """A uses 30 minutes of its safety time, at 2 a minute."""
    plant, solution = staffed_shop()
    plant.orders[0].late_cost_rate, plant.products[0].pallet_cost = 2, 5
    return plant, evaluate(plant, solution, Limits())
