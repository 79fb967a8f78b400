"""The time from 0 to some moment of an order, cut into stretches that each have a cause."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import Others
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.instance import Instance

# While its machine is closed, any of these gives way to the closed shift or the downtime.
_ONLY_WHILE_OPEN = {
    pb.CAUSE_RUN,
    pb.CAUSE_SLOW_RUN,
    pb.CAUSE_SETUP,
    pb.CAUSE_MACHINE_BUSY,
    pb.CAUSE_RESOURCE,
    pb.CAUSE_CLOSED_SHIFT,
    pb.CAUSE_DOWNTIME,
}


@dataclass(frozen=True, slots=True)
class Trail:
    """One stretch, and all before it. Batches share the trail as far as they share their fate."""

    before: Trail | None = None
    cause: pb.Cause.ValueType = pb.CAUSE_UNSPECIFIED
    end: int = 0
    stage: int = NONE
    machine: int = NONE  # the one whose hours apply
    resource: int = NONE
    order: int = NONE  # the component or companion
    hidden: int = 0  # of a setup: the time that it could have spent before the batch arrived

    def then(self, cause: pb.Cause.ValueType, until: int, stage: int = NONE, machine: int = NONE, **more: int) -> Trail:
        return Trail(self, cause, until, stage, machine, **more) if until > self.end else self

    def rewound(self, time: int) -> Trail:
        """Goes back to when a setup could have begun. That setup must then hide as much."""
        return Trail(self, pb.CAUSE_UNSPECIFIED, self.end - time) if time else self


@dataclass(slots=True)
class Link:
    cause: pb.Cause.ValueType
    stage: int
    machine: int
    resource: int
    start: int
    end: int
    duration: int
    orders: Counter[int] = field(default_factory=Counter)  # the time for which each was in the way


def links_of(instance: Instance, others: Others, trail: Trail) -> list[Link]:
    """One link for each cause at each operation and machine, in order of their start."""
    links: dict[tuple[int, ...], Link] = {}
    while trail.before:
        for part in _parts(instance, others, trail, trail.before.end) if trail.cause else ():
            if part.duration <= 0:
                continue
            link = links.setdefault((part.cause, part.stage, part.machine, part.resource), part)
            if link is not part:
                link.start, link.end = min(link.start, part.start), max(link.end, part.end)
                link.duration += part.duration
                link.orders.update(part.orders)
        trail = trail.before
    return sorted(links.values(), key=lambda link: (link.start, link.end))


def _parts(instance: Instance, others: Others, stretch: Trail, start: int) -> Iterator[Link]:
    """A stretch's own cause, and then what takes a share of it."""
    end, cause = stretch.end, stretch.cause

    def part(cause: pb.Cause.ValueType, duration: int, resource: int = NONE) -> Link:
        return Link(cause, stretch.stage, stretch.machine, resource, start, end, duration)

    own = part(cause, end - start - stretch.hidden, stretch.resource)
    shares = []
    if stretch.order != NONE:
        own.orders[stretch.order] = own.duration
    if stretch.resource != NONE:
        own.orders = others.resource(stretch.resource).holders(start, end)
    if cause in _ONLY_WHILE_OPEN and stretch.machine != NONE:
        open_time = instance.machines[stretch.machine].open_time
        in_shift = open_time.without_downtimes.worked(start, end)
        since, until = open_time.worked(0, start), open_time.worked(0, end)
        shares += [
            part(pb.CAUSE_CLOSED_SHIFT, end - start - in_shift),
            part(pb.CAUSE_DOWNTIME, in_shift - until + since),
        ]
        if cause == pb.CAUSE_MACHINE_BUSY:
            own.orders, blockers = others.machine(stretch.machine).holders(since, until)
            shares.append(part(pb.CAUSE_MACHINE_BLOCKED, blockers.total()))
            shares[-1].orders = blockers
    own.duration -= sum(share.duration for share in shares)
    yield own
    yield from shares
