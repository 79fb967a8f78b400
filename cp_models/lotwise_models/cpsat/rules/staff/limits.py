"""Keeps the work that goes on at each moment within what the people can serve. The model names no person.

A *limit* caps a weighted sum of that work. One kind is Hall's condition: some skills get no more attention than their
people have left. With unlike shares or counts that is not enough, since two half-free people cannot do one whole job. A
*cover* then forbids a combination of work at some places. Both kinds are too many to list, so the likeliest are added
at once, and the others as lazy constraints when a solution breaks one.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import attrgetter

from lotwise_models.cpsat.rules.staff.profile import StaffSpan, staff_profile
from lotwise_models.cpsat.rules.staff.supply import (
    GreedyAllocation,
    StaffSupply,
    can_serve,
    flow_is_exact,
    spare_attention,
)
from lotwise_models.cpsat.rules.staff.work import WorkKind, WorkVars
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.instance import Duty
from lotwise_models.primitives.allocation import Staff
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import connected_groups

_PIECES_PER_SPAN = 10  # a capacity takes about as long to work out as so many variables take to add


def add_limits(shop: ShopModel, work: list[WorkVars]) -> None:
    if not work:
        return
    instance = shop.restriction.instance
    duties = (*shop.restriction.fixed_part.duties, *(instance.present.duties if instance.present else ()))
    needed = {entry.skill for entry in _entries([each.kind.staff for each in work] + [duty.staff for duty in duties])}
    for skills in connected_groups(person.skills & needed for person in instance.workforce.people):
        own = (
            each._replace(kind=each.kind._replace(staff=staff))
            for each in work
            if (staff := tuple(entry for entry in each.kind.staff if entry.skill in skills))
        )
        if team_work := list(own):
            team = _Team(shop, skills, team_work, duties)
            for limit in team.likeliest_limits():
                team.add(limit)
            shop.model.separators.append(team.broken_limits)


def _entries(staffs: Iterable[tuple[Staff, ...]]) -> tuple[Staff, ...]:
    return tuple(sorted(entry for staff in staffs for entry in staff))


@dataclass(frozen=True, slots=True)
class _HallLimit:
    """These skills get no more attention than a maximum flow leaves them beside the fixed work."""

    skills: frozenset[int]
    unit: int  # divides every share

    def weight(self, kind: WorkKind) -> int:
        return sum(people * share for skill, people, share in kind.staff if skill in self.skills) // self.unit

    def capacity(self, supply: StaffSupply, most: int) -> int:
        return min(most, spare_attention(supply, self.skills, self.unit) // self.unit)


@dataclass(frozen=True, slots=True)
class _CoverLimit:
    """These staffs cannot all be at work at once: at these places or, if the staffs are all alike, at any places."""

    members: tuple[tuple[Hashable, tuple[Staff, ...]], ...]
    serves: Callable[[StaffSupply, tuple[Staff, ...]], bool]

    def weight(self, kind: WorkKind) -> int:
        return int(all(staff == kind.staff for _, staff in self.members) or (kind.place, kind.staff) in self.members)

    def capacity(self, supply: StaffSupply, most: int) -> int:
        fits = most < len(self.members) or self.serves(supply, _entries(staff for _, staff in self.members))
        return most if fits else len(self.members) - 1


_StaffLimit = _HallLimit | _CoverLimit


class _Team:
    """A `_Team` is the people with some linked skills, and the work that needs those."""

    def __init__(self, shop: ShopModel, skills: frozenset[int], work: list[WorkVars], duties: Sequence[Duty]) -> None:
        self._shop, self._work = shop, work
        self._profile = staff_profile(shop, skills, work, duties)
        self._kinds = list(dict.fromkeys(each.kind for each in work))
        staffs = {kind.staff for kind in self._kinds} | {duty.staff for duty in duties}
        self._entries = {entry for entry in _entries(staffs) if entry.skill in skills}
        self._unit = math.gcd(*(entry.share for entry in self._entries))
        self._greedy = GreedyAllocation()
        self._added: set[_StaffLimit] = set()

    def likeliest_limits(self) -> list[_StaffLimit]:
        """Returns Hall's condition for the people of each skill and for all, and a cover for each staff by itself."""
        people = self._shop.restriction.instance.workforce.people
        skills = sorted({entry.skill for kind in self._kinds for entry in kind.staff})
        able = {skill: {person for person in people if skill in person.skills} for skill in skills}
        groups = [*([other for other in skills if able[other] <= able[skill]] for skill in skills), skills]
        limits: list[_StaffLimit] = [_HallLimit(frozenset(group), self._unit) for group in groups]
        if not flow_is_exact(self._entries):
            limits += [_CoverLimit(((None, kind.staff),), self._serves) for kind in self._kinds]
        return limits

    def add(self, limit: _StaffLimit) -> None:
        """Adds a limit as cumulative constraints, unless the model has it.

        Paused work holds nobody. So there is one for each set of open times that are ever open together, with the work
        of those open times. It has room for all that work, except in the spans in which just that set is open.
        """
        if limit in self._added:
            return
        weights = {kind: weight for kind in self._kinds if (weight := limit.weight(kind))}
        open_times = frozenset(kind.open_time for kind in weights)
        tight: defaultdict[frozenset[OpenTime], list[tuple[int, int, int]]] = defaultdict(list)
        highest = 0
        for possible, alike in groupby(self._profile, attrgetter("possible")):
            most = _most_at_once(possible, weights)
            for span in alike if most else ():
                self._shop.model.poll(_PIECES_PER_SPAN)
                capacity = limit.capacity(span.supply, most)
                highest = max(highest, capacity)
                if capacity < most:
                    _extend(tight[span.open_times & open_times], span, capacity)
        for together, spans in tight.items():
            self._add_cumulative(
                {kind: weights[kind] for kind in weights if kind.open_time in together}, spans, highest
            )
        self._added.add(limit)

    def _add_cumulative(self, weights: dict[WorkKind, int], spans: list[tuple[int, int, int]], highest: int) -> None:
        """Caps the work in each span at its capacity. No more than `highest` goes on at once, from `now` on."""
        model = self._shop.model
        work = [
            each
            for each in self._work
            if each.kind in weights
            and model.range_of(each.start)[0] < spans[-1][1]
            and model.range_of(each.end)[1] > spans[0][0]
        ]
        room, now = _most_at_once((each.kind for each in work), weights), self._profile[0].start
        if all(each.kind.open_time.always and model.range_of(each.start)[0] >= now for each in work):
            room = min(room, highest)  # the true capacity, which the solver reasons with better
        tasks = [(each.interval, weights[each.kind]) for each in work]
        for start, end, capacity in spans:
            if capacity < room:
                tasks.append((model.new_fixed_size_interval_var(start, end - start, ""), room - capacity))
        intervals, amounts = zip(*tasks, strict=True)
        model.add_cumulative(intervals, amounts, room)

    def broken_limits(self, values: Sequence[int]) -> list[Callable[[], None]]:
        """Returns functions that add limits which a solution breaks. With none, the people can serve all its work."""
        starts = [span.start for span in self._profile]
        moments: dict[int, list[tuple[int, WorkKind]]] = {start: [] for start in starts}
        for each in self._work if starts else ():
            if values[each.present.index]:
                start = max(starts[0], values[each.start.index])
                moments.setdefault(start, []).append((values[each.end.index], each.kind))
        broken: dict[_StaffLimit, None] = {}
        begun: list[tuple[int, WorkKind]] = []
        for time in sorted(moments):
            begun = [(end, kind) for end, kind in (*begun, *moments[time]) if end > time]
            span = self._profile[bisect_right(starts, time) - 1]
            kinds = [kind for _, kind in begun if kind.open_time in span.open_times]
            if kinds and not self._serves(span.supply, _entries(kind.staff for kind in kinds)):
                broken[self._limit_against(span.supply, kinds)] = None
        return [partial(self.add, limit) for limit in broken]

    def _limit_against(self, supply: StaffSupply, kinds: list[WorkKind]) -> _StaffLimit:
        """Returns a limit that forbids work which cannot be served. A deletion filter first shrinks that work."""
        kinds = sorted(kinds, key=self._kinds.index)
        for kind in kinds.copy():
            rest = [other for other in kinds if other != kind]
            if rest and not self._serves(supply, _entries(other.staff for other in rest)):
                kinds = rest
        hall = _HallLimit(frozenset(entry.skill for kind in kinds for entry in kind.staff), self._unit)
        weight = sum(map(hall.weight, kinds))
        if hall.capacity(supply, weight) < weight:
            return hall
        return _CoverLimit(tuple((kind.place, kind.staff) for kind in kinds), self._serves)

    def _serves(self, supply: StaffSupply, entries: tuple[Staff, ...]) -> bool:
        if self._greedy.serves(supply, entries):
            return True
        if (answer := can_serve(supply, entries)) is None:
            self._shop.exact = False
        return bool(answer)


def _most_at_once(kinds: Iterable[WorkKind], weights: dict[WorkKind, int]) -> int:
    by_place: dict[Hashable, int] = {}
    for kind in kinds:
        by_place[kind.place] = max(weights.get(kind, 0), by_place.get(kind.place, 0))
    return sum(by_place.values())


def _extend(spans: list[tuple[int, int, int]], span: StaffSpan, capacity: int) -> None:
    """Appends a span with its capacity, joined to the last one if it continues that."""
    if spans and spans[-1][1:] == (span.start, capacity):
        spans[-1] = (spans[-1][0], span.end, capacity)
    else:
        spans.append((span.start, span.end, capacity))
