"""What `jobs/local_queue.py` needs of DBOS's private parts. If a new DBOS fails these tests, adapt that file."""

import threading

import pytest
from dbos import DBOS

from lotwise_server.jobs.local_queue import LocalQueue
from tests.support.servers import PATIENCE, until

CHANGED = "DBOS has changed its in-memory queues: adapt lotwise_server/jobs/local_queue.py"
NEVER = 10 * PATIENCE  # as a polling interval, it leaves only the polls that the test asks for


@pytest.fixture
def release(tmp_path):
    """Sets up DBOS without launching it, and gives the event that the test's workflows wait for."""
    DBOS(config={"name": "test", "system_database_url": f"sqlite:///{tmp_path}/dbos.sqlite", "log_level": "WARNING"})
    event = threading.Event()
    yield event
    event.set()
    DBOS.destroy(destroy_registry=True, workflow_completion_timeout_sec=PATIENCE)


def test_dbos_keeps_the_limit_where_the_adapter_sets_it(release):
    try:
        queue = LocalQueue("jobs", 2, NEVER)
        limits = [queue._queue.worker_concurrency]
        queue.set_limit(0)
        limits.append(queue._queue.worker_concurrency)
    except (AttributeError, TypeError) as error:
        pytest.fail(f"{CHANGED} ({error})")
    assert limits == [2, 0], CHANGED


def test_a_process_takes_workflows_up_to_its_own_limit_which_is_not_stored(release):
    begun = []

    @DBOS.workflow()
    def wait():
        begun.append(DBOS.workflow_id)
        release.wait()

    def taken_at_next_poll(expected):
        """One poll claims all that it may in one transaction, so any excess shows at once."""
        queue.poll_now()
        until(lambda: len(begun) >= expected)
        return len(DBOS.list_workflows(status="PENDING"))

    queue = LocalQueue("jobs", 1, NEVER)
    DBOS.launch()
    for _ in range(5):
        DBOS.enqueue_workflow("jobs", wait)
    assert taken_at_next_poll(1) == 1, CHANGED
    queue.set_limit(3)
    assert taken_at_next_poll(3) == 3, CHANGED
    assert DBOS.list_queues() == [], CHANGED
