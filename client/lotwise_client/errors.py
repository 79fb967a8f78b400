"""Everything that the SDK raises."""

from collections.abc import Iterable

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, Fault


class LotwiseError(Exception):
    """The base of all the others."""


class InvalidInputError(LotwiseError):
    """A file, problem, plan or option is refused.

    A service sends only the first few `faults`. `Client.validate` gives all of a problem's.
    """

    def __init__(self, message: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = list(faults)


class NotFoundError(LotwiseError):
    """There is no job with that id."""


class AlreadyExistsError(LotwiseError):
    """The request id belongs to a job with other input."""


class FailedPreconditionError(LotwiseError):
    """The job to delete has not ended."""


class ServiceError(LotwiseError):
    """The service did not do what was asked: it failed, it reached one of its limits, or the timeout passed."""


class UnavailableError(ServiceError):
    """The service or its database cannot be reached, or TLS failed."""


class UnauthenticatedError(ServiceError):
    """The token is missing or wrong."""


class BusyError(ServiceError):
    """A queue is full. The same call may succeed later."""


def printable(text: str) -> str:
    """Replaces what UTF-8 cannot hold. A file's name or a user's text need not be Unicode."""
    return text.encode(errors="replace").decode()


def fault(code: str, field: str, message: str) -> Fault:
    return Fault(code=code, severity=SEVERITY_ERROR, field=printable(field), message=printable(message))


def refuse_file(path: object, faults: list[Fault]) -> InvalidInputError:
    """The error for a file with these faults, whose `field` is the place in the file."""
    first = ": ".join(part for part in (str(path), faults[0].field, faults[0].message) if part)
    return InvalidInputError(first + (f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""), faults)
