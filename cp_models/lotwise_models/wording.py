"""How ids and times are written in messages for people."""

import json
from collections.abc import Sequence

_UNIT_NAMES = {1000: "s", 60_000: "min", 3_600_000: "h", 86_400_000: "d", 604_800_000: "wk", 31_536_000_000: "yr"}
_LONGEST_QUOTE = 80


def quote(text: str) -> str:
    """In quotes, with control characters escaped, and cut short if long."""
    return json.dumps(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...", ensure_ascii=False)


def time_text(milliseconds: float, unit: int) -> str:
    """A time in the problem's unit, with just enough decimals to tell one millisecond from the next."""
    digits = f"{milliseconds / unit:.{len(str(unit - 1))}f}".rstrip("0").rstrip(".")
    return f"{digits} {_UNIT_NAMES[unit]}"


def listing(items: Sequence[str], shown: int = 5, separator: str = ", ") -> str:
    more = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return separator.join(items[:shown]) + more
