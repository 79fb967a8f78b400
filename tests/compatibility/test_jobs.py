"""A server takes over the job database of any release: ended jobs are as they were, and the others run."""

import shutil
import sqlite3
from contextlib import closing

import psycopg
import pytest

from lotwise import v1
from lotwise_client import ServiceError
from tests.compatibility.record_jobs import submit_repeatable
from tests.support.servers import PATIENCE, Service, until


def restore(release, kind, tmp_path, request):
    if kind == "sqlite":
        return f"sqlite:///{shutil.copy(release / 'jobs/jobs.sqlite', tmp_path)}"
    url = request.getfixturevalue("postgres").new_database()
    with psycopg.connect(url) as connection:
        connection.execute((release / "jobs/postgresql.sql").read_text("utf-8"))
    return url


def stored_jobs(release, kind):
    return v1.ListJobsResponse.FromString((release / f"jobs/{kind}.binpb").read_bytes()).jobs


def as_stored(job, stored):
    """Without the fields that have been added since."""
    known = {field.name for field, _ in stored.ListFields()}
    return v1.Job(**{field.name: value for field, value in job.ListFields() if field.name in known})


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_every_job_is_there_and_the_open_ones_run(release, kind, tmp_path, request):
    stored = stored_jobs(release, kind)
    ended = [job for job in stored if job.HasField("ended_at")]
    queued = [job for job in stored if job.state == v1.JOB_STATE_QUEUED]
    (running,) = (job for job in stored if job.state == v1.JOB_STATE_RUNNING)
    assert ended and queued
    with Service(tmp_path, database=restore(release, kind, tmp_path, request)) as server, server.client() as client:
        assert [job.id for job in client.list_jobs()] == [job.id for job in stored]
        assert [as_stored(client.get_job(job.id), job) for job in ended] == ended
        repeatable = next(job for job in stored if job.request_id)
        assert [job.id for job in client.list_jobs(labels=repeatable.labels)] == [repeatable.id]
        assert submit_repeatable(client).id == repeatable.id

        until(lambda: client.get_job(running.id).attempts == 2)
        resumed = client.cancel_job(running.id)
        assert resumed.solution.objective_value <= running.solution.objective_value
        for job in queued:
            done = client.wait_job(job.id, timeout=PATIENCE)
            assert (done.state, bool(done.solution.orders)) == (v1.JOB_STATE_SUCCEEDED, True)


def test_a_column_that_no_migration_has_added_is_found(release, tmp_path, request):
    url = restore(release, "sqlite", tmp_path, request)
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        database.execute("ALTER TABLE lotwise_jobs DROP COLUMN error")
    service = Service(tmp_path, "--job-slots", 0, database=url)
    with service as server, server.client() as client, pytest.raises(ServiceError):
        client.get_job(stored_jobs(release, "sqlite")[0].id)
