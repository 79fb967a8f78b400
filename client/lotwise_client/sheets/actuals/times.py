"""The plan's time line in milliseconds, and times as the shop writes them down."""

from datetime import UTC, date, datetime, time, timedelta

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import Clock, Misfit
from lotwise_client.sheets.values.date_text import Typed
from lotwise_client.sheets.values.dates import ShopTime, local_time, moment_of

_NEAR = timedelta(hours=6)  # a time of day as near as this to the plan needs no date
_MINUTE = 60_000


class Timeline:
    """It counts from the plan's time 0, which need not be the problem's."""

    def __init__(self, problem: Problem, plan: Solution, clock: Clock) -> None:
        self.clock = clock
        self._plan_unit = units.UNITS[plan.time_unit].seconds if plan.time_unit in units.UNITS else clock.time_unit
        starts = [each.start.ToMilliseconds() for each in (plan, problem) if each.HasField("start")]
        self._origin = starts[0] if starts else None
        self._shift = starts[-1] - starts[0] if starts else 0
        self.planned_from = self.of_plan(plan.now)
        self.now = self.of_moment(problem.now_at) if problem.HasField("now_at") else self.of_problem(problem.now)

    def of_plan(self, number: float) -> int:
        return round(min(number * self._plan_unit * 1000, 2**62))

    def of_problem(self, number: float) -> int:
        return round(min(number * self.clock.time_unit * 1000, 2**62)) + self._shift

    def of_moment(self, moment: Timestamp) -> int:
        return moment.ToMilliseconds() - (self._origin or 0)

    def shows(self, written: ShopTime | float, planned: int) -> bool:
        """Whether a cell still holds this time. A spreadsheet program may drop its seconds, or decimals."""
        if not isinstance(written, ShopTime):
            return abs(self.of_problem(written) - planned) <= 10 * self.clock.time_unit
        local = self._local(planned)
        return any(abs(_at(day, written) - local).total_seconds() * 1000 < _MINUTE for day in written.days)

    def show(self, planned: int) -> str:
        if self._origin is None:
            return f"{planned / 1000 / self.clock.time_unit:.12g}"
        return f"{self._local(planned):%Y-%m-%d %H:%M} ({self.clock.zone})"

    def settle(self, written: ShopTime, expected: int, earliest: int | None = None) -> Timestamp:
        """Of 03/04/2027, the reading that is nearer to what was expected. Raises Misfit."""
        if written.time is None:
            raise Misfit("This is a day with no time. Write 14:30, or 2027-03-15 14:30.", "invalid_date")
        near = self._local(expected)
        days = written.days or [self._day_of(written, near, earliest)]
        day = min(days, key=lambda each: abs(each - near.date()))
        return moment_of(Typed(day, written.time, written.offset), self.clock.zone)

    def _day_of(self, written: ShopTime, near: datetime, earliest: int | None) -> date:
        """The day that puts a time of day near what was expected, or else the only one on which it can have been.

        A start is expected as planned, and an end after the actual start plus the planned length. The possible
        times run from when the plan was made, or from `earliest`, until now.
        """
        first, last = self._local(self.planned_from if earliest is None else earliest), self._local(self.now)
        around = [_at(near.date() + timedelta(days), written) for days in (-1, 0, 1)]
        close = [each for each in around if abs(each - near) <= _NEAR and (earliest is None or each >= first)]
        following = [_at(first.date() + timedelta(days), written) for days in range(3)]
        possible = [each for each in following if first <= each <= last]
        if len(fitting := close or possible) == 1:
            return fitting[0].date()
        if earliest is not None and not possible and (same_day := _at(first.date(), written)) < first:
            text = f"{same_day:%H:%M} is before the Actual start, {first:%Y-%m-%d %H:%M}, or else after now."
            raise Misfit(text, "contradiction")
        example = f"{min(around, key=lambda each: abs(each - near)):%Y-%m-%d %H:%M}"
        text = f"This is far from the {near:%H:%M} that was expected, so its day is not clear. Write it like {example}."
        raise Misfit(text, "ambiguous")

    def _local(self, milliseconds: int) -> datetime:
        if self._origin is None:
            raise Misfit('The plan has no dates. Write a number, under a header with its unit, such as "(min)".')
        try:
            moment = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=self._origin + milliseconds)
            return local_time(moment, self.clock.zone)
        except OverflowError:
            raise Misfit("The plan's time for this run, or Now, is out of range.", "out_of_range") from None


def _at(day: date, written: ShopTime) -> datetime:
    return datetime.combine(day, time()) + timedelta(microseconds=(written.time or 0) // 1000)
