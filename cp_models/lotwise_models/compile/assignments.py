"""Reads the people that a step of a Solution names, be it in a baseline or in a plan to evaluate."""

from collections.abc import Callable

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check.roster import NO_SKILL
from lotwise_models.check.staff import Assignment
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.people import share_of
from lotwise_models.primitives.workforce import Workforce


class AssignmentReader:
    def __init__(self, workforce: Workforce, time: Callable[[float, Place, str], int], faults: Faults) -> None:
        self._time, self._faults = time, faults
        self._people = Ids("person", (person.id for person in workforce.people), faults)
        self._skills = Ids("skill", workforce.skills, faults)

    def read(self, step: pb.Step, holder: Place) -> list[Assignment]:
        return [self._read(entry, Place(holder, "staff", number)) for number, entry in enumerate(step.staff)]

    def _read(self, entry: pb.Assignment, place: Place) -> Assignment:
        errors = len(self._faults.errors)
        start, end = self._time(entry.start, place, "start"), self._time(entry.end, place, "end")
        if end <= start and len(self._faults.errors) == errors:
            self._faults.error("out_of_range", place, "end", "a person's work must end after it starts.")
        if not (in_range := 0 <= entry.share <= 1):
            text = f"share is {entry.share:.12g}. It must be above 0 and at most 1."
            self._faults.error("out_of_range", place, "share", text)
        person = self._people.find(entry.person, place, "person")
        skill = self._skills.find(entry.skill, place, "skill") if entry.skill else NO_SKILL
        return Assignment(start, end, person, skill, share_of(entry.share if in_range else 1))
