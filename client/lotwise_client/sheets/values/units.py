"""Units of time, as headers and settings name them."""

import re
from fractions import Fraction
from typing import NamedTuple

from lotwise.v1.measures_pb2 import TimeUnit
from lotwise_client.presentation.figures import TIME_UNITS, words_for


class Unit(NamedTuple):
    seconds: int
    word: str
    symbol: str


_SPELLINGS = {
    "second": "sec secs seconds sek sekunden",
    "minute": "mins minutes minuten",
    "hour": "hr hrs hours std stunde stunden h:mm hh:mm h:mm:ss hh:mm:ss",
    "day": "d tag tage",
    "week": "wk wks woche wochen",
    "year": "y yr yrs annum jahr",
}
UNITS = {unit: Unit(seconds, words_for(TimeUnit, unit), symbol) for unit, (symbol, seconds) in TIME_UNITS.items()}
BY_SECONDS = {unit.seconds: unit for unit in UNITS.values()}
SECONDS = {
    name: unit.seconds for unit in UNITS.values() for name in (unit.word, unit.symbol, *_SPELLINGS[unit.word].split())
}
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


def has_currency(text: str) -> bool:
    return re.search(CURRENCY, text.casefold()) is not None


def names_pieces(text: str) -> bool:
    return re.fullmatch(f"{_PIECES}?", _bare(text)) is not None


def names_working_days(text: str) -> bool:
    return re.fullmatch(r"(?:work(?:ing)?|business)? ?d(?:ays?)?|wd|(?:arbeits|werk)?tage?", _bare(text)) is not None


def says_per_piece(text: str) -> bool:
    return re.search(rf"(?:\bper |\bpro |\bje |/ ?){_PIECES}\b", text.casefold()) is not None


def convert(value: float, times: int, over: int) -> float:
    """Works in decimal, so that 0.1 h is 6 min exactly."""
    return value if times == over else float(Fraction(repr(value)) * times / over)


def _bare(text: str) -> str:
    return " ".join(_FILLER.sub(" ", text.casefold()).split())
