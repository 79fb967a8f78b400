"""Stores a job database of each kind as a killed server leaves it, with what that server said of each job."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

from lotwise.v1 import ListJobsResponse
from tests.support.postgres import Postgres, find_programs
from tests.support.servers import FOR_EVER, Service, endless, tiny, until

# A worker's id begins with its host's name.
NAMELESS_HOST = """import socket
socket.gethostname = lambda: "recorded"
"""


def record(folder, scratch, replan):
    folder = folder / "jobs"
    folder.mkdir()
    (folder / "sqlite.binpb").write_bytes(_fill(f"sqlite:///{scratch}/jobs.sqlite", scratch, replan))
    copy_sqlite(scratch / "jobs.sqlite", folder / "jobs.sqlite")
    programs = find_programs() or sys.exit("PostgreSQL is needed: see .ci/install-programs.")
    with Postgres(programs) as postgres:
        url = postgres.new_database()
        (folder / "postgresql.binpb").write_bytes(_fill(url, scratch, replan))
        command = [programs / "pg_dump", "--no-owner", "--no-privileges", "--inserts", url]
        dump = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    statements = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\"))]
    (folder / "postgresql.sql").write_text("\n".join(statements) + "\n", "utf-8", newline="\n")


def nameless_host(scratch):
    """Returns the variables with which a server does not learn its host's name."""
    (scratch / "sitecustomize.py").write_text(NAMELESS_HOST)
    return {"PYTHONPATH": os.pathsep.join(filter(None, (str(scratch), os.environ.get("PYTHONPATH"))))}


def copy_sqlite(source, target):
    """Writes one file, with what the source's log still holds."""
    with closing(sqlite3.connect(source)) as database:
        database.execute("VACUUM INTO ?", [str(target)])


def submit_repeatable(client):
    """The same request in every version."""
    order = tiny(labels={"b": "2", "a": "1", "c": "3"})
    return client.submit_job(order, request_id="repeatable", priority=7, labels={"line": "Süd", "by": "erp"}, seed=3)


def _fill(url, scratch, replan):
    service = Service(scratch, "--worker-timeout", 1, database=url, env=nameless_host(scratch))
    with service as server, server.client() as client:
        client.wait_job(submit_repeatable(client).id)
        client.wait_job(client.submit_job(replan, time_limit=1, timestamps=True).id)
        running = client.submit_job(endless(), time_limit=FOR_EVER)
        until(lambda: client.get_job(running.id).solution.orders)
        client.cancel_job(client.submit_job(tiny()).id)
        client.submit_job(tiny(), priority=-1)
        client.submit_job(replan, time_limit=1, labels={"kind": "replan"})
        client.submit_job(replan, repair_only=True)
        jobs = [client.get_job(job.id) for job in client.list_jobs()]
    return ListJobsResponse(jobs=jobs).SerializeToString(deterministic=True)
