"""A search may hold a better plan than it has reported. Each way of stopping it must fetch that plan."""

import json
import signal
import subprocess

import pytest

from lotwise.v1.job_service_pb2 import JOB_STATE_CANCELLED
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_CANCELLED, STOP_REASON_SHUTDOWN
from lotwise_client import NotFoundError
from tests.support.servers import FOR_EVER, LOTWISE, Service, endless, endless_fields, environment, posix_only, until

# Loaded by every process of the server. The real solver runs, and signs the answer that it returns in the end.
SIGNING = """
import sys

if sys.orig_argv[-2] == "search":
    from lotwise_models import solve

    def signed(*arguments, real=solve.solve, **options):
        solution, stop_reason = real(*arguments, **options)
        solution.warnings.add(code="last_word")
        return solution, stop_reason

    solve.solve = signed
"""


@pytest.fixture(scope="module")
def signing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signing")
    (folder / "sitecustomize.py").write_text(SIGNING)
    return {"PYTHONPATH": str(folder)}


@pytest.fixture(scope="module")
def server(tmp_path_factory, signing):
    with Service(tmp_path_factory.mktemp("server"), env=signing) as service:
        yield service


def warnings_of(solution):
    return [warning.code for warning in solution.warnings]


def running_job(client):
    job = client.submit_job(endless(), time_limit=FOR_EVER)
    assert "last_word" not in warnings_of(until(lambda: (now := client.get_job(job.id).solution).orders and now))
    return job


def test_a_cancelled_job_ends_with_the_solvers_last_plan(client):
    job = client.cancel_job(running_job(client).id)
    assert (job.state, job.stop_reason) == (JOB_STATE_CANCELLED, STOP_REASON_CANCELLED)
    assert "last_word" in warnings_of(job.solution)
    assert client.get_job(job.id) == job


def test_a_cancelled_job_keeps_its_saved_plan_if_the_solver_hangs(server, client):
    job = running_job(client)
    server.solvers("search")[-1].suspend()
    job = client.cancel_job(job.id)
    assert (job.state, job.stop_reason, len(job.solution.orders)) == (JOB_STATE_CANCELLED, STOP_REASON_CANCELLED, 30)
    assert not {"last_word", "solver_overran"} & set(warnings_of(job.solution))


def test_stop_solve_ends_a_stream_with_the_solvers_last_plan(client):
    responses = client.solve_stream(endless(), time_limit=FOR_EVER)
    solve_id = next(responses).solve_id
    client.stop_solve(solve_id)
    *_, last = responses
    assert (last.stop_reason, "last_word" in warnings_of(last.solution)) == (STOP_REASON_CANCELLED, True)
    with pytest.raises(NotFoundError):
        client.stop_solve(solve_id)


@posix_only
@pytest.mark.parametrize("is_embedded", [True, False])
def test_ctrl_c_ends_a_solve_with_the_solvers_last_plan(tmp_path, signing, server, is_embedded):
    (tmp_path / "plant.json").write_text(json.dumps(endless_fields()))
    command = [*LOTWISE, "solve", "plant.json", "--stream", "--workers=1", f"--time-limit={FOR_EVER}"]
    command += [] if is_embedded else ["--server", server.address]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, env=environment(**signing)) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        last = json.loads(process.stdout.readlines()[-1])
    assert (process.returncode, last["last"], last["stop_reason"]) == (0, True, "STOP_REASON_CANCELLED")
    assert last["solution"]["warnings"][-1]["code"] == "last_word"


@posix_only
def test_a_shutdown_ends_a_stream_with_the_solvers_last_plan(server, client):
    """The last test of this server."""
    responses = client.solve_stream(endless(), time_limit=FOR_EVER)
    next(responses)
    server.process.terminate()
    *_, last = responses
    assert (last.stop_reason, "last_word" in warnings_of(last.solution)) == (STOP_REASON_SHUTDOWN, True)
