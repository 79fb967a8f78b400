"""Cells that hold several values: components, needs, skills, staff, sizes and weekdays."""

import itertools
import re
from collections.abc import Sequence
from decimal import Decimal

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Assignment
from lotwise_client.sheets.grid.cells import Cell
from lotwise_client.sheets.grid.pages import Value, number_text
from lotwise_client.sheets.values.context import Clock, ColumnContext, Misfit, show
from lotwise_client.sheets.values.date_text import weekday
from lotwise_client.sheets.values.numbers import read_whole
from lotwise_client.sheets.values.text import fold, read_id, unquote, write_text

_ITEM = re.compile(r' *+((?:"(?:[^"\\]|\\.)*+")?[^,;\n]*)')
_COUNT_AFTER = re.compile(r"(.+) [x×] ?(\d{1,9})", re.ASCII)
_COUNT_BEFORE = re.compile(r"(\d{1,9}) ?[x×] (.+)", re.ASCII)
_SHARE_AFTER = re.compile(r"(.*?[^ @(:])[ @(:]++(?:at )?(\d{1,9}(?:\.\d{1,400})?) ?%\)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"(?<=[ @(])(\d{1,3}),(?=\d{1,9} ?%)")
_NOBODY = ("none", "nobody", "-", "–", "—")
_SIZES = re.compile(r"(?:(\d{1,9}) ?[x×] ?)?(\d+)", re.ASCII)
_DAY_NAMES = ("", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_DAY_GROUPS = {"daily": "Mon-Sun", "everyday": "Mon-Sun", "weekdays": "Mon-Fri", "weekend": "Sat-Sun", "none": ""}


def read_components(cell: Cell, context: ColumnContext) -> list[pb.Component]:
    return [pb.Component(order=unquote(item)) for item in _items(cell, context)]


def write_components(components: Sequence[pb.Component], _: Clock) -> Value:
    return "; ".join(_write_item(each.order) for each in components)


def read_needs(cell: Cell, context: ColumnContext) -> list[pb.Need]:
    return [_read_need(item) for item in _items(cell, context)]


def write_needs(needs: Sequence[pb.Need], _: Clock) -> Value:
    return "; ".join(_write_item(need.resource) + (f" x{need.count}" if need.count else "") for need in needs)


def read_skills(cell: Cell, context: ColumnContext) -> list[str]:
    return [] if str(cell).lower() in _NOBODY else [unquote(item) for item in _items(cell, context)]


def write_skills(skills: Sequence[str], _: Clock) -> Value:
    return "; ".join(map(_write_skill, skills))


def read_staff(cell: Cell, context: ColumnContext) -> list[pb.Staff]:
    if isinstance(cell, str) and '"' not in cell:
        cell = _DECIMAL_COMMA.sub(r"\1.", cell)
    return [] if str(cell).lower() in _NOBODY else [_read_staff(item) for item in _items(cell, context)]


def write_staff(staff: Sequence[pb.Staff], _: Clock) -> Value:
    return "; ".join(
        _write_skill(each.skill)
        + (f" x{each.count}" if each.count else "")
        + (f" {Decimal(repr(each.share)).scaleb(2):f}%" if each.share else "")
        for each in staff
    )


def read_assignments(cell: Cell, context: ColumnContext) -> list[Assignment]:
    items = _split(cell)
    context.count_cells(len(items) // 5)
    try:
        return [
            Assignment(
                person=unquote(who), skill=unquote(skill), start=float(start), end=float(end), share=float(share)
            )
            for who, skill, start, end, share in zip(*[iter(items)] * 5, strict=True)
        ]
    except ValueError:
        raise Misfit("This is not as lotwise wrote it. Empty the cell, and lotwise finds who can serve.") from None


def write_assignments(staff: Sequence[Assignment], _: Clock) -> Value:
    return "; ".join(
        ", ".join((*map(_write_item, (each.person, each.skill)), *map(number_text, (each.start, each.end, each.share))))
        for each in staff
    )


def read_sizes(cell: Cell, context: ColumnContext) -> list[int]:
    if not isinstance(cell, str):
        return [read_whole(cell, context)]
    if re.search(r"\d,\d{3}\b", cell):
        advice = "Put semicolons between sizes, and no separator within one."
        raise Misfit(f"In {show(cell)}, a comma may separate sizes or thousands. {advice}", "ambiguous")
    sizes = []
    for item in _items(cell, context):
        if not (match := _SIZES.fullmatch(item)):
            raise Misfit(f"This is {show(cell)}. Write sizes as 40; 40; 25 or as 2 x 40; 25.")
        context.count_cells(times := int(match[1] or 1))
        sizes += [read_whole(match[2], context)] * times
    return sizes


def write_sizes(sizes: Sequence[int], _: Clock) -> Value:
    runs = [(size, len(list(run))) for size, run in itertools.groupby(sizes)]
    return "; ".join(f"{times} x {size}" if times > 1 else str(size) for size, times in runs)


def read_weekdays(cell: Cell, _: ColumnContext) -> list[int]:
    text = _DAY_GROUPS.get(fold(cell), cell) if isinstance(cell, str) else "?"
    days = []
    for item in re.findall(r"[^\s,;/+&]+", re.sub(r" ?[-–] ?| to ", "-", text.replace(".", ""))):
        ends = [weekday(word) for word in item.split("-")]
        if not all(ends) or len(ends) > 2:
            raise Misfit(f"This is {show(cell)}. Write days as Mon-Fri, or as Mon, Wed, Sat.")
        days += [(ends[0] - 1 + step) % 7 + 1 for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def write_weekdays(days: Sequence[int], _: Clock) -> Value:
    names = [_DAY_NAMES[day] if 0 < day < len(_DAY_NAMES) else str(day) for day in days]
    if len(days) > 2 and list(days) == list(range(days[0], days[-1] + 1)):
        return f"{names[0]}-{names[-1]}"
    return ", ".join(names) or "none"


def _items(cell: Cell, context: ColumnContext) -> list[str]:
    items = _split(cell)
    context.count_cells(len(items))
    return items


def _split(cell: Cell) -> list[str]:
    return [item.strip() for item in _ITEM.findall(cell if isinstance(cell, str) else read_id(cell)) if item.strip()]


def _write_item(text: str) -> str:
    has_count = _COUNT_AFTER.fullmatch(text) or _COUNT_BEFORE.fullmatch(text)
    return write_text(text, force=bool(has_count or re.search('[,;"]', text)))


def _write_skill(skill: str) -> str:
    means_more = "%" in skill or skill.endswith((*"@(:", " at")) or skill.lower() in _NOBODY
    return write_text(skill, force=True) if means_more else _write_item(skill)


def _read_need(item: str) -> pb.Need:
    name, count = _counted(item)
    return pb.Need(resource=unquote(name), count=count)


def _read_staff(item: str) -> pb.Staff:
    """The count may stand before or after the share."""
    rest, count = _counted(item)
    share = 0.0
    if match := _SHARE_AFTER.fullmatch(rest):
        rest, share = match[1], float(Decimal(match[2]).scaleb(-2))
        if share == 0:  # the format takes 0 for 1
            raise Misfit(f'{show(item)} needs nobody. Leave it out, or write "none".', "out_of_range")
        if not count:
            rest, count = _counted(rest)
    return pb.Staff(skill=unquote(rest), count=count, share=share)


def _counted(item: str) -> tuple[str, int]:
    """Returns the name, and its count or 0."""
    if match := _COUNT_AFTER.fullmatch(item):
        name, count = match[1], int(match[2])
    elif match := _COUNT_BEFORE.fullmatch(item):
        name, count = match[2], int(match[1])
    else:
        return item, 0
    if count == 0:  # the format takes 0 for 1
        raise Misfit(f"{show(item)} needs none. Leave it out.", "out_of_range")
    return name, count
