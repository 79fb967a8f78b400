"""Units of time, as headers and settings name them."""

import re
from fractions import Fraction
from typing import NamedTuple

from lotwise.v1 import measures_pb2


class Unit(NamedTuple):
    seconds: int
    word: str
    symbol: str
    spellings: str


UNITS = {
    measures_pb2.TIME_UNIT_SECOND: Unit(1, "second", "s", "sec secs seconds sek sekunden"),
    measures_pb2.TIME_UNIT_MINUTE: Unit(60, "minute", "min", "mins minutes minuten"),
    measures_pb2.TIME_UNIT_HOUR: Unit(3600, "hour", "h", "hr hrs hours std stunde stunden h:mm hh:mm h:mm:ss hh:mm:ss"),
    measures_pb2.TIME_UNIT_DAY: Unit(86_400, "day", "days", "d tag tage"),
    measures_pb2.TIME_UNIT_WEEK: Unit(7 * 86_400, "week", "weeks", "wk wks woche wochen"),
    measures_pb2.TIME_UNIT_YEAR: Unit(365 * 86_400, "year", "years", "y yr yrs annum jahr"),
}
BY_SECONDS = {unit.seconds: unit for unit in UNITS.values()}
SECONDS = {name: unit.seconds for unit in UNITS.values() for name in (unit.word, unit.symbol, *unit.spellings.split())}
CURRENCY = r"(?:[$€£¥₹]|us\$|eur|usd|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|pln|czk|huf|brl|mxn|idr|zar|kr\.?|zł)"

_PIECES = r"(?:pcs?|pieces?|parts?|units?|items?|ea|each|stk|stück)"
_FILLER = re.compile(rf"(?:\bper |\bpro |\bje |/ ?)(?:{_PIECES}|batch|run|setup|move|order)\b|^in\b|\.")
_MONEY = rf"(?:{CURRENCY}|[a-z]{{3}})"


def time_unit(text: str) -> int | None:
    """From "min", "in minutes" or "s per part"."""
    return SECONDS.get(_bare(text))


def rate_unit(text: str) -> int | None:
    """From "per day", "EUR/h" or "€ per part per year"."""
    match = re.fullmatch(rf"(?:{_MONEY} ?)??(?:per |pro |je |/ ?)?([a-z]+)", _bare(text))
    return SECONDS.get(match[1]) if match else None


def names_money(text: str) -> bool:
    return re.fullmatch(f"{CURRENCY}?", _bare(text)) is not None or re.fullmatch("[A-Z]{3}", text) is not None


def names_pieces(text: str) -> bool:
    return re.fullmatch(f"{_PIECES}?", _bare(text)) is not None


def convert(value: float, times: int, over: int) -> float:
    """Works in decimal, so that 0.1 h is 6 min exactly."""
    return value if times == over else float(Fraction(repr(value)) * times / over)


def _bare(text: str) -> str:
    return " ".join(_FILLER.sub(" ", text.casefold()).split())
