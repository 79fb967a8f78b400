"""Formats ids and times for the messages that people read."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

_UNIT_NAMES = {1000: "s", 60_000: "min", 3_600_000: "h", 86_400_000: "d", 604_800_000: "wk", 31_536_000_000: "yr"}
_LONGEST_QUOTE = 80


def quote(text: str) -> str:
    """Returns the text in quotes, with control characters escaped, and cut short if it is long."""
    return json.dumps(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...", ensure_ascii=False)


def time_text(milliseconds: float, unit: int) -> str:
    """Formats a time in the problem's unit, with just enough decimals to tell one millisecond from the next."""
    digits = f"{milliseconds / unit:.{len(str(unit - 1))}f}".rstrip("0").rstrip(".")
    return f"{digits} {_UNIT_NAMES[unit]}"


def instant_text(milliseconds: int, unit: int, start: datetime | None) -> str:
    """Formats an instant as a local date and time, if time 0 has one, and the exact number that a plan holds."""
    moment, number = moment_text(milliseconds, unit, start), time_text(milliseconds, unit)
    return number if moment == number else f"{moment} ({number})"


def moment_text(milliseconds: int, unit: int, start: datetime | None) -> str:
    """Formats an instant for a planner, who has no input to look up: as the number only if there is no date."""
    if start is None:
        return time_text(milliseconds, unit)
    try:  # by way of UTC, since a sum on the local clock would miss its changes
        local = (start.astimezone(UTC) + timedelta(milliseconds=milliseconds)).astimezone(start.tzinfo)
    except OverflowError:
        return time_text(milliseconds, unit)
    return local.replace(tzinfo=None).isoformat(" ", "seconds" if local.second else "minutes")


def listing(items: Sequence[str], shown: int = 5, separator: str = ", ") -> str:
    more = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return separator.join(items[:shown]) + more
