"""What the people who are on duty at one moment can do, besides the work whose times are fixed.

A maximum flow from skills to people answers that as if attention could be split freely. It is exact for like shares.
The answers are cached, since the same situations recur from moment to moment and from model to model.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from ortools.graph.python.max_flow import SimpleMaxFlow  # type: ignore[import-untyped]

from lotwise_models.primitives.allocation import WHOLE, Allocation, Post, Staff

_REMEMBERED = 2**14
_PLENTY = 2**50  # more attention than any workforce has
_SOURCE, _SINK = 0, 1


class StaffSupply(NamedTuple):
    """A `StaffSupply` is the people on duty, and the fixed work that they must serve."""

    people: tuple[tuple[frozenset[int], int], ...]  # skills, and how many have just those
    fixed: tuple[Staff, ...]  # sorted


def flow_is_exact(entries: Iterable[Staff]) -> bool:
    """Returns whether all shares are equal, and no flow can give an entry the same person twice."""
    distinct = set(entries)
    return len({entry.share for entry in distinct}) <= 1 and all(
        entry.people == 1 or 2 * entry.share > WHOLE for entry in distinct
    )


@lru_cache(_REMEMBERED)
def spare_attention(supply: StaffSupply, skills: frozenset[int], unit: int) -> int:
    """Returns at least the attention that more work with these skills can get, if `unit` divides all shares."""
    needed = _attention_by_skill(supply.fixed)
    return max(0, _most_served(supply, {**needed, **dict.fromkeys(skills, _PLENTY)}, unit) - needed.total())


@lru_cache(_REMEMBERED)
def can_serve(supply: StaffSupply, more: tuple[Staff, ...]) -> bool | None:
    """Returns whether the people can serve more entries too, or None if that could not be decided."""
    entries = sorted((*supply.fixed, *more), key=lambda entry: -entry.share)
    needed = _attention_by_skill(entries)
    if _most_served(supply, needed, math.gcd(*(entry.share for entry in entries))) < needed.total():
        return False
    if flow_is_exact(entries):
        return True
    people = [skills for skills, count in supply.people for _ in range(count)]
    allocation = Allocation[Post](people)
    for person in range(len(people)):
        allocation.arrive(person)
    return all(allocation.add(Post(entry)) for entry in entries) or (None if allocation.undecided else False)


def _attention_by_skill(entries: Iterable[Staff]) -> Counter[int]:
    needed: Counter[int] = Counter()
    for skill, people, share in entries:
        needed[skill] += people * share
    return needed


def _most_served(supply: StaffSupply, needed: Mapping[int, int], unit: int) -> int:
    flow, nodes = SimpleMaxFlow(), {skill: node for node, skill in enumerate(needed, _SINK + 1)}
    for skill, node in nodes.items():
        flow.add_arc_with_capacity(_SOURCE, node, needed[skill])
    for node, (skills, count) in enumerate(supply.people, _SINK + 1 + len(nodes)):
        flow.add_arc_with_capacity(node, _SINK, count * (WHOLE - WHOLE % unit))
        for skill in skills & nodes.keys():
            flow.add_arc_with_capacity(nodes[skill], node, _PLENTY)
    flow.solve(_SOURCE, _SINK)
    return int(flow.optimal_flow())
