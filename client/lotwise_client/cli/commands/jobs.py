"""`lotwise jobs` and its actions. `submit` is in `batch`."""

import argparse
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING

from lotwise.v1.job_service_pb2 import JOB_STATE_UNSPECIFIED, Job, JobState
from lotwise.v1.problem_pb2 import Problem
from lotwise_client.cli import batch, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.jobs import describe_job, print_job, print_jobs
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.explained_pages import writers_with_explanation
from lotwise_client.cli.messages import say
from lotwise_client.cli.pipes import output_is_unread
from lotwise_client.cli.terminal import plain
from lotwise_client.formats.writers import SOLUTION_WRITERS
from lotwise_client.presentation.figures import words_for

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client

Action = Callable[["Client", argparse.Namespace], ExitStatus]

_STATES = {words_for(JobState, state): state for state in JobState.values() if state}
MOST_LISTED = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def add(name: str, action: Action, summary: str) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        command = actions.add_parser(name, help=summary, description=description, allow_abbrev=False)
        command.set_defaults(action=action)
        if name not in ("submit", "list"):
            command.add_argument("id", metavar="ID", help="the job's id")
        if name != "delete":
            outputs.add_json(command, "each job")
        add_connection(command, required=name != "submit")
        return command

    batch.add_arguments(add("submit", batch.submit, "queue one job for each file"))
    listing = add("list", _list, f"list the newest {MOST_LISTED} jobs, or all with --json")
    listing.add_argument("--state", choices=_STATES, help="only jobs in this state")
    options.add_labels(listing, "only jobs with this label")
    outputs.add_output(add("get", _get, "show a job and its best plan so far"), SOLUTION_WRITERS)
    add("watch", _watch, "follow a job until it ends")
    add("cancel", _cancel, "end a job, which keeps its best plan")
    add("delete", _delete, "remove a job that has ended, and free its request id")


def run(arguments: argparse.Namespace) -> ExitStatus:
    action: Action = arguments.action
    with connect(arguments) as client:
        return action(client, arguments)


def _list(client: "Client", arguments: argparse.Namespace) -> ExitStatus:
    jobs = client.list_jobs(state=_STATES.get(arguments.state, JOB_STATE_UNSPECIFIED), labels=dict(arguments.label))
    if arguments.json:
        for job in itertools.takewhile(lambda _: not output_is_unread(), jobs):
            outputs.print_json(job)
    elif newest := list(itertools.islice(jobs, MOST_LISTED)):
        print_jobs(newest)
        if next(jobs, None):
            say(f"These are the newest {MOST_LISTED}. Narrow them with --state or --label, or get all with --json.")
    else:
        say("There are no such jobs.")
    return ExitStatus.DONE


def _get(client: "Client", arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, [])
    job = client.get_job(arguments.id)
    status = _write_plan(client, job, arguments) if arguments.output else ExitStatus.DONE
    _show(job, arguments)
    return status


def _write_plan(client: "Client", job: Job, arguments: argparse.Namespace) -> ExitStatus:
    if not job.HasField("solution"):
        say("The job has no plan to write.")
        return outputs.status_of_job(job)
    if not job.HasField("ended_at"):
        say("note: The job has not ended. This is its best plan so far.")
    is_json = all(path.suffix.lower() == ".json" for path in arguments.output)
    problem = Problem() if is_json else client.get_job_problem(job.id)
    writers = writers_with_explanation(client, problem, job.solution, arguments)
    return outputs.write_outputs(arguments.output, writers, problem, job.solution)


def _watch(client: "Client", arguments: argparse.Namespace) -> ExitStatus:
    for job in client.watch_job(arguments.id):
        if arguments.json or job.HasField("ended_at"):
            _show(job, arguments)
        else:
            say(describe_job(job))
        if output_is_unread() and not job.HasField("ended_at"):
            return ExitStatus.DONE
    return outputs.status_of_job(job)


def _cancel(client: "Client", arguments: argparse.Namespace) -> ExitStatus:
    _show(client.cancel_job(arguments.id), arguments)
    return ExitStatus.DONE


def _delete(client: "Client", arguments: argparse.Namespace) -> ExitStatus:
    client.delete_job(arguments.id)
    print(plain(f"Deleted job {arguments.id}."))
    return ExitStatus.DONE


def _show(job: Job, arguments: argparse.Namespace) -> None:
    (outputs.print_json if arguments.json else print_job)(job)
