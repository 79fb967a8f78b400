"""What the commands take in: the problem's file, a plan's file, and the options of a search."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, Fault
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli.messages import FaultsInFile, say
from lotwise_client.errors import InvalidInputError, LotwiseError
from lotwise_client.files.readers import read_plan_source, read_source
from lotwise_client.files.source import PartlyRead, PlanSource, Source
from lotwise_client.sdk.options import Options

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client
    from lotwise_client.sheets.actuals.lists import DispatchLists

_FLAGS = {
    "options.time_limit": "--time-limit",
    "options.relative_gap": "--gap",
    "options.seed": "--seed",
    "options.workers": "--workers",
    "priority": "--priority",
    "labels": "--label",
    "request_id": "--request-id",
}


class BadFlag(InvalidInputError):
    """The service refused an option, not the file."""


def add_problem(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    def setting(text: str) -> tuple[str, str]:
        name, equals, value = text.partition("=")
        if not (name.strip() and equals and value.strip()):
            raise argparse.ArgumentTypeError('it must be NAME=VALUE, such as "Date order=DMY"')
        return name, value

    forms = "JSON, a workbook or a folder of CSV files"
    if several:
        parser.add_argument("files", metavar="FILE", nargs="+", help=f"the problems: {forms}")
    else:
        parser.add_argument("file", metavar="FILE", help=f"the problem: {forms}")
    group = parser.add_argument_group("workbooks and CSV folders")
    group.add_argument(
        "--mapping", metavar="FILE", type=Path, help="what an export calls the sheets and columns (TOML)"
    )
    text = "replaces a row of the Settings sheet; may be repeated"
    group.add_argument("--setting", type=setting, metavar="NAME=VALUE", action="append", default=[], help=text)


def add_plan(parser: argparse.ArgumentParser, what: str = "the plan") -> None:
    parser.add_argument("plan", metavar="PLAN", help=f"{what}: JSON, or a workbook or folder that --output wrote")


def load_problem(file: str, arguments: argparse.Namespace, client: "Client | None") -> Source:
    """Reads a problem as the options of `add_problem` say, and shows the reader's notes.

    If the file has faults, the client adds those that the service finds in the rest of it.
    """
    source = load_source(file, arguments, client)
    return add_actuals(source, source.lists, file) if source.lists else source


def load_problem_and_plan(arguments: argparse.Namespace, client: "Client") -> tuple[Source, Solution]:
    """For a command that takes a plan as it is, and so has no use for its actuals."""
    plan = load_plan_source(arguments.plan)
    source = load_source(arguments.file, arguments, client, plan.solution)
    if source.lists and source.problem.HasField("baseline"):
        source = add_actuals(source, source.lists, arguments.file)
    for file, lists in ((arguments.file, source.lists), (arguments.plan, plan.lists)):
        if lists:
            with _faults_in(file):
                lists.check(source.problem, plan.solution)
        if lists and lists.filled:
            say(f"note: {file}: The actuals in its dispatch lists were not used. `lotwise replan` reads them.")
    return source, plan.solution


def load_source(
    file: str, arguments: argparse.Namespace, client: "Client | None", plan: Solution | None = None
) -> Source:
    """Like `load_problem`, but the file's dispatch lists are left to the caller."""
    with _faults_in(file):
        try:
            source = read_source(Path(file), arguments.mapping, dict(arguments.setting), plan)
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


def add_actuals(source: Source, lists: "DispatchLists", file: str, prefix: str = "") -> Source:
    with _faults_in(file):
        source = lists.add_to(source, prefix)
    _show_notes(file, source.notes)
    return source


def _show_notes(file: str, notes: Iterable[str]) -> None:
    for note in notes:
        say(f"note: {file}: {note}")


def _errors_of_service(client: "Client | None", source: Source) -> list[Fault]:
    with suppress(LotwiseError):  # the file's own faults are worth showing even so
        faults = client.validate(source.problem) if client else []
        return located(source, (fault for fault in faults if fault.severity == SEVERITY_ERROR))
    return []


@contextmanager
def _faults_in(file: str) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise (FaultsInFile(file, error.faults) if error.faults else error) from None


def located(source: Source, faults: Iterable[Fault]) -> list[Fault]:
    """The faults, each with its place in the user's file for a field."""
    return [source.restate(each) for each in faults]


@contextmanager
def faults_located(client: "Client", source: Source, file: str, plan_file: str = "") -> Iterator[None]:
    """Restates a refusal in the user's terms, and with every fault: the refusal itself holds only the first few."""
    try:
        yield
    except InvalidInputError as error:
        if not error.faults:
            raise
        first = error.faults[0]
        if first.field in _FLAGS:
            raise BadFlag(f"{_FLAGS[first.field]}: {first.message}") from None
        if first.field.partition(".")[0] == "plan":
            for fault in error.faults:
                fault.field = fault.field.removeprefix("plan").removeprefix(".")
            if not str(error).startswith(f"{len(error.faults)} fault"):  # the message begins with the full count
                error.faults.append(Fault(severity=SEVERITY_ERROR, message="There are more faults. Mend these first."))
            raise FaultsInFile(plan_file, error.faults) from None
        errors = [fault for fault in client.validate(source.problem) if fault.severity == SEVERITY_ERROR]
        raise FaultsInFile(file, located(source, errors or error.faults)) from None


def add_search_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="how long to search (default: 10)")
    group.add_argument("--gap", type=float, metavar="G", help="stop once proved within this share of the best: 0.05")
    group.add_argument("--seed", type=int, metavar="N", help="the seed of the random choices (default: 0)")
    group.add_argument("--workers", type=int, metavar="N", help="the most cores to use")


def search_options(arguments: argparse.Namespace) -> Options:
    return Options(
        time_limit=arguments.time_limit, relative_gap=arguments.gap, seed=arguments.seed, workers=arguments.workers
    )
