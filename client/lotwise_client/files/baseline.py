"""What it takes to join a problem's file and the plan that the shop is following."""

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.source import DispatchLists, PlanSource, Source
from lotwise_client.presentation.figures import has_plan


def baseline_of(plan: PlanSource) -> Solution:
    if not has_plan(plan.solution):
        raise InvalidInputError(f"{plan.file} holds no schedule. Give the last plan that had one.")
    return plan.solution


def lists_of(source: Source, plan: PlanSource) -> list[DispatchLists]:
    """The dispatch lists of both files, of which only one may have actuals."""
    found = [each.lists for each in (source, plan) if each.lists]
    if sum(bool(lists.filled) for lists in found) > 1:
        raise InvalidInputError(
            f"Both {source.file} and {plan.file} have dispatch lists that are filled in. Keep one set."
        )
    return found
