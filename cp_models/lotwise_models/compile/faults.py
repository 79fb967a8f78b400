"""Collects what is wrong with a problem, each fault with the path of its field and the ids around it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, SEVERITY_WARNING, Fault
from lotwise_models.wording import quote

MOST_ERRORS = 100_000  # a small request can hold millions of empty messages
MOST_WARNINGS_OF_A_KIND = 20  # warnings travel with every solution


class InvalidProblem(ValueError):
    """The problem, or a plan for it, is refused. `faults` are the errors."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        more = f" (and {len(self.faults) - 1:,} more)" if len(self.faults) > 1 else ""
        return "".join(f"{fault.field}: {fault.message}" for fault in self.faults[:1]) + more


class Place(NamedTuple):
    """The location of a message in the problem. Its path is spelt out only if it has a fault."""

    parent: Place | None = None
    field: str = ""
    position: int | None = None
    kind: str = ""  # what people call it, if an id tells it from its neighbours
    id: str = ""

    def path(self, field: str = "") -> str:
        own = self.field if self.position is None else f"{self.field}[{self.position}]"
        return ".".join(filter(None, (self.parent.path() if self.parent else "", own, field)))

    def subject(self) -> str:
        own = f"{self.kind} {quote(self.id)}" if self.kind and self.id else ""
        return ", ".join(filter(None, (self.parent.subject() if self.parent else "", own)))


TOP = Place()


class Faults:
    """Collects errors and warnings, up to a limit on each."""

    def __init__(self) -> None:
        self.errors: list[Fault] = []
        self._warnings: list[Fault] = []
        self._warned: Counter[tuple[str, str, str]] = Counter()

    def error(self, code: str, place: Place, field: str, text: str) -> None:
        self.errors.append(
            Fault(code=code, severity=SEVERITY_ERROR, field=place.path(field), message=_say(place, text))
        )
        if len(self.errors) >= MOST_ERRORS:
            message = f"Checking stopped after {MOST_ERRORS:,} errors. Mend these and try again."
            self.errors.append(Fault(code="too_many_faults", severity=SEVERITY_ERROR, message=message))
            self.raise_errors()

    def warn(self, code: str, place: Place, field: str, text: str) -> None:
        kind = code, place.field, field
        self._warned[kind] += 1
        if self._warned[kind] <= MOST_WARNINGS_OF_A_KIND:
            self._warnings.append(
                Fault(code=code, severity=SEVERITY_WARNING, field=place.path(field), message=_say(place, text))
            )

    def no_effect(self, place: Place, field: str, reason: str) -> None:
        self.warn("no_effect", place, field, f"{field or 'this entry'} has no effect: {reason}.")

    def warnings(self) -> list[Fault]:
        return self._warnings + [
            Fault(
                code=code,
                severity=SEVERITY_WARNING,
                message=f"{count - MOST_WARNINGS_OF_A_KIND:,} more warnings of this kind, about "
                f"{'.'.join(filter(None, (holder, field)))}, are not listed.",
            )
            for (code, holder, field), count in self._warned.items()
            if count > MOST_WARNINGS_OF_A_KIND
        ]

    def raise_errors(self) -> None:
        if self.errors:
            raise InvalidProblem(self.errors)


def _say(place: Place, text: str) -> str:
    subject = place.subject()
    return f"{subject[0].upper()}{subject[1:]}: {text}" if subject else text
