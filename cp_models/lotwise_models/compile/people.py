"""Lowers the people, and the staff that modes ask for."""

import math
from collections.abc import Sequence

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.calendars import Calendars
from lotwise_models.compile.faults import Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.reader import Reader
from lotwise_models.primitives.workforce import WHOLE, Person, Staff, Workforce
from lotwise_models.wording import quote

_ROUNDING = 1e-6  # lets 0.3333333333333333 count as a whole third


def share_of(value: float) -> int:
    """Returns a share from 0 to 1 in parts of WHOLE, where 0 stands for the default."""
    return max(1, math.floor((value or 1.0) * WHOLE + _ROUNDING))


class People:
    """The lowered people of a problem. Skills are numbered as the people list them."""

    def __init__(self, problem: pb.Problem, reader: Reader, calendars: Calendars) -> None:
        self._reader, self._faults = reader, reader.faults
        names = tuple(dict.fromkeys(skill for person in problem.people for skill in person.skills if skill))
        self._skills = Ids("skill", names, reader.faults)
        self._needed: set[str] = set()
        self._first_listed: dict[str, tuple[Place, str]] = {}
        ids, people = Ids("person", (person.id for person in problem.people), reader.faults), []
        for position, person in enumerate(problem.people):
            place = Place(None, "people", position, "person", person.id)
            ids.declare(place, reader.limits.id_length)
            people.append(Person(person.id, self._read_skills(person.skills, place), calendars.duty(person, place)))
        self.workforce = Workforce(tuple(people), names, 3 * reader.horizon)

    def read_staff(self, entries: Sequence[pb.Staff], holder: Place, field: str) -> tuple[Staff, ...]:
        staff: dict[str, Staff] = {}
        for position, entry in enumerate(entries):
            place = Place(holder, field, position)
            if entry.skill in staff:
                text = f"{field} lists {quote(entry.skill)} twice. List it once, with a count."
                self._faults.error("repeated", place, "skill", text)
            staff[entry.skill] = Staff(
                self._find_skill(entry.skill, place),
                self._reader.count(entry.count, place, "count") or 1,
                share_of(self._reader.number(entry.share, place, "share", 1)),
            )
        self._needed.update(staff)
        return tuple(sorted(staff.values()))

    def warn_of_unused(self) -> None:
        """Warns once of each skill that no mode needs, since it may be a slip for one that is."""
        needed = Ids("skill", sorted(self._needed), self._faults)
        for skill, (place, field) in self._first_listed.items():
            if skill not in self._needed:
                hint = f" (did you mean {quote(nearest)}?)" if (nearest := needed.nearest(skill)) else ""
                text = f"the skill {quote(skill)} has no effect: no setup or run needs it{hint}."
                self._faults.warn("no_effect", place, field, text)

    def _read_skills(self, skills: Sequence[str], place: Place) -> frozenset[int]:
        longest = self._reader.limits.id_length
        for number, skill in enumerate(skills):
            field = f"skills[{number}]"
            if not skill:
                self._faults.error("missing", place, field, "a skill is empty. Name it, or remove it.")
            elif len(skill) > longest:
                text = f"a skill has {len(skill):,} characters, and the limit is {longest:,}. Shorten it."
                self._faults.error("limit_exceeded", place, field, text)
            self._first_listed.setdefault(skill, (place, field))
        if not skills:
            self._faults.no_effect(place, "", "the person has no skills")
        return frozenset(self._skills.positions[skill] for skill in skills if skill)

    def _find_skill(self, skill: str, place: Place) -> int:
        if skill in self._skills.positions:
            return self._skills.positions[skill]
        fact = f"nobody has the skill {quote(skill)}." if skill else "skill is empty."
        advice = self._skills.advice(skill) if self._skills.positions else "List the people, with their skills."
        self._faults.error("unknown_reference", place, "skill", f"{fact} {advice}")
        return 0
