"""What a reader gives: a problem, and its ties to the file that it came from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise_client.errors import InvalidInputError


@dataclass(frozen=True)
class Source:
    problem: Problem
    notes: tuple[str, ...] = ()  # what the reader assumed or left out, for the user to see
    locate: Callable[[str], str] = str  # from a fault's field, `orders[1].product`, to its place in the file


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
