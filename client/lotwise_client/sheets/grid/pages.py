"""A sheet to be written, in whichever form."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple, TypeAlias

Value: TypeAlias = str | int | float | date | datetime | None

TEXT_FORMAT = "@"
DATE_WIDTH = 16
WIDEST = 90


class Heading(NamedTuple):
    title: str
    note: str = ""
    number_format: str = ""  # dates bring their own
    choices: tuple[str, ...] = ()
    required: bool = False
    least_width: int = 10
    to_fill: bool = False  # its cells are for people to fill in
    most_width: int = WIDEST  # longer text is wrapped


@dataclass(frozen=True)
class Page:
    name: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Value]]
    muted: Container[int] = ()  # the rows, from 0, that are only examples or history
    filtered: bool = True
    hidden: bool = False
    printed: range | None = None  # the columns on paper, if not all


def number_text(number: float) -> str:
    return repr(number).removesuffix(".0")


def value_text(value: Value) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds" if value.microsecond else "seconds" if value.second else "minutes")
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else str(value)


def unique_names(names: Iterable[str], longest: int) -> list[str]:
    """Cut to length, and different whatever their case. Length is in UTF-16 units, as Excel counts it."""
    given, taken = [], set()
    for name in names:
        number, candidate = 1, _cut(name, longest)
        while candidate.upper().casefold() in taken:
            number += 1
            candidate = _cut(name, longest - len(f" ({number})")) + f" ({number})"
        given.append(candidate)
        taken.add(candidate.upper().casefold())
    return given


def _cut(name: str, longest: int) -> str:
    return name.encode("utf-16-le")[: 2 * longest].decode("utf-16-le", "ignore").strip(" '") or "_"
