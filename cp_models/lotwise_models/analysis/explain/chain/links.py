"""Sums the segments of a path into the links of a chain, and names the orders that were in the way."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.instance import Instance

# For these causes, the time in which the machine is closed counts as a closed shift or a downtime instead.
_ONLY_WHILE_OPEN = {
    pb.CAUSE_RUN,
    pb.CAUSE_SLOW_RUN,
    pb.CAUSE_SETUP,
    pb.CAUSE_MACHINE_BUSY,
    pb.CAUSE_RESOURCE,
    pb.CAUSE_CLOSED_SHIFT,
    pb.CAUSE_DOWNTIME,
}


@dataclass(slots=True)
class ChainLink:
    """All the time that one cause takes at one operation and machine.

    The time may come in several pieces between `start` and `end`, so `duration` can be less than their difference.
    """

    cause: pb.Cause.ValueType
    stage: int
    machine: int
    resource: int
    start: int
    end: int
    duration: int
    orders: Counter[int] = field(default_factory=Counter)  # how long each other order was in the way


def links_of(instance: Instance, others: OtherOrders, path: CausePath) -> list[ChainLink]:
    """Returns one link for each cause at each operation, machine and resource, in order of their start."""
    links: dict[tuple[int, ...], ChainLink] = {}
    while path.before:
        for part in _split_segment(instance, others, path, path.before.end) if path.cause else ():
            if part.duration <= 0:
                continue
            link = links.setdefault((part.cause, part.stage, part.machine, part.resource), part)
            if link is not part:
                link.start, link.end = min(link.start, part.start), max(link.end, part.end)
                link.duration += part.duration
                link.orders.update(part.orders)
        path = path.before
    return sorted(links.values(), key=lambda link: (link.start, link.end))


def _split_segment(instance: Instance, others: OtherOrders, segment: CausePath, start: int) -> Iterator[ChainLink]:
    """Yields a segment's own cause, and then the closed time and blocking that take a share of its duration."""
    end, cause = segment.end, segment.cause

    def part(cause: pb.Cause.ValueType, duration: int, resource: int = NONE) -> ChainLink:
        return ChainLink(cause, segment.stage, segment.machine, resource, start, end, duration)

    own = part(cause, end - start - segment.setup_ahead, segment.resource)
    shares = []
    if segment.order != NONE:
        own.orders[segment.order] = own.duration
    if segment.resource != NONE:
        own.orders = others.resource(segment.resource).holders(start, end)
    if cause in _ONLY_WHILE_OPEN and segment.machine != NONE:
        open_time = instance.machines[segment.machine].open_time
        in_shift = open_time.without_downtimes.worked(start, end)
        since, until = open_time.worked(0, start), open_time.worked(0, end)
        shares += [
            part(pb.CAUSE_CLOSED_SHIFT, end - start - in_shift),
            part(pb.CAUSE_DOWNTIME, in_shift - until + since),
        ]
        if cause == pb.CAUSE_MACHINE_BUSY:
            own.orders, blockers = others.machine(segment.machine).holders(since, until)
            shares.append(part(pb.CAUSE_MACHINE_BLOCKED, blockers.total()))
            shares[-1].orders = blockers
    own.duration -= sum(share.duration for share in shares)
    yield own
    yield from shares
