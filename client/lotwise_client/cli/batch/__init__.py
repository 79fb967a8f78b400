"""`lotwise jobs submit`: many files, one job and one result for each. A bad file does not stop the rest."""

import argparse
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli import options
from lotwise_client.cli.batch.entries import Entry, entries_for
from lotwise_client.cli.batch.submission import FileSubmitter
from lotwise_client.cli.display.jobs import result_columns
from lotwise_client.cli.display.progress import FileProgress
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import report_error, say
from lotwise_client.cli.terminal import print_columns, print_line
from lotwise_client.errors import InvalidInputError, LotwiseError
from lotwise_client.presentation.figures import count

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client

MOST_NAMED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The time limit is for each file. A bad file does not stop the rest, and the exit status is the highest of "
        "the files'. Ctrl-C cancels the jobs or, with --server, only stops the waiting."
    )
    options.add_problem(parser, several=True)
    parser.add_argument("--wait", action="store_true", help="wait for the jobs to end; needed without --server")
    text = "with --wait: write NAME.json for each file, or NAME.unfinished.json if its job is cut short"
    parser.add_argument("--output", "-o", metavar="FOLDER", type=Path, help=text)
    text = "with --output: skip each file whose result is newer than it and any mapping, whatever its options were"
    parser.add_argument("--resume", action="store_true", help=text)
    text = "from -1000 to 1000; higher runs first (default: 0)"
    parser.add_argument("--priority", type=int, default=0, metavar="N", help=text)
    options.add_labels(parser, "a label for each job, besides file=NAME")
    text = "with --server: makes the command safe to run again, which then finds its jobs and queues none twice"
    parser.add_argument("--request-id", metavar="ID", help=text)
    options.add_search_options(parser, may_repair=True)


def submit(client: "Client", arguments: argparse.Namespace) -> ExitStatus:
    _check_options(arguments)
    entries = entries_for(arguments.files, arguments.output)
    if arguments.resume:
        for entry in entries:
            entry.take_earlier_result(arguments.mapping)
    to_do = [entry for entry in entries if not entry.state]
    if len(to_do) < len(entries):
        say(
            f"note: Skipped, with a result from before: {len(entries) - len(to_do):,} of {count(len(entries), 'file')}."
        )
    status = _run(client, to_do, arguments)
    if not arguments.json:
        _print_table([entry for entry in entries if entry.state], with_ids=arguments.server is not None)
        _print_totals(entries)
    if status == ExitStatus.INTERRUPTED and arguments.output and not arguments.server:
        say("To go on from here, run the same command with --resume.")
    return max(status, *(entry.status for entry in entries))


def _check_options(arguments: argparse.Namespace) -> None:
    if arguments.resume and not arguments.output:
        raise InvalidInputError("--resume needs --output, where the earlier results are.")
    if not arguments.wait and (arguments.server is None or arguments.output):
        reason = "--output" if arguments.output else "Without --server, the jobs end with this command, so it"
        raise InvalidInputError(f"{reason} needs --wait.")


def _run(client: "Client", entries: list[Entry], arguments: argparse.Namespace) -> ExitStatus:
    with FileProgress(len(entries)) as bar:
        submission = FileSubmitter(client, arguments, bar)
        try:
            submission.run(entries)
        except KeyboardInterrupt:
            submission.interrupt()
            return ExitStatus.INTERRUPTED
        except LotwiseError as error:
            if not any(entry.job_id for entry in entries):
                raise
            return report_error(error)
    return ExitStatus.DONE


def _print_table(entries: list[Entry], *, with_ids: bool) -> None:
    columns = {"File": [entry.file for entry in entries]}
    if with_ids:
        columns["Job"] = [entry.job_id for entry in entries]
    troubled = [index for index, entry in enumerate(entries) if entry.status]
    print_columns(columns | result_columns([(entry.state, entry.solution) for entry in entries]), alerts=troubled)


def _print_totals(entries: list[Entry]) -> None:
    """They come last, since the few files that went wrong may be far up a long table."""
    states = Counter(entry.state or "not submitted" for entry in entries)
    print_line()
    print_line(f"{count(len(entries), 'file')}: {', '.join(f'{n:,} {state}' for state, n in states.items())}.", "bold")
    if troubled := [entry.file for entry in entries if entry.status and entry.state != "cancelled"]:
        more = f" and {len(troubled) - MOST_NAMED:,} more" if len(troubled) > MOST_NAMED else ""
        print_line(f"Look into: {', '.join(troubled[:MOST_NAMED])}{more}.")
