"""Checks ids, resolves references to them, and suggests the nearest id for a mistyped reference."""

from bisect import bisect_left
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches
from functools import cached_property
from os.path import commonprefix

from lotwise_models.compile.faults import Faults, Place
from lotwise_models.wording import listing, quote

MISSING = -(2**31)  # the position of an unknown id. The problem is then refused, so no instance holds it

_FEW = 30  # ids that can all be compared with each unknown one
_COMPARED_LENGTH = 64
_LIKENESS = 0.5


class Ids:
    """The ids of one kind of entry, such as the machines, with the position of each."""

    def __init__(self, kind: str, ids: Iterable[str], faults: Faults) -> None:
        self.kind = kind
        self.positions: dict[str, int] = {}
        self._faults = faults
        self._nearest: dict[str, str | None] = {}
        for position, name in enumerate(ids):
            self.positions.setdefault(name, position)

    def declare(self, place: Place, longest: int) -> None:
        """Checks the id of the entry at a place."""
        name, first = place.id, self.positions[place.id]
        if name in ("", "*"):
            text = f'Every {self.kind} needs an id, and "*" cannot be one. Give it an id of its own.'
            self._faults.error("invalid_id", place._replace(id=""), "id", text)
        elif len(name) > longest:
            text = f"the id has {len(name):,} characters, and the limit is {longest:,}. Shorten it."
            self._faults.error("limit_exceeded", place, "id", text)
        elif first != place.position:
            text = f"{place._replace(position=first).path()} has the same id. Rename or remove one of them."
            self._faults.error("repeated", place, "id", text)

    def find(self, name: str, place: Place, field: str) -> int:
        """Returns the position of the entry that a field refers to, or MISSING."""
        position = self.positions.get(name)
        if position is not None:
            return position
        text = f"there is no {self.kind} {quote(name)}." if name else f"{field} is empty."
        self._faults.error("unknown_reference", place, field, f"{text} {self.advice(name)}")
        return MISSING

    def advice(self, name: str) -> str:
        nearest = self.nearest(name)
        if self.kind == "order" and name and _number(nearest or "") != _number(name):  # that is another order
            return "If it is closed, remove what names it."
        if self.kind == "item" and name:  # a short list of others would not help with one that is new
            return (f"Did you mean {quote(nearest)}? " if nearest else "") + "If it is bought, list it in materials."
        if nearest:
            return f"Did you mean {quote(nearest)}?"
        if 0 < len(self.positions) <= _FEW:
            return f"Use one of {listing([quote(known) for known in self.positions])}."
        return f"Name a known {self.kind}."

    def nearest(self, name: str) -> str | None:
        if name not in self._nearest:
            self._nearest[name] = self._search(_fold(name))
        return self._nearest[name]

    def _search(self, name: str) -> str | None:
        if not name or not self.positions or name in self._folded:
            return self._folded.get(name)
        if len(self._folded) <= _FEW and len(name) <= _COMPARED_LENGTH:
            matches = get_close_matches(name, self._folded, n=1, cutoff=_LIKENESS)
            return self._folded[matches[0]] if matches else None
        for at in range(min(len(name), _COMPARED_LENGTH)):  # a character too many, or two swapped
            for mended in (name[:at] + name[at + 1 :], name[:at] + name[at : at + 2][::-1] + name[at + 2 :]):
                if mended in self._folded:
                    return self._folded[mended]
        # Any typo leaves the start or the end of an id as it was, so its neighbours in two sorted lists will do.
        candidates = _around(self._forward, name) + [known[::-1] for known in _around(self._backward, name[::-1])]
        best = max(candidates, key=lambda known: _shared_ends(name, known))
        likeness = SequenceMatcher(None, name[:_COMPARED_LENGTH], best[:_COMPARED_LENGTH]).quick_ratio()
        return self._folded[best] if likeness >= _LIKENESS and _shared_ends(name, best) else None

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {_fold(name): name for name in self.positions}

    @cached_property
    def _forward(self) -> list[str]:
        return sorted(self._folded)

    @cached_property
    def _backward(self) -> list[str]:
        return sorted(name[::-1] for name in self._folded)


def _number(name: str) -> str:
    return "".join(filter(str.isdecimal, name)).lstrip("0")


def _fold(name: str) -> str:
    return name[: 4 * _COMPARED_LENGTH].strip().casefold()


def _around(names: list[str], name: str) -> list[str]:
    position = bisect_left(names, name)
    return names[max(0, position - 3) : position + 3]


def _shared_ends(one: str, other: str) -> float:
    shared = len(commonprefix([one, other])) + len(commonprefix([one[::-1], other[::-1]]))  # noqa: RUF071
    return min(shared, len(one), len(other)) / max(len(one), len(other))
