"""Reads number formats, which tell a date or a time from a number, and may show a unit or part of an id."""

import re
from typing import NamedTuple

from lotwise_client.sheets.grid.cells import Cell, Decorated, Formatted, Shown, tidy
from lotwise_client.sheets.grid.xlsx_archive import Archive

_BUILT_IN = {
    **dict.fromkeys((9, 10), Shown.PERCENT),
    **dict.fromkeys((11, 48), Shown.SCIENTIFIC),
    **dict.fromkeys((*range(14, 18), *range(27, 32), 36, *range(50, 59)), Shown.DATE),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47), Shown.TIME),
    22: Shown.DATE_TIME,
    46: Shown.ELAPSED,
}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am/pm|a/p')
_TOKEN = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[[^\]]*\]|(?P<other>general|.)', re.IGNORECASE)
_LONGEST_FORMAT = 255


class Style(NamedTuple):
    shown: Shown | None
    digits: int = 0  # of a padded number
    texts: tuple[str, ...] = ()  # before, between and after the digits' places, if the format has any text
    is_whole: bool = True  # it shows neither decimals nor thousands

    def cell(self, value: float) -> Cell:
        bare = Formatted(value, self.shown, self.digits) if self.shown else value
        if not self.texts:
            return bare
        is_id = self.is_whole and value.is_integer() and 0 <= value < 1e15
        return Decorated(bare, tidy("".join(self.texts)), self._display(int(value)) if is_id else "")

    def _display(self, number: int) -> str:
        """Digits fill their places from the right, and the first place takes all that are left."""
        digits, shown = str(number).zfill(self.digits), ""
        for text in reversed(self.texts[2:]):
            digits, shown = digits[:-1], digits[-1:] + text + shown
        return tidy(self.texts[0] + digits + self.texts[1] + shown)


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
    styles: dict[int, Style | None] = {number: Style(shown) for number, shown in _BUILT_IN.items()}
    styles |= {number: _style_of(code) for number, code in codes.items()}
    return {str(position): style for position, number in enumerate(used) if (style := styles.get(number))}


def _style_of(code: str) -> Style | None:
    plain = _LITERALS.sub("", code.lower()).partition(";")[0].strip()
    if shown := _shown_by(plain):
        return Style(shown)
    padded, texts = re.fullmatch("00+", plain), _texts_of(code)
    if not (padded or texts):
        return None
    return Style(Shown.PADDED if padded else None, plain.count("0"), texts, not re.search("[.,]", plain))


def _shown_by(code: str) -> Shown | None:
    has_time = "h" in code or "s" in code
    if re.search(r"\[[hms]", code):
        return Shown.ELAPSED
    if "d" in code or "y" in code or ("m" in code and not has_time):
        return Shown.DATE_TIME if has_time else Shown.DATE
    if has_time:
        return Shown.TIME
    if "%" in code:
        return Shown.PERCENT
    return Shown.SCIENTIFIC if "e+" in code or "e-" in code else None


def _texts_of(code: str) -> tuple[str, ...]:
    texts = [""]
    for token in _TOKEN.finditer(code):
        other = (token["other"] or "").lower()
        if other == ";":
            break
        if other in ("0", "#", "?", "@", "general"):
            texts.append("")
        elif other not in (".", ","):
            texts[-1] += token["quoted"] or token["escaped"] or token["other"] or ""
    return tuple(texts) if len(texts) > 1 and "".join(texts).strip() else ()
