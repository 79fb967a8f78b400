"""Reads single fields: checks each value, converts it, and notes what the grid and the objective depend on.

A value at fault is reported and replaced by a harmless one, so that reading goes on and one mistake gives one fault.
"""

import math
from fractions import Fraction
from functools import lru_cache

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.clock import UNITS, YEAR, between, milliseconds
from lotwise_models.compile.faults import TOP, Faults, Place
from lotwise_models.limits import Limits
from lotwise_models.primitives.week import MINUTE
from lotwise_models.wording import time_text

LARGEST_NUMBER = 1e18  # times the largest quantity and the horizon, still far from overflowing a float

_FIRST_START, _LAST_START = -2_208_988_800, 221_845_392_000  # the years 1900 and 9000, in Unix seconds


class Reader:
    """A reader of one problem's fields, in its units and within its limits."""

    def __init__(self, problem: pb.Problem, limits: Limits, faults: Faults) -> None:
        self.limits = limits
        self.faults = faults
        self.unit = UNITS.get(problem.time_unit, MINUTE)
        self.horizon = limits.horizon_years * YEAR
        self.start = self._read_start(problem)
        self.grid = 0  # divides every time read so far
        self.has_money = False
        self._rate_unit = UNITS.get(problem.rate_unit, self.unit)
        self._durations: dict[tuple[float, float, Fraction | int], int] = {}  # those that were read without a fault

    def number(self, value: float, place: Place, field: str, most: float = LARGEST_NUMBER) -> float:
        if 0 <= value <= most:
            return value
        if not math.isfinite(value):
            self.faults.error("not_finite", place, field, f"{field} is {value}. Give a finite number.")
        elif value < 0:
            self.faults.error("negative", place, field, f"{field} is {value:.12g}. It cannot be negative.")
        else:
            self.faults.error("out_of_range", place, field, f"{field} is {value:.12g}. It can be at most {most:g}.")
        return 1.0

    def count(self, value: int, place: Place, field: str) -> int:
        return value if value >= 0 else int(self.number(value, place, field))

    def money(self, value: float, place: Place, field: str) -> float:
        if not value:
            return 0.0
        self.has_money = True
        return self.number(value, place, field)

    def rate(self, value: float, place: Place, field: str) -> float:
        return self.money(value, place, field) / self._rate_unit

    def space(self, value: float, place: Place, field: str) -> Fraction | None:
        return _simplest(self.number(value, place, field)) if value else None

    def duration(self, value: float, place: Place, field: str, speed: float = 1.0, share: Fraction | int = 1) -> int:
        if not value:
            return 0
        if known := self._durations.get((value, speed, share)):
            return known
        if not 0 < value < math.inf:
            return int(self.number(value, place, field))
        time = milliseconds(value, self.unit, speed, share)
        fact = f"{field} is {value:.12g}" + (f" at a speed of {speed:.12g}" if speed != 1 else "")
        if time > self.horizon:
            self._beyond_horizon(place, field, fact, "Check the value and time_unit.")
            return 1
        if is_coarse(time, value * self.unit / speed * share):
            text = f"{fact}, which rounding to {time} ms changes by more than 1 %."
            self.faults.warn("rounded", place, field, f"{text} Count parts in packs if that matters.")
        else:
            self._durations[value, speed, share] = time
        self.grid = math.gcd(self.grid, time)
        return time

    def instant(
        self, holder: Message, place: Place, name: str, *, any_past: bool = False, group: str = ""
    ) -> int | None:
        """Returns the field `name` or `name_at`, or None if neither is set.

        `any_past` lifts the limit before time 0. `group` is their oneof, if it is not `name_time`.
        """
        field = holder.WhichOneof(group or f"{name}_time")
        if field is None:
            return None
        value = getattr(holder, field)
        time = self._time(value, place, field) if field == name else self._moment(value, place, field)
        if time is None:
            return 0
        if time > self.horizon or (time < -self.horizon and not any_past):
            given = f"is {value:.12g}" if field == name else f"is {abs(time) / YEAR:,.1f} years from start"
            self._beyond_horizon(place, field, f"{field} {given}", "Correct it, or leave it out if there is none.")
            return 0
        self.grid = math.gcd(self.grid, time)
        return time

    def horizon_text(self) -> str:
        return f"the horizon limit of {self.limits.horizon_years} years ({time_text(self.horizon, self.unit)})"

    def _time(self, value: float, place: Place, field: str) -> int | None:
        if math.isfinite(value):
            return milliseconds(value, self.unit)
        self.number(value, place, field)
        return None

    def _moment(self, moment: Timestamp, place: Place, field: str) -> int | None:
        if self.start is None:
            text = f"{field} is a date, but the problem has no start. Set start, or give {field[:-3]} as a number."
            self.faults.error("missing_start", place, field, text)
        elif not 0 <= moment.nanos < 10**9:
            self.faults.error("out_of_range", place, field, f"{field} has nanos outside 0 to 999,999,999.")
        else:
            return between(self.start, moment)
        return None

    def _read_start(self, problem: pb.Problem) -> Timestamp | None:
        if not problem.HasField("start"):
            return None
        if not (_FIRST_START <= problem.start.seconds < _LAST_START and 0 <= problem.start.nanos < 10**9):
            self.faults.error("out_of_range", TOP, "start", "start must be a moment in the years 1900 to 8999.")
            self.horizon = 2**80  # dates cannot be judged against a wrong start
            return Timestamp()
        return problem.start

    def _beyond_horizon(self, place: Place, field: str, fact: str, advice: str) -> None:
        self.faults.error("beyond_horizon", place, field, f"{fact}, which is beyond {self.horizon_text()}. {advice}")


def is_coarse(rounded: int, exact: float) -> bool:
    return abs(rounded - exact) > 0.01 * exact


@lru_cache(maxsize=4096)
def _simplest(value: float) -> Fraction:
    """Returns the fraction that was meant: 15 parts of 1/15 fill a machine, though 15 × 0.06666666666666667 is more."""
    simple = Fraction(value).limit_denominator(10**4)
    return simple if math.isclose(simple, value, rel_tol=1e-14) else Fraction(repr(value))
