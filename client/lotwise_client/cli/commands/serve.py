"""`lotwise serve`."""

import argparse

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.server_errors import server_errors
from lotwise_server.settings import GROUPS, add_flags, read_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, GROUPS)


def run(arguments: argparse.Namespace) -> ExitStatus:
    from lotwise_server.lifecycle import serve

    with server_errors():
        serve(read_settings(vars(arguments), GROUPS), lambda address: print(f"Listening on {address}", flush=True))
    return ExitStatus.DONE
