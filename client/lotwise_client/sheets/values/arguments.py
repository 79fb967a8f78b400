"""A time as it is typed on the command line."""

import re
from datetime import UTC, datetime

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.sheets.grid.cells import tidy
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import Misfit, clock_of, show
from lotwise_client.sheets.values.date_text import parse_date, parse_time
from lotwise_client.sheets.values.dates import moment_of

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_COMPACT_DATE = re.compile(r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d", re.ASCII)
_EXAMPLE = '"2027-03-15 14:30"'


def read_time(text: str, problem: Problem, *, end_of_day: bool = False) -> float | Timestamp:
    """A number in the problem's unit, a local date and time, or "now". Raises Misfit."""
    text, clock, has_dates = tidy(text), clock_of(problem), problem.HasField("start")
    number = f"a number of {units.BY_SECONDS[clock.time_unit].word}s from time 0"
    if has_dates and _COMPACT_DATE.fullmatch(text):
        raise Misfit(f"{text} may be a date or {number}. Write it like {_EXAMPLE}, or as {text}.0.")
    if _NUMBER.fullmatch(text) and not (text.startswith("+") or re.match(r"0\d", text)):
        return float(text)
    if not has_dates:
        raise Misfit(f"This is {show(text)}. The problem has no start, and so no dates: write {number}, such as 90.5.")
    if text.lower() == "now":
        return Timestamp(seconds=int(datetime.now(UTC).timestamp()) // 60 * 60)
    if parse_time(text) is not None and not text[-1:].isalpha():
        raise Misfit(f"{show(text)} has no date. Write it like {_EXAMPLE}, in quotes.")
    try:
        typed = parse_date(text, lambda: "")
    except Misfit as misfit:
        if misfit.code == "ambiguous":
            raise Misfit(f"{show(text)} may have the day or the month first. Write it like {_EXAMPLE}.") from None
        raise Misfit(f"{show(text)} is no date. Write one like {_EXAMPLE}, or {number}.") from None
    return moment_of(typed, clock.zone, end_of_day=end_of_day)
