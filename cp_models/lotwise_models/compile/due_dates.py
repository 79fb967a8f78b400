"""Lowers what orders and demands have in common: a due date, with its weight, its price and its safety time."""

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import TOP, Place
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import Demand


class DueDates:
    """A reader of due dates, which notes what the choice of the objective and later warnings depend on."""

    def __init__(self, problem: pb.Problem, reader: Reader) -> None:
        self._reader, self._faults = reader, reader.faults
        self._safety_time = reader.duration(problem.safety_time, TOP, "safety_time")
        self.any_dated = False
        self.priced: list[Place] = []  # those with a late_cost_rate
        self.misdated: set[Place] = set()  # those whose due date is at fault

    def read(self, holder: pb.Order | pb.Demand, place: Place) -> Demand:
        errors = len(self._faults.errors)
        due = self._reader.instant(holder, place, "due")
        if len(self._faults.errors) > errors:
            self.misdated.add(place)
        self.any_dated |= due is not None
        late_cost_rate = self._read_late_cost_rate(holder, place, due)
        if holder.weight not in (0, 1) and (due is None or late_cost_rate is not None):
            self._faults.no_effect(place, "weight", "it counts only with a due date and no late_cost_rate")
        weight = self._reader.number(holder.weight, place, "weight") or 1.0
        return Demand(due, None, weight, late_cost_rate, False, self._read_safety_time(holder, place, due))

    def warn_of_unused(self) -> None:
        if self._safety_time and not self.any_dated:
            self._faults.no_effect(TOP, "safety_time", "nothing has a due date")

    def _read_late_cost_rate(self, holder: pb.Order | pb.Demand, place: Place, due: int | None) -> float | None:
        if not holder.HasField("late_cost_rate"):
            return None
        if due is None:
            text = "it has a late_cost_rate but no due date. Give it one, or remove the rate."
            self._faults.error("excluded_combination", place, "late_cost_rate", text)
        else:
            self.priced.append(place)
        return self._reader.rate(holder.late_cost_rate, place, "late_cost_rate")

    def _read_safety_time(self, holder: pb.Order | pb.Demand, place: Place, due: int | None) -> int:
        time = self._safety_time
        if holder.HasField("safety_time"):
            time = self._reader.duration(holder.safety_time, place, "safety_time")
            if time and due is None:
                self._faults.no_effect(place, "safety_time", f"the {place.kind} has no due date")
        return 0 if due is None else time
