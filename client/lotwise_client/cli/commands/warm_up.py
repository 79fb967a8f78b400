"""`lotwise warm-up`."""

import argparse

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import say
from lotwise_models.heuristic.compiler import kernel_cache
from lotwise_models.native import missing_runtime


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it once after installing, as the user who will solve. LOTWISE_CACHE_DIR names the cache."


def run(_: argparse.Namespace) -> ExitStatus:
    if not kernel_cache.is_warm():
        say("Compiling the local search, which takes up to a minute.")
    try:
        kernel_cache.wait_until_warm()
    except kernel_cache.CompileError as error:
        say(f"error: {missing_runtime() or error}")
        return ExitStatus.SERVICE_FAILED
    print(f"The compiled search is in {kernel_cache.folder()}")
    return ExitStatus.DONE
