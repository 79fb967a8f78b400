"""Cuts time from `now` on into spans in which nothing changes for the people, except what the solver decides."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Set
from itertools import pairwise
from typing import Any, NamedTuple

from lotwise_models.cpsat.rules.staff.supply import StaffSupply
from lotwise_models.cpsat.rules.staff.work import WorkKind, WorkVars
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.instance import Duty
from lotwise_models.primitives.allocation import Staff
from lotwise_models.primitives.open_time import OpenTime


class StaffSpan(NamedTuple):
    """A `StaffSpan` is an interval, in ticks, with one supply of people and one set of open times that are open."""

    start: int
    end: int
    supply: StaffSupply
    open_times: frozenset[OpenTime]
    possible: tuple[WorkKind, ...]  # the work that may go on in it


def staff_profile(shop: ShopModel, skills: Set[int], work: list[WorkVars], duties: Iterable[Duty]) -> list[StaffSpan]:
    """Returns consecutive spans that cover the work's time windows. Only the given skills are looked at."""
    model, tick, workforce = shop.model, shop.restriction.tick, shop.restriction.instance.workforce
    windows = [(model.range_of(each.start)[0], model.range_of(each.end)[1]) for each in work]
    first = max(shop.ticks(shop.restriction.instance.now), min(start for start, _ in windows))
    last = max(end for _, end in windows)
    people: Counter[frozenset[int]] = Counter()
    fixed: Counter[Staff] = Counter()
    open_times: Counter[OpenTime] = Counter()
    kinds: Counter[WorkKind] = Counter()
    changes: defaultdict[int, list[tuple[Counter[Any], Any, int]]] = defaultdict(list)

    def count(counter: Counter[Any], key: Any, start: int, end: int, amount: int = 1) -> None:
        model.poll()
        if (start := max(first, start)) < (end := min(last, end)):
            changes[start].append((counter, key, amount))
            changes[end].append((counter, key, -amount))

    def spans(open_time: OpenTime) -> list[tuple[int, int]]:
        return [(start // tick, end // tick) for start, end in open_time.spans(first * tick, last * tick)]

    for duty, members in workforce.rotas.items():
        groups = Counter(own for number in members if (own := workforce.people[number].skills & skills))
        for span in spans(duty) if groups else ():
            for own, amount in groups.items():
                count(people, own, *span, amount)
    for staff, start, end, _ in duties:
        for entry in (entry for entry in staff if entry.skill in skills):
            count(fixed, entry, start // tick, end // tick)
    for open_time in dict.fromkeys(each.kind.open_time for each in work):
        for span in spans(open_time):
            count(open_times, open_time, *span)
    for each, window in zip(work, windows, strict=True):
        count(kinds, each.kind, *window)
    profile, latest = [], StaffSpan(first, first, StaffSupply((), ()), frozenset(), ())
    for start, end in pairwise(sorted(changes)):
        model.poll(len(changes[start]))
        for counter, key, amount in changes[start]:
            counter[key] += amount
        if any(counter is not fixed for counter, _, _ in changes[start]):  # most changes are of the fixed work alone
            now_open = frozenset(+open_times)
            possible = tuple(kind for kind in +kinds if kind.open_time in now_open)
            latest = StaffSpan(start, end, StaffSupply(tuple((+people).items()), ()), now_open, possible)
        supply = StaffSupply(latest.supply.people, tuple(sorted(fixed.elements())))
        profile.append(StaffSpan(start, end, supply, latest.open_times, latest.possible))
    return profile
