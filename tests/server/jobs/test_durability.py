"""Servers, workers and databases are killed, frozen, stopped and filled."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lotwise.v1 import job_service_pb2 as api
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_SHUTDOWN, STOP_REASON_TIME_LIMIT
from lotwise.v1.solution_pb2 import STATUS_FEASIBLE
from lotwise_client import NotFoundError, ServiceError, UnavailableError
from lotwise_server.jobs.database import Database
from lotwise_server.jobs.tables import JOBS
from tests.support.servers import FOR_EVER, PATIENCE, Service, endless, is_gone, posix_only, tiny, until


def with_plan(client, job, attempts=1):
    """The job once it is running in that attempt and has a plan."""

    def running():
        now = client.get_job(job.id)
        return (now.state, now.attempts, bool(now.solution.orders)) == (api.JOB_STATE_RUNNING, attempts, True) and now

    return until(running)


def jobs_logged(message, *services):
    return sorted(entry["job"] for service in services for entry in service.logged(message))


def assert_each_ends_once(client, jobs, *services):
    assert {client.wait_job(job.id).state for job in jobs} == {api.JOB_STATE_SUCCEEDED}
    until(lambda: len(jobs_logged("Job ended", *services)) >= len(jobs))
    assert jobs_logged("Job ended", *services) == sorted(job.id for job in jobs)


def test_jobs_and_their_watchers_outlive_a_killed_server(tmp_path, new_database):
    with Service(tmp_path, database=new_database()) as server, server.client() as client, ThreadPoolExecutor() as pool:
        long = client.submit_job(endless(), time_limit=6)
        short = [client.submit_job(tiny(quantity)) for quantity in (1, 2, 3)]
        watch = pool.submit(list, client.watch_job(long.id))
        before, solvers = with_plan(client, long), server.solvers()
        server.kill()
        assert len(solvers) >= 2
        until(lambda: all(map(is_gone, solvers)))
        server.start()
        seen = watch.result()
        assert_each_ends_once(client, [long, *short], server)
        assert [client.get_job(job.id).solution.objective_value for job in short] == [7, 9, 11]
    costs = [job.solution.objective_value for job in seen if job.solution.orders]
    assert costs == sorted(costs, reverse=True)
    assert (seen[-1].attempts, seen[-1].started_at) == (2, before.started_at)


@posix_only
def test_sigterm_ends_streams_with_their_plans_and_hands_jobs_back(tmp_path, new_database):
    with Service(tmp_path, "--slots", 2, database=new_database()) as server, server.client() as client:
        job = with_plan(client, client.submit_job(endless(), time_limit=FOR_EVER))
        responses = client.solve_stream(endless(), time_limit=FOR_EVER)
        next(responses)
        with grpc.insecure_channel(server.address) as channel:
            health = health_pb2_grpc.HealthStub(channel).Watch(health_pb2.HealthCheckRequest())
            assert next(health).status == health_pb2.HealthCheckResponse.SERVING
            solvers = server.solvers()
            server.process.terminate()
            assert next(health).status == health_pb2.HealthCheckResponse.NOT_SERVING
        *_, last = responses
        assert (last.last, last.stop_reason, last.solution.status) == (True, STOP_REASON_SHUTDOWN, STATUS_FEASIBLE)
        assert server.process.wait() == 0
        assert all(map(is_gone, solvers))
        assert jobs_logged("Job queued again", server) == [job.id]
        assert '"level": "error"' not in server.log_text()
        with server, server.client() as client:
            assert with_plan(client, job, attempts=1).solution.objective_value <= job.solution.objective_value


@posix_only
def test_a_replan_goes_on_from_its_plan_with_the_time_that_it_has_left(tmp_path):
    with Service(tmp_path) as server, server.client() as client:
        replan = endless()
        replan.baseline.CopyFrom(client.solve(replan, time_limit=0.5))
        starts = sorted(batch.start for order in replan.baseline.orders for batch in order.batches)
        replan.now, replan.frozen_until = starts[len(starts) // 4], starts[len(starts) // 3]
        replan.orders.add(id="rush", product=replan.orders[0].product, quantity=5)
        before = with_plan(client, client.submit_job(replan, time_limit=FOR_EVER))
        assert server.terminate() == 0
    database = Database(server.database)
    with database.engine.begin() as connection:
        connection.execute(JOBS.update().values(elapsed=FOR_EVER - 1))
    database.close()
    with server, server.client() as client:
        job = client.wait_job(before.id, timeout=PATIENCE)
        assert not client.evaluate(replan, job.solution).violations
    assert (job.state, job.stop_reason, job.attempts) == (api.JOB_STATE_SUCCEEDED, STOP_REASON_TIME_LIMIT, 1)
    assert job.solution.now == pytest.approx(replan.now)
    assert rank(job.solution) <= rank(before.solution)
    assert "The checker refused" not in server.log_text()


def rank(solution):
    return solution.metrics.slip, round(solution.metrics.firm_lateness, 6), solution.objective_value


@pytest.fixture
def front(tmp_path, postgres):
    """A server on PostgreSQL that leaves the jobs to workers."""
    with Service(tmp_path / "front", "--job-slots", 0, database=postgres.new_database()) as server:
        yield server


def worker(folder, server):
    return Service(folder, command="worker", database=server.database)


def test_each_job_has_one_result_though_a_worker_dies_and_postgres_crashes(tmp_path, postgres, front):
    with worker(tmp_path / "a", front) as doomed, worker(tmp_path / "b", front) as other, front.client() as client:
        long = [client.submit_job(endless(), time_limit=8) for _ in range(2)]
        short = [client.submit_job(tiny()) for _ in range(10)]
        before = [with_plan(client, job) for job in long]
        doomed.kill()
        postgres.crash()
        try:
            with pytest.raises(UnavailableError, match="job database") as refusal:
                client.submit_job(tiny())
        finally:
            postgres.start()
        assert_each_ends_once(client, long + short, doomed, other)
        after = [client.get_job(job.id) for job in long]
        assert len(list(client.list_jobs())) == 12
    assert sorted(job.attempts for job in after) == [1, 2]
    assert all(
        new.solution.objective_value <= old.solution.objective_value for old, new in zip(before, after, strict=True)
    )
    assert postgres.password not in front.log_text() + other.log_text() + str(refusal.value)


def test_a_job_that_kills_every_worker_fails_after_three_attempts(tmp_path, front):
    with front.client() as client:
        job = client.submit_job(endless(), time_limit=FOR_EVER)
        for attempt in (1, 2, 3):
            with worker(tmp_path / str(attempt), front):
                with_plan(client, job, attempt)
        failed = client.wait_job(job.id)
    assert (failed.state, failed.attempts, failed.solution.status) == (api.JOB_STATE_FAILED, 3, STATUS_FEASIBLE)
    assert "3 attempts" in failed.error


def test_a_frozen_worker_that_wakes_leaves_the_job_alone_and_works_on(tmp_path, front):
    with worker(tmp_path / "a", front) as sleeper, front.client() as client:
        job = with_plan(client, client.submit_job(endless(), time_limit=FOR_EVER))
        psutil.Process(sleeper.process.pid).suspend()
        with worker(tmp_path / "b", front):
            with_plan(client, job, attempts=2)
            psutil.Process(sleeper.process.pid).resume()
            assert_each_ends_once(client, [client.submit_job(tiny())], sleeper)
            assert client.get_job(job.id).state == api.JOB_STATE_RUNNING


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="it needs a limit on another process's file sizes")
def test_no_job_is_acknowledged_falsely_when_the_disk_is_full(tmp_path):
    with Service(tmp_path) as server, server.client() as client:
        process, jobs = psutil.Process(server.process.pid), []
        process.rlimit(psutil.RLIMIT_FSIZE, (3 * 2**20, psutil.RLIM_INFINITY))
        refusals = 0
        for number in itertools.count():
            try:
                jobs.append(client.submit_job(tiny(labels={"bulk": "x" * 50_000}), request_id=str(number)))
            except ServiceError as error:
                assert "job database" in str(error)
                if (refusals := refusals + 1) == 5:
                    break
        server.kill()
        with server, server.client() as client:
            assert jobs
            assert {job.id for job in client.list_jobs()} == {job.id for job in jobs}
            assert {client.wait_job(job.id).solution.objective_value for job in jobs} == {13}


def test_ended_jobs_are_deleted_after_their_retention(tmp_path):
    with Service(tmp_path, "--job-retention-days", 0.00001, "--job-slots", 0) as server, server.client() as client:
        kept, ended = client.submit_job(tiny()), client.submit_job(tiny())
        client.cancel_job(ended.id)
        until(lambda: [job.id for job in client.list_jobs()] == [kept.id])
        with pytest.raises(NotFoundError):
            client.get_job(ended.id)
        until(lambda: server.metric("lotwise_jobs", state="queued") == 1)
