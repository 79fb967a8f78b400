"""`lotwise warm-up`."""

import argparse

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import say
from lotwise_server.warm_up import WarmUpError, warm_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it once after installing, as the user who will solve. LOTWISE_CACHE_DIR names the cache."


def run(_: argparse.Namespace) -> ExitStatus:
    try:
        folder = warm_up(lambda: say("Compiling the local search, which takes up to a minute."))
    except WarmUpError as error:
        say(f"error: {error}")
        return ExitStatus.SERVICE_FAILED
    print(f"The compiled search is in {folder}")
    return ExitStatus.DONE
