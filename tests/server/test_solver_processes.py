import subprocess
import sys

import pytest

from lotwise.v1 import job_service_pb2 as jobs
from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.solution_pb2 import STATUS_FEASIBLE
from lotwise_server.solvers.cores import cgroup_quotas
from tests.support.servers import FOR_EVER, Service, endless, posix_only, tiny, until

MEMORY_MIB = 800

# Loaded by every process of the server: the one whose id names a file in its folder then really takes the memory.
LEAK = f"""
import os, pathlib, threading, time

def leak():
    while not pathlib.Path(__file__).with_name(str(os.getpid())).exists():
        time.sleep(0.1)
    global held
    held = b"x" * ({MEMORY_MIB} * 2**20)

threading.Thread(target=leak, daemon=True).start()
"""


@pytest.fixture(scope="module")
def leak_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leak")
    (folder / "sitecustomize.py").write_text(LEAK)
    return folder


@pytest.fixture(scope="module")
def server(leak_folder):
    with Service(
        leak_folder / "server", "--max-memory-mib", MEMORY_MIB, env={"PYTHONPATH": str(leak_folder)}
    ) as service:
        yield service


def solve_despite(harm, server, client, time_limit=FOR_EVER):
    """The last response of a solve whose process is harmed after the first plan. The next solve must work."""
    responses = client.solve_stream(endless(), time_limit=time_limit)
    first = next(responses)
    for solver in server.solvers("search"):
        harm(solver)
    *_, last = responses
    assert last.last
    assert last.solution.objective_value <= first.solution.objective_value
    assert client.evaluate(endless(), last.solution).status == STATUS_FEASIBLE
    assert client.solve(tiny()).objective_value == 13
    return last.stop_reason, last.solution.warnings[-1].code


def test_the_best_plan_outlives_a_killed_solver(server, client):
    assert solve_despite(lambda solver: solver.kill(), server, client) == (api.STOP_REASON_SOLVER_FAILED, "solver_died")


def test_a_solver_is_stopped_at_its_memory_limit(server, client, leak_folder):
    outcome = solve_despite(lambda solver: (leak_folder / str(solver.pid)).touch(), server, client)
    assert outcome == (api.STOP_REASON_SOLVER_FAILED, "memory_limit")
    assert server.metric("lotwise_solver_failures_total", cause="memory_limit") == 1


def test_a_solver_that_hangs_is_killed_after_its_time_limit(server, client):
    outcome = solve_despite(lambda solver: solver.suspend(), server, client, time_limit=3)
    assert outcome == (api.STOP_REASON_TIME_LIMIT, "solver_overran")


def test_a_job_keeps_the_plan_of_a_killed_solver(server, client):
    job = client.submit_job(endless(), time_limit=FOR_EVER)
    until(lambda: client.get_job(job.id).solution.orders)
    server.solvers("search")[-1].kill()
    job = client.wait_job(job.id)
    assert (job.state, job.stop_reason) == (jobs.JOB_STATE_SUCCEEDED, api.STOP_REASON_SOLVER_FAILED)
    assert (job.solution.status, job.solution.warnings[-1].code) == (STATUS_FEASIBLE, "solver_died")


@posix_only
def test_a_solver_is_reused_and_an_idle_one_that_died_is_replaced(server, client):
    client.solve(tiny())
    (solver,) = server.solvers("search")
    client.solve(tiny())
    assert server.solvers("search") == [solver]
    solver.kill()
    until(lambda: not solver.is_running())
    client.validate(tiny())
    assert client.solve(tiny()).objective_value == 13


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("lotwise_server.lifecycle, lotwise_server.jobs.engine", "ortools numba scipy"),
        ("lotwise_server.embedded", "ortools numba numpy dbos sqlalchemy"),
        ("lotwise_server.solvers.tasks", "ortools numba grpc"),
    ],
)
def test_each_process_loads_only_what_it_needs(modules, unwanted):
    script = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not set(loaded) & set(unwanted.split())


def test_cpu_quotas_are_read_up_the_tree(tmp_path):
    (tmp_path / "slice/unit").mkdir(parents=True)
    (tmp_path / "cgroup").write_text("0::/slice/unit\n")
    (tmp_path / "slice/unit/cpu.max").write_text("max 100000\n")
    (tmp_path / "slice/cpu.max").write_text("250000 100000\n")
    assert cgroup_quotas(tmp_path / "cgroup", tmp_path) == [3]
    assert cgroup_quotas(tmp_path / "missing", tmp_path / "missing") == []
