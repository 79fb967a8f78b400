"""Number formats: all that tells a date or a time from a number."""

import re

from lotwise_client.sheets.grid.cells import Shown
from lotwise_client.sheets.grid.xlsx_archive import Archive

Style = tuple[Shown, int]  # with the digits of a padded number

_BUILT_IN = {
    **dict.fromkeys((9, 10), Shown.PERCENT),
    **dict.fromkeys((11, 48), Shown.SCIENTIFIC),
    **dict.fromkeys((*range(14, 18), *range(27, 32), 36, *range(50, 59)), Shown.DATE),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47), Shown.TIME),
    22: Shown.DATE_TIME,
    46: Shown.ELAPSED,
}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am/pm|a/p')
_LONGEST_FORMAT = 255


def read_styles(archive: Archive, part: str) -> dict[str, Style]:
    """The styles that matter, by a cell's `s` attribute."""
    codes: dict[int, str] = {}
    used: list[int] = []
    section = ""
    for tag, attributes in archive.elements(part, "numFmts", "cellStyleXfs", "cellXfs", "dxfs", "numFmt", "xf"):
        if tag not in ("numFmt", "xf"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")[:_LONGEST_FORMAT]
        elif section == "cellXfs":
            used.append(int(attributes.get("numFmtId", 0)))
    styles: dict[int, Style | None] = {number: (shown, 0) for number, shown in _BUILT_IN.items()}
    styles |= {number: _style_of(code) for number, code in codes.items()}
    return {str(position): style for position, number in enumerate(used) if (style := styles.get(number))}


def _style_of(code: str) -> Style | None:
    code = _LITERALS.sub("", code.lower()).partition(";")[0].strip()
    has_time = "h" in code or "s" in code
    if re.search(r"\[[hms]", code):
        return Shown.ELAPSED, 0
    if "d" in code or "y" in code or ("m" in code and not has_time):
        return (Shown.DATE_TIME if has_time else Shown.DATE), 0
    if has_time:
        return Shown.TIME, 0
    if "%" in code:
        return Shown.PERCENT, 0
    if "e+" in code or "e-" in code:
        return Shown.SCIENTIFIC, 0
    return (Shown.PADDED, len(code)) if re.fullmatch("00+", code) else None
