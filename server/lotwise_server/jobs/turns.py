"""The transactions of a worker. Each has an effect only while the job is still in the turn that it names."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from lotwise.v1 import job_service_pb2 as api
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_SOLVER_FAILED
from lotwise_server.jobs import records
from lotwise_server.jobs.queue import JobQueue, Turn
from lotwise_server.jobs.tables import JOBS, REQUESTS, SOLUTIONS
from lotwise_server.solvers.protocol import Plan

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    elapsed: float
    best: Plan | None  # None: nothing new


@dataclass(frozen=True)
class Ending:
    state: api.JobState.ValueType
    stop_reason: int
    error: str = ""


def _current(turn: Turn) -> sa.ColumnElement[bool]:
    return sa.and_(JOBS.c.id == turn.job_id, JOBS.c.turn == turn.number, records.IS_OPEN)


def begin(connection: sa.Connection, turn: Turn, worker: str) -> tuple[bytes, Progress] | None:
    """The job's SolveRequest and how far it has come, or None if this turn is over. It may be repeated."""
    start = JOBS.update().where(_current(turn), JOBS.c.state == api.JOB_STATE_QUEUED)
    start = start.values(
        state=api.JOB_STATE_RUNNING,
        worker=worker,
        attempts=JOBS.c.attempts + 1,
        revision=JOBS.c.revision + 1,
        started_at=sa.func.coalesce(JOBS.c.started_at, time.time()),
    )
    connection.execute(start)
    query = sa.select(JOBS.c.elapsed, JOBS.c.summary, REQUESTS.c.request, SOLUTIONS.c.solution)
    query = query.select_from(JOBS.join(REQUESTS).outerjoin(SOLUTIONS)).where(_current(turn), JOBS.c.worker == worker)
    row = connection.execute(query).first()
    if row is None:
        return None
    return row.request, Progress(row.elapsed, Plan(row.solution, row.summary) if row.solution else None)


def save(connection: sa.Connection, turn: Turn, progress: Progress) -> bool:
    """False if the turn is over: the job was cancelled, or given to another worker."""
    change = JOBS.update().where(_current(turn)).values(elapsed=progress.elapsed)
    if progress.best:
        change = change.values(summary=progress.best.summary, revision=JOBS.c.revision + 1)
    if not connection.execute(change).rowcount:
        return False
    if progress.best:
        connection.execute(SOLUTIONS.delete().where(SOLUTIONS.c.job_id == turn.job_id))
        connection.execute(SOLUTIONS.insert(), {"job_id": turn.job_id, "solution": progress.best.solution})
    return True


def finish(connection: sa.Connection, turn: Turn, progress: Progress, ending: Ending) -> bool:
    return save(connection, turn, progress) and records.end(connection, _current(turn), **vars(ending))


def hand_back(connection: sa.Connection, queue: JobQueue, turn: Turn, progress: Progress) -> bool:
    """Queues a job again because its worker is shutting down, which is not a failed attempt."""
    if not save(connection, turn, progress):
        return False
    connection.execute(JOBS.update().where(_current(turn)).values(attempts=JOBS.c.attempts - 1))
    _queue_again(connection, queue, turn)
    return True


def running_on(connection: sa.Connection, worker: str) -> list[Turn]:
    query = sa.select(JOBS.c.id, JOBS.c.turn).where(JOBS.c.state == api.JOB_STATE_RUNNING, JOBS.c.worker == worker)
    return [Turn(*row) for row in connection.execute(query)]


def rescue(connection: sa.Connection, queue: JobQueue, turns: Collection[Turn], max_attempts: int) -> None:
    """Nobody works on these turns any more. A job that is still in one gets another, or fails."""
    query = sa.select(JOBS.c.id, JOBS.c.turn, JOBS.c.attempts, JOBS.c.state).order_by(JOBS.c.number)
    for row in connection.execute(query.where(JOBS.c.id.in_([turn.job_id for turn in turns]), records.IS_OPEN)).all():
        turn = Turn(row.id, row.turn)
        if turn not in turns:
            continue
        if row.state == api.JOB_STATE_RUNNING and row.attempts >= max_attempts:
            error = f"Its worker died in each of {row.attempts} attempts (--job-attempts)."
            records.end(
                connection, _current(turn), api.JOB_STATE_FAILED, stop_reason=STOP_REASON_SOLVER_FAILED, error=error
            )
            logger.error("Job failed", extra={"job": row.id, "cause": error})
        else:
            _queue_again(connection, queue, turn)


def _queue_again(connection: sa.Connection, queue: JobQueue, turn: Turn) -> None:
    following = turn._replace(number=turn.number + 1)
    change = JOBS.update().where(_current(turn)).returning(JOBS.c.priority)
    change = change.values(state=api.JOB_STATE_QUEUED, turn=following.number, worker=None, revision=JOBS.c.revision + 1)
    if (priority := connection.execute(change).scalar()) is not None:
        queue.enqueue(connection, following, priority)
        logger.info("Job queued again", extra={"job": turn.job_id})
