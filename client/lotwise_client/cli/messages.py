"""Errors, warnings and notes, on standard error."""

import logging
import sys
from collections.abc import Sequence

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, Fault
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.terminal import plain
from lotwise_client.errors import InvalidInputError, LotwiseError, ServiceError
from lotwise_client.presentation.figures import count

MOST_WARNINGS = 10


class FaultsInFile(InvalidInputError):
    """Its faults' fields are places in the file or, where there is none, begin with that of their own."""

    def __init__(self, file: str, faults: Sequence[Fault]) -> None:
        super().__init__(describe(faults[0]), faults)
        self.file = file


def say(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"note: {record.getMessage()}")


def show_notes_of_sdk() -> None:
    logger = logging.getLogger("lotwise_client")
    logger.handlers, logger.propagate = [_Notes()], False
    logger.setLevel(logging.INFO)


def describe(fault: Fault, file: str = "") -> str:
    return ": ".join(part for part in (file, fault.field, fault.message) if part)


def fault_line(fault: Fault, file: str = "") -> str:
    return f"{'error' if fault.severity == SEVERITY_ERROR else 'warning'}: {describe(fault, file)}"


def report_warnings(warnings: Sequence[Fault]) -> None:
    for warning in warnings[:MOST_WARNINGS]:
        say(fault_line(warning))
    if len(warnings) > MOST_WARNINGS:
        say(f"And {count(len(warnings) - MOST_WARNINGS, 'more warning')}: --json gives them all.")


def status_of(error: Exception) -> ExitStatus:
    is_ours = isinstance(error, ServiceError) or not isinstance(error, LotwiseError)
    return ExitStatus.SERVICE_FAILED if is_ours else ExitStatus.BAD_INPUT


def report_error(error: Exception) -> ExitStatus:
    if isinstance(error, FaultsInFile):
        for fault in error.faults:
            say(fault_line(fault, error.file))
    elif isinstance(error, LotwiseError | OSError):
        say(f"error: {error}")
    else:
        say(f"error: lotwise failed, which is a bug: {type(error).__name__}: {error}")
    return status_of(error)
