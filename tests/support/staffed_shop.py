"""A shop with people that is small enough to work out by hand, and a valid plan for it.

lathe 1   setup 0-2 by Sam, A/1 2-10 by Ann
lathe 2   setup 2-4 by Sam, B/1 4-12 by Bob
"""

from google.protobuf.json_format import ParseDict

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from tests.support.cases import problem
from tests.support.small_shop import batch, edited

TURN = "products[0].operations[0]"
ON_LATHES = f"{TURN}.modes[0]"
SAM, ANN, BOB = (f"people[{number}]" for number in range(3))

SHOP = {
    "machines": [{"id": f"lathe {number}", "work_centre": "lathes"} for number in (1, 2)],
    "people": [{"id": "Sam", "skills": ["set"]}, {"id": "Ann", "skills": ["turn"]}, {"id": "Bob", "skills": ["turn"]}],
    "products": [
        {
            "id": "shaft",
            "batching": {"max_count": 1},
            "operations": [
                {
                    "id": "turn",
                    "modes": [
                        {"work_centre": "lathes", "unit_time": 2, "setup_time": 2}
                        | {"setup_staff": [{"skill": "set"}], "run_staff": [{"skill": "turn"}]}
                    ],
                }
            ],
        }
    ],
    "orders": [{"id": name, "product": "shaft", "quantity": 4} for name in "AB"],
}


def turning(machine, setup_start, start, end, size=4):
    return batch(size, start, end, ("turn", f"lathe {machine}", setup_start, start, end))


def away(person, start, end=None):
    return {f"{person}.absences": [{"start": start} | ({} if end is None else {"end": end})]}


def staffed_shop(edits=None):
    return problem(edited(SHOP, edits or {}))


def plan_of(**batches):
    """The plan in which each named order has this batch, or this list of batches."""
    orders = [{"order": name, "batches": own if isinstance(own, list) else [own]} for name, own in batches.items()]
    return ParseDict({"orders": orders}, Solution())


def staffed_plan(edits=None, **batches):
    """The plan above, or one with other batches, with its people filled in."""
    plan = evaluate(staffed_shop(edits), plan_of(**({"A": turning(1, 0, 2, 10), "B": turning(2, 2, 4, 12)} | batches)))
    assert not plan.violations, plan.violations
    return plan


def staff_of(solution):
    """(person, start, end) by batch, for the first step of each."""
    batches = (batch for order in solution.orders for batch in order.batches)
    return {batch.id: [(each.person, each.start, each.end) for each in batch.steps[0].staff] for batch in batches}
