"""Makes one error of the many that one cause gives in a column."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, Fault

CELL = re.compile(r"(.*)!([A-Z]+)(\d+)", re.DOTALL)

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_PARTICULARS = re.compile(rf"{_QUOTED}|\d[\d.,]*")
_UNKNOWN_NAME = re.compile(rf"(?:here is no [a-z ]+|nobody has the skill) {_QUOTED}\.")
_MANY = 5
_MOST_RANGES = 30


def merged_by_cause(faults: Iterable[Fault]) -> list[Fault]:
    """The first error of a cause stands for the others, and lists their rows."""
    groups: defaultdict[object, list[Fault]] = defaultdict(list)
    seen = set()
    for number, fault in enumerate(faults):
        cause = _cause(fault)
        if cause and _UNKNOWN_NAME.search(fault.message) and (fault.field, cause) in seen:
            continue  # a work centre's cell serves many machines and modes
        seen.add((fault.field, cause))
        groups[cause or number].append(fault)
    return [fault for group in groups.values() for fault in (group if len(group) < _MANY else [_merged(group)])]


def _cause(fault: Fault) -> tuple[object, ...] | None:
    if fault.severity != SEVERITY_ERROR or not (cell := CELL.fullmatch(fault.field)):
        return None
    name = _UNKNOWN_NAME.search(fault.message)
    return cell[1], cell[2], fault.code, name[0] if name else _PARTICULARS.sub("", fault.message)


def _merged(group: list[Fault]) -> Fault:
    first, *others = group
    rows = sorted({int(cell[3]) for fault in others if (cell := CELL.fullmatch(fault.field))})
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
    ranges = [f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    listed = ", ".join(ranges[:_MOST_RANGES]) + (" and others" if len(ranges) > _MOST_RANGES else "")
    message = f"{first.message} Likewise {len(others):,} more, in rows {listed}."
    return Fault(code=first.code, severity=first.severity, field=first.field, message=message)
