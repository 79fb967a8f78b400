"""Problems and plans to files. Each file is written whole or not at all."""

import errno
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from lotwise.v1.explanation_pb2 import Explanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.files.access import is_same_path, name_key
from lotwise_client.files.atomic import require_writable, write_atomically
from lotwise_client.presentation.figures import has_plan
from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.csv_reader import sheet_files
from lotwise_client.sheets.grid.csv_writer import csv_bytes, file_names
from lotwise_client.sheets.grid.pages import Heading, Page
from lotwise_client.sheets.grid.xlsx_writer import xlsx_bytes
from lotwise_client.sheets.layout.replan import RECORDS
from lotwise_client.sheets.plan_layout import ALWAYS_THERE, materials
from lotwise_client.sheets.plan_layout.overview import CHANGES, LOAD, OPERATIONS, PEOPLE, SKILLS, VIOLATIONS
from lotwise_client.sheets.plan_layout.schema import PlanSheet
from lotwise_client.sheets.values.text import fold
from lotwise_client.sheets.writing.plan_pages import PlanPages
from lotwise_client.sheets.writing.problem_pages import problem_pages

_DISPATCH = "dispatch-"
_DUTIES = "duties-"
_OPTIONAL: tuple[PlanSheet[Any], ...] = (VIOLATIONS, CHANGES, SKILLS, PEOPLE, LOAD, OPERATIONS, *materials.SHEETS)
_OF_SOME_PLANS = file_names([sheet.name.lower() for sheet in _OPTIONAL] + [sheet.name.lower() for sheet in RECORDS])


def write_problem_workbook(path: Path, problem: Problem) -> None:
    write_atomically(path, xlsx_bytes(problem_pages(problem)))


def write_problem_folder(folder: Path, problem: Problem) -> None:
    files = _files(problem_pages(problem))
    if strays := [path.name for path in _named_as_sheets(folder) if path.name not in files]:
        reason = f"It holds {', '.join(strays)}, which would be read as part of the problem. Choose another folder"
        raise FileExistsError(errno.EEXIST, reason)
    _write_folder(folder, files)


def write_plan_workbook(path: Path, problem: Problem, solution: Solution) -> None:
    pages = PlanPages(problem, solution)
    write_atomically(path, xlsx_bytes(pages.overview() + pages.records() + pages.dispatch_lists() + pages.duty_lists()))


def write_late_workbook(path: Path, problem: Problem, explanation: Explanation) -> None:
    """A plan that could not be explained must not pass for one with nothing late, so the notes go with the list."""
    solution = explanation.solution
    texts = [solution.conflict.summary, *(each.message for each in explanation.bottlenecks), *explanation.notes]
    notes = Page("Notes", [Heading("Bottlenecks and notes")], [[text] for text in texts if text], filtered=False)
    is_explained = has_plan(solution) and not solution.violations
    late = [PlanPages(problem, solution).late_list(explanation)] if is_explained else []
    write_atomically(path, xlsx_bytes([*late, notes]))


def write_plan_csv(path: Path, problem: Problem, solution: Solution) -> None:
    if path.is_file() and any(is_same_path(path, sheet) for sheet in _problem_files(path.parent)):
        raise FileExistsError(errno.EEXIST, "It is a sheet of a problem, which would be lost. Choose another name")
    write_atomically(path, csv_bytes(PlanPages(problem, solution).all_runs()))


def write_plan_folder(folder: Path, problem: Problem, solution: Solution) -> None:
    if _problem_files(folder):  # a plan has an orders.csv too
        raise FileExistsError(errno.EEXIST, "It holds a problem's sheets, which would be lost. Choose another folder")
    pages = PlanPages(problem, solution)
    files = _files(pages.overview() + pages.records(), pages.dispatch_lists(), pages.duty_lists())
    had_plan = _holds_plan(folder)
    _write_folder(folder, files)
    if had_plan:
        _remove_old_sheets(folder, files)


def _remove_old_sheets(folder: Path, written: Collection[str]) -> None:
    """An old list must not hang beside the new ones. Where case is ignored, a new file may keep an old one's name."""
    names = {path.name for path in folder.iterdir() if path.is_file()}
    renamed = {name_key(name) for name in written if name not in names}
    for name in names.difference(written):
        is_ours = name in _OF_SOME_PLANS or (name.startswith((_DISPATCH, _DUTIES)) and name.endswith(".csv"))
        if is_ours and name_key(name) not in renamed:
            (folder / name).unlink()


def _holds_plan(folder: Path) -> bool:
    """A problem may well have a summary.csv beside its orders.csv and operations.csv."""
    return all((folder / f"{name.lower()}.csv").is_file() for name in ALWAYS_THERE)


def _problem_files(folder: Path) -> list[Path]:
    """Without those that an earlier plan left there."""
    of_plan = ("orders.csv", "machines.csv", *_OF_SOME_PLANS) if _holds_plan(folder) else ()
    return [path for path in _named_as_sheets(folder) if path.name not in of_plan]


def _files(pages: Sequence[Page], dispatch: Sequence[Page] = (), duties: Sequence[Page] = ()) -> dict[str, bytes]:
    lists = [*(_DISPATCH + page.name for page in dispatch), *(_DUTIES + page.name for page in duties)]
    names = file_names([*(page.name.lower() for page in pages), *lists])
    return dict(zip(names, map(csv_bytes, [*pages, *dispatch, *duties]), strict=True))


def _named_as_sheets(folder: Path) -> list[Path]:
    names = {fold(name) for sheet in layout.SHEETS for name in (sheet.name, *sheet.other_names())}
    return [path for path in sheet_files(folder) if fold(path.stem) in names] if folder.is_dir() else []


def _write_folder(folder: Path, files: dict[str, bytes]) -> None:
    folder.mkdir(exist_ok=True)
    for name in files:  # one file that is open in Excel must not leave the folder half old and half new
        require_writable(folder / name)
    for name, content in files.items():
        write_atomically(folder / name, content)
