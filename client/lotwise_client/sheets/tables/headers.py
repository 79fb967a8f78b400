"""Matches the words of headers to columns, and reads their units."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from lotwise_client.sheets.grid.cells import Cell, tidy
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.layout.schema import LABELS, Column, Sheet
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.kinds import Measure
from lotwise_client.sheets.values.text import fold, narrow, unquote

_LONGEST = 100
_LABEL = re.compile(r"label ?: ?(.+)", re.IGNORECASE | re.DOTALL)
_BRACKETS = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]][ *:]*")
_WORD_START = re.compile(r"[ ,-]+|(?=[/%])|(?<=[a-z])(?=[A-Z])")
_SAME_WORDS = {"number": "no", "nr": "no", "num": "no", "minimum": "min", "maximum": "max"}
_DATE_HINTS = {"ddmmyyyy": "DMY", "ddmmyy": "DMY", "ttmmjjjj": "DMY", "mmddyyyy": "MDY", "mmddyy": "MDY"}
_UNIT_EXAMPLES = {
    Measure.TIME: "s, min, h, days, weeks or years",
    Measure.RATE: "per second, minute, hour, day, week or year",
    Measure.DATE: "none: dates are local, and a time from the start has a unit such as h",
    Measure.PARTS: "pcs, or none",
    Measure.MONEY: "a currency, or none",
    Measure.SHARE: "%, or none",
    Measure.WORKING_DAYS: "working days",
    Measure.PLAN_TIME: "that of the column Time unit in Baseline",
}


class MatchRank(IntEnum):
    MAPPED = 0
    TITLE = 1
    SYNONYM = 2
    LAST_RESORT = 3  # the mapping file gives it another meaning, but a required column has nothing better


class Meaning(NamedTuple):
    column: Column
    rank: MatchRank
    unit: int | None = None
    date_order: str = ""
    label: str | None = None  # the key, in a column of labels
    fault: str = ""  # of its unit
    is_guess: bool = False  # the header may mean something else


class Header(NamedTuple):
    position: int
    text: str
    mapped: bool = False


def header_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else number_text(cell) if isinstance(cell, float) else ""


@functools.lru_cache(maxsize=4096)
def meanings(text: str, sheet: Sheet) -> tuple[Meaning, ...]:
    """The columns that a header may stand for."""
    if label := _LABEL.fullmatch(text):
        key = unquote(label[1])
        return tuple(Meaning(column, MatchRank.TITLE, label=key) for column in sheet.columns if column.field == LABELS)
    if len(text) > _LONGEST:
        return ()
    for name, qualifier, bracketed in _splits(tidy(narrow(text).replace("_", " ").replace("\n", " "))):
        named = [_qualified(column, rank, qualifier, bracketed) for column, rank in _names(sheet).get(_key(name), ())]
        if not qualifier and any(each.column.kind.measure is Measure.DATE for each in named):
            named = [each for each in named if each.column.kind.measure is not Measure.TIME]
        if found := [each for each in named if not each.fault] or (named[:1] if bracketed else []):
            return tuple(each._replace(is_guess=_is_guess(each.column, name, qualifier)) for each in found)
    return ()


def match(headers: Iterable[Header], sheet: Sheet) -> list[list[tuple[Header, Meaning]]]:
    """For each column that is there, its header. More than one is a fault, which the caller reports."""
    claims: defaultdict[Column, list[tuple[Header, Meaning]]] = defaultdict(list)
    for header in headers:
        for meaning in meanings(header.text, sheet):
            if not header.mapped:
                claims[meaning.column].append((header, meaning))
            elif meaning.rank == min(each.rank for each in meanings(header.text, sheet)):
                claims[meaning.column].append((header, meaning._replace(rank=MatchRank.MAPPED)))
            elif meaning.column.required:
                claims[meaning.column].append((header, meaning._replace(rank=MatchRank.LAST_RESORT)))
    taken: set[Header] = set()
    matches = []
    for column in sheet.columns:
        by_label = defaultdict(list)
        for header, meaning in claims[column]:
            if header not in taken:
                by_label[meaning.label].append((header, meaning))
        for rivals in by_label.values():
            best = min(meaning.rank for _, meaning in rivals)
            chosen = [claim for claim in rivals if claim[1].rank == best]
            chosen = [claim for claim in chosen if len(meanings(claim[0].text, sheet)) == 1] or chosen
            taken.update(header for header, _ in chosen)
            matches.append(chosen)
    return matches


def _is_guess(column: Column, name: str, qualifier: str) -> bool:
    is_clear = units.says_per_piece(qualifier) if column.kind.measure is Measure.TIME else units.has_currency(qualifier)
    return bool(column.doubtful) and _key(name) in map(_key, column.doubtful.split(", ")) and not is_clear


def _key(name: str) -> str:
    words = re.findall(r"[^\W_]+", name.replace("#", " no").lower())
    return fold("".join(_SAME_WORDS.get(word, word) for word in words)).replace("number", "no")


@functools.cache
def _names(sheet: Sheet) -> dict[str, list[tuple[Column, MatchRank]]]:
    names = defaultdict(list)
    for column in sheet.columns:
        if column.field != LABELS:
            names[_key(column.title)].append((column, MatchRank.TITLE))
            for key in {_key(name) for name in column.other_names()}:
                names[key].append((column, MatchRank.SYNONYM))
    return dict(names)


def _splits(text: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to see a name and a unit in a header, and whether the unit is in brackets."""
    if brackets := _BRACKETS.fullmatch(text):
        yield brackets[1], brackets[2].strip(), True
    if text.endswith("%"):  # a name's key has no signs
        yield text[:-1], "%", False
    yield text, "", False
    for gap in reversed(list(_WORD_START.finditer(text))):
        yield text[: gap.start()], re.sub("(?<=[a-z])(?=[A-Z])", " ", text[gap.end() :]), False


def _qualified(column: Column, rank: MatchRank, qualifier: str, bracketed: bool) -> Meaning:
    measure = column.kind.measure
    if not qualifier or (bracketed and (measure not in _UNIT_EXAMPLES or fold(qualifier) in ("optional", "required"))):
        return Meaning(column, rank)
    if unit := unit_named(measure, qualifier):
        return Meaning(column, rank, unit)
    if measure is Measure.DATE and re.fullmatch("[dmytj]{6,8}(hhmm(ss)?)?|date|local(time)?", fold(qualifier)):
        return Meaning(column, rank, date_order=_DATE_HINTS.get(fold(qualifier).partition("hh")[0], ""))
    is_money = measure in (Measure.MONEY, Measure.RATE) and units.names_money(qualifier)
    if is_money or (measure is Measure.PARTS and units.names_pieces(qualifier)):
        return Meaning(column, rank)
    if measure is Measure.WORKING_DAYS and units.names_working_days(qualifier):
        return Meaning(column, rank)
    advice = _UNIT_EXAMPLES.get(measure, "none")
    return Meaning(column, rank, fault=f'"{qualifier}" is not a unit of {column.title}. Its unit is {advice}.')


def unit_named(measure: Measure, qualifier: str) -> int | None:
    if measure is Measure.TIME:
        return units.time_unit(qualifier)
    if measure is Measure.RATE:
        return units.rate_unit(qualifier)
    return 100 if measure is Measure.SHARE and qualifier.lower() in ("%", "in %", "percent", "per cent") else None
