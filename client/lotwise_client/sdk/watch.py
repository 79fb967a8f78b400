"""What lets the watch of a job outlive a restart of the server."""

import math
import time

from lotwise.v1.job_service_pb2 import Job
from lotwise_client.errors import UnavailableError
from lotwise_client.sdk.endpoint import Endpoint

PATIENCE_SECONDS = 600
PAUSE_SECONDS = 0.5


class Watch:
    def __init__(self, endpoint: Endpoint, timeout: float | None) -> None:
        self._endpoint = endpoint
        self._deadline = math.inf if timeout is None else time.monotonic() + timeout
        self._away_since: float | None = None
        self._latest: Job | None = None

    @property
    def timeout(self) -> float | None:
        return None if math.isinf(self._deadline) else max(0, self._deadline - time.monotonic())

    def is_news(self, job: Job) -> bool:
        """A call that is made again begins with the job as it is, which may have been seen."""
        seen = self._away_since is not None and job == self._latest
        self._endpoint.has_answered, self._away_since, self._latest = True, None, job
        return not seen

    def pause_after(self, error: UnavailableError) -> float:
        """How long to wait before the next try. Raises the error if the server is not likely to come back."""
        now = time.monotonic()
        self._away_since = self._away_since or now
        gone_for_good = self._endpoint.embedded or now > min(self._away_since + PATIENCE_SECONDS, self._deadline)
        if gone_for_good or not self._endpoint.has_answered:  # one that never answered is more likely a wrong address
            raise error
        return PAUSE_SECONDS
