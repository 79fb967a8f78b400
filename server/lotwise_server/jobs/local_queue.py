"""The adapter around the private parts of DBOS: a queue whose concurrency limit belongs to this process.

DBOS's public queues cannot serve. `DBOS.register_queue` stores one `worker_concurrency` in the database for all
workers, and `Queue.set_worker_concurrency` changes it for all of them. Our workers differ in their number of slots,
each lowers its limit while a direct solve holds a slot, and one that shuts down must stop taking jobs while the others
go on. A public queue for each worker would tie a job to a worker when it is submitted, and so lose the order of
priority. The in-memory queues that DBOS keeps for its own use have a limit for each process.

Before raising the pin on DBOS, run tests/server/jobs/test_local_queue.py.
"""

from dbos import DBOS
from dbos._dbos import _get_or_create_dbos_registry


class LocalQueue:
    """Makes this process take workflows from the named queue. Create it before `DBOS.launch`."""

    def __init__(self, name: str, limit: int, poll_seconds: float) -> None:
        registry = _get_or_create_dbos_registry()
        self._queue = registry._register_internal_queue(
            name, worker_concurrency=limit, polling_interval_sec=poll_seconds
        )

    def set_limit(self, limit: int) -> None:
        """Sets how many workflows this process may run at once, from the next poll on. Running ones go on."""
        self._queue._worker_concurrency = limit

    def poll_now(self) -> None:
        DBOS.wake_queue(self._queue.name)
