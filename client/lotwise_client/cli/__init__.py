"""The `lotwise` command. Each subcommand is a module of `commands`, which is loaded only when it is chosen."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.pipes import prepare_streams

COMMANDS = {
    "board": "plan in the browser",
    "solve": "size and schedule a problem's batches",
    "replan": "plan again from where the shop stands, keeping the past",
    "move": "move one run of a plan to another time or machine, and list what gives way",
    "promise": "say when so many of an item can be ready, with nobody else later for it",
    "validate": "list a problem's faults without solving it",
    "evaluate": "check and price a plan that was made or edited elsewhere",
    "compare": "price a problem under each way of sizing its batches",
    "explain": "say why orders and demands are late, why orders are split so, and what the bottleneck is",
    "what-if": "set a plan beside scenarios, such as an extra shift or a machine away",
    "convert": "write a problem as JSON, as a workbook or as a folder of CSV files",
    "template": "write a workbook to fill in",
    "example": "list the example problems, or print or copy one",
    "jobs": "solve problems in the background, or many at once",
    "warm-up": "compile the local search now, so that no solve has to do without it",
    "serve": "run the service, over gRPC and, with --http, over HTTP",
    "worker": "run the jobs of a server's database",
}
_EPILOG = (
    "To try it: lotwise example. For a command's options: lotwise COMMAND --help. Exit status: 0 done, 1 no valid "
    "schedule, 2 bad input or usage, 3 the service failed, 130 interrupted."
)


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its own log lines only repeat our errors
    prepare_streams()
    try:
        arguments = _parse(argv or ["--help"])
        status = int(arguments.run(arguments))
        sys.stdout.flush()
    except KeyboardInterrupt:
        return ExitStatus.INTERRUPTED
    except Exception as error:
        from lotwise_client.cli.messages import report_error

        return report_error(error)
    return status


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("lotwise", version("lotwise"))
        parser.exit()


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _parser(argv[0])
    arguments, rest = parser.parse_known_args(argv)
    if rest and argv[0] == "solve" and all(map(os.path.exists, rest)):
        parser.error("solve takes one problem. For several: lotwise jobs submit FILE... --wait --output FOLDER")
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return arguments


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lotwise",
        description="Sizes batches and schedules them together, backward from the due dates, at the least total cost.",
        epilog=_EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"lotwise_client.cli.commands.{name.replace('-', '_')}")
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    return parser
