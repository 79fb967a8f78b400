"""The kinds of value that a column can hold, each with its reader and its writer."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any
from zoneinfo import available_timezones

from lotwise.v1 import measures_pb2, problem_pb2, solution_pb2
from lotwise_client.presentation.figures import STABILITY_LEVELS
from lotwise_client.sheets.grid.cells import Cell, Formatted, Shown
from lotwise_client.sheets.grid.pages import Value
from lotwise_client.sheets.values import dates, lists, numbers, shift_times, units
from lotwise_client.sheets.values.context import Clock, ColumnContext, Misfit, show
from lotwise_client.sheets.values.text import fold, read_id, read_word, unquote, write_text


class Measure(Enum):
    """What a header may say in brackets."""

    TEXT = auto()  # anything
    DATE = auto()
    NUMBER = auto()  # anything
    PARTS = auto()
    MONEY = auto()
    SHARE = auto()
    TIME = auto()
    RATE = auto()
    WORKING_DAYS = auto()
    PLAN_TIME = auto()  # nothing


@dataclass(frozen=True)
class ValueKind:
    about: str  # in the manual and the template
    measure: Measure
    read: Callable[[Cell, ColumnContext], Any]  # raises Misfit
    write: Callable[[Any, Clock], Value] = lambda value, _: value
    choices: tuple[str, ...] = ()


def _choice(words: Mapping[str, object], others: Mapping[str, object] | None = None) -> ValueKind:
    """`words` are written and documented. `others` are understood too."""
    known = {fold(word) or word: value for word, value in {**(others or {}), **words}.items()}
    names = {value: word for word, value in words.items()}
    *most, last = words
    about = f"{', '.join(most)} or {last}"
    return ValueKind(
        about,
        Measure.TEXT,
        lambda cell, _: read_word(cell, known, about),
        lambda value, _: names.get(value, str(value)),
        tuple(words),
    )


def _stop(word: str) -> ValueKind:
    """One end of a transport: `word` stands for the empty id."""
    words = {word: "", "any": "*"}

    def read(cell: Cell, _: ColumnContext) -> str:
        return words[cell.lower()] if isinstance(cell, str) and cell.lower() in words else read_id(cell)

    def write(machine: str, _: Clock) -> str:
        return write_text(machine, force=machine.lower() in words) if machine else word

    return ValueKind(f"a machine, * for any, or {word}", Measure.TEXT, read, write)


def _read_text(cell: Cell, context: ColumnContext) -> str:
    if not isinstance(cell, Formatted) or cell.shown is Shown.PADDED:
        return unquote(cell) if isinstance(cell, str) else read_id(cell)
    if cell.shown in (Shown.DATE, Shown.DATE_TIME):
        return dates.date_cell_text(cell, context)
    return shift_times.read_time_of_day(cell, context) if cell.shown is Shown.TIME else f"{cell.value:.15g}"


def _read_zone(cell: Cell, _: ColumnContext) -> str:
    name = read_id(cell)
    zones = {zone.lower(): zone for zone in available_timezones() - {"localtime"}}
    if zone := zones.get(name.lower().replace(" ", "_")):
        return zone
    cities = {key.rpartition("/")[2]: zone for key, zone in sorted(zones.items())} | zones
    nearest = difflib.get_close_matches(name.lower()[:60], cities, n=1, cutoff=0.8)
    advice = f'Did you mean "{cities[nearest[0]]}"?' if nearest else 'Use an IANA name, such as "America/Chicago".'
    raise Misfit(f"There is no time zone {show(name)}. {advice}", "invalid_time_zone")


def _read_encoding(cell: Cell, _: ColumnContext) -> str:
    name = read_id(cell)
    try:
        if b"a,\\u".decode(name) == "a,\\u":
            return name
    except (LookupError, ValueError):
        pass
    raise Misfit(f"{show(name)} is no encoding of 8-bit text. Write one such as Windows-1250 or Shift-JIS.")


ID = ValueKind("an id", Measure.TEXT, read_id, lambda text, _: write_text(text))
TEXT = ValueKind("text", Measure.TEXT, _read_text, ID.write)
ORIGIN = _stop("store")
DESTINATION = _stop("dispatch")

NUMBER = ValueKind("a number", Measure.NUMBER, numbers.read_number)
WHOLE = ValueKind("a whole number", Measure.PARTS, numbers.read_whole)
MONEY = ValueKind("an amount", Measure.MONEY, numbers.read_money)
RATE = ValueKind("an amount per period", Measure.RATE, numbers.read_rate)
SHARE = ValueKind("a share: 0.1 or 10%", Measure.SHARE, numbers.read_share)
PERCENTAGE = ValueKind("a share: 85% or 0.85", Measure.SHARE, numbers.read_percentage)
FACTOR = ValueKind("a factor: 0.8 or 80%", Measure.SHARE, numbers.read_factor)
WORKING_DAYS = ValueKind("a number of working days", Measure.WORKING_DAYS, numbers.read_working_days)
DURATION = ValueKind("a duration", Measure.TIME, numbers.read_duration)

MOMENT = ValueKind("a date, with or without a time", Measure.DATE, dates.read_moment, dates.write_moment)
END_MOMENT = ValueKind(
    "a date (its end), or a date and time",
    Measure.DATE,
    partial(dates.read_moment, end_of_day=True),
    partial(dates.write_moment, end_of_day=True),
)
UNIVERSAL_MOMENT = ValueKind(MOMENT.about, Measure.DATE, dates.read_moment, lambda moment, _: moment.ToJsonString())
SHOP_TIME = ValueKind("a time of day, or a date and time", Measure.DATE, dates.read_shop_time)
PLAN_TIME = ValueKind("a number of Time units", Measure.PLAN_TIME, numbers.read_number)
DAY = ValueKind("a date", Measure.DATE, dates.read_day, dates.write_day)
TIME_OF_DAY = ValueKind("a time of day", Measure.TEXT, shift_times.read_time_of_day)

COMPONENTS = ValueKind("orders: A-1; A-2", Measure.TEXT, lists.read_components, lists.write_components)
NEEDS = ValueKind("resources: Crane; Fixture x2", Measure.TEXT, lists.read_needs, lists.write_needs)
SKILLS = ValueKind("skills: Turning; Milling", Measure.TEXT, lists.read_skills, lists.write_skills)
STAFF = ValueKind("skills: Turning 50%; Fitter x2, or none", Measure.TEXT, lists.read_staff, lists.write_staff)
ASSIGNMENTS = ValueKind(
    "for each: person, skill, start, end, share", Measure.TEXT, lists.read_assignments, lists.write_assignments
)
BREAKS = ValueKind("times: 09:00-09:15; 12:00-12:30", Measure.TEXT, shift_times.read_breaks, shift_times.write_breaks)
SIZES = ValueKind("sizes: 2 x 40; 25", Measure.TEXT, lists.read_sizes, lists.write_sizes)
WEEKDAYS = ValueKind("days: Mon-Fri, or Sat, Sun", Measure.TEXT, lists.read_weekdays, lists.write_weekdays)

YES_OR_NO = dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "j", "wahr", "oui", "vrai", "si", "✓"), True)
YES_OR_NO |= dict.fromkeys(("no", "n", "false", "0", "nein", "falsch", "non", "faux"), False)
YES_NO = _choice({"yes": True, "no": False}, YES_OR_NO)
UNIT = _choice(
    {unit.word: number for number, unit in units.UNITS.items()},
    {
        prefix + name: number
        for number, unit in units.UNITS.items()
        for name, seconds in units.SECONDS.items()
        for prefix in ("", "per", "time unit")
        if seconds == unit.seconds
    },
)
OBJECTIVE = _choice(
    {
        "total cost": measures_pb2.OBJECTIVE_TOTAL_COST,
        "actual flow time": measures_pb2.OBJECTIVE_ACTUAL_FLOW_TIME,
        "makespan": measures_pb2.OBJECTIVE_MAKESPAN,
    },
    {"cost": measures_pb2.OBJECTIVE_TOTAL_COST, "flow time": measures_pb2.OBJECTIVE_ACTUAL_FLOW_TIME}
    | dict(measures_pb2.Objective.items()),
)
STABILITY = _choice(STABILITY_LEVELS, dict(problem_pb2.Stability.items()))
STATE = _choice(
    {
        "done": problem_pb2.PROGRESS_STATE_DONE,
        "running": problem_pb2.PROGRESS_STATE_RUNNING,
        "waiting": problem_pb2.PROGRESS_STATE_WAITING,
    },
    dict.fromkeys(("finished", "complete", "completed", "fertig", "x", "ok", "✓"), problem_pb2.PROGRESS_STATE_DONE)
    | dict.fromkeys(("started", "in progress", "under way", "läuft"), problem_pb2.PROGRESS_STATE_RUNNING)
    | dict.fromkeys(("not started", "not begun", "wartet"), problem_pb2.PROGRESS_STATE_WAITING)
    | {name: state for name, state in problem_pb2.ProgressState.items() if state},
)
PEG_SOURCE = _choice(
    {
        "stock": solution_pb2.PEG_SOURCE_STOCK,
        "receipt": solution_pb2.PEG_SOURCE_RECEIPT,
        "purchase": solution_pb2.PEG_SOURCE_PURCHASE,
        "order": solution_pb2.PEG_SOURCE_ORDER,
    }
)
DATE_ORDER = _choice(
    {"DMY": "DMY", "MDY": "MDY", "YMD": "YMD"},
    {"day first": "DMY", "dd/mm/yyyy": "DMY", "month first": "MDY", "mm/dd/yyyy": "MDY", "year first": "YMD"},
)
DECIMAL_MARK = _choice({"point": ".", "comma": ","}, {".": ".", ",": ",", "dot": ".", "period": "."})
ZONE = ValueKind("an IANA name, such as Europe/Berlin", Measure.TEXT, _read_zone)
ENCODING = ValueKind("a name, such as Windows-1250", Measure.TEXT, _read_encoding)
