"""Reads the ISO 8601 dates, times and durations that a strict workbook has in place of day numbers."""

import re
from datetime import date

from lotwise_client.sheets.grid.cells import EPOCH_1900, Cell, Formatted, Shown

_NUMBER = r"(\d{1,9}(?:\.\d+)?)"
_DURATION = re.compile(rf"P(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?", re.ASCII)
_MOMENT = re.compile(rf"(\d{{4}}-\d\d-\d\d)?(?:T?(\d\d):(\d\d)(?::{_NUMBER})?)?", re.ASCII)
_FIRST_DAY = date(1905, 1, 1)  # both date systems have true day numbers from here on


def iso_cell(text: str, shown: Shown | None, epoch: date) -> Cell:
    """Returns the cell that an ordinary workbook would have. A moment with an offset stays text."""
    if shown is Shown.DATE:
        text = re.sub(r"T00:00:00[.0]*Z?$", "", text)
    if duration := _DURATION.fullmatch(text):
        return Formatted(float(duration[1] or 0) + _days(*duration.groups()[1:]), Shown.ELAPSED)
    if not (moment := _MOMENT.fullmatch(text)):
        return text
    time = _days(*moment.groups()[1:])
    if not moment[1]:
        return Formatted(time, Shown.TIME)
    try:
        day = date.fromisoformat(moment[1])
    except ValueError:
        return text
    if day < _FIRST_DAY:
        return Formatted((day - EPOCH_1900).days + time, shown) if shown in (Shown.TIME, Shown.ELAPSED) else text
    return Formatted((day - epoch).days + time, Shown.DATE_TIME if moment[2] else Shown.DATE)


def _days(hours: str | None, minutes: str | None, seconds: str | None) -> float:
    return round(3600 * float(hours or 0) + 60 * float(minutes or 0) + float(seconds or 0), 3) / 86_400
