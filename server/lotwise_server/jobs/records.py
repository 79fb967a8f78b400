"""The transactions behind the calls of JobService."""

import time
import uuid
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from google.rpc import code_pb2

from lotwise.v1 import job_service_pb2 as api
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_CANCELLED
from lotwise_server import metrics, wire
from lotwise_server.jobs.database import hold_format, storable
from lotwise_server.jobs.queue import JobQueue, Turn
from lotwise_server.jobs.tables import JOBS, LABELS, REQUESTS, SOLUTIONS
from lotwise_server.refusal import Refusal, full

IS_OPEN = sa.or_(JOBS.c.state == api.JOB_STATE_QUEUED, JOBS.c.state == api.JOB_STATE_RUNNING)
IS_JOB = JOBS.c.id == sa.bindparam("job")
IS_IN_TURN = sa.and_(IS_JOB, JOBS.c.turn == sa.bindparam("in_turn"), IS_OPEN)

# What every job runs is built once: building a statement costs more than running it.
_FIND_REQUEST = sa.select(JOBS.c.id, JOBS.c.digest).where(JOBS.c.request_id == sa.bindparam("request_id"))
_COUNT = sa.select(sa.func.count()).where(JOBS.c.state == sa.bindparam("state"))
_GET = sa.select(JOBS, SOLUTIONS.c.solution).outerjoin(SOLUTIONS).where(IS_JOB)
_REVISIONS = sa.select(JOBS.c.id, JOBS.c.revision).where(JOBS.c.id.in_(sa.bindparam("jobs", expanding=True)))
_END = JOBS.update().where(IS_IN_TURN).values(worker=None, revision=JOBS.c.revision + 1)


@dataclass(frozen=True)
class JobSubmission:
    job: api.Job  # its request id, priority and labels
    digest: bytes
    solve_request: bytes
    final_only: bool


@dataclass(frozen=True)
class JobEnding:
    state: api.JobState.ValueType
    stop_reason: int
    error: str = ""


CANCELLED = JobEnding(api.JOB_STATE_CANCELLED, STOP_REASON_CANCELLED)


@dataclass(frozen=True)
class Snapshot:
    job: bytes
    revision: int
    ended: bool
    final_only: bool


def not_found(job_id: str) -> Refusal:
    return Refusal(code_pb2.NOT_FOUND, f"There is no job {job_id[:100]!r}.")


def submit(connection: sa.Connection, queue: JobQueue, submission: JobSubmission, max_queued: int) -> Snapshot:
    """Stores the job and queues it, in one transaction."""
    hold_format(connection)
    job = submission.job
    earlier = connection.execute(_FIND_REQUEST, {"request_id": job.request_id}).first() if job.request_id else None
    if earlier and earlier.digest == submission.digest:
        return get(connection, earlier.id)
    if earlier:
        text = f"The request id {job.request_id[:100]!r} belongs to job {earlier.id}, which has other input."
        raise Refusal(code_pb2.ALREADY_EXISTS, text)
    if count(connection, api.JOB_STATE_QUEUED) >= max_queued:
        raise full("queued jobs", max_queued, "--max-queued-jobs")
    job_id = uuid.uuid4().hex
    row = {
        "id": job_id,
        "request_id": job.request_id or None,
        "digest": submission.digest,
        "priority": job.priority,
        "labels": dict(job.labels),
        "final_only": submission.final_only,
        "state": api.JOB_STATE_QUEUED,
        "submitted_at": time.time(),
    }
    connection.execute(JOBS.insert(), row)
    connection.execute(REQUESTS.insert(), {"job_id": job_id, "request": submission.solve_request})
    for name, value in job.labels.items():
        connection.execute(LABELS.insert(), {"job_id": job_id, "name": name, "value": value})
    queue.enqueue(connection, Turn(job_id, 0), job.priority)
    return get(connection, job_id)


def count(connection: sa.Connection, state: int) -> int:
    return connection.execute(_COUNT, {"state": state}).scalar_one()


def get(connection: sa.Connection, job_id: str) -> Snapshot:
    row = connection.execute(_GET, {"job": job_id}).first()
    if row is None:
        raise not_found(job_id)
    job = wire.put(_job(row), "solution", row.solution) if row.solution else _job(row).SerializeToString()
    return Snapshot(job, row.revision, row.ended_at is not None, row.final_only)


def solve_request(connection: sa.Connection, job_id: str) -> bytes:
    if (request := connection.scalar(sa.select(REQUESTS.c.request).filter_by(job_id=job_id))) is None:
        raise not_found(job_id)
    return bytes(request)


def revisions(connection: sa.Connection, job_ids: Collection[str]) -> dict[str, int]:
    return {row.id: row.revision for row in connection.execute(_REVISIONS, {"jobs": list(job_ids)})}


def page(connection: sa.Connection, request: api.ListJobsRequest) -> api.ListJobsResponse:
    query = sa.select(JOBS).order_by(JOBS.c.number.desc()).limit(request.page_size + 1)
    if request.page_token:
        query = query.where(JOBS.c.number < int(request.page_token))
    if request.state:
        query = query.where(JOBS.c.state == request.state)
    for name, value in request.labels.items():
        query = query.where(JOBS.c.id.in_(sa.select(LABELS.c.job_id).filter_by(name=name, value=value)))
    rows = connection.execute(query).all()
    response = api.ListJobsResponse()
    for row in rows[: request.page_size]:
        response.jobs.append(_job(row))
        if row.summary:
            response.jobs[-1].solution.ParseFromString(row.summary)
    if len(rows) > request.page_size:
        response.next_page_token = str(rows[request.page_size - 1].number)
    return response


def cancel(connection: sa.Connection, job_id: str, *, force: bool) -> Snapshot:
    """Unless forced, a running job is only marked: its worker sees that when it next saves, and ends it."""
    mark = JOBS.update().where(JOBS.c.id == job_id, IS_OPEN).values(cancelling=True)
    row = connection.execute(mark.returning(JOBS.c.state, JOBS.c.turn)).first()
    if row and (force or row.state == api.JOB_STATE_QUEUED):
        end(connection, Turn(job_id, row.turn), CANCELLED)
    return get(connection, job_id)


def in_turn(turn: Turn) -> dict[str, Any]:
    """The parameters of IS_IN_TURN."""
    return {"job": turn.job_id, "in_turn": turn.number}


def end(connection: sa.Connection, turn: Turn, ending: JobEnding) -> bool:
    """The only way in which a job ends, and only one that is open."""
    values = vars(ending) | {"ended_at": time.time(), "error": storable(connection, ending.error)}
    ended = connection.execute(_END, in_turn(turn) | values).rowcount
    metrics.JOBS_ENDED.labels(state_name(ending.state)).inc(ended)
    return ended > 0


def state_name(state: api.JobState.ValueType) -> str:
    return api.JobState.Name(state).removeprefix("JOB_STATE_").lower()


def delete(connection: sa.Connection, job_id: str) -> None:
    if not connection.execute(JOBS.delete().where(JOBS.c.id == job_id, ~IS_OPEN)).rowcount:
        if not revisions(connection, [job_id]):
            raise not_found(job_id)
        raise Refusal(code_pb2.FAILED_PRECONDITION, f"Job {job_id} has not ended. Cancel it first.")


def delete_ended_before(connection: sa.Connection, moment: float) -> None:
    old = connection.scalars(sa.select(JOBS.c.id).where(JOBS.c.ended_at < moment).limit(500)).all()
    if old:
        connection.execute(JOBS.delete().where(JOBS.c.id.in_(old)))


def _job(row: Any) -> api.Job:
    job = api.Job(
        id=row.id,
        state=row.state,
        request_id=row.request_id,
        priority=row.priority,
        labels=row.labels,
        attempts=row.attempts,
        stop_reason=row.stop_reason,
        error=row.error,
    )
    job.elapsed.FromMilliseconds(round(row.elapsed * 1000))
    for name in ("submitted_at", "started_at", "ended_at"):
        if (moment := getattr(row, name)) is not None:
            getattr(job, name).FromMilliseconds(round(moment * 1000))
    return job
