"""The console and its tables. Users' text is never taken for markup, and never reaches a terminal as a control code."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def console(*, stderr: bool = False) -> Console:
    on_screen = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if on_screen else 500)


def print_line(text: str = "", style: str = "") -> None:
    console().print(Text(plain(text), style), soft_wrap=True)


def print_rest(shown: int, total: int, which: str, flag: str = "--output") -> None:
    """Says that a table leaves rows out, if it does, and which flag gives them."""
    if shown < total:
        print_line(f"These are {shown} of {total:,} {which}. {flag} gives them all.", "dim")


def print_columns(columns: Mapping[str, Sequence[str]], *, alerts: Iterable[int] = ()) -> None:
    """A table of the columns that are not blank."""
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    print_table(list(filled), zip(*filled.values(), strict=True), alerts=alerts)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, alerts: Iterable[int] = ()) -> None:
    """A heading that begins with ">" is that of a column of figures. `alerts` are the rows to stand out."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in headings:
        justify = "right" if heading.startswith(">") else "left"
        table.add_column(plain(heading.removeprefix(">")), justify=justify, overflow="fold")  # type: ignore[arg-type]
    alerts = set(alerts)
    for index, row in enumerate(rows):
        table.add_row(*map(plain, row), style="red" if index in alerts else None)
    screen = console()
    if screen.legacy_windows and screen.is_terminal:  # it takes colours by calls, and would print the codes
        screen.print("", table)
        return
    with screen.capture() as captured:
        screen.print(table)
    print("", *(line.rstrip() for line in captured.get().splitlines()), sep="\n", flush=True)
