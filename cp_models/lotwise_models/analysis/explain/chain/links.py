"""Sums the segments of a path into the links of a chain, and names the orders that were in the way."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.people import covered_by
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Staff

OWN_WORK = {pb.CAUSE_RUN, pb.CAUSE_SETUP, pb.CAUSE_MOVE, pb.CAUSE_MIN_WAIT}
BETWEEN_SHIFTS = {pb.CAUSE_CLOSED_SHIFT, pb.CAUSE_STAFF_OFF_DUTY}
_OF_PEOPLE = {pb.CAUSE_STAFF_BUSY, pb.CAUSE_STAFF_OFF_DUTY, pb.CAUSE_ABSENCE}
# For these causes, the time in which the machine is closed or its people are off duty counts as that instead.
_ONLY_WHILE_OPEN = {
    pb.CAUSE_RUN,
    pb.CAUSE_SLOW_RUN,
    pb.CAUSE_SETUP,
    pb.CAUSE_MACHINE_BUSY,
    pb.CAUSE_RESOURCE,
    pb.CAUSE_CLOSED_SHIFT,
    pb.CAUSE_DOWNTIME,
    *_OF_PEOPLE,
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
    absent: Counter[int] = field(default_factory=Counter)  # how long each person was missed
    shifts: OpenTime | None = None  # if `duration` counts only working time: that, with no downtime or absence

    @property
    def skill(self) -> int:
        return self.staff.skill if self.staff else NONE

    def add(self, other: "ChainLink") -> None:
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)
        self.duration += other.duration
        self.orders.update(other.orders)
        self.absent.update(other.absent)


def links_of(instance: Instance, others: OtherOrders, path: CausePath) -> list[ChainLink]:
    """Returns one link for each cause at each operation, machine, resource and skill, in order of their start."""
    links: dict[tuple[int, ...], ChainLink] = {}
    for segment, start in _segments(path, instance.now):
        for part in _split_segment(instance, others, segment, start):
            if part.duration <= 0:
                continue
            key = part.cause, part.stage, part.machine, part.resource, part.skill, part.of_setup
            if links.setdefault(key, part) is not part:
                links[key].add(part)
    return sorted(links.values(), key=lambda link: (link.start, link.end))


def _segments(path: CausePath, now: int) -> Iterator[tuple[CausePath, int]]:
    """Yields a path's segments, each with its start. Whatever took the time before `now`, it is `CAUSE_NOW`."""
    segments = []
    while path.before:
        segments.append((path, path.before.end))
        path = path.before
    is_past = True
    for segment, start in reversed(segments):
        is_past = is_past and start < now  # a path that has reached `now` goes back only for a setup done ahead
        if is_past:
            yield CausePath(cause=pb.CAUSE_NOW, end=min(now, segment.end)), start
        if segment.cause and (not is_past or segment.end > now):
            yield segment, now if is_past else start


def _split_segment(instance: Instance, others: OtherOrders, segment: CausePath, start: int) -> Iterator[ChainLink]:
    """Yields a segment's own cause, and then the closed time, absence and blocking that take a share of it."""
    end, cause, staff, agendas = segment.end, segment.cause, segment.need.staff, others.agendas

    def part(cause: pb.Cause.ValueType, duration: int, resource: int = NONE) -> ChainLink:
        link = ChainLink(others.order, cause, segment.stage, segment.machine, resource, start, end, duration)
        if cause in _OF_PEOPLE and staff:
            short = NONE if cause == pb.CAUSE_STAFF_OFF_DUTY else segment.skill
            link.staff, link.of_setup = _entry(instance, segment, start, short), segment.need.of_setup
        if cause == pb.CAUSE_ABSENCE and duration:
            missed = agendas.absences(link.skill, instance.machines[segment.machine].open_time, start, end)
            link.absent.update({person: _length(spans) for person, spans in missed.items()})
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
        staffed = instance.open_time(segment.machine, staff)
        in_shift, is_open = open_time.without_downtimes.worked(start, end), open_time.worked(start, end)
        shares += [part(pb.CAUSE_CLOSED_SHIFT, end - start - in_shift), part(pb.CAUSE_DOWNTIME, in_shift - is_open)]
        if staff:
            rostered = agendas.all_present.open_time(open_time, staff).worked(start, end)
            missed = rostered - staffed.worked(start, end)
            if cause == pb.CAUSE_STAFF_BUSY:  # whoever is away would have been free
                away = agendas.absences(own.skill, staffed, start, end)
                missed += _length(covered_by(span for spans in away.values() for span in spans))
            shares += [part(pb.CAUSE_STAFF_OFF_DUTY, is_open - rostered), part(pb.CAUSE_ABSENCE, missed)]
        if cause == pb.CAUSE_MACHINE_BUSY:
            timeline, blocked = others.machine(segment.machine), part(pb.CAUSE_MACHINE_BLOCKED, 0)
            own.orders, blocked.orders = timeline.holders(open_time.worked(0, start), open_time.worked(0, end))
            if blocked.orders and staffed is not open_time:
                blocked.orders = Counter()
                for span in staffed.spans(start, end):
                    blocked.orders.update(timeline.holders(*(open_time.worked(0, time) for time in span))[1])
            blocked.duration = blocked.orders.total()
            shares.append(blocked)
        shifts = agendas.all_present.open_time(open_time.without_downtimes, staff)
        for link in (own, *shares):
            link.shifts = open_time.without_downtimes if link.cause == pb.CAUSE_DOWNTIME else shifts
    own.duration -= sum(share.duration for share in shares)
    yield own
    yield from shares


def _length(spans: list[tuple[int, int]]) -> int:
    return sum(end - start for start, end in spans)


def _entry(instance: Instance, segment: CausePath, start: int, short: int) -> Staff:
    """Returns the staff entry with the skill that is short or, with none given, the one whose people are away most."""

    def rank(entry: Staff) -> tuple[bool, int]:
        return entry.skill != short, instance.open_time(segment.machine, (entry,)).worked(start, segment.end)

    return min(segment.need.staff, key=rank)
