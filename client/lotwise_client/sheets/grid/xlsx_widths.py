"""The widths of a sheet's columns, in characters: on the screen, and within a print area."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import lru_cache

from lotwise_client.sheets.grid.pages import DATE_WIDTH, Heading, Value, value_text

PAPER_MOMENT = "dd mmm hh:mm"
PAPER_WIDTH = 170  # the area is shrunk to the paper's width, and Calibri 11 then has about 8 points

_SCREEN_MARGIN = 8  # of a wrapped line
_PAPER_MARGIN = 1
_HANDWRITTEN = 9  # room to write a time or a count
_USUAL_LINES = 3  # of a row on paper
_LONGEST_LINE = 12  # a longer text takes more lines than those, and no more width
_LONGEST_WORD = 20  # a longer one is broken
_ROWS_MEASURED = 500


def screen_width(heading: Heading, values: Sequence[Value], with_seconds: bool) -> int:
    """Leaves room for the heading on two lines with its filter button, and for the values: too little shows as ####."""
    lengths = [heading.least_width, len(heading.title) // 2 + 6, *(len(word) + 3 for word in heading.title.split())]
    lengths += map(len, _samples(heading, values, "0" * (DATE_WIDTH + len(":ss") * with_seconds)))
    return min(heading.most_width, max(lengths) + 3)


def screen_lines(text: str, heading: Heading) -> int:
    line_length = heading.most_width - _SCREEN_MARGIN
    return len(text) // line_length + 1 if len(text) > line_length else 1


def paper_widths(columns: Sequence[tuple[Heading, Sequence[Value]]]) -> list[int]:
    """Narrows the widest columns until all fit PAPER_WIDTH, or none can be narrower. Ids stay whole."""
    ranges = [_paper_range(heading, values) for heading, values in columns]
    for limit in range(PAPER_WIDTH, 0, -1):
        widths = [max(least, min(most, limit)) + _PAPER_MARGIN for least, most in ranges]
        if sum(widths) <= PAPER_WIDTH:
            break
    return widths


@lru_cache(maxsize=2**14)
def paper_lines(text: str, width: int) -> int:
    return len(textwrap.wrap(text, width, break_on_hyphens=False)) if len(text) > width else 1


def _paper_range(heading: Heading, values: Sequence[Value]) -> tuple[int, int]:
    """Returns the least width that a column needs, and that with which nothing is wrapped."""
    texts = list(_samples(heading, values, "0" * len(PAPER_MOMENT)))
    words = (word for text in (heading.title, *texts) for word in text.split())
    longest = max(map(len, texts), default=0)
    for_words = min(_LONGEST_WORD, max(map(len, words), default=0))
    for_lines = min(_LONGEST_LINE, math.ceil(longest / _USUAL_LINES))
    return max(for_words, for_lines, _HANDWRITTEN if heading.to_fill else 0), longest


def _samples(heading: Heading, values: Sequence[Value], moment: str) -> Iterator[str]:
    """Yields some of the values as they are shown. `moment` stands for a date with its time."""
    for value in {*values[:_ROWS_MEASURED], *values[_ROWS_MEASURED :: len(values) // _ROWS_MEASURED + 1]}:
        if isinstance(value, datetime):
            yield moment
        elif isinstance(value, float) and heading.number_format:
            yield format(value, ".1%" if heading.number_format.endswith("%") else ",.2f")
        else:
            yield value_text(value)
