"""`lotwise what-if`."""

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import ExtraShift, Problem
from lotwise.v1.scenario_pb2 import Away, MachineCopy, Scenario, ScenarioShift
from lotwise_client.cli import baselines, inputs, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.progress import Waiting
from lotwise_client.cli.display.scenarios import print_scenarios
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import FaultsInFile, report_warnings
from lotwise_client.cli.refusals import OPTION_FLAGS, BadFlag, faults_located, with_flags
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.source import Source
from lotwise_client.formats.writers import SCENARIO_WRITERS
from lotwise_client.sheets.values.context import Misfit
from lotwise_client.sheets.values.date_text import parse_date

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client

_FLAGS = {
    "extra_shifts": "--extra-shift",
    "machine_copies": "--copy-machine",
    "machines_away": "--machine-away",
    "people_away": "--person-away",
}
_IN_SCENARIO = re.compile(r"scenarios\[(?P<number>\d+)\](?:\.(?P<part>\w+)\.?(?P<field>.*))?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Each OTHER and each flag is one scenario, up to 20. The time limit is for them and the unchanged problem "
        "together. FROM and UNTIL are a TIME; a date alone is its start as FROM, and its end as UNTIL. "
        f"{baselines.TIME_FORMS}"
    )
    options.add_problem(parser)
    options.add_plan(parser, "the plan to start from, with any actuals")
    text = "an edited copy of FILE, with the same objective, currency, time unit and start"
    parser.add_argument("others", metavar="OTHER", nargs="*", default=[], help=text)
    group = parser.add_argument_group("scenarios, each of which may be repeated")
    text = (
        "such as 2027-03-13 06:00-14:00. All machines open, and people work the part that lies in their usual hours; "
        "or WHO names the machines, work centres and people that work all of it"
    )
    group.add_argument(
        "--extra-shift", metavar=("DATE START-END", "WHO"), nargs="+", action="append", default=[], help=text
    )
    text = "one more machine like this one, with no more people"
    group.add_argument("--copy-machine", metavar="ID", action="append", default=[], help=text)
    for flag, text in (("--machine-away", "a machine is down"), ("--person-away", "a person is absent")):
        text += '; UNTIL may be "open", for until further notice'
        group.add_argument(flag, metavar=("ID", "FROM", "UNTIL"), nargs=3, action="append", default=[], help=text)
    parser.add_argument("--together", action="store_true", help="make one scenario of all the scenario flags")
    baselines.add_now(parser)
    outputs.add_output(parser, SCENARIO_WRITERS, "the scenarios")
    outputs.add_json(parser, "the scenarios")
    options.add_search_options(parser, seconds="10 for the unchanged problem and for each scenario")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, SCENARIO_WRITERS, [arguments.file, arguments.plan, *arguments.others])
    plan = inputs.load_plan_source(arguments.plan)
    source, *others = (baselines.load_at_now(file, plan, arguments) for file in (arguments.file, *arguments.others))
    scenarios = [*_copies(others), *_edits(arguments, source.problem)]
    if not scenarios:
        raise BadFlag(f"There is nothing to compare. Give an edited copy of FILE, or {', '.join(_FLAGS.values())}.")
    search = options.search_options(arguments)
    with connect(arguments) as client, _faults_of_scenarios(client, source, others), Waiting("Comparing scenarios"):
        comparison = client.compare_scenarios(source.problem, scenarios, **search)
    written = outputs.write_outputs(arguments.output, SCENARIO_WRITERS, source.problem, comparison)
    restate = with_flags(source, OPTION_FLAGS.get).restate
    report_warnings([restate(each) for each in comparison.scenarios[0].solution.warnings])
    if arguments.json:
        outputs.print_json(comparison)
    else:
        print_scenarios(source.problem, comparison)
    return max(written, min(outputs.status_of_solution(each.solution) for each in comparison.scenarios))


def _copies(others: Sequence[Source]) -> Iterator[Scenario]:
    stems = [Path(each.file).stem for each in others]
    for source, stem in zip(others, stems, strict=True):
        scenario = Scenario(name=stem if stems.count(stem) == 1 else source.file, problem=source.problem)
        scenario.problem.ClearField("baseline")  # the service gives it the plan
        yield scenario


def _edits(arguments: argparse.Namespace, problem: Problem) -> list[Scenario]:
    edits = [
        *(Scenario(extra_shifts=[_shift(words)]) for words in arguments.extra_shift),
        *(Scenario(machine_copies=[MachineCopy(machine=name)]) for name in arguments.copy_machine),
        *(Scenario(machines_away=[_away("--machine-away", problem, *words)]) for words in arguments.machine_away),
        *(Scenario(people_away=[_away("--person-away", problem, *words)]) for words in arguments.person_away),
    ]
    if not arguments.together:
        return edits
    if not edits:
        raise BadFlag(f"--together: there is nothing to join. It takes {', '.join(_FLAGS.values())}.")
    joined = Scenario()
    for edit in edits:
        joined.MergeFrom(edit)
    return [joined]


def _shift(words: list[str]) -> ScenarioShift:
    day, *rest = (*words[0].split(), *words[1:]) or ("",)
    start, dash, end = rest[0].partition("-") if rest else ("", "", "")
    if not dash:
        raise BadFlag("--extra-shift: give its date and its hours, such as 2027-03-13 06:00-14:00.")
    with suppress(Misfit):  # the service refuses what is no date
        if (typed := parse_date(day, lambda: "")).time is None:
            day = typed.day.isoformat()
    return ScenarioShift(shift=ExtraShift(date=day, start=start, end=end), who=rest[1:])


def _away(flag: str, problem: Problem, name: str, start: str, end: str) -> Away:
    away = Away(id=name)
    baselines.set_time(away.time, "start", start, problem, flag)
    if end != "open":
        baselines.set_time(away.time, "end", end, problem, flag, end_of_day=True)
    return away


@contextmanager
def _faults_of_scenarios(client: "Client", source: Source, others: Sequence[Source]) -> Iterator[None]:
    """Traces a scenario's fault to its file or its flag. The files come first among the scenarios."""

    def located(fault: Fault) -> Fault:
        found = _IN_SCENARIO.fullmatch(fault.field)
        if found and found["part"] == "problem":
            inner = Fault(code=fault.code, severity=fault.severity, field=found["field"], message=fault.message)
            return others[int(found["number"])].restate(inner)
        flag = _FLAGS.get(found["part"], "") if found else ""
        return Fault(code=fault.code, severity=fault.severity, field=flag, message=fault.message)

    faults = []
    with faults_located(client, source):
        try:
            yield
        except InvalidInputError as error:
            if not (error.faults and error.faults[0].field.startswith("scenarios")):
                raise
            faults = [located(each) for each in error.faults]
    if faults:
        raise FaultsInFile("", faults)
