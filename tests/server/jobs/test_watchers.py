import asyncio

from lotwise.v1.job_service_pb2 import Job, WatchJobResponse
from lotwise_server.jobs import records
from lotwise_server.jobs.database import Database
from lotwise_server.jobs.tables import JOBS
from lotwise_server.jobs.watchers import Watchers


def test_the_watchers_of_a_job_are_sent_one_and_the_same_response(tmp_path):
    database = Database(f"sqlite:///{tmp_path}/jobs.sqlite")
    row = {"id": "a", "digest": b"", "priority": 0, "labels": {}, "final_only": False, "state": 1, "submitted_at": 0}

    async def watch_twice():
        await database.run(lambda connection: connection.execute(JOBS.insert(), row))
        watchers = Watchers(database, 2)
        streams = [watchers.follow("a") for _ in range(2)]
        responses = [await anext(stream) for stream in streams]
        await watchers.close()
        return responses, await database.run(records.get, "a")

    (first, second), stored = asyncio.run(watch_twice())
    database.close()
    assert first is second
    assert WatchJobResponse.FromString(first).job == Job.FromString(stored.job)
