"""Every sheet and column of a plan. Writing and the manual follow from this.

schema.py       the terms in which they are declared
overview.py     orders, batches, costs, loads, changes and violations
materials.py    demands, purchases, awaited receipts and pegs
floor_lists.py  the list of each machine and each person
late.py         what is late, and why
"""

from collections.abc import Iterable
from typing import Any

from lotwise_client.sheets.plan_layout import floor_lists, late, materials, overview
from lotwise_client.sheets.plan_layout.schema import PlanSheet

PLAN_SHEETS: tuple[PlanSheet[Any], ...] = (
    *(materials.DEMANDS, materials.PURCHASES, materials.AWAITED, overview.CHANGES, overview.ORDERS, materials.PEGS),
    *(overview.OPERATIONS, overview.BATCHES, overview.COSTS, overview.MACHINES, overview.SKILLS, overview.PEOPLE),
    *(overview.LOAD, floor_lists.DISPATCH, floor_lists.DUTIES, overview.VIOLATIONS, late.LATE),
)
ALWAYS_THERE = (overview.SUMMARY, overview.BATCHES.name, overview.COSTS.name)  # even in a plan with no schedule


def is_plan(sheet_names: Iterable[str]) -> bool:
    return set(ALWAYS_THERE) <= set(sheet_names)
