"""What the people who are on duty at one moment can do, besides the work whose times are fixed.

A maximum flow from skills to people answers that as if attention could be split freely. It is exact for like shares.
The answers are cached, since the same situations recur from moment to moment and from model to model.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.graph.python.max_flow import SimpleMaxFlow  # type: ignore[import-untyped]

from lotwise_models.primitives.allocation import WHOLE, Allocation, Post, Staff

_REMEMBERED = 2**14
_PLENTY = 2**50  # more attention than any workforce has
_SOURCE, _SINK = 0, 1

_People = tuple[tuple[frozenset[int], int], ...]  # skills, and how many have just those


class StaffSupply(NamedTuple):
    """A `StaffSupply` is the people on duty, and the fixed work that they must serve."""

    people: _People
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
    return max(0, _most_served(supply, {**needed, **dict.fromkeys(skills, _PLENTY)}, unit) - sum(needed.values()))


@lru_cache(_REMEMBERED)
def can_serve(supply: StaffSupply, more: tuple[Staff, ...]) -> bool | None:
    """Returns whether the people can serve more entries too, or None if that could not be decided."""
    entries = sorted((*supply.fixed, *more), key=lambda entry: -entry.share)
    needed = _attention_by_skill(entries)
    if _most_served(supply, needed, math.gcd(*(entry.share for entry in entries))) < sum(needed.values()):
        return False
    if flow_is_exact(entries):
        return True
    allocation = _idle(supply.people)
    return all(allocation.add(Post(entry)) for entry in entries) or (None if allocation.undecided else False)


class GreedyAllocation:
    """It changes one allocation from each question to the next, which is quick where they are alike."""

    def __init__(self) -> None:
        self._people: _People = ()
        self._allocation = _idle(())
        self._posts: defaultdict[Staff, list[Post]] = defaultdict(list)

    def serves(self, supply: StaffSupply, more: tuple[Staff, ...]) -> bool:
        """Returns True only if `can_serve` would. It may miss a way."""
        if supply.people != self._people:
            self._people, self._allocation, self._posts = supply.people, _idle(supply.people), defaultdict(list)
        wanted = Counter((*supply.fixed, *more))
        for entry, posts in self._posts.items():
            while len(posts) > wanted.get(entry, 0):
                self._allocation.remove(posts.pop())
        for entry, count in wanted.items():
            while len(posts := self._posts[entry]) < count:
                if not self._allocation.add(post := Post(entry), exact=False):
                    return False
                posts.append(post)
        return True


def _idle(people: _People) -> Allocation[Post]:
    each = [skills for skills, count in people for _ in range(count)]
    allocation = Allocation[Post](each)
    for person in range(len(each)):
        allocation.arrive(person)
    return allocation


def _attention_by_skill(entries: Iterable[Staff]) -> dict[int, int]:
    needed: dict[int, int] = {}
    for skill, people, share in entries:
        needed[skill] = needed.get(skill, 0) + people * share
    return needed


def _most_served(supply: StaffSupply, needed: Mapping[int, int], unit: int) -> int:
    flow, (nodes, arcs) = SimpleMaxFlow(), _network(supply.people, WHOLE - WHOLE % unit)
    flow.add_arcs_with_capacity(*arcs)
    for skill in needed.keys() & nodes.keys():
        flow.add_arc_with_capacity(_SOURCE, nodes[skill], needed[skill])
    flow.solve(_SOURCE, _SINK)
    return int(flow.optimal_flow())


@lru_cache(256)
def _network(people: _People, attention: int) -> tuple[dict[int, int], list[NDArray[np.int64]]]:
    """Returns each skill's node, and the tails, heads and capacities of the arcs from those to the sink."""
    skills = sorted({skill for own, _ in people for skill in own})
    nodes, arcs = {skill: node for node, skill in enumerate(skills, _SINK + 1)}, []
    for node, (own, count) in enumerate(people, _SINK + 1 + len(nodes)):
        arcs += [(node, _SINK, count * attention), *((nodes[skill], node, _PLENTY) for skill in own)]
    return nodes, list(np.array(arcs, np.int64).reshape(-1, 3).T.copy())
