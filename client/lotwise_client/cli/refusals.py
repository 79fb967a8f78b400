"""Restates a refusal of the service in the user's terms: as a flag, or as places in files."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, Fault
from lotwise_client.cli.messages import FaultsInFile
from lotwise_client.errors import InvalidInputError, fault
from lotwise_client.files.causes import merged_by_cause
from lotwise_client.files.source import Source

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client

OPTION_FLAGS = {
    "options.time_limit": "--time-limit",
    "options.relative_gap": "--gap",
    "options.seed": "--seed",
    "options.workers": "--workers",
    "options.repair_only": "--repair-only",
    "options.timestamps": "--timestamps",
    "timestamps": "--timestamps",
    "priority": "--priority",
    "labels": "--label",
    "request_id": "--request-id",
}


class BadFlag(InvalidInputError):
    """An option is refused, not the file."""


def with_flags(source: Source, flag_of: Callable[[str], str | None]) -> Source:
    """Returns the source with some fields traced to the flags that set them. `flag_of` gives None for the others."""

    def locate(field: str) -> str:
        return flag_of(field.removesuffix("_at")) or ""

    return source.with_part(lambda field: bool(locate(field)), locate, lambda fault: fault.message)


@contextmanager
def faults_located(client: "Client", source: Source, flags: Mapping[str, str] = {}) -> Iterator[None]:
    """`flags` gives the flag of each field of the request that only this command sets."""
    try:
        yield
    except InvalidInputError as error:
        if not error.faults:
            raise
        if flag := flags.get(error.faults[0].field.removesuffix("_at")) or _flag_of(error.faults[0]):
            raise BadFlag(f"{flag}: {error.faults[0].message}") from None
        faults = merged_by_cause(map(source.restate, _every_fault(client, source, error)))
        raise FaultsInFile("" if source.names_files else source.file, faults) from None


def errors_of(client: "Client", source: Source) -> list[Fault]:
    return [each for each in client.validate(source.problem) if each.severity == SEVERITY_ERROR]


def _flag_of(refused: Fault) -> str | None:
    """An ExplainRequest and a problem both have `orders` and `demands`, but only the request's hold references."""
    if refused.field in ("orders", "demands") and refused.code == "unknown_reference":
        return f"--{refused.field.removesuffix('s')}"
    return OPTION_FLAGS.get(refused.field)


def _every_fault(client: "Client", source: Source, error: InvalidInputError) -> list[Fault]:
    """A refusal holds only the first few. Validate gives all of a problem's, but takes no plan."""
    if error.faults[0].field.partition(".")[0] != "plan":
        return errors_of(client, source) or error.faults
    if str(error).startswith(f"{len(error.faults)} fault"):  # the message begins with the full count
        return error.faults
    return [*error.faults, fault("too_many_faults", "", "There are more faults. Mend these first.")]
