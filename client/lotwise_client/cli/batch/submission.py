"""Turns the files of a batch into jobs, and waits for them in turn."""

import argparse
import hashlib
import os
from collections import deque
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.job_service_pb2 import JOB_STATE_CANCELLED, Job
from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.batch.entries import Entry
from lotwise_client.cli.display.progress import FileProgress
from lotwise_client.cli.interrupts import uninterrupted
from lotwise_client.cli.messages import FaultsInFile, fault_line, say, status_of
from lotwise_client.cli.refusals import BadFlag, faults_located
from lotwise_client.errors import (
    AlreadyExistsError,
    BusyError,
    InvalidInputError,
    LotwiseError,
    NotFoundError,
    printable,
)
from lotwise_client.presentation.figures import count

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client

LONGEST_REQUEST_ID = 256
MOST_FAULTS = 3  # for each file; `lotwise validate` gives the rest


class FileSubmitter:
    def __init__(self, client: "Client", arguments: argparse.Namespace, bar: FileProgress) -> None:
        self._client = client
        self._arguments = arguments
        self._bar = bar
        self._open: deque[Entry] = deque()
        self._warned: set[str] = set()

    def run(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            try:
                self._submit(entry)
            except BadFlag:
                raise
            except (InvalidInputError, AlreadyExistsError, BusyError) as error:
                self._refuse(entry, error)
        while self._open:
            self._await_oldest()

    def interrupt(self) -> None:
        if self._arguments.server:
            say(f"Stopped waiting. {count(len(self._open), 'job')} will go on: see `lotwise jobs list`.")
            return
        with uninterrupted():  # embedded jobs end with the command, so their best plans are taken now
            for entry in reversed(self._open):  # from the last, so that none starts meanwhile
                self._record(entry, self._client.cancel_job(entry.job_id))

    def _submit(self, entry: Entry) -> None:
        arguments, source = self._arguments, inputs.load_problem(entry.file, self._arguments, self._client)
        request_id = _request_id(arguments.request_id, entry.file) if arguments.request_id else ""
        labels = {"file": printable(Path(entry.file).name), **dict(arguments.label)}
        search = options.solve_options(arguments)
        job = None
        while job is None:
            try:
                with faults_located(self._client, source):
                    job = self._client.submit_job(
                        source.problem, request_id=request_id, priority=arguments.priority, labels=labels, **search
                    )
            except BusyError:
                if not self._open:
                    raise
                self._await_oldest()  # which makes room in the queue
        entry.follow(job)
        if arguments.wait:
            self._open.append(entry)
        else:
            self._record(entry, job)

    def _await_oldest(self) -> None:
        try:
            job = self._client.wait_job(self._open[0].job_id)
        except NotFoundError as error:  # someone has deleted it
            self._refuse(self._open.popleft(), error)
            return
        with uninterrupted():
            self._record(self._open.popleft(), job)

    def _record(self, entry: Entry, job: Job) -> None:
        entry.follow(job)
        self._warn(job.solution.warnings, entry.file)
        if job.error:
            say(f"error: {entry.file}: {job.error}")
        if self._arguments.wait:
            entry.status = max(outputs.status_of_job(job), entry.write_result(job))
        if self._arguments.json:
            outputs.print_json(job)
        if job.state != JOB_STATE_CANCELLED:
            self._bar.advance()

    def _warn(self, warnings: Sequence[Fault], file: str) -> None:
        """One that names no field, such as of the compiler, is said once in a batch. Each result has its own."""
        _report([each for each in warnings if each.field or each.message not in self._warned], file)
        self._warned.update(each.message for each in warnings if not each.field)

    def _refuse(self, entry: Entry, error: LotwiseError) -> None:
        if isinstance(error, FaultsInFile):
            _report(error.faults, entry.file)
        else:
            say(f"error: {entry.file}: {error}")
        entry.state, entry.status = "refused", status_of(error)
        self._bar.advance()


def _request_id(prefix: str, file: str) -> str:
    """A path that would make it too long, or that is not text, stands in it as a digest."""
    path = Path(file).as_posix()
    if len(f"{prefix}/{path}") > LONGEST_REQUEST_ID or printable(path) != path:
        path = hashlib.sha256(os.fsencode(path)).hexdigest()
    return f"{prefix}/{path}"


def _report(faults: Sequence[Fault], file: str) -> None:
    for fault in faults[:MOST_FAULTS]:
        say(fault_line(fault, file))
    if len(faults) > MOST_FAULTS:
        say(f"And {len(faults) - MOST_FAULTS:,} more.")
