"""`lotwise board`."""

import argparse
import os
import threading
import webbrowser
from functools import partial
from pathlib import Path

from lotwise_client.cli import options
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.refusals import BadFlag
from lotwise_client.cli.server_errors import server_errors
from lotwise_client.errors import InvalidInputError
from lotwise_client.example_files import ProblemFiles
from lotwise_client.files.access import reason_for
from lotwise_server.settings import GROUPS, read_settings

ADDRESS = "127.0.0.1:8750"  # always the same, so that an open page finds a restarted server, and what was typed
_DEFAULTS = {"http": ADDRESS, "log_level": "warning"}  # where they differ from those of `lotwise serve`


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It runs until Ctrl-C. The variables of `lotwise serve`, such as LOTWISE_CORES, apply to it too."
    options.add_problem(parser, optional=True)
    parser.add_argument("--http", metavar="HOST:PORT", help=f"where to listen (default: {ADDRESS})")
    parser.add_argument("--database", metavar="URL", help="where plans are kept (default: in the user's data folder)")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(arguments: argparse.Namespace) -> ExitStatus:
    given = _given(arguments)

    from lotwise_client.gateway.board import GIVEN
    from lotwise_client.gateway.listener import HttpListener
    from lotwise_server.lifecycle import serve

    def greet(addresses: list[str]) -> None:
        url = f"{addresses[0]}/" + (f"#open={GIVEN}" if given else "")
        print(f"Ctrl-C stops the board, and keeps its plans. It is at {url}", flush=True)
        if not arguments.no_browser:  # a browser in the terminal would block the server
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    with server_errors():
        defaults = {name: text for name, text in _DEFAULTS.items() if not os.environ.get(f"LOTWISE_{name.upper()}")}
        flags = {name: text for name, text in vars(arguments).items() if text is not None}
        serve(read_settings(defaults | flags, GROUPS), greet, [partial(HttpListener, given=given)])
    return ExitStatus.DONE


def _given(arguments: argparse.Namespace) -> ProblemFiles | None:
    """The page reads the files and shows their faults. Only a wrong path is worth stopping for."""
    if arguments.file is None:
        if arguments.mapping or arguments.setting:
            raise BadFlag("--mapping and --setting need a FILE.")
        return None
    file = Path(arguments.file)
    for path in filter(None, (file, arguments.mapping)):
        try:
            path.stat()
        except OSError as error:
            raise InvalidInputError(f"Cannot read {path}: {reason_for(error, path)}.") from None
    return ProblemFiles(file.resolve().name, file, arguments.mapping, dict(arguments.setting))
