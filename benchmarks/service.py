"""Times the service on real processes: python -m benchmarks.service

It writes its table into docs/performance.md, and exits with 1 if a job is lost.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil
from google.protobuf.json_format import MessageToDict

from benchmarks import plants
from benchmarks.doc_tables import markdown_table, write_section
from lotwise.v1.job_service_pb2 import JOB_STATE_SUCCEEDED
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_PROVED
from lotwise_client import Client, Job
from lotwise_models.heuristic.compiler.kernel_cache import wait_until_warm
from lotwise_server.solvers.cores import usable_cores
from tests.support.cases import load_case, problem
from tests.support.postgres import Postgres, find_programs
from tests.support.servers import HTTP, Service

TINY = "papers/cnc-batches-of-10"
PROVED = "papers/fms-1000-free"
SOLVES = 200
TINY_JOBS = 1000
PROVED_JOBS = 50  # for each worker
FIRST_JOBS = 5  # of those, not counted: they load what a solver loads late, and share the cores with the submitting
DEFAULTS = ("--worker-timeout", "10")  # the tests' helper shortens it


class Row(NamedTuple):
    what: str
    measured: str


def resident_mib(service: Service) -> float:
    processes = [psutil.Process(service.process.pid), *service.solvers()]
    return float(sum(process.memory_info().rss for process in processes)) / 2**20


def tiny_solves(what: str, solve: Callable[[], object]) -> Row:
    times = []
    for _ in range(SOLVES):
        began = time.perf_counter()
        solve()
        times.append(1000 * (time.perf_counter() - began))
    median, slow = statistics.median(times), statistics.quantiles(times, n=20)[-1]
    return Row(f"{what}: median, 95th percentile", f"{median:.0f} ms, {slow:.0f} ms")


def tiny_solves_over_http(folder: Path) -> Iterator[Row]:
    request = {"problem": MessageToDict(load_case(TINY)[0])}
    with Service(folder, *DEFAULTS, *HTTP, "--cores", usable_cores(), "--slots", 1) as server, server.http() as http:
        yield tiny_solves(
            "A tiny solve over HTTP", lambda: http.post("/v1/solve", json=request).raise_for_status().json()
        )


def first_plan(server: Service, client: Client, orders: int) -> tuple[float, float]:
    """The seconds until the first plan has reached the client, and the server's peak memory until then."""
    plant, peak = problem(plants.make(orders, 1, "plant")), 0.0
    began = time.perf_counter()
    with closing(client.solve_stream(plant, time_limit=60)) as responses, ThreadPoolExecutor(1) as thread:
        first = thread.submit(next, responses)
        while not first.done():
            peak = max(peak, resident_mib(server))
            time.sleep(0.05)
        seconds = time.perf_counter() - began
    if len(first.result().solution.orders) != orders:
        sys.exit(f"{orders} orders got no plan.")
    server.await_free_slots()
    return seconds, peak


def direct_calls(folder: Path) -> Iterator[Row]:
    with Service(folder, *DEFAULTS, "--cores", usable_cores(), "--slots", 1) as server, server.client() as client:
        yield tiny_solves("A tiny solve", partial(client.solve, load_case(TINY)[0]))
        seconds, _ = first_plan(server, client, 1000)
        yield Row("First plan for 1,000 orders", f"{seconds:.1f} s")
        seconds, peak = first_plan(server, client, 10_000)
        yield Row("First plan for 10,000 orders", f"{seconds:.1f} s")
        yield Row("Peak memory until then, all processes", f"{peak:,.0f} MiB")


def results(client: Client, jobs: Sequence[Job]) -> list[Job]:
    """The jobs as they ended, each by proof at its first attempt."""
    ended = [client.wait_job(job.id) for job in reversed(jobs)]
    if {(job.state, job.stop_reason, job.attempts) for job in ended} != {(JOB_STATE_SUCCEEDED, STOP_REASON_PROVED, 1)}:
        sys.exit("A job did not end by proof at its first attempt.")
    return ended


def milliseconds(jobs: Sequence[Job], moment: str) -> list[int]:
    return sorted(getattr(job, moment).ToMilliseconds() for job in jobs)


def tiny_jobs(folder: Path) -> Iterator[Row]:
    tiny = load_case(TINY)[0]
    with Service(folder, *DEFAULTS, "--cores", 2, "--slots", 2) as server, server.client() as client:
        results(client, [client.submit_job(tiny) for _ in range(100)])
        before = resident_mib(server)
        ended = results(client, [client.submit_job(tiny) for _ in range(TINY_JOBS)])
        after = resident_mib(server)
    rate = 1000 * len(ended) / (milliseconds(ended, "ended_at")[-1] - milliseconds(ended, "submitted_at")[0])
    yield Row(f"{TINY_JOBS:,} tiny jobs on two slots, SQLite, none lost", f"{rate:.0f} a second")
    yield Row("Memory before and after them", f"{before:,.0f} MiB, {after:,.0f} MiB")


def rate_of_workers(client: Client, workers: int) -> float:
    """The steady rate: from the end of the first jobs until a worker finds the queue empty."""
    proved = load_case(PROVED)[0]
    jobs = [client.submit_job(proved) for _ in range(PROVED_JOBS * workers)]
    for job in jobs[-workers:]:  # fetching the others any sooner would take time from a worker
        client.wait_job(job.id)
    ends = milliseconds(results(client, jobs), "ended_at")[FIRST_JOBS * workers : len(jobs) - workers + 1]
    return 1000 * (len(ends) - 1) / (ends[-1] - ends[0])


@contextmanager
def on_one_core(index: int) -> Iterator[None]:
    """Processes that are started in the block are held to that core, where the system can do so."""
    process = psutil.Process()
    if not hasattr(process, "cpu_affinity"):
        yield
        return
    cores = process.cpu_affinity()
    process.cpu_affinity([cores[index % len(cores)]])
    try:
        yield
    finally:
        process.cpu_affinity(cores)


def two_workers(folder: Path) -> Iterator[Row]:
    with ExitStack() as stack:
        programs = find_programs()
        database = stack.enter_context(Postgres(programs, fsync=True)).new_database() if programs else None
        server = stack.enter_context(Service(folder, *DEFAULTS, "--job-slots", 0, database=database))
        client, rates = stack.enter_context(server.client()), []
        for workers in (1, 2):
            with on_one_core(workers - 1):
                worker = Service(folder / str(workers), *DEFAULTS, command="worker", database=server.database)
                stack.enter_context(worker)
            rates.append(rate_of_workers(client, workers))
    ratio = rates[1] / rates[0]
    measured = f"{ratio:.2f} times ({rates[0]:.1f}, {rates[1]:.1f} jobs a second)"
    yield Row(f"Two one-core workers against one, {'PostgreSQL' if programs else 'SQLite'}", measured)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    wait_until_warm()
    with tempfile.TemporaryDirectory() as folder:
        parts = (tiny_solves_over_http, direct_calls, tiny_jobs, two_workers)
        rows = [row for part in parts for row in part(Path(folder, part.__name__))]
    write_section("performance.md", "service", markdown_table(["What", "Measured"], rows))


if __name__ == "__main__":
    main()
