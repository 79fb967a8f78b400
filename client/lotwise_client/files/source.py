"""What a reader gives: a problem or a plan, and its ties to the file that it came from."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError

QUOTED_OR_PATH = re.compile(r'"(?:[^"\\]|\\.)*"|\b(?P<path>[a-z]+\[\d+\](?:\.\w+(?:\[\d+\])?)*)')
"""In a message of the service: the user's own text, or the path of another field."""

SetNow = Callable[[Problem], None]
"""Gives a problem the `now` that the caller has in place of the file's. What a file says of the past may need it."""


class DispatchLists(Protocol):
    """The dispatch lists that a file holds, in which the shop reports its actuals. `sheets/actuals/` reads them."""

    path: Path
    filled: int  # the number of rows with actuals

    def check(self, problem: Problem, plan: Solution) -> None:
        """Raises InvalidInputError unless the rows are those of this plan."""

    def add_to(self, source: "Source") -> "Source":
        """Adds the actuals to the source's problem as progress. Raises InvalidInputError."""


@dataclass(frozen=True)
class Source:
    problem: Problem
    notes: tuple[str, ...] = ()  # what the reader assumed or left out, for the user to see
    locate: Callable[[str], str] = str  # from a fault's field, `orders[1].product`, to its place in the file
    reword: Callable[[Fault], str] = lambda fault: fault.message  # with the file's own names for fields
    lists: DispatchLists | None = None  # whose actuals are not in the problem yet
    file: str = ""
    confirmed: bool = False  # a sheet of confirmations has said how far every batch is
    names_files: bool = False  # more than one file has gone into it, so each place begins with that of its own

    def restate(self, fault: Fault) -> Fault:
        """A fault of the service, in the terms of the file."""
        message = QUOTED_OR_PATH.sub(lambda each: self.locate(each[0]) if each["path"] else each[0], self.reword(fault))
        field = fault.field and self.locate(fault.field)
        return Fault(code=fault.code, severity=fault.severity, field=field, message=message)

    def with_part(
        self, owns: Callable[[str], bool], locate: Callable[[str], str], reword: Callable[[Fault], str]
    ) -> "Source":
        """Some of the fields, those that the part `owns`, have come from elsewhere."""
        return replace(
            self,
            locate=lambda field: (locate if owns(field) else self.locate)(field),
            reword=lambda fault: (reword if owns(fault.field) else self.reword)(fault),
        )

    def beside(self, plan: "PlanSource", root: str) -> "Source":
        """For a request that has this plan in its field `root`."""

        def locate(field: str) -> str:
            inner = field.partition(".")[2]
            return f"{plan.file}: {plan.locate(inner)}" if inner else plan.file

        named = replace(self, locate=lambda field: f"{self.file}: {self.locate(field)}", names_files=True)
        return named.with_part(lambda field: field.partition(".")[0] == root, locate, self.reword)


@dataclass(frozen=True)
class PlanSource:
    solution: Solution
    notes: tuple[str, ...] = ()
    locate: Callable[[str], str] = str
    lists: DispatchLists | None = None
    file: str = ""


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
