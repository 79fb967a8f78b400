"""A cancel that meets a worker's death, shutdown or silence, one transaction at a time."""

from types import SimpleNamespace

import pytest

from lotwise.v1.job_service_pb2 import JOB_STATE_CANCELLED, JOB_STATE_RUNNING, Job
from lotwise.v1.solution_pb2 import Solution
from lotwise_server.jobs import records, turns
from lotwise_server.jobs.database import Database
from lotwise_server.solvers.protocol import SerializedPlan


def progress(value):
    solution = Solution(objective_value=value).SerializeToString()
    return turns.Checkpoint(1, SerializedPlan(solution, solution))


@pytest.mark.parametrize(
    ("event", "value"),
    [
        (lambda connection, queue, turn: turns.rescue(connection, queue, [turn], 3), 20),
        (lambda connection, queue, turn: turns.hand_back(connection, queue, turn, progress(10)), 10),
        (lambda connection, queue, turn: records.cancel(connection, turn.job_id, force=True), 20),
    ],
    ids=["death", "shutdown", "silence"],
)
def test_a_job_that_is_being_cancelled_never_runs_again(new_database, event, value):
    queued = []
    queue = SimpleNamespace(enqueue=lambda connection, turn, priority: queued.append(turn))
    database = Database(new_database())
    with database.engine.begin() as connection:
        records.submit(connection, queue, records.JobSubmission(Job(), b"", b"", final_only=False), 1)
        (turn,) = queued
        turns.begin(connection, turn, "worker")
        assert Job.FromString(records.cancel(connection, turn.job_id, force=False).job).state == JOB_STATE_RUNNING
        assert turns.save(connection, turn, progress(20)) is turns.Standing.CANCELLING
        event(connection, queue, turn)
        assert turns.save(connection, turn, progress(5)) is turns.Standing.OVER
        job = Job.FromString(records.get(connection, turn.job_id).job)
    database.close()
    assert (job.state, job.solution.objective_value, queued) == (JOB_STATE_CANCELLED, value, [turn])
