"""The files of a batch, each with the place of its result and what has become of it."""

import glob
import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from lotwise.v1.job_service_pb2 import JOB_STATE_SUCCEEDED, Job, JobState
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli import outputs
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.json_text import read_json
from lotwise_client.formats.writers import SOLUTION_WRITERS
from lotwise_client.presentation.figures import words_for


@dataclass
class Entry:
    file: str
    result: Path | None
    job_id: str = ""
    state: str = ""  # its job's, or "refused" or "skipped"
    solution: Solution = field(default_factory=Solution)  # only its figures, since a schedule takes much memory
    status: ExitStatus = ExitStatus.DONE

    def follow(self, job: Job) -> None:
        self.job_id, self.state, self.solution = job.id, words_for(JobState, job.state), _figures_of(job.solution)

    def write_result(self, job: Job) -> ExitStatus:
        """A plan whose search was cut short must neither pass for a result nor replace one."""
        if not (self.result and job.HasField("solution")):
            return ExitStatus.DONE
        is_whole = job.state == JOB_STATE_SUCCEEDED
        path = self.result if is_whole else _unfinished(self.result)
        status = outputs.write_outputs([path], SOLUTION_WRITERS, Problem(), job.solution)  # JSON needs no problem
        if is_whole and not status:
            with suppress(OSError):
                _unfinished(self.result).unlink()
        return status

    def take_earlier_result(self, mapping: Path | None) -> None:
        """Unless an input has changed since, or it cannot be read."""
        assert self.result
        file = Path(self.file)
        with suppress(OSError, InvalidInputError):
            read = [file, *(file.iterdir() if file.is_dir() else ()), *([mapping] if mapping else ())]
            if self.result.stat().st_mtime_ns <= max(path.stat().st_mtime_ns for path in read):
                return
            solution = read_json(self.result, Solution)[0]
            if solution.status:
                self.state, self.solution = "skipped", _figures_of(solution)
                self.status = outputs.status_of_solution(solution)


def entries_for(patterns: list[str], folder: Path | None) -> list[Entry]:
    files = _expand(patterns)
    if folder is None:
        return [Entry(file, None) for file in files]
    results = [folder / f"{name}.json" for name in _names(files)]
    every = [*results, *map(_unfinished, results)]
    name, times = Counter(path.name.lower() for path in every).most_common(1)[0]
    if times > 1:
        advice = "Rename them, or submit them apart."
        raise InvalidInputError(f"{times} files would have the result {folder / name}. {advice}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
    outputs.check_outputs(every, SOLUTION_WRITERS, files)
    return [Entry(file, result) for file, result in zip(files, results, strict=True)]


def _names(files: list[str]) -> list[str]:
    """A name keeps its suffix where that is all that tells two files apart."""
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100
    stems = Counter(path.stem.lower() for path in paths)
    return [path.name if stems[path.stem.lower()] > 1 else path.stem for path in paths]


def _unfinished(result: Path) -> Path:
    return result.with_suffix(".unfinished.json")


def _figures_of(solution: Solution) -> Solution:
    return Solution(**{each.name: value for each, value in solution.ListFields() if not each.is_repeated})


def _expand(patterns: list[str]) -> list[str]:
    """Windows' shells leave `*` to the program. It also matches the lock file of a workbook that is open in Excel."""
    matches = [[] if Path(pattern).exists() else sorted(glob.glob(pattern)) for pattern in patterns]  # noqa: PTH207
    files = dict.fromkeys(file for each, found in zip(patterns, matches, strict=True) for file in found or [each])
    return [file for file in files if not Path(file).name.startswith("~$")] or list(files)
