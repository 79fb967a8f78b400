"""The plant's clock. The page counts in milliseconds from time 0."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from lotwise.v1.problem_pb2 import Order
from lotwise_client.presentation.figures import SolutionFigures, day_and_time, number

_SECOND = 1000
_WEEK = 7 * 86_400  # in seconds. No zone changes its clocks and back within one.
_FARTHEST = 50 * 53 * _WEEK  # only a broken plan reaches further


class Offset(NamedTuple):
    since: int
    ahead_of_utc: int
    name: str


class ChartClock:
    def __init__(self, figures: SolutionFigures) -> None:
        self._figures = figures
        self.unit = figures.unit_seconds * _SECOND
        self.epoch = round(figures.start.timestamp() * _SECOND) if figures.start else None

    def milliseconds(self, time: float) -> int:
        return round(time * self.unit)

    def date_of(self, order: Order, field: Literal["release", "due", "deadline"]) -> int | None:
        if order.HasField(f"{field}_at"):  # type: ignore[arg-type]
            return int(getattr(order, f"{field}_at").ToMilliseconds()) - (self.epoch or 0)
        return self.milliseconds(getattr(order, field)) if order.HasField(field) else None

    def text(self, instant: int, *, ending: bool = False) -> str:
        if moment := self._local(instant):
            day, time = day_and_time(moment, ending=ending)
            return f"{day:%a} {day.day} {day:%b %Y}, {time}"
        return f"{number(instant / self.unit)} {self._figures.unit}"

    def offsets(self, first: int, last: int) -> list[Offset]:
        """The zone's offsets over a stretch. The page carries them, so that no browser's zone data matters."""
        if self.epoch is None:
            return []
        begin, end = max(first // _SECOND, -_FARTHEST), min(last // _SECOND, _FARTHEST)
        found = [self._offset(begin)]
        for second in range(begin, end, _WEEK):
            if self._differs(second + _WEEK, found[-1]):
                week = range(second, second + _WEEK + 1)
                change = bisect_left(week, True, key=lambda each: self._differs(each, found[-1]))
                found.append(self._offset(week[change]))
        return found

    def _differs(self, second: int, offset: Offset) -> bool:
        return self._offset(second).ahead_of_utc != offset.ahead_of_utc

    def _offset(self, second: int) -> Offset:
        instant = second * _SECOND - (self.epoch or 0) % _SECOND  # clocks change on whole seconds of UTC
        moment = self._local(instant) or datetime.min.replace(tzinfo=UTC)
        return Offset(instant, (moment.utcoffset() or timedelta()) // timedelta(milliseconds=1), moment.tzname() or "")

    def _local(self, instant: int) -> datetime | None:
        start = self._figures.start
        try:
            return (start + timedelta(milliseconds=instant)).astimezone(self._figures.zone) if start else None
        except OverflowError:
            return None
