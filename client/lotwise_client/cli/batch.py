"""`lotwise jobs submit`: many files, one job and one result for each. A bad file does not stop the rest."""

import argparse
import glob
import hashlib
import os
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.job_service_pb2 import JOB_STATE_FAILED, Job
from lotwise.v1.problem_pb2 import Problem
from lotwise_client.cli import inputs, outputs
from lotwise_client.cli.display.jobs import result_columns
from lotwise_client.cli.display.progress import Bar
from lotwise_client.cli.display.terminal import print_columns
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import FaultsInFile, fault_line, report_error, say, status_of
from lotwise_client.errors import AlreadyExistsError, BusyError, InvalidInputError, LotwiseError, NotFoundError
from lotwise_client.figures import count
from lotwise_client.files.writers import SOLUTION_WRITERS

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client

LONGEST_REQUEST_ID = 256
MOST_FAULTS = 3  # for each file; `lotwise validate` gives the rest


def add_labels(parser: argparse.ArgumentParser, meaning: str) -> None:
    def label(text: str) -> tuple[str, str]:
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise argparse.ArgumentTypeError("it must be KEY=VALUE")
        return name, value

    text = f"{meaning}; may be repeated"
    parser.add_argument("--label", type=label, metavar="KEY=VALUE", action="append", default=[], help=text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_problem(parser, several=True)
    parser.add_argument("--wait", action="store_true", help="wait for the jobs to end; needed without --server")
    parser.add_argument(
        "--output", "-o", metavar="FOLDER", type=Path, help="with --wait: write NAME.json for each file"
    )
    parser.add_argument("--priority", type=int, default=0, metavar="N", help="from -1000 to 1000; higher runs first")
    add_labels(parser, "a label for each job")
    parser.add_argument("--request-id", metavar="ID", help="makes it safe to run the command again: it finds its jobs")
    inputs.add_search_options(parser)


def status_of_job(job: Job) -> ExitStatus:
    return ExitStatus.SERVICE_FAILED if job.state == JOB_STATE_FAILED else outputs.status_of_solution(job.solution)


@dataclass
class _Entry:
    file: str
    result: Path | None
    job: Job | None = None  # without its schedule, which is not kept in memory
    status: ExitStatus = ExitStatus.DONE


def submit(client: "Client", arguments: argparse.Namespace) -> ExitStatus:
    if not arguments.wait and (arguments.server is None or arguments.output):
        reason = "--output" if arguments.output else "Without --server, the jobs end with this command, so it"
        raise InvalidInputError(f"{reason} needs --wait.")
    entries = _entries(_expand(arguments.files), arguments.output)
    status = ExitStatus.DONE
    with Bar(len(entries)) as bar:
        batch = _Batch(client, arguments, bar)
        try:
            batch.run(entries)
        except KeyboardInterrupt:
            batch.interrupt()
            status = ExitStatus.INTERRUPTED
        except LotwiseError as error:
            if not any(entry.job for entry in entries):
                raise
            status = report_error(error)
    if not arguments.json:
        _print_summary([entry for entry in entries if entry.job or entry.status], with_ids=arguments.server is not None)
    return max(status, *(entry.status for entry in entries))


class _Batch:
    def __init__(self, client: "Client", arguments: argparse.Namespace, bar: Bar) -> None:
        self._client = client
        self._arguments = arguments
        self._bar = bar
        self._open: deque[tuple[_Entry, str]] = deque()  # with the job's id

    def run(self, entries: Iterable[_Entry]) -> None:
        for entry in entries:
            try:
                self._submit(entry)
            except inputs.BadFlag:
                raise
            except (InvalidInputError, AlreadyExistsError, BusyError) as error:
                self._refuse(entry, error)
        while self._open:
            self._await_oldest()

    def interrupt(self) -> None:
        if self._arguments.server:
            say(f"Stopped waiting. {count(len(self._open), 'job')} will go on: see `lotwise jobs list`.")
            return
        with outputs.uninterrupted():  # embedded jobs end with the command, so their best plans are taken now
            for entry, job_id in reversed(self._open):  # from the last, so that none starts meanwhile
                self._record(entry, self._client.cancel_job(job_id))

    def _submit(self, entry: _Entry) -> None:
        arguments, source = self._arguments, inputs.load_problem(entry.file, self._arguments, self._client)
        request_id = _request_id(arguments.request_id, entry.file) if arguments.request_id else ""
        labels = {"file": Path(entry.file).name.encode(errors="replace").decode(), **dict(arguments.label)}
        options = inputs.search_options(arguments)
        while entry.job is None:
            try:
                with inputs.faults_located(self._client, source, entry.file):
                    entry.job = self._client.submit_job(
                        source.problem, request_id=request_id, priority=arguments.priority, labels=labels, **options
                    )
            except BusyError:
                if not self._open:
                    raise
                self._await_oldest()  # which makes room in the queue
        if arguments.wait:
            self._open.append((entry, entry.job.id))
        else:
            self._record(entry, entry.job)

    def _await_oldest(self) -> None:
        _, job_id = self._open[0]
        try:
            job = self._client.wait_job(job_id)
        except NotFoundError as error:  # someone has deleted it
            self._refuse(self._open.popleft()[0], error)
            return
        with outputs.uninterrupted():
            self._record(self._open.popleft()[0], job)

    def _record(self, entry: _Entry, job: Job) -> None:
        if self._arguments.wait:
            entry.status = status_of_job(job)
        _report(job.solution.warnings, entry.file)
        if job.error:
            say(f"error: {entry.file}: {job.error}")
        if entry.result and job.HasField("solution"):  # JSON needs nothing of the problem
            entry.status = max(
                entry.status, outputs.write_outputs([entry.result], SOLUTION_WRITERS, Problem(), job.solution)
            )
        if self._arguments.json:
            outputs.print_json(job)
        if job.HasField("solution"):
            job.solution.ClearField("orders")
        entry.job = Job.FromString(job.SerializeToString())  # a cleared field's memory is freed only with its message
        self._bar.advance()

    def _refuse(self, entry: _Entry, error: LotwiseError) -> None:
        if isinstance(error, FaultsInFile):
            _report(error.faults, entry.file)
        else:
            say(f"error: {entry.file}: {error}")
        entry.status = status_of(error)
        self._bar.advance()


def _request_id(prefix: str, file: str) -> str:
    """A path that would make it too long, or that is not text, stands in it as a digest."""
    path = Path(file).as_posix()
    if len(f"{prefix}/{path}") > LONGEST_REQUEST_ID or path.encode(errors="replace").decode() != path:
        path = hashlib.sha256(os.fsencode(path)).hexdigest()
    return f"{prefix}/{path}"


def _report(faults: Sequence[Fault], file: str) -> None:
    for fault in faults[:MOST_FAULTS]:
        say(fault_line(fault, file))
    if len(faults) > MOST_FAULTS:
        say(f"And {len(faults) - MOST_FAULTS:,} more.")


def _expand(patterns: list[str]) -> list[str]:
    """Windows' shells leave `*` to the program."""
    matches = [[] if Path(pattern).exists() else sorted(glob.glob(pattern)) for pattern in patterns]  # noqa: PTH207
    return list(
        dict.fromkeys(file for pattern, found in zip(patterns, matches, strict=True) for file in found or [pattern])
    )


def _entries(files: list[str], folder: Path | None) -> list[_Entry]:
    if folder is None:
        return [_Entry(file, None) for file in files]
    results = [folder / f"{Path(os.path.abspath(file)).stem}.json" for file in files]  # noqa: PTH100
    name, times = Counter(result.name.lower() for result in results).most_common(1)[0]
    if times > 1:
        raise InvalidInputError(
            f"{times} files would have the result {folder / name}. Rename them, or submit them apart."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
    outputs.check_outputs(results, SOLUTION_WRITERS, files)
    return [_Entry(file, result) for file, result in zip(files, results, strict=True)]


def _print_summary(entries: list[_Entry], *, with_ids: bool) -> None:
    columns = {"File": [entry.file for entry in entries]}
    if with_ids:
        columns["Job"] = [entry.job.id if entry.job else "" for entry in entries]
    troubled = [index for index, entry in enumerate(entries) if entry.status]
    print_columns(columns | result_columns([entry.job for entry in entries]), alerts=troubled)
