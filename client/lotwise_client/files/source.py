"""What a reader gives: a problem or a plan, and its ties to the file that it came from."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError

if TYPE_CHECKING:
    from lotwise_client.sheets.actuals.lists import DispatchLists

QUOTED_OR_PATH = re.compile(r'"(?:[^"\\]|\\.)*"|\b(?P<path>[a-z]+\[\d+\](?:\.\w+(?:\[\d+\])?)*)')
"""In a message of the service: the user's own text, or the path of another field."""


@dataclass(frozen=True)
class Source:
    problem: Problem
    notes: tuple[str, ...] = ()  # what the reader assumed or left out, for the user to see
    locate: Callable[[str], str] = str  # from a fault's field, `orders[1].product`, to its place in the file
    reword: Callable[[Fault], str] = lambda fault: fault.message  # with the file's own names for fields
    lists: "DispatchLists | None" = None  # whose actuals are not in the problem yet

    def restate(self, fault: Fault) -> Fault:
        """A fault of the service, in the terms of the file."""
        message = QUOTED_OR_PATH.sub(lambda each: self.locate(each[0]) if each["path"] else each[0], self.reword(fault))
        field = fault.field and self.locate(fault.field)
        return Fault(code=fault.code, severity=fault.severity, field=field, message=message)


@dataclass(frozen=True)
class PlanSource:
    solution: Solution
    notes: tuple[str, ...] = ()
    locate: Callable[[str], str] = str
    lists: "DispatchLists | None" = None


class PartlyRead(InvalidInputError):
    """A file has faults, but the service can judge the rest of it, so that the user learns of all in one go."""

    def __init__(
        self, refusal: InvalidInputError, rest: Source, merge: Callable[[Iterable[Fault]], list[Fault]]
    ) -> None:
        super().__init__(str(refusal), refusal.faults)
        self.rest = rest
        self.merge = merge  # from the service's faults, located, to all that are worth showing

    def __reduce__(self) -> tuple[type[InvalidInputError], tuple[str, list[Fault]]]:
        return InvalidInputError, (str(self), self.faults)
