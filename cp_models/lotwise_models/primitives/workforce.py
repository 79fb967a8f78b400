"""The people of a plant, and the times at which enough of them are on duty for a setup or a run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from lotwise_models.primitives.allocation import WHOLE, Allocation, Post, Staff
from lotwise_models.primitives.joint_time import JointTime
from lotwise_models.primitives.open_time import FOREVER, OpenTime

__all__ = ["WHOLE", "Person", "Staff", "Workforce", "connected_groups", "staff_of_load"]


@dataclass(frozen=True, slots=True, eq=False)
class Person:
    """A person has skills, and can serve work that needs them while on duty."""

    id: str
    skills: frozenset[int]
    duty: OpenTime  # shared by all who have the same calendar and no absences


@dataclass(frozen=True, eq=False)
class Workforce:
    """A workforce is the people and the names of their skills. It keeps the open times that it has worked out."""

    people: tuple[Person, ...] = ()
    skills: tuple[str, ...] = ()
    limit: int = FOREVER  # no schedule reaches it, so later holidays need not be looked at
    _enough: dict[tuple[Staff, ...], OpenTime] = field(default_factory=dict, init=False, repr=False)
    _staffed: dict[tuple[OpenTime, tuple[Staff, ...]], OpenTime] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def rotas(self) -> dict[OpenTime, list[int]]:
        """Returns the people by their time on duty. A *rota* is the people who are on duty at the same times."""
        rotas: dict[OpenTime, list[int]] = {}
        for number, person in enumerate(self.people):
            rotas.setdefault(person.duty, []).append(number)
        return rotas

    @cached_property
    def duty_by_id(self) -> dict[str, OpenTime]:
        return {person.id: person.duty for person in self.people}

    def open_time(self, machine: OpenTime, staff: tuple[Staff, ...]) -> OpenTime:
        """Returns when work goes on: while its machine is open and enough people are on duty, busy or not."""
        if not staff:
            return machine
        if (known := self._staffed.get((machine, staff))) is None:
            people = self.enough_on_duty(staff)
            if people.always or machine.always:
                known = machine if people.always else people
            else:
                known = JointTime((machine, people), _both, self.limit)
            known = self._staffed.setdefault((machine, staff), known)
        return known

    def enough_on_duty(self, staff: tuple[Staff, ...]) -> OpenTime:
        """Returns when those on duty could serve all the entries together, if they had no other work."""
        if len(staff) == 1:
            staff = (staff[0]._replace(share=WHOLE),)  # the share then makes no difference
        if (known := self._enough.get(staff)) is None:
            skills = {entry.skill for entry in staff}
            rotas = {
                duty: [own for number in members if (own := self.people[number].skills & skills)]
                for duty, members in self.rotas.items()
            }
            rotas = {duty: members for duty, members in rotas.items() if members}
            known = JointTime(list(rotas), _CanServe(staff, list(rotas.values())), self.limit)
            known = self._enough.setdefault(staff, known)
        return known


def staff_of_load(members: Iterable[tuple[Staff, ...]]) -> tuple[Staff, ...]:
    """Returns what a load needs: of each skill, the most people and the largest share that any member needs."""
    most: dict[int, Staff] = {}
    for staff in members:
        for entry in staff:
            other = most.get(entry.skill, entry)
            most[entry.skill] = Staff(entry.skill, max(entry.people, other.people), max(entry.share, other.share))
    return tuple(sorted(most.values()))


def connected_groups(sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """Joins the sets, of skills or of people, that overlap. Empty ones are left out."""
    groups: list[frozenset[int]] = []
    for own in filter(None, sets):
        joined = own.union(*(group for group in groups if group & own))
        groups = [*(group for group in groups if not group & own), joined]
    return groups


def _both(open_parts: int) -> bool:
    return open_parts == 0b11


class _CanServe:
    """Says whether the rotas that are on duty, given as bits, can serve some staff entries together."""

    def __init__(self, staff: tuple[Staff, ...], rotas: Sequence[Sequence[frozenset[int]]]) -> None:
        self._staff, self._rotas = staff, rotas
        self._known: dict[int, bool] = {}

    def __call__(self, on_duty: int) -> bool:
        if (known := self._known.get(on_duty)) is None:
            skills = [own for number, rota in enumerate(self._rotas) if on_duty >> number & 1 for own in rota]
            allocation = Allocation[Post](skills)
            for person in range(len(skills)):
                allocation.arrive(person)
            known = self._known[on_duty] = all(allocation.add(Post(entry)) for entry in self._staff)
        return known
