"""Reads the files that a command names, and shows what their readers have noted."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli.messages import FaultsInFile, say
from lotwise_client.cli.refusals import errors_of
from lotwise_client.errors import InvalidInputError, LotwiseError
from lotwise_client.files.source import DispatchLists, PartlyRead, PlanSource, SetNow, Source
from lotwise_client.formats.readers import read_plan_source, read_source

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client


def load_problem(file: str, arguments: argparse.Namespace, client: "Client | None") -> Source:
    """Reads a problem as the options of `add_problem` say.

    If the file has faults, the client adds those that the service finds in the rest of it.
    """
    source = load_source(file, arguments, client)
    return add_actuals(source, source.lists) if source.lists else source


def load_problem_and_plan(arguments: argparse.Namespace, client: "Client") -> tuple[Source, Solution]:
    """For a command that takes a plan as it is, and so has no use for its actuals."""
    plan = load_plan_source(arguments.plan)
    source = load_source(arguments.file, arguments, client, plan.solution).beside(plan, "plan")
    if source.lists and source.problem.HasField("baseline"):
        source = add_actuals(source, source.lists)
    for lists in filter(None, (source.lists, plan.lists)):
        with _faults_in(lists.path):
            lists.check(source.problem, plan.solution)
        if lists.filled:
            _show_notes(lists.path, ["The actuals in its dispatch lists were not used. `lotwise replan` reads them."])
    return source, plan.solution


def load_source(
    file: str,
    arguments: argparse.Namespace,
    client: "Client | None",
    plan: Solution | None = None,
    set_now: SetNow | None = None,
) -> Source:
    """Like `load_problem`, but the file's dispatch lists are left to the caller."""
    with _faults_in(file):
        try:
            source = read_source(Path(file), arguments.mapping, dict(arguments.setting), plan, set_now)
        except PartlyRead as error:
            _show_notes(file, error.rest.notes)
            raise FaultsInFile(file, error.merge(_errors_of_service(client, error.rest))) from None
    _show_notes(file, source.notes)
    return source


def load_plan_source(file: str) -> PlanSource:
    with _faults_in(file):
        plan = read_plan_source(Path(file))
    _show_notes(file, plan.notes)
    return plan


def add_actuals(source: Source, lists: DispatchLists) -> Source:
    with _faults_in(lists.path):
        source = lists.add_to(source)
    _show_notes(lists.path, source.notes)
    return source


def _show_notes(file: str | Path, notes: Iterable[str]) -> None:
    for note in notes:
        say(f"note: {file}: {note}")


def _errors_of_service(client: "Client | None", source: Source) -> list[Fault]:
    with suppress(LotwiseError):  # the file's own faults are worth showing even so
        return [source.restate(each) for each in errors_of(client, source)] if client else []
    return []


@contextmanager
def _faults_in(file: str | Path) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise (FaultsInFile(str(file), error.faults) if error.faults else error) from None
