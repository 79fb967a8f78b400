"""`lotwise worker`."""

import argparse

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.server_errors import server_errors
from lotwise_server.settings import OPERATION, PROBLEMS, SOLVING, add_flags, read_settings

GROUPS = (OPERATION, SOLVING, PROBLEMS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, GROUPS)


def run(arguments: argparse.Namespace) -> ExitStatus:
    from lotwise_server.lifecycle import work

    with server_errors():
        work(read_settings(vars(arguments), GROUPS), lambda: print("Waiting for jobs", flush=True))
    return ExitStatus.DONE
