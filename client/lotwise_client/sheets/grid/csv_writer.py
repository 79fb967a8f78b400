"""Writes a page as CSV: UTF-8 with the byte-order mark that Excel needs, commas, decimal points and ISO dates."""

import csv
import io
import re
from collections.abc import Iterable

from lotwise_client.sheets.grid.pages import Page, Value, unique_names, value_text

_LONGEST_NAME = 60
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")


def csv_bytes(page: Page) -> bytes:
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(_field(heading.title) for heading in page.headings)
    writer.writerows(map(_field, row) for row in page.rows)
    return text.getvalue().encode("utf-8-sig")


def file_names(names: Iterable[str]) -> list[str]:
    """Valid and different on Windows too."""
    return [f"{name}.csv" for name in unique_names((re.sub(r"[^\w -]", "_", name) for name in names), _LONGEST_NAME)]


def _field(value: Value) -> str:
    """An apostrophe keeps a spreadsheet program from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value_text(value)
