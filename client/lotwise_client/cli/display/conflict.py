"""Why there is no plan, as sentences with the place of each input."""

from collections.abc import Callable

from lotwise.v1.conflict_pb2 import Conflict
from lotwise_client.cli.display.terminal import print_line

MOST_INPUTS = 20


def print_conflict(conflict: Conflict, locate: Callable[[str], str] = str) -> None:
    """`locate` gives the place of a field in the user's file."""
    print_line(conflict.summary)
    for each in conflict.inputs[:MOST_INPUTS]:
        print_line(f"  {locate(each.field)}: {each.message}")
    if len(conflict.inputs) > MOST_INPUTS:
        print_line(f"  And {len(conflict.inputs) - MOST_INPUTS} more: --json gives them all.", "dim")
