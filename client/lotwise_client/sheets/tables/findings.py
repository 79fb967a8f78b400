"""The faults and notes of one read."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lotwise.v1.fault_pb2 import Fault
from lotwise_client.errors import InvalidInputError, fault, refuse_file
from lotwise_client.files.causes import CELL, merged_by_cause
from lotwise_client.sheets.grid.cells import Unreadable
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

MOST_FAULTS = 10_000
MOST_HINTS = 20  # each takes a pass over all the ids
_MOST_LISTED = 20
# What the service says of a row only because one of its cells could not be read.
_FOLLOW_ON = ("timeless_run", "excluded_combination", "empty_downtime")


class Findings:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.notes: list[str] = []
        self._gaps: set[str] = set()
        self._nameless: set[tuple[str, int]] = set()
        self._said: set[tuple[str, str]] = set()
        self._alike: dict[str, tuple[int, str, list[str]]] = {}

    def fault(self, code: str, place: str, message: str) -> None:
        if (place, message) in self._said:  # a cell may be read twice
            return
        self._said.add((place, message))
        self.faults.append(fault(code, place, message))
        if len(self.faults) == MOST_FAULTS:
            raise Unreadable("too_many_faults", f"Reading stopped after {MOST_FAULTS:,} errors.")

    def note(self, place: str, text: str) -> None:
        self.notes.append(f"{place}: {text}" if place else text)

    def note_for_sheet(self, kind: str, sheet: str, place: str, text: str) -> None:
        """The first note of a kind is given in full, and names the other sheets that have one."""
        if kind not in self._alike:
            self.note(place, text)
            self._alike[kind] = (len(self.notes) - 1, self.notes[-1], [])
            return
        position, first, others = self._alike[kind]
        others.append(sheet)
        self.notes[position] = f"{first} Likewise in {listing(others)}."

    @property
    def wants_hints(self) -> bool:
        return len(self.faults) < MOST_HINTS

    def unread(self, place: str) -> None:
        """A cell or a whole sheet is left out of the problem, for a fault that is reported elsewhere."""
        self._gaps.add(place)

    def is_unread(self, place: str) -> bool:
        return place in self._gaps

    def nameless(self, place: str) -> None:
        """The id in this cell could not be read, so its row may seem to repeat another."""
        self._nameless.add(_position(place)[:2])

    def refusal(self, path: Path, stop: Unreadable | None = None) -> InvalidInputError:
        """All faults so far, and last the one at which reading had to stop."""
        last = [fault(stop.code, stop.place, stop.message)] if stop else []
        return refuse_file(path, [*self.with_those_of_service(()), *last])

    def with_those_of_service(self, located: Iterable[Fault]) -> list[Fault]:
        """All faults by sheet and row, without those that merely follow from what could not be read."""
        cells = self._gaps | {each.field for each in self.faults}
        rows = {_position(place)[:2] for place in cells}
        sheet_lost = any("!" not in place for place in self._gaps)
        fresh = [
            each
            for each in located
            if each.field not in cells
            and not (each.code in _FOLLOW_ON and _position(each.field)[:2] in rows)
            and not (each.code == "repeated" and _position(each.field)[:2] in self._nameless)
            and not (sheet_lost and each.code in ("unknown_reference", "missing", "excluded_combination"))
        ]
        return merged_by_cause(sorted([*self.faults, *fresh], key=lambda each: _position(each.field)))


@contextmanager
def collecting(path: Path) -> Iterator[Findings]:
    """Raises InvalidInputError at its end, if the file has any fault."""
    findings = Findings()
    try:
        yield findings
    except Unreadable as error:
        raise findings.refusal(path, error) from None
    if findings.faults:
        raise findings.refusal(path)


def listing(names: Iterable[str]) -> str:
    every = list(names)
    more = f" and {len(every) - _MOST_LISTED:,} more" if len(every) > _MOST_LISTED else ""
    return ", ".join(every[:_MOST_LISTED]) + more


def nearest(name: str, names: Iterable[str]) -> str:
    """The name that this one may be a slip for, or ""."""
    folded = {fold(each): each for each in names}
    found = difflib.get_close_matches(fold(name[:100]), folded, n=1, cutoff=0.75)
    return folded[found[0]] if found else ""


def did_you_mean(name: str, names: Iterable[str]) -> str:
    return f" Did you mean {show(found)}?" if (found := nearest(name, names)) else ""


def unused(names: list[str], known: list[str]) -> str:
    """Names that were not used, each with the known one that it resembles."""
    hints = [nearest(name, known) for name in names[:_MOST_LISTED]] + [""] * len(names)
    return listing(
        show(name) + (f" (did you mean {hint}?)" if hint else "") for name, hint in zip(names, hints, strict=False)
    )


def _position(place: str) -> tuple[str, int, int, str]:
    match = CELL.fullmatch(place)
    return (match[1], int(match[3]), len(match[2]), match[2]) if match else (place, 0, 0, "")
