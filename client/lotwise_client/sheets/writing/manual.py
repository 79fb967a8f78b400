"""Rewrites the manual's tables of sheets and columns: `python -m lotwise_client.sheets.writing.manual PAGE.md`."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from lotwise_client.sheets import layout
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.layout.schema import LABELS, Column, Sheet
from lotwise_client.sheets.plan_layout import PLAN_SHEETS
from lotwise_client.sheets.values.context import Clock

_UNITS = Clock(time_unit=60, rate_unit=86_400)


def updated(page: str) -> str:
    """The page, with what stands between each pair of marker comments written anew."""
    for marker, lines in (("problem-sheets", _problem_sheets()), ("plan-sheets", _plan_sheets())):
        before, _, after = re.split(f"<!-- /?{marker} -->", page)
        page = "\n".join([f"{before}<!-- {marker} -->", *lines, f"<!-- /{marker} -->{after}"])
    return page


def _problem_sheets() -> Iterator[str]:
    for sheet in layout.SHEETS:
        names = [f"Also named: {sheet.synonyms}."] if sheet.synonyms else []
        first = "Setting" if sheet is shop.SETTINGS else "Column"
        yield from ("", f"### {sheet.name}", "", sheet.about, *names, "")
        yield from (f"| {first} | Holds | Meaning | Also named |", "| --- | --- | --- | --- |")
        yield from (_row(column, sheet) for column in sheet.columns)
    yield ""


def _row(column: Column, sheet: Sheet) -> str:
    header = "Label: NAME" if column.field == LABELS else column.header(_UNITS)
    cells = (column.kind.about, column.note, "" if sheet.is_offset(column) else column.synonyms)
    return f"| {f'**{header}**' if column.required else header} | " + " | ".join(cells).replace("*", "`*`") + " |"


def _plan_sheets() -> Iterator[str]:
    for sheet in PLAN_SHEETS:
        yield from ("", f"### Plan: {sheet.name}", "", sheet.about, "", "| Column | Meaning |", "| --- | --- |")
        for column in sheet.columns:
            yield f"| {column.title} | {column.note}{' Left out if no row has one.' if column.optional else ''} |"
    yield ""


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(updated(path.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
