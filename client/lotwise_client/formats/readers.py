"""The choice of reader for a path."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import fault, refuse_file
from lotwise_client.files.json_text import read_json, read_json_plan
from lotwise_client.files.source import PlanSource, SetNow, Source

_SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xltx", ".xls", ".xlsb", ".ods", ".numbers", ".csv", ".tsv")


def _is_sheets(path: Path) -> bool:
    return path.suffix.lower() in _SHEET_SUFFIXES or os.path.isdir(path)  # noqa: PTH112  # it never raises


def read_source(
    path: Path,
    mapping: Path | None = None,
    settings: Mapping[str, str] | None = None,
    plan: Solution | None = None,
    set_now: SetNow | None = None,
) -> Source:
    """`plan` is one that goes with the problem. Sheets that give no start take the plan's."""
    if _is_sheets(path):
        from lotwise_client.sheets.reading.problem import read_sheets

        return read_sheets(path, mapping, settings or {}, plan, set_now)
    source = Source(*read_json(path, Problem), file=str(path))
    if mapping or settings:
        message = "A mapping file and settings are for workbooks and CSV folders, and this is JSON."
        raise refuse_file(path, [fault("excluded_combination", "", message)])
    return source


def read_plan_source(path: Path) -> PlanSource:
    if _is_sheets(path):
        from lotwise_client.sheets.reading.plan import read_plan_sheets

        return read_plan_sheets(path)
    return PlanSource(*read_json_plan(path), file=str(path))


def read_problem(
    path: str | os.PathLike[str],
    *,
    mapping: str | os.PathLike[str] | None = None,
    settings: Mapping[str, str] | None = None,
) -> Problem:
    """Reads a problem from JSON, a workbook or a folder of CSV files.

    `mapping` is a mapping file, and `settings` replace rows of the Settings sheet. What was assumed or left out is
    logged as a warning. Raises InvalidInputError, with every fault of form; the service judges the meaning.
    """
    source = read_source(Path(path), None if mapping is None else Path(mapping), settings)
    log_notes(path, source.notes)
    if source.lists:
        source = source.lists.add_to(source)
        log_notes(path, source.notes)
    return source.problem


def read_solution(path: str | os.PathLike[str]) -> Solution:
    """Reads a plan from JSON, or from a workbook or folder that `write_solution` wrote. Raises InvalidInputError.

    Sheets give the schedule, which `Client.evaluate` prices again. Actuals in their dispatch lists are left out, and
    that is logged as a warning.
    """
    plan = read_plan_source(Path(path))
    is_filled = plan.lists and plan.lists.filled
    unused = ["The actuals in its dispatch lists were not used. `read_replan` reads them."] if is_filled else []
    log_notes(path, [*plan.notes, *unused])
    return plan.solution


def log_notes(path: str | os.PathLike[str], notes: Iterable[str]) -> None:
    for note in notes:
        logging.getLogger("lotwise_client").warning("%s: %s", path, note)
