"""Checks the edits of a scenario, and makes them in a copy of its problem."""

from copy import deepcopy
from datetime import UTC, date, datetime, timedelta
from itertools import count, permutations

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.scenario_pb2 import Away, MachineCopy, Scenario, ScenarioShift
from lotwise_models.analysis.scenarios.shifts import add_shift
from lotwise_models.compile import Compiled
from lotwise_models.compile.calendars import Calendars
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.compile.reader import Reader
from lotwise_models.limits import Limits
from lotwise_models.wording import moment_text, quote


class Edits:
    """It holds a scenario's `problem` with the edits made, a name for each in `names`, and `notes` on their effect.

    It raises InvalidProblem, with paths under `place`, if one cannot be made.
    """

    def __init__(self, compiled: Compiled, scenario: Scenario, place: Place, limits: Limits) -> None:
        self.problem = problem = deepcopy(compiled.problem)
        self.names, self.notes = list[str](), list[str]()
        self._instance, self._faults, self._limits = compiled.instance, Faults(), limits
        self._calendars = Calendars(problem, Reader(problem, limits, self._faults))
        for number, copy in enumerate(scenario.machine_copies):
            self._copy_machine(copy, Place(place, "machine_copies", number))
        for number, shift in enumerate(scenario.extra_shifts):
            self._add_shift(shift, Place(place, "extra_shifts", number))
        for number, away in enumerate(scenario.machines_away):
            self._send_away(away, Place(place, "machines_away", number), is_person=False)
        for number, away in enumerate(scenario.people_away):
            self._send_away(away, Place(place, "people_away", number), is_person=True)
        self._faults.raise_errors()

    def _copy_machine(self, copy: MachineCopy, place: Place) -> None:
        problem, old = self.problem, copy.machine
        ids = Ids("machine", (each.id for each in problem.machines), self._faults)
        if (position := ids.find(old, place, "machine")) == MISSING:
            return
        names = (f"{old} copy" if number == 1 else f"{old} copy {number}" for number in count(1))
        new = copy.id or next(name for name in names if name not in ids.positions)
        if new in ids.positions or new == "*" or len(new) > self._limits.id_length:
            self._faults.error("invalid_id", place, "id", f"the copy cannot be called {quote(new)}. Give another id.")
            return
        problem.machines.append(problem.machines[position])
        machine = problem.machines[-1]
        machine.id, machine.initial_family = new, ""
        machine.ClearField("downtimes")
        for modes in (operation.modes for product in problem.products for operation in product.operations):
            for mode in [each for each in modes if each.machine == old]:
                modes.append(mode)
                modes[-1].machine = new
        for end, other_end in permutations(("from_machine", "to_machine")):
            for transport in [each for each in problem.transports if getattr(each, end) == old]:
                if getattr(transport, other_end) not in (old, new):
                    problem.transports.append(transport)
                    setattr(problem.transports[-1], end, new)
        self.names.append(f"Another {old}")
        if problem.people or problem.resources:
            self.notes.append(f"No people or tools come with {new}.")

    def _add_shift(self, added: ScenarioShift, place: Place) -> None:
        problem, shift, errors = self.problem, added.shift, len(self._faults.errors)
        if not problem.calendars:
            text = "The problem has no calendars, so it is always at work. An extra shift adds nothing."
            self._faults.error("missing", place, "", text)
            return
        ordinal, (_, end) = self._calendars.read_extra_shift(shift, Place(place, "shift"))
        known = [name for each in problem.machines for name in (each.id, each.work_centre) if name]
        ids = Ids("machine, work centre or person", [*known, *(each.id for each in problem.people)], self._faults)
        for number, name in enumerate(added.who):
            ids.find(name, place, f"who[{number}]")
        if len(self._faults.errors) > errors:
            return
        start = self._instance.start
        assert start  # a problem with calendars has one
        now = (start.astimezone(UTC) + timedelta(milliseconds=self._instance.now)).astimezone(start.tzinfo)
        if datetime.fromordinal(ordinal) + timedelta(minutes=end) <= now.replace(tzinfo=None):
            self._faults.error("out_of_range", place, "shift.date", f"the shift is over by now, {self._now()}.")
            return
        self.notes.append(add_shift(problem, shift, added.who) or "They are all at work then anyway.")
        day = date.fromordinal(ordinal)
        weekday = pb.Weekday.keys()[day.isoweekday()].removeprefix("WEEKDAY_").capitalize()
        who = f" for {', '.join(added.who)}" if added.who else ""
        self.names.append(f"{weekday} {day} {shift.start}-{shift.end}{who}")

    def _send_away(self, away: Away, place: Place, *, is_person: bool) -> None:
        problem, errors = self.problem, len(self._faults.errors)
        known = [each.id for each in (problem.people if is_person else problem.machines)]
        position = Ids("person" if is_person else "machine", known, self._faults).find(away.id, place, "id")
        start, end = self._calendars.read_downtime(away.time, Place(place, "time"))
        if len(self._faults.errors) > errors:
            return
        if end <= self._instance.now:
            self._faults.error("out_of_range", place, "time", f"the time away is over by now, {self._now()}.")
            return
        (problem.people[position].absences if is_person else problem.machines[position].downtimes).append(away.time)
        until = f" to {self._time(end)}" if away.time.WhichOneof("end_time") else ""
        self.names.append(f"{away.id} away from {self._time(start)}{until}")

    def _now(self) -> str:
        return self._time(self._instance.now)

    def _time(self, time: int) -> str:
        return moment_text(time, self._instance.time_unit, self._instance.start)
