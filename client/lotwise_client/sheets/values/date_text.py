"""The spellings of dates and of times of day."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from lotwise_client.sheets.values.context import Misfit, show

NANOS = 10**9
_LONGEST = 80

# English, German, French, Spanish, Italian and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_WEEKDAYS = (
    *("monday montag", "tuesday dienstag", "wednesday weds mittwoch", "thursday donnerstag"),
    *("friday freitag", "saturday samstag", "sunday sonntag"),
)
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_NUMERIC = re.compile(rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}", re.ASCII)
_UNAMBIGUOUS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?|[a-z]+)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}[-./ ]*(?:de |of )?(?P<month>[a-z]+)[-./, ]*(?:de )?{_YEAR}",
        rf"(?P<month>[a-z]+)[-./ ]*{_DAY}[-./, ]+{_YEAR}",
    )
]
_TIME = re.compile(
    r"(\d\d?)(?:[:.h]?([0-5]\d)(?:[:.]?([0-5]\d)(?:[.,](\d{1,9}))?)?)? ?(?:([ap])\.? ?m\.?|uhr|h)?", re.ASCII
)
_OFFSET = re.compile(r" ?(?:(?:utc|gmt)? ?([-+])([01]?\d)(?::?([0-5]\d))?|z|utc|gmt)$", re.ASCII)
_BEFORE_TIME = re.compile(r"t|,? (?:at |um |- )?")


class Typed(NamedTuple):
    day: date
    time: int | None = None  # nanoseconds from midnight
    offset: int | None = None  # seconds ahead of UTC


def parse_date(text: str, date_order: Callable[[], str]) -> Typed:
    plain = _plain(text)
    if match := _NUMERIC.match(plain):
        year, month, day = _numeric(match, text, date_order)
    elif match := next(filter(None, (pattern.match(plain) for pattern in _UNAMBIGUOUS)), None):
        year, day = _year(match["year"]), int(match["day"])
        month = int(match["month"]) if match["month"].isdigit() else _position(match["month"], _MONTHS, 3)
    else:
        raise _no_date(text)
    try:
        typed = Typed(date(year, month, day))
    except ValueError:
        raise Misfit(f"There is no such day as {show(text)}.", "invalid_date") from None
    if not (rest := plain[match.end() :]):
        return typed
    offset = _OFFSET.search(rest)
    gap = _BEFORE_TIME.match(rest)
    time = parse_time(rest[gap.end() : offset.start() if offset else None]) if gap else None
    if time is None:
        raise _no_date(text)
    return Typed(typed.day, time, _offset_seconds(offset) if offset else None)


def parse_time(text: str) -> int | None:
    """Nanoseconds from midnight, up to 24:00."""
    if not (match := _TIME.fullmatch(text.lower())):
        return None
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    if match[5]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match[5] == "p" else 0)
    nanos = (3600 * hour + 60 * minute + second) * NANOS + int((match[4] or "").ljust(9, "0"))
    return nanos if nanos <= 86_400 * NANOS else None


def order_shown(text: str) -> str:
    """The date order that this text proves, or ""."""
    if not (match := _NUMERIC.match(_plain(text))):
        return ""
    first, second = int(match["first"]), int(match["second"])
    return "DMY" if first > 12 >= second else "MDY" if second > 12 >= first else ""


def weekday(word: str) -> int:
    """From 1 for Monday; 0 if it is none."""
    return _position(word.lower(), _WEEKDAYS, 2)


def _numeric(match: re.Match[str], text: str, date_order: Callable[[], str]) -> tuple[int, int, int]:
    first, second, order = int(match["first"]), int(match["second"]), date_order()
    if order == "YMD" and len(match["year"]) == 2:
        return _year(match["first"]), second, int(match["year"])
    if order not in ("DMY", "MDY"):
        order = order_shown(text) or ("DMY" if match["mark"] == "." or first == second or first > 12 else "")
    if not order:
        advice = 'Give the setting "Date order": DMY or MDY.'
        raise Misfit(f"{show(text)} may have the day or the month first. {advice}", "ambiguous")
    if order_shown(text) not in ("", order):
        raise Misfit(f'{show(text)} is no date with the "Date order" {order}.', "invalid_date")
    return (_year(match["year"]), second, first) if order == "DMY" else (_year(match["year"]), first, second)


def _plain(text: str) -> str:
    """In lower case, without accents, and without a weekday in front."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST].lower().replace("–", "-"))
    plain = "".join(each for each in letters if not unicodedata.combining(each))
    first, _, rest = plain.partition(" ")
    return rest if weekday(first.rstrip(".,")) else plain


def _position(word: str, names: tuple[str, ...], shortest: int) -> int:
    found = [number for number, each in enumerate(names, 1) if any(name.startswith(word) for name in each.split())]
    return found[0] if len(found) == 1 and len(word) >= shortest else 0


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 90 else 1900)


def _offset_seconds(match: re.Match[str]) -> int:
    seconds = 3600 * int(match[2] or 0) + 60 * int(match[3] or 0)
    return -seconds if match[1] == "-" else seconds


def _no_date(text: str) -> Misfit:
    return Misfit(f"{show(text)} is not a date. Write it as 2027-03-15 or 2027-03-15 14:30.", "invalid_date")
