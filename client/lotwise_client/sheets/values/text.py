"""Ids, labels and words. Text that a cell would not keep as it is stands in double quotes, as in JSON.

That is the way to keep outer spaces or a line break. In any other text, a run of spaces counts as one.
"""

import json
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

from lotwise_client.sheets.grid.cells import Cell, Formatted, Shown, tidy
from lotwise_client.sheets.grid.error_values import has_form_of_error
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.values.context import ColumnContext, Misfit, show

T = TypeVar("T")

EXAMPLE = "e.g. "  # a row that begins so is skipped
TOTAL = re.compile(r"(?:(?:grand |sub ?)?totals?|sum|summe|gesamt)[ :]*", re.IGNORECASE)
RULE = re.compile(r"[-=_+ ]{3,}|```\w*")  # as database tools draw under a header, or chats around a table

_MANGLED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_XML_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4})")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_FORMAT_AS_TEXT = "Format the column as Text, and type the id again."


def fold(text: str) -> str:
    """What is left of a name without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def narrow(text: str) -> str:
    """With plain digits and brackets for those of East Asian keyboards."""
    return text.translate(_FULL_WIDTH)


def read_id(cell: Cell, _: ColumnContext | None = None) -> str:
    if isinstance(cell, str):
        if _MANGLED_ID.fullmatch(cell):
            raise Misfit(f"{show(cell)} is an id that a spreadsheet program has rounded. {_FORMAT_AS_TEXT}")
        return unquote(cell)
    if isinstance(cell, Formatted) and cell.shown is Shown.PADDED and cell.value.is_integer():
        return read_id(cell.value).zfill(cell.digits)
    if isinstance(cell, float) and abs(cell) < 1e15:
        return f"{cell:.15g}"
    if isinstance(cell, Formatted) and cell.shown is Shown.SCIENTIFIC:
        raise Misfit(f"An id such as 1E5 has been turned into the number {number_text(cell.value)}. {_FORMAT_AS_TEXT}")
    kind = "a number, of which only 15 digits are kept" if isinstance(cell, float) else show(cell)
    raise Misfit(f"The id has been turned into {kind}. {_FORMAT_AS_TEXT}")


def unquote(text: str) -> str:
    if text.startswith('"') and text.endswith('"'):
        with suppress(ValueError):
            return str(json.loads(text)).encode().decode()  # half a surrogate pair is no text
    return text


@lru_cache(maxsize=2**16)  # a plan names each id many times
def write_text(text: str, *, force: bool = False) -> str:
    survives = text and text.isprintable() and tidy(text) == text and not _XML_ESCAPE.search(text)
    means_more = text.startswith(('"', "'", '="', EXAMPLE)) or has_form_of_error(text)
    if survives and not (force or means_more or any(each.fullmatch(text) for each in (_MANGLED_ID, TOTAL, RULE))):
        return text
    quoted = json.dumps(text, ensure_ascii=not (text.isprintable() and unicodedata.is_normalized("NFC", text)))
    return _XML_ESCAPE.sub(r"\\u005f", quoted.replace("  ", r" \u0020"))


def read_word(cell: Cell, words: Mapping[str, T], advice: str) -> T:
    """`words` are folded."""
    text = number_text(cell) if isinstance(cell, float) else cell
    if isinstance(text, str) and not text.startswith("-") and (key := fold(text) or text) in words:
        return words[key]
    raise Misfit(f"This is {show(cell)}. Write {advice}.")
