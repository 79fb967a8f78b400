"""Splits the lateness of an order or a demand among the links of its chain, and picks the main cause.

Causes are taken out of the chain kind by kind, the least usual first. What is left is laid on the calendars again, and
the lateness that goes is put down to the kind. So an hour's breakdown that costs a weekend is blamed for the weekend,
and the nights in a long queue count for the queue. Lateness that arose before `now` is put down to nothing.

First goes the time in which nothing was in the way, since the plan itself is then at fault. Then come material that
arrives after the due date; downtimes, absences and slow runs; all other waits; other material; closed shifts; and last
the work itself. The main cause is the greatest one of the kind that gets the most.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.links import BETWEEN_SHIFTS, OWN_WORK, ChainLink
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.check.layout import Layout
from lotwise_models.primitives.open_time import FOREVER

_SUPPLY = {pb.CAUSE_MATERIAL, pb.CAUSE_RECEIPT, pb.CAUSE_PURCHASE}


class _Kind(IntEnum):
    """The kinds of cause, in the order in which they are taken out."""

    PLAN = 0
    SUPPLY_AFTER_DUE = 1
    DISRUPTION = 2
    WAIT = 3
    SUPPLY = 4
    BETWEEN_SHIFTS = 5
    OWN_WORK = 6


class Share(NamedTuple):
    """A share is the lateness that is put down to one cause, whose links on one machine or the like are merged."""

    link: ChainLink
    lateness: float


class Delay(NamedTuple):
    """A delay is the lateness of an order or a demand, with all the links that lead to it."""

    links: Sequence[ChainLink]
    overdue: int = 0  # the lateness that arose before `now`
    shares: Sequence[Share] = ()  # of the rest. The first is the main cause: the greatest of the greatest kind

    @property
    def work(self) -> int:
        """Returns the time that its own runs, setups and moves have yet to take."""
        return sum(link.duration for link in self.links if link.cause in OWN_WORK)


def delay_of(layout: Layout, links: Sequence[ChainLink], due: int | None, ready: int) -> Delay:
    """Returns the delay of an order or a demand. `links` are its chain as `ChainFinder.followed` gives it."""
    if due is None or ready <= due:
        return Delay(links)
    now = layout.instance.now
    since = max(due, now)
    rest = [(_kind_of(layout, link, due), link) for link in links if link.cause != pb.CAUSE_NOW]
    left, kinds = ready - since, []
    error = ready - _end_of(now, rest)  # a chain does not know, say, that a run may not pause overnight
    for kind in sorted({kind for kind, _ in rest}):
        if left <= 0:
            break
        taken = [link for own, link in rest if own is kind]
        rest = [each for each in rest if each[0] is not kind]
        end = now + sum(link.duration for _, link in rest)
        if kind < _Kind.BETWEEN_SHIFTS and rest:
            end = _end_of(now, rest) + error
        if (gone := left - max(0, end - since)) > 0:
            kinds.append((gone, _shares_of(taken, gone)))
            left -= gone
    kinds.sort(key=lambda each: -each[0])
    return Delay(links, max(0, min(now, ready) - due), [share for _, shares in kinds for share in shares])


def ignored_rules(layout: Layout, number: int) -> list[str]:
    """Returns the order's rules that the forward pass ignores, and whose cost therefore shows as `CAUSE_PLAN`."""
    if number == NONE:
        return []
    order, machines, trips = layout.instance.orders[number], layout.instance.machines, layout.trips[number]
    rules = {
        "a max_wait": any(operation.max_wait is not None for operation in order.product.operations),
        "a blocking machine": any(machines[visit.mode.machine].blocking for trip in trips for visit in trip.visits),
        "keep_together": order.sizing.keep_together and len(trips) > 1,
    }
    return [name for name, applies in rules.items() if applies]


def _kind_of(layout: Layout, link: ChainLink, due: int) -> _Kind:
    if link.cause == pb.CAUSE_PLAN and not ignored_rules(layout, link.order):
        return _Kind.PLAN
    if link.cause in _SUPPLY:
        return _Kind.SUPPLY_AFTER_DUE if link.end >= due else _Kind.SUPPLY
    if link.cause in (pb.CAUSE_DOWNTIME, pb.CAUSE_ABSENCE, pb.CAUSE_SLOW_RUN):
        return _Kind.DISRUPTION
    if link.cause in BETWEEN_SHIFTS:
        return _Kind.BETWEEN_SHIFTS
    return _Kind.OWN_WORK if link.cause in OWN_WORK else _Kind.WAIT


def _end_of(time: int, links: Iterable[tuple[_Kind, ChainLink]]) -> int:
    """Returns when the links would end, one after the other from a time on, each within its shifts."""
    for kind, link in links:
        if kind is not _Kind.BETWEEN_SHIFTS:
            time = (link.shifts and link.shifts.finish(time, link.duration, FOREVER)) or time + link.duration
    return time


def _shares_of(links: Sequence[ChainLink], lateness: int) -> list[Share]:
    """Splits lateness among some links by their length, the greatest first."""
    merged: dict[tuple[int, ...], ChainLink] = {}
    for link in sorted(links, key=lambda link: -link.duration):
        is_of_machine = link.skill == NONE and link.resource == NONE
        key = link.cause, link.machine if is_of_machine else NONE, link.resource, link.skill
        if key in merged:
            merged[key].add(link)
        else:
            merged[key] = replace(link, orders=link.orders.copy(), absent=link.absent.copy())
    whole = sum(link.duration for link in links)
    ranked = sorted(merged.values(), key=lambda link: -link.duration)
    return [Share(link, lateness * link.duration / whole) for link in ranked]
