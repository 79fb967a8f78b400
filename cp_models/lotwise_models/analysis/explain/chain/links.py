"""Sums the segments of a path into the links of a chain, and names the orders that were in the way."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.instance import Instance
from lotwise_models.primitives.workforce import Staff

# For these causes, the time in which the machine is closed or its people are off duty counts as that instead.
_ONLY_WHILE_OPEN = {
    pb.CAUSE_RUN,
    pb.CAUSE_SLOW_RUN,
    pb.CAUSE_SETUP,
    pb.CAUSE_MACHINE_BUSY,
    pb.CAUSE_RESOURCE,
    pb.CAUSE_CLOSED_SHIFT,
    pb.CAUSE_DOWNTIME,
    pb.CAUSE_STAFF_BUSY,
    pb.CAUSE_STAFF_OFF_DUTY,
}


@dataclass(slots=True)
class ChainLink:
    """All the time that one cause takes at one operation and machine.

    The time may come in several pieces between `start` and `end`, so `duration` can be less than their difference.
    """

    order: int  # whose time it is; `NONE` for a demand's
    cause: pb.Cause.ValueType
    stage: int
    machine: int
    resource: int
    start: int
    end: int
    duration: int
    orders: Counter[int] = field(default_factory=Counter)  # how long each other order was in the way
    staff: Staff | None = None  # the people who are waited for
    of_setup: bool = False  # they are wanted for the setup
    material: str = ""
    receipt: str = ""

    @property
    def skill(self) -> int:
        return self.staff.skill if self.staff else NONE


def links_of(instance: Instance, others: OtherOrders, path: CausePath) -> list[ChainLink]:
    """Returns one link for each cause at each operation, machine, resource and skill, in order of their start."""
    links: dict[tuple[int, ...], ChainLink] = {}
    while path.before:
        for part in _split_segment(instance, others, path, path.before.end) if path.cause else ():
            if part.duration <= 0:
                continue
            key = part.cause, part.stage, part.machine, part.resource, part.skill, part.of_setup
            link = links.setdefault(key, part)
            if link is not part:
                link.start, link.end = min(link.start, part.start), max(link.end, part.end)
                link.duration += part.duration
                link.orders.update(part.orders)
        path = path.before
    return sorted(links.values(), key=lambda link: (link.start, link.end))


def _split_segment(instance: Instance, others: OtherOrders, segment: CausePath, start: int) -> Iterator[ChainLink]:
    """Yields a segment's own cause, and then the closed time, absence and blocking that take a share of it."""
    end, cause = segment.end, segment.cause

    def part(cause: pb.Cause.ValueType, duration: int, resource: int = NONE) -> ChainLink:
        link = ChainLink(others.order, cause, segment.stage, segment.machine, resource, start, end, duration)
        if cause in (pb.CAUSE_STAFF_BUSY, pb.CAUSE_STAFF_OFF_DUTY) and segment.need.staff:
            short = segment.skill if cause == pb.CAUSE_STAFF_BUSY else NONE
            link.staff, link.of_setup = _entry(instance, segment, start, short), segment.need.of_setup
        return link

    own = part(cause, end - start - segment.setup_ahead, segment.resource)
    own.material, own.receipt = segment.material, segment.receipt
    shares = []
    if segment.order != NONE:
        own.orders[segment.order] = own.duration
    if segment.resource != NONE:
        own.orders = others.resource(segment.resource).holders(start, end)
    if cause == pb.CAUSE_STAFF_BUSY:
        own.orders = others.people.holders(own.skill, start, end)
    if cause in _ONLY_WHILE_OPEN and segment.machine != NONE:
        open_time = instance.machines[segment.machine].open_time
        staffed = instance.open_time(segment.machine, segment.need.staff)
        in_shift, is_open = open_time.without_downtimes.worked(start, end), open_time.worked(start, end)
        shares += [part(pb.CAUSE_CLOSED_SHIFT, end - start - in_shift), part(pb.CAUSE_DOWNTIME, in_shift - is_open)]
        if staffed is not open_time:
            shares.append(part(pb.CAUSE_STAFF_OFF_DUTY, is_open - staffed.worked(start, end)))
        if cause == pb.CAUSE_MACHINE_BUSY:
            timeline, blocked = others.machine(segment.machine), part(pb.CAUSE_MACHINE_BLOCKED, 0)
            own.orders, blocked.orders = timeline.holders(open_time.worked(0, start), open_time.worked(0, end))
            if blocked.orders and staffed is not open_time:
                blocked.orders = Counter()
                for span in staffed.spans(start, end):
                    blocked.orders.update(timeline.holders(*(open_time.worked(0, time) for time in span))[1])
            blocked.duration = blocked.orders.total()
            shares.append(blocked)
    own.duration -= sum(share.duration for share in shares)
    yield own
    yield from shares


def _entry(instance: Instance, segment: CausePath, start: int, short: int) -> Staff:
    """Returns the staff entry with the skill that is short or, with none given, the one whose people are away most."""

    def rank(entry: Staff) -> tuple[bool, int]:
        return entry.skill != short, instance.open_time(segment.machine, (entry,)).worked(start, segment.end)

    return min(segment.need.staff, key=rank)
