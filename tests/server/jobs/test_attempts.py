"""A solver that dies before it has a plan costs its job one attempt."""

import pytest

from lotwise.v1.job_service_pb2 import JOB_STATE_FAILED, JOB_STATE_SUCCEEDED
from tests.support.servers import Service, tiny

# Loaded by every process of the server. A solver dies for each file that it finds.
DYING = """
import os, pathlib, sys

if sys.orig_argv[-2] == "search":
    from lotwise_models import solve

    def dying(*arguments, real=solve.solve, **options):
        for file in pathlib.Path(__file__).parent.glob("*.die"):
            file.unlink()
            os._exit(9)
        return real(*arguments, **options)

    solve.solve = dying
"""


@pytest.mark.parametrize(("deaths", "state"), [(1, JOB_STATE_SUCCEEDED), (2, JOB_STATE_FAILED)])
def test_a_job_gets_its_other_attempts(tmp_path, deaths, state):
    (tmp_path / "sitecustomize.py").write_text(DYING)
    for number in range(deaths):
        (tmp_path / f"{number}.die").touch()
    with (
        Service(tmp_path, "--max-job-attempts", 2, env={"PYTHONPATH": str(tmp_path)}) as server,
        server.client() as client,
    ):
        job = client.wait_job(client.submit_job(tiny()).id)
    assert (job.state, job.attempts, "died" in job.error) == (state, 2, state == JOB_STATE_FAILED)
