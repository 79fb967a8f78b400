"""The queue of jobs, on DBOS's public interface and `LocalQueue`. Methods block unless they say otherwise."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer

from lotwise_server.jobs.local_queue import LocalQueue
from lotwise_server.requests.jobs import MAX_PRIORITY

APPLICATION = "lotwise"
APPLICATION_VERSION = "1"  # DBOS's default is a hash of the source, with which an upgrade strands the queued jobs
QUEUE = "jobs"
WORKFLOW = "run_job"
POLL_SECONDS = 0.1


class Turn(NamedTuple):
    job_id: str
    number: int

    @property
    def workflow_id(self) -> str:
        return f"{self.job_id}:{self.number}"


class JobQueue:
    """DBOS is a singleton, so a process has one of these."""

    def __init__(self, engine: sa.Engine, worker: str) -> None:
        self._engine = engine
        self._worker = worker
        self._queue: LocalQueue | None = None
        self._client = DBOSClient(
            system_database_engine=engine,
            application_name=APPLICATION,
            serializer=DBOSPortableJSONSerializer(),
            retry_connection_errors=False,
            lazy=True,
        )

    def start(self, slots: int, run: Callable[[Turn], None]) -> None:
        """Creates or upgrades DBOS's tables, and from then on calls `run` from up to `slots` threads."""
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": APPLICATION_VERSION,
                "executor_id": self._worker,
                "system_database_engine": self._engine,
                "serializer": DBOSPortableJSONSerializer(),
                "use_listen_notify": False,
                "log_level": "WARNING",
            }
        )

        # It has no steps, since `turns` records the progress; and we count the attempts, since a hand-back is none.
        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def run_job(job_id: str, number: int) -> None:
            run(Turn(job_id, number))

        if slots:
            self._queue = LocalQueue(QUEUE, slots, POLL_SECONDS)
        DBOS.launch()

    def take_at_most(self, slots: int) -> None:
        """Sets how many turns this process may hold from now on. It does not block."""
        if self._queue:
            self._queue.set_limit(slots)

    def stop_taking(self) -> None:
        self.take_at_most(0)
        self._queue = None

    def wake(self) -> None:
        """Looks for work now. It does not block."""
        if self._queue:
            self._queue.poll_now()

    def enqueue(self, connection: sa.Connection, turn: Turn, priority: int) -> None:
        rank = 2 * (MAX_PRIORITY - priority) + (1 if turn.number else 2)  # lowest first; a job that has run goes ahead
        self._client.enqueue_in_transaction(
            connection,
            {
                "queue_name": QUEUE,
                "workflow_name": WORKFLOW,
                "workflow_id": turn.workflow_id,
                "app_version": APPLICATION_VERSION,
                "priority": rank,
            },
            *turn,
        )

    def busy_workers(self) -> set[str]:
        taken = self._client.list_workflows(status="PENDING", name=WORKFLOW, load_input=False, load_output=False)
        return {workflow.executor_id for workflow in taken if workflow.executor_id}

    def recover(self, worker: str) -> None:
        """Puts back what a dead worker had taken."""
        DBOS.recover_workflows([worker])

    def ended_turns(self) -> set[Turn]:
        ended = self._client.list_workflows(
            status=["SUCCESS", "ERROR", "CANCELLED"], name=WORKFLOW, limit=500, load_input=False, load_output=False
        )
        return {Turn(job_id, int(number)) for job_id, number in (each.workflow_id.split(":") for each in ended)}

    def forget(self, turns: Collection[Turn]) -> None:
        self._client.delete_workflows([turn.workflow_id for turn in turns])

    def close(self) -> None:
        DBOS.destroy(destroy_registry=True)
