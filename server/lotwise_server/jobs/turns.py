"""The transactions of a worker. Each has an effect only while the job is still in the turn that it names."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto

import sqlalchemy as sa

from lotwise.v1 import job_service_pb2 as api
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_SOLVER_FAILED
from lotwise_server.jobs import records
from lotwise_server.jobs.queue import JobQueue, Turn
from lotwise_server.jobs.records import IS_IN_TURN, JobEnding, in_turn
from lotwise_server.jobs.tables import JOBS, REQUESTS, SOLUTIONS
from lotwise_server.solvers.protocol import SerializedPlan

_CHANGE = JOBS.update().where(IS_IN_TURN)
_START = _CHANGE.where(JOBS.c.state == api.JOB_STATE_QUEUED).values(
    state=api.JOB_STATE_RUNNING,
    worker=sa.bindparam("by"),
    attempts=JOBS.c.attempts + 1,
    revision=JOBS.c.revision + 1,
    started_at=sa.func.coalesce(JOBS.c.started_at, sa.bindparam("now")),
)
_READ = (
    sa.select(JOBS.c.elapsed, JOBS.c.summary, REQUESTS.c.request, SOLUTIONS.c.solution)
    .select_from(JOBS.join(REQUESTS).outerjoin(SOLUTIONS))
    .where(IS_IN_TURN, JOBS.c.worker == sa.bindparam("by"))
)
_SAVE = _CHANGE.returning(JOBS.c.cancelling)
_SAVE_NEWS = _SAVE.values(revision=JOBS.c.revision + 1)
_DROP_SOLUTION = SOLUTIONS.delete().where(SOLUTIONS.c.job_id == sa.bindparam("job"))

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Checkpoint:
    elapsed: float
    best: SerializedPlan | None  # None: nothing new


class Standing(Enum):
    GO_ON = auto()
    CANCELLING = auto()
    OVER = auto()  # the job has ended, or was given to another worker


def begin(connection: sa.Connection, turn: Turn, worker: str) -> tuple[bytes, Checkpoint] | None:
    """The job's SolveRequest and how far it has come, or None if this turn is over. It may be repeated."""
    connection.execute(_START, in_turn(turn) | {"by": worker, "now": time.time()})
    row = connection.execute(_READ, in_turn(turn) | {"by": worker}).first()
    if row is None:
        return None
    return row.request, Checkpoint(row.elapsed, SerializedPlan(row.solution, row.summary) if row.solution else None)


def save(connection: sa.Connection, turn: Turn, checkpoint: Checkpoint) -> Standing:
    best = checkpoint.best
    values = in_turn(turn) | {"elapsed": checkpoint.elapsed} | ({"summary": best.summary} if best else {})
    cancelling = connection.execute(_SAVE_NEWS if best else _SAVE, values).scalar()
    if cancelling is None:
        return Standing.OVER
    if best:
        connection.execute(_DROP_SOLUTION, {"job": turn.job_id})
        connection.execute(SOLUTIONS.insert(), {"job_id": turn.job_id, "solution": best.solution})
    return Standing.CANCELLING if cancelling else Standing.GO_ON


def finish(connection: sa.Connection, turn: Turn, checkpoint: Checkpoint, ending: JobEnding) -> bool:
    return save(connection, turn, checkpoint) is not Standing.OVER and records.end(connection, turn, ending)


def hand_back(connection: sa.Connection, queue: JobQueue, turn: Turn, checkpoint: Checkpoint) -> None:
    """Queues a job again because its worker is shutting down, which is not a failed attempt."""
    if save(connection, turn, checkpoint) is Standing.GO_ON:
        connection.execute(_CHANGE.values(attempts=JOBS.c.attempts - 1), in_turn(turn))
        _queue_again(connection, queue, turn)
    else:
        records.end(connection, turn, records.CANCELLED)


def try_again(connection: sa.Connection, queue: JobQueue, turn: Turn, elapsed: float, max_attempts: int) -> bool:
    """Queues a job whose attempt has failed, unless it was the last or the job is being cancelled."""
    may_go_on = _CHANGE.where(JOBS.c.attempts < max_attempts, ~JOBS.c.cancelling).values(elapsed=elapsed)
    if not connection.execute(may_go_on, in_turn(turn)).rowcount:
        return False
    _queue_again(connection, queue, turn)
    return True


def running_on(connection: sa.Connection, worker: str) -> list[Turn]:
    query = sa.select(JOBS.c.id, JOBS.c.turn).where(JOBS.c.state == api.JOB_STATE_RUNNING, JOBS.c.worker == worker)
    return [Turn(*row) for row in connection.execute(query)]


def rescue(connection: sa.Connection, queue: JobQueue, turns: Collection[Turn], max_attempts: int) -> None:
    """Nobody works on these turns any more. A job that is still in one gets another, or ends."""
    query = sa.select(JOBS).where(JOBS.c.id.in_([turn.job_id for turn in turns]), records.IS_OPEN)
    for row in connection.execute(query.order_by(JOBS.c.number).with_for_update()).all():
        turn = Turn(row.id, row.turn)
        if turn not in turns:
            continue
        if row.cancelling:
            records.end(connection, turn, records.CANCELLED)
        elif row.state == api.JOB_STATE_RUNNING and row.attempts >= max_attempts:
            error = f"Its worker died in each of {row.attempts} attempts (--max-job-attempts)."
            records.end(connection, turn, JobEnding(api.JOB_STATE_FAILED, STOP_REASON_SOLVER_FAILED, error))
            logger.error("Job failed", extra={"job": row.id, "cause": error})
        else:
            _queue_again(connection, queue, turn)


def _queue_again(connection: sa.Connection, queue: JobQueue, turn: Turn) -> None:
    following = turn._replace(number=turn.number + 1)
    change = _CHANGE.returning(JOBS.c.priority)
    change = change.values(state=api.JOB_STATE_QUEUED, turn=following.number, worker=None, revision=JOBS.c.revision + 1)
    if (priority := connection.execute(change, in_turn(turn)).scalar()) is not None:
        queue.enqueue(connection, following, priority)
        logger.info("Job queued again", extra={"job": turn.job_id})
