"""A shop small enough to work out by hand, a valid plan for it, and a way to edit either by field path.

saw    setup 0-3, A/1 3-7, A/2 7-11, B/1 11-15
mill   A/1 8-10, A/2 12-14, B/1 16-18
"""

import copy
import re

from google.protobuf.json_format import ParseDict

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from tests.support.cases import problem

CUT = "products[0].operations[0]"
DRILL = "products[0].operations[1]"
ON_SAW = f"{CUT}.modes[0]"
ON_MILL = f"{DRILL}.modes[0]"
WEEKDAYS = [f"WEEKDAY_{day}" for day in ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY")]
EVERY_DAY = [*WEEKDAYS, "WEEKDAY_SATURDAY", "WEEKDAY_SUNDAY"]


def batch(size, start, end, *steps):
    """Each step is (operation, machine, setup_start, start, end), and leaves as it ends."""
    names = ("operation", "machine", "setup_start", "start", "end", "leave")
    steps = [dict(zip(names, (*step, step[-1]), strict=True)) for step in steps]
    return {"size": size, "start": start, "end": end, "steps": steps}


SHOP = {
    "machines": [{"id": "saw"}, {"id": "mill"}],
    "transports": [{"from_machine": "*", "to_machine": "*", "time": 1}],
    "products": [
        {
            "id": "pin",
            "operations": [
                {"id": "cut", "modes": [{"machine": "saw", "unit_time": 2, "setup_time": 3}]},
                {"id": "drill", "modes": [{"machine": "mill", "unit_time": 1}]},
            ],
        }
    ],
    "orders": [{"id": "A", "product": "pin", "quantity": 4}, {"id": "B", "product": "pin", "quantity": 2}],
}
PLAN = {
    "orders": [
        {
            "order": "A",
            "batches": [
                batch(2, 3, 10, ("cut", "saw", 0, 3, 7), ("drill", "mill", 8, 8, 10)),
                batch(2, 7, 14, ("cut", "saw", 7, 7, 11), ("drill", "mill", 12, 12, 14)),
            ],
        },
        {"order": "B", "batches": [batch(2, 11, 18, ("cut", "saw", 11, 11, 15), ("drill", "mill", 16, 16, 18))]},
    ]
}


def edited(fields, edits):
    """A copy with each path, such as "orders[1].due", set. An index one past the end appends."""
    fields = copy.deepcopy(fields)
    for path, value in edits.items():
        *parents, last = [int(key) if key.isdigit() else key for key in re.findall(r"\w+", path)]
        holder = fields
        for key in parents:
            holder = holder[key] if isinstance(key, int) else holder.setdefault(key, {})
        holder[slice(last, last + 1) if isinstance(last, int) else last] = copy.deepcopy(
            [value] if isinstance(last, int) else value
        )
    return fields


def shop(edits=None):
    return problem(edited(SHOP, edits or {}))


def plan(edits=None):
    return ParseDict(edited(PLAN, edits or {}), Solution())


def evaluated(shop_edits=None, plan_edits=None):
    return evaluate(shop(shop_edits), plan(plan_edits))
