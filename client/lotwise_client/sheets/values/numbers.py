"""Numbers, amounts, shares and durations.

Only a number such as 1,250 or 1.250 has two readings. The setting Decimal mark decides, or else the other numbers of
its column, its sheet, or the sheets with the same delimiter. Failing those, `_likely_mark` tries, and then it is an
error.
"""

import re
import unicodedata

from lotwise_client.sheets.grid.cells import Cell, Formatted, Shown
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import ColumnContext, Misfit, UnitMissing, show
from lotwise_client.sheets.values.text import narrow

_LARGEST = 1e250  # leaves room for any change of unit
LARGEST_WHOLE = 2**31 - 1
_LONGEST = 100
_BY_MARK = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:([{other} '\u2019])\d{{2,3}}(?:\1\d{{2,3}})*(?<=\d{{3}})))(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:e[-+]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
_MARK_NAMES = {".": "point", ",": "comma"}
_CURRENCY = re.compile(rf"^(-?){units.CURRENCY} ?| ?{units.CURRENCY}$", re.IGNORECASE)
_CLOCK = re.compile(r"(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?: ?h)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d) ?([a-z]+)\.?", re.IGNORECASE)
_WITH_WORDS = re.compile(r"(.*\d) ?(\D+)")
_DIGITS = re.compile(r"\d[\d.,'\u2019 ]*\d")


def mark_shown(text: str) -> str:
    """The decimal mark that this text proves, or ""."""
    digits = _DIGITS.search(text[:_LONGEST])
    readings = _readings(digits[0]) if digits and ":" not in text else {}
    return next(iter(readings)) if len(readings) == 1 else ""


def read_number(cell: Cell, context: ColumnContext, *, whole: bool = False) -> float:
    if isinstance(cell, Formatted) and cell.shown in (Shown.PADDED, Shown.SCIENTIFIC):
        cell = cell.value
    if isinstance(cell, str):
        number = _from_text(cell, context, whole)
    elif isinstance(cell, float):
        number = cell
    else:
        raise Misfit(f"This is {show(cell)}, and must be a number. Format the cell as General, and type it again.")
    if not abs(number) < _LARGEST:
        raise Misfit(f"{show(cell)} is too large.", "out_of_range")
    return number


def read_whole(cell: Cell, context: ColumnContext) -> int:
    number = read_number(cell, context, whole=True)
    if abs(number - round(number)) > 1e-9:  # a formula's result may be a hair off
        raise Misfit(f"This is {show(cell)}, and must be a whole number.")
    if abs(number) > LARGEST_WHOLE:
        raise Misfit(f"{show(cell)} is above the limit of {LARGEST_WHOLE:,}.", "out_of_range")
    return round(number)


def read_money(cell: Cell, context: ColumnContext) -> float:
    return read_number(_CURRENCY.sub(r"\1", cell) if isinstance(cell, str) else cell, context)


def read_rate(cell: Cell, context: ColumnContext) -> float:
    amount = read_money(cell, context)
    if context.unit is None and amount:
        advice = 'Add one to the header, such as "(per hour)" or "(per day)", or give the setting "Rate unit".'
        raise UnitMissing(f"The rates have no period. {advice}", "ambiguous")
    return units.convert(amount, context.clock.rate_unit, context.unit or 1)


def read_share(cell: Cell, context: ColumnContext) -> float:
    if isinstance(cell, Formatted) and cell.shown is Shown.PERCENT:
        return read_number(cell.value, context)
    if isinstance(cell, str) and cell.endswith("%"):
        return units.convert(read_number(cell[:-1].rstrip(), context), 1, 100)
    return units.convert(read_number(cell, context), 1, context.unit or 1)


def read_percentage(cell: Cell, context: ColumnContext) -> float:
    """Reads a share that is never far above 1, nor just above 0, so that 85 and 0.85 can only mean the same."""
    share = read_share(cell, context)
    if share < 0:
        raise Misfit(f"This is {show(cell)}, and cannot be negative.", "out_of_range")
    has_sign = cell.shown is Shown.PERCENT if isinstance(cell, Formatted) else str(cell).endswith("%")
    if not has_sign and (0 < share <= 0.02 if context.unit else share >= 5):
        share = units.convert(share, 100, 1) if context.unit else units.convert(share, 1, 100)
        context.remarks.append(f"Such numbers were read as shares: {show(cell)} is {100 * share:g}%.")
    return share


def read_factor(cell: Cell, context: ColumnContext) -> float:
    if (factor := read_share(cell, context)) == 0:  # the format takes 0 for 1
        raise Misfit("This must be above 0. For a machine that stands still, see the sheet Downtime.", "out_of_range")
    return factor


def read_working_days(cell: Cell, context: ColumnContext) -> float:
    match = _WITH_WORDS.fullmatch(cell) if isinstance(cell, str) and len(cell) < _LONGEST else None
    days = read_number(match[1] if match and units.names_working_days(match[2]) else cell, context)
    if days < 0:
        raise Misfit(f"This is {show(cell)}, and cannot be negative.", "out_of_range")
    return days


def read_duration(cell: Cell, context: ColumnContext) -> float:
    if (seconds := _clock_seconds(cell, context)) is not None:
        if context.unit == 1:
            advice = "Type the number of seconds, in a cell formatted as General."
            raise Misfit(f"This is {show(cell)}: hours and minutes, in a column of seconds. {advice}", "ambiguous")
        return units.convert(seconds, 1, context.clock.time_unit)
    unit = context.unit
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) and len(cell) < _LONGEST else None
    if match and match[2].lower() in units.SECONDS:
        cell, unit = match[1], units.SECONDS[match[2].lower()]
    number = read_number(cell, context)
    if unit is None and number:
        advice = 'Add one to the header, such as "(min)" or "(s)", or give the setting "Time unit".'
        raise UnitMissing(f"The times have no unit. {advice}", "ambiguous")
    return units.convert(number, unit or 1, context.clock.time_unit)


def _clock_seconds(cell: Cell, context: ColumnContext) -> float | None:
    if isinstance(cell, Formatted) and cell.shown in (Shown.TIME, Shown.ELAPSED):
        if cell.shown is Shown.TIME and cell.value >= 1:
            advice = "Format it as General or as [h]:mm, and check its value."
            raise Misfit(f"The cell shows a time of day, but holds {cell.value:g} days. {advice}", "ambiguous")
        return round(read_number(cell.value, context) * 86_400, 3)
    if isinstance(cell, str) and (match := _CLOCK.fullmatch(cell)):
        seconds = 3600 * int(match[2]) + 60 * int(match[3]) + float((match[4] or "0").replace(",", "."))
        return -seconds if match[1] else seconds
    return None


def _from_text(text: str, context: ColumnContext, whole: bool) -> float:
    if text.startswith("="):
        raise Misfit(f"{show(text)} is a formula with no stored value. Give the number.", "formula_without_value")
    readings = _readings(_plain(text)) if len(text) < _LONGEST else {}
    if not readings:
        raise Misfit(f"This is {show(text)}, and must be a number.")
    if context.stated_mark and context.stated_mark not in readings:
        raise Misfit(f'{show(text)} is no number with the "Decimal mark" {_MARK_NAMES[context.stated_mark]}.')
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    mark = context.stated_mark or context.decimal_mark() or _likely_mark(text, readings, context, whole)
    if mark not in readings:
        small, large = sorted(readings.values(), key=abs)
        advice = 'Give the setting "Decimal mark": point or comma.'
        raise Misfit(f"{show(text)} may be {small:.15g} or {large:.15g}. {advice}", "ambiguous")
    return readings[mark]


def _likely_mark(text: str, readings: dict[str, float], context: ColumnContext, whole: bool) -> str:
    """For 1.234 or 1,234, where no other cell shows the mark."""
    wholes = [mark for mark, number in readings.items() if number.is_integer()]
    if whole and len(wholes) == 1:
        return wholes[0]
    # Commas between fields go with decimal points, unless the number itself suggests otherwise.
    return "." if context.delimiter == "," and whole == ("," in text) else ""


def _plain(text: str) -> str:
    text = "".join(str(unicodedata.decimal(each, each)) for each in narrow(text)).replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def _readings(text: str) -> dict[str, float]:
    """The number under each decimal mark with which the text is one."""
    return {
        mark: float((text.replace(match[1], "") if match[1] else text).replace(",", "."))
        for mark, pattern in _BY_MARK.items()
        if (match := pattern.fullmatch(text))
    }
