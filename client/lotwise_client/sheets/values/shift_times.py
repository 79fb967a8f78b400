"""Reads the times of day at which shifts begin and end."""

import re
from collections.abc import Iterable

from lotwise_client.sheets.grid.cells import Cell, Formatted, Shown
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.values.context import Context, Misfit, show
from lotwise_client.sheets.values.date_text import NANOS, parse_time

_HOURS = re.compile(r"(\d\d?)(?:([.,])(\d+))?", re.ASCII)
_DAY_MINUTES = 24 * 60


def read_time_of_day(cell: Cell, context: Context) -> str:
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


def _from_fraction(cell: Cell, hours: re.Match[str], context: Context) -> int:
    """Returns the minutes of a time such as 16.25, which may be hours and minutes, or decimal hours."""
    whole, digits, is_number = 60 * int(hours[1]), hours[3], isinstance(cell, float)
    decimal = 60 * float(f"0.{digits}")
    on_clock = digits.ljust(2, "0") if is_number else digits  # a number cell drops the 0 of 16.30
    as_clock = whole + int(on_clock) if len(on_clock) == 2 and int(on_clock) < 60 else None
    as_decimal = whole + round(decimal) if abs(decimal - 5 * round(decimal / 5)) < 0.25 else None
    readings = {each for each in (as_clock, as_decimal) if each is not None and each <= _DAY_MINUTES}
    if not readings:
        raise Misfit(f"This is {show(cell)}. Write hours and minutes, from 00:00 to 24:00.", "invalid_clock_time")
    minutes = min(readings)
    if len(readings) == 2:
        minutes = min(
            readings, key=lambda each: each == (as_clock if _are_decimal(context.cells_alike()) else as_decimal)
        )
        other = _clock(sum(readings) - minutes)
        advice = "Write it with a colon to be sure."
        context.remarks.append(
            f"{hours[0]} has two readings, and was taken as {_clock(minutes)}, not {other}. {advice}"
        )
    elif minutes != as_clock:
        context.remarks.append(f"Decimal hours were read: {hours[0]} is {_clock(minutes)}.")
    return minutes


def _are_decimal(cells: Iterable[Cell]) -> bool:
    """Whoever writes 16.25 for 16:25 also writes 8.00 or 06.30, and not 8 or 7.5."""
    texts = (number_text(cell) if isinstance(cell, float) else cell for cell in cells)
    times = [hours for text in texts if isinstance(text, str) and (hours := _HOURS.fullmatch(text))]
    if any(hours[3] in ("15", "30", "45") or re.match(r"0\d", hours[1]) for hours in times):
        return False
    return any(hours[3] in (None, "5", "75") for hours in times) and any(
        hours[3] != "50" for hours in times if hours[3]
    )


def _clock(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes, 60))
