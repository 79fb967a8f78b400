"""The terms in which `layout` declares sheets and columns."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import Message

from lotwise_client.sheets.values import kinds, units
from lotwise_client.sheets.values.context import Clock
from lotwise_client.sheets.values.kinds import Measure, ValueKind

LABELS = "labels"
EVERY = "*"


@dataclass(frozen=True, eq=False)
class Column:
    """A column or, on the Settings sheet, a row."""

    title: str
    field: str  # in its level's message, such as "holding.wip". Empty: it only guides the reading
    kind: ValueKind
    note: str
    synonyms: str = ""  # with commas between them
    required: bool = False  # the column, and a value in every row
    unset: str = ""  # the word for "not set", where leaving the cell empty would bring a default
    doubtful: str = ""  # those of its synonyms that some exports use for something else
    doubt: str = ""  # the note for a header that is one of them
    implies: str = ""  # the list of Problem in which each id given here comes to be
    label: str = ""  # in place of a field: the key of the label that it gives

    def other_names(self) -> list[str]:
        return self.synonyms.split(", ") if self.synonyms else []

    def header(self, clock: Clock) -> str:
        if self.kind.measure is Measure.TIME:
            return f"{self.title} ({units.BY_SECONDS[clock.time_unit].symbol})"
        if self.kind.measure is Measure.RATE:
            return f"{self.title} (per {units.BY_SECONDS[clock.rate_unit].word})"
        return f"{self.title} (working days)" if self.kind.measure is Measure.WORKING_DAYS else self.title

    def holder(self, message: Message) -> tuple[Any, str]:
        """The message that has the field itself, and the field's name there."""
        *outer, name = self.field.split(".")
        for part in outer:
            message = getattr(message, part)
        return message, name


@dataclass(frozen=True, eq=False)
class Level:
    """One step from Problem down to what a row stands for.

    A sheet's last level gets a new entry for each row. In the levels above it, the first column is an id, and rows
    with the same id share the entry. A level of plain values has one column, whose field is the level's own.
    """

    field: str
    columns: tuple[Column, ...]
    declares: bool = False  # an id that is new makes an entry. Else it is a fault
    ids: int = 1  # how many of its first columns tell its entries apart
    single: bool = False  # the field is one message, so there is no id, and all rows share it
    skippable: bool = False  # a row with no id, or with EVERY, is for the level above

    def entries(self, parent: Message) -> Sequence[Any]:
        if not self.field:
            return [parent]
        held = getattr(parent, self.field)
        if isinstance(held, Message):
            return [held] if parent.HasField(self.field) else []
        return list(held)


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    about: str
    levels: tuple[Level, ...]
    synonyms: str = ""
    required: bool = False
    bare_rows: bool = False  # a row with nothing for the last level only declares the levels above
    in_template: bool = True
    written: bool = True  # False: it is another way to say what other sheets can

    def other_names(self) -> list[str]:
        return self.synonyms.split(", ") if self.synonyms else []

    def is_offset(self, column: Column) -> bool:
        """Whether it is the second of the two columns of an `instant`."""
        return column.kind.measure is Measure.TIME and sum(each.title == column.title for each in self.columns) > 1

    @functools.cached_property
    def columns(self) -> list[Column]:
        """As they are written: the ids and the required ones, then those of the row itself, then the rest."""
        first = [column for level in self.levels for column in level.columns if column.required or level.skippable]
        return first + [column for level in self.levels[::-1] for column in level.columns if column not in first]


def instant(title: str, field: str, kind: ValueKind, note: str, synonyms: str = "") -> tuple[Column, Column]:
    """The columns for `x_at` and `x`. A unit in the header tells them apart."""
    offset = f"In place of {title}: the same as a time from the start."
    return Column(title, f"{field}_at", kind, note, synonyms), Column(title, field, kinds.DURATION, offset, synonyms)


def labels(owner: str) -> Column:
    """Any number of columns, each headed "Label: NAME"."""
    return Column("Label", LABELS, kinds.TEXT, f"Your own data on the {owner}, such as Label: Customer.")
