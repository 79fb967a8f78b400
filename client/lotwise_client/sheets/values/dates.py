"""Moments, days and times of day, in the plant's local time."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import partial
from typing import NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise_client.sheets.grid.cells import Cell, Formatted, Shown
from lotwise_client.sheets.grid.pages import Value, number_text
from lotwise_client.sheets.values.context import Clock, ColumnContext, Misfit, show
from lotwise_client.sheets.values.date_text import NANOS, Typed, parse_date, parse_time

_DAY_MILLISECONDS = 86_400_000
_LAST_DAY = date.max.toordinal()
_LIKELY_SERIALS = (36_526, 73_050)  # the years 2000 to 2099
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_NO_CLOCK = re.compile(r"\d{5,}(?:[.,]\d+)?", re.ASCII)
_NUMBER = re.compile(r"-?\d{1,7}(?:[.,]\d+)?", re.ASCII)


class ShopTime(NamedTuple):
    """A time on a dispatch list. The plan settles what it leaves open."""

    days: tuple[date, ...]  # each that it may mean; none for a time of day alone
    time: int | None  # nanoseconds from midnight
    offset: int | None = None


def read_moment(cell: Cell, context: ColumnContext, *, end_of_day: bool = False) -> Timestamp:
    typed = _read_typed(cell, context)
    if end_of_day and typed.time == 0 and typed.offset is None:
        context.remarks.append("00:00 is the start of that day. For its end, give the date with no time.")
    return moment_of(typed, context.clock.zone, end_of_day=end_of_day)


def moment_of(typed: Typed, local_zone: tzinfo, *, end_of_day: bool = False) -> Timestamp:
    seconds, nanos = divmod(typed.time or 0, NANOS)
    zone = local_zone if typed.offset is None else timezone(timedelta(seconds=typed.offset))
    try:
        days = 1 if end_of_day and typed.time is None else 0
        local = datetime.combine(typed.day, time(), zone) + timedelta(days, seconds)
        moment = local.astimezone(UTC)
    except OverflowError:
        raise Misfit("The date is out of range. For no date, leave the cell empty.", "out_of_range") from None
    if seconds % 86_400 and _is_unclear(local):
        raise _unclear(local)
    return Timestamp(seconds=int(moment.timestamp()), nanos=nanos)


def read_shop_time(cell: Cell, context: ColumnContext) -> ShopTime:
    if isinstance(cell, Formatted) and cell.shown in (Shown.TIME, Shown.ELAPSED, Shown.DATE_TIME, Shown.DATE):
        if 0 <= cell.value <= 1:  # a time typed into a cell that is formatted for dates keeps that format
            return ShopTime((), round(cell.value * 86_400) * NANOS)
        cell = cell if cell.shown is Shown.DATE else cell._replace(shown=Shown.DATE_TIME)
    text = number_text(cell) if isinstance(cell, float) and cell.is_integer() else cell
    if isinstance(text, str) and not _NO_CLOCK.fullmatch(text) and (nanos := parse_time(text)) is not None:
        return ShopTime((), nanos)
    readings = []
    for order in ("DMY", "MDY"):
        with suppress(Misfit):
            readings.append(_read_typed(cell, replace(context, date_order=partial(str, order))))
    if not readings:
        raise Misfit(f"This is {show(cell)}. Write a time, such as 14:30 or 2027-03-15 14:30.", "invalid_date")
    return ShopTime(tuple(each.day for each in readings), readings[0].time, readings[0].offset)


def write_moment(moment: Timestamp, clock: Clock, *, end_of_day: bool = False) -> Value:
    """A date cell where that is exact. Else text with the offset."""
    with suppress(OverflowError):
        local = moment.ToDatetime(UTC).astimezone(clock.zone)
        if moment.nanos == 0 and not _is_unclear(local):
            if end_of_day and local.time() == time():
                return local.date() - timedelta(days=1)
            return local.replace(tzinfo=None)
        if moment.nanos % 1000 == 0 and int(local.strftime("%z")[5:7] or 0) == 0:
            return local.isoformat(" ")
    return moment.ToJsonString()


def local_time(moment: datetime, zone: tzinfo) -> datetime:
    return moment.astimezone(zone).replace(tzinfo=None)


def read_day(cell: Cell, context: ColumnContext) -> str:
    typed = _read_typed(cell, context)
    if typed.time:
        raise Misfit("This must be a whole day, with no time. Part of a day is a downtime.", "invalid_date")
    return typed.day.isoformat()


def write_day(text: str, _: Clock) -> Value:
    with suppress(ValueError):
        return date.fromisoformat(text.strip())
    return text


def date_cell_text(cell: Formatted, context: ColumnContext) -> str:
    typed = _from_serial(cell.value, context, shows_time=cell.shown is Shown.DATE_TIME)
    moment = datetime.combine(typed.day, time()) + timedelta(seconds=(typed.time or 0) // NANOS)
    return str(typed.day if typed.time is None else moment)


def _read_typed(cell: Cell, context: ColumnContext) -> Typed:
    if isinstance(cell, Formatted):
        if cell.shown not in (Shown.DATE, Shown.DATE_TIME):
            raise Misfit(f"This is {show(cell)}, and must be a date.", "invalid_date")
        return _from_serial(cell.value, context, shows_time=cell.shown is Shown.DATE_TIME)
    text = number_text(cell) if isinstance(cell, float) else str(cell)
    if (
        _SERIAL.fullmatch(text)
        and _LIKELY_SERIALS[0] <= (serial := float(text.replace(",", "."))) <= _LIKELY_SERIALS[1]
    ):
        typed = _from_serial(serial, context, shows_time=False)
        context.remarks.append(f"Numbers were read as a spreadsheet's day numbers: {text} is {typed.day}.")
        return typed
    if _NUMBER.fullmatch(text):
        advice = 'For a time counted from the start, put its unit in the header, such as "(h)".'
        raise Misfit(f"{show(cell)} is not a date. {advice}", "invalid_date")
    return parse_date(text, context.date_order)


def _from_serial(serial: float, context: ColumnContext, *, shows_time: bool) -> Typed:
    if not 61 <= serial < _LAST_DAY - context.epoch.toordinal() + 0.99999:  # a formula gives 0 for an empty cell
        raise Misfit("The date is out of range. For no date, leave the cell empty.", "out_of_range")
    days, milliseconds = divmod(round(serial * _DAY_MILLISECONDS), _DAY_MILLISECONDS)
    return Typed(context.epoch + timedelta(days), milliseconds * 10**6 if milliseconds or shows_time else None)


def _is_unclear(local: datetime) -> bool:
    """The clocks skip this time, or show it twice."""
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()


def _unclear(local: datetime) -> Misfit:
    before, after = (local.replace(fold=fold) for fold in (0, 1))
    happens = "does not exist" if before.timestamp() > after.timestamp() else "comes twice"
    choices = " or ".join(each.isoformat(" ", "minutes") for each in (before, after))
    return Misfit(f"{local:%H:%M} {happens} on that day, as the clocks change. Write {choices}.", "ambiguous")
