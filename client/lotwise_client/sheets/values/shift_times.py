"""The times of day at which shifts and their breaks begin and end."""

import re
from collections.abc import Sequence

from lotwise.v1.problem_pb2 import Break
from lotwise_client.sheets.grid.cells import Cell, Formatted, Shown
from lotwise_client.sheets.grid.pages import Value, number_text
from lotwise_client.sheets.values.context import Clock, ColumnContext, Misfit, show
from lotwise_client.sheets.values.date_text import NANOS, parse_time

_HOURS = re.compile(r"(\d\d?)(?:([.,])(\d+))?", re.ASCII)
_DAY_MINUTES = 24 * 60
_BETWEEN_BREAKS = re.compile(r"[,;/|+&\n]| (?:and|und) ")
_BETWEEN_TIMES = re.compile(r"[-–—]| (?:to|bis) ")


def read_time_of_day(cell: Cell, context: ColumnContext) -> str:
    text = number_text(cell) if isinstance(cell, float) else cell
    if isinstance(text, str) and (hours := _HOURS.fullmatch(text)) and int(hours[3] or 0):
        return _clock(_from_fraction(cell, hours, context))
    seconds = None
    if isinstance(cell, Formatted) and cell.shown in (Shown.TIME, Shown.ELAPSED, Shown.DATE_TIME):
        seconds = round(cell.value * 86_400) if 0 <= cell.value <= 1 else None
    elif isinstance(text, str) and (nanos := parse_time(re.sub(r"^(\d\d?)[.,]0+$", r"\1", text))) is not None:
        seconds = round(nanos / NANOS)
    if seconds is None:
        raise Misfit(f"This is {show(cell)}. Write hours and minutes, from 00:00 to 24:00.", "invalid_clock_time")
    minutes = round(seconds / 60)
    if seconds % 60:
        exact = f"{_clock(seconds // 60)}:{seconds % 60:02}"
        if abs(seconds - 60 * minutes) > 1:  # exports keep shifts apart by one second
            raise Misfit(
                f"This is {exact}, and a shift has whole minutes. Leave the seconds out.", "invalid_clock_time"
            )
        context.remarks.append(f"Times were taken to the full minute: {exact} is {_clock(minutes)}.")
    return _clock(minutes)


def read_breaks(cell: Cell, context: ColumnContext) -> list[Break]:
    text = number_text(cell) if isinstance(cell, float) else cell if isinstance(cell, str) else "?"
    if text.lower() in ("-", "–", "—", "0", "no", "none"):
        return []
    spans = [_BETWEEN_TIMES.split(item) for item in _BETWEEN_BREAKS.split(text) if item.strip()]
    context.count_cells(len(spans))
    if any(len(span) != 2 for span in spans):
        advice = "Write when each begins and ends: 09:00-09:15; 12:00-12:30."
        raise Misfit(f"This is {show(cell)}. {advice}", "invalid_clock_time")
    times = ([read_time_of_day(time.strip(), context) for time in span] for span in spans)
    return [Break(start=start, end=end) for start, end in times]


def write_breaks(breaks: Sequence[Break], _: Clock) -> Value:
    return "; ".join(f"{each.start}-{each.end}" for each in breaks)


def _from_fraction(cell: Cell, hours: re.Match[str], context: ColumnContext) -> int:
    """Returns the minutes of a time such as 16.25, which may be hours and minutes, or decimal hours."""
    texts = (number_text(each) if isinstance(each, float) else each for each in context.cells_alike())
    times = [match for text in texts if isinstance(text, str) and (match := _HOURS.fullmatch(text))]
    whole, digits, fraction = 60 * int(hours[1]), hours[3], float(f"0.{hours[3]}")
    if len(times) == len(context.cells_alike()) and all(float(each[0].replace(",", ".")) <= 1 for each in times):
        minutes = round(fraction * _DAY_MINUTES)
        context.remarks.append(f"Numbers were read as a spreadsheet's parts of a day: {hours[0]} is {_clock(minutes)}.")
        return minutes
    on_clock = digits.ljust(2, "0") if isinstance(cell, float) else digits  # a number cell drops the 0 of 16.30
    as_clock = whole + int(on_clock) if len(on_clock) == 2 and int(on_clock) < 60 else None
    as_decimal = whole + round(60 * fraction) if _is_round(60 * fraction) else None
    readings = [each for each in (as_clock, as_decimal) if each is not None and each <= _DAY_MINUTES]
    if not readings:
        raise Misfit(f"This is {show(cell)}. Write hours and minutes, from 00:00 to 24:00.", "invalid_clock_time")
    if len(readings) == 2:
        taken, other = map(_clock, readings := readings[::-1] if _are_decimal(digits, times) else readings)
        advice = "Write it with a colon to be sure."
        context.remarks.append(f"{hours[0]} has two readings, and was taken as {taken}, not {other}. {advice}")
    elif readings[0] != as_clock:
        context.remarks.append(f"Decimal hours were read: {hours[0]} is {_clock(readings[0])}.")
    return readings[0]


def _is_round(minutes: float) -> bool:
    return abs(minutes - 5 * round(minutes / 5)) < 0.25


def _are_decimal(digits: str, times: list[re.Match[str]]) -> bool:
    """Whoever means minutes writes 06.30 or 14.10, and never 7.5. Few end a shift at 16:25 and begin it at 8."""
    fractions = {each[3] for each in times}
    on_clock = (each for each in fractions if each and len(each) == 2 and not _is_round(0.6 * int(each)))
    if any(on_clock) or any(re.match(r"0\d", each[1]) for each in times):
        return False
    return not fractions.isdisjoint(("5", "75")) or (digits == "25" and None in fractions and "00" not in fractions)


def _clock(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes, 60))
