"""What a reader gives: a problem, and its ties to the file that it came from."""

from collections.abc import Callable
from dataclasses import dataclass

from lotwise.v1.problem_pb2 import Problem


@dataclass(frozen=True)
class Source:
    problem: Problem
    notes: tuple[str, ...] = ()  # what the reader assumed or left out, for the user to see
    locate: Callable[[str], str] = str  # from a fault's field, `orders[1].product`, to its place in the file
