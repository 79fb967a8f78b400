"""Sums the segments of a path into the links of a chain, and names the orders that were in the way."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.spans import length, union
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
        for part in _Segment(instance, others, segment, start).links():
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


class _Segment:
    """One segment of a path. Closed time, absence and blocking each take a share of its time from its own cause."""

    def __init__(self, instance: Instance, others: OtherOrders, path: CausePath, start: int) -> None:
        self._instance, self._others, self._path = instance, others, path
        self._span = start, path.end

    def links(self) -> list[ChainLink]:
        """Returns the link of its own cause, and then the shares. Any of them may have no time."""
        path, own = self._path, self._own_link()
        if path.cause not in _ONLY_WHILE_OPEN or path.machine == NONE:
            return [own]
        open_time = self._instance.machines[path.machine].open_time
        shares = self._while_closed(open_time)
        if path.need.staff:
            shares += self._without_people(open_time, own.skill)
        if path.cause == pb.CAUSE_MACHINE_BUSY:
            own.orders, blocking = self._machine_holders(open_time)
            shares.append(self._link(pb.CAUSE_MACHINE_BLOCKED, blocking.total()))
            shares[-1].orders = blocking
        shifts = self._others.agendas.all_present.open_time(open_time.without_downtimes, path.need.staff)
        for link in (own, *shares):
            link.shifts = open_time.without_downtimes if link.cause == pb.CAUSE_DOWNTIME else shifts
        own.duration -= sum(share.duration for share in shares)
        return [own, *shares]

    def _own_link(self) -> ChainLink:
        path, (start, end) = self._path, self._span
        own = self._link(path.cause, end - start - path.setup_ahead, path.resource)
        own.material, own.receipt = path.material, path.receipt
        if path.order != NONE:
            own.orders[path.order] = own.duration
        if path.resource != NONE:
            own.orders = self._others.resource(path.resource).holders(start, end)
        if path.cause == pb.CAUSE_STAFF_BUSY:
            own.orders = self._others.people.holders(own.skill, start, end)
        return own

    def _while_closed(self, open_time: OpenTime) -> list[ChainLink]:
        start, end = self._span
        in_shift = open_time.without_downtimes.worked(start, end)
        down = in_shift - open_time.worked(start, end)
        return [self._link(pb.CAUSE_CLOSED_SHIFT, end - start - in_shift), self._link(pb.CAUSE_DOWNTIME, down)]

    def _without_people(self, open_time: OpenTime, skill: int) -> list[ChainLink]:
        """Returns the open time in which too few are on duty: because they have no shift, and because they are away."""
        agendas, staff = self._others.agendas, self._path.need.staff
        staffed = self._instance.open_time(self._path.machine, staff)
        rostered = agendas.all_present.open_time(open_time, staff).worked(*self._span)
        missed = rostered - staffed.worked(*self._span)
        if self._path.cause == pb.CAUSE_STAFF_BUSY:  # whoever is away would have been free
            away = agendas.absences(skill, staffed, *self._span)
            missed += length(union(span for spans in away.values() for span in spans))
        off_duty = open_time.worked(*self._span) - rostered
        return [self._link(pb.CAUSE_STAFF_OFF_DUTY, off_duty), self._link(pb.CAUSE_ABSENCE, missed)]

    def _machine_holders(self, open_time: OpenTime) -> tuple[Counter[int], Counter[int]]:
        """Returns how long each other order works on the machine, and how long each blocks it while it is staffed."""
        timeline = self._others.machine(self._path.machine)
        staffed = self._instance.open_time(self._path.machine, self._path.need.staff)

        def holders(start: int, end: int) -> tuple[Counter[int], Counter[int]]:
            return timeline.holders(open_time.worked(0, start), open_time.worked(0, end))

        working, blocking = holders(*self._span)
        if blocking and staffed is not open_time:
            blocking = Counter()
            for span in staffed.spans(*self._span):
                blocking.update(holders(*span)[1])
        return working, blocking

    def _link(self, cause: pb.Cause.ValueType, duration: int, resource: int = NONE) -> ChainLink:
        path = self._path
        link = ChainLink(self._others.order, cause, path.stage, path.machine, resource, *self._span, duration)
        if cause in _OF_PEOPLE and path.need.staff:
            link.staff = self._missing_staff(NONE if cause == pb.CAUSE_STAFF_OFF_DUTY else path.skill)
            link.of_setup = path.need.of_setup
        if cause == pb.CAUSE_ABSENCE and duration:
            open_time = self._instance.machines[path.machine].open_time
            missed = self._others.agendas.absences(link.skill, open_time, *self._span)
            link.absent.update({person: length(spans) for person, spans in missed.items()})
        return link

    def _missing_staff(self, short: int) -> Staff:
        """Returns the staff entry with the skill that is short or, with none, the one whose people are away most."""

        def rank(entry: Staff) -> tuple[bool, int]:
            return entry.skill != short, self._instance.open_time(self._path.machine, (entry,)).worked(*self._span)

        return min(self._path.need.staff, key=rank)
