"""Real servers, workers and commands in processes of their own, and problems to give them."""

import contextlib
import json
import os
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks import plants
from lotwise_client import Client
from tests.support.cases import problem

LOTWISE = [sys.executable, "-m", "lotwise_client.cli"]
PATIENCE = 120  # seconds; no test relies on anything being quicker
FOR_EVER = 3000  # a time limit that no test waits for
HTTP = ("--http", "127.0.0.1:0")

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")


def environment(**variables):
    """This process's, without the user's own settings."""
    return {name: value for name, value in os.environ.items() if not name.startswith("LOTWISE_")} | variables


def lotwise(*arguments, cwd=None, env=None):
    """Runs the command to its end."""
    result = subprocess.run(
        [*LOTWISE, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=environment(PYTHONIOENCODING="utf-8", **(env or {})),
        timeout=PATIENCE,
        check=False,
    )
    assert "Traceback" not in result.stderr
    return result


def until(condition):
    """Waits for a true value, and gives it."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def solvers_of(pid, pool=None):
    """The solver processes below a process: all, or those of the pool "search" or "check"."""
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if {"lotwise_server.solvers", pool} - {None} <= set(child.cmdline()):
                found.append(child)
    return found


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Service:
    """`lotwise serve` or `lotwise worker` with one slot of one core. Its files are in `folder`."""

    def __init__(self, folder, *flags, command="serve", database=None, env=None):
        Path(folder).mkdir(parents=True, exist_ok=True)
        self.database = database or f"sqlite:///{folder}/jobs.sqlite"
        self.address = "127.0.0.1:0"
        self._log = Path(folder, "log.jsonl")
        self._command = command
        self._flags = ["--cores", "1", "--worker-timeout", "4", "--metrics-listen", "127.0.0.1:0", *map(str, flags)]
        self._env = environment(LOTWISE_DATABASE=self.database, **(env or {}))

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Returns once it is ready. A server that is started again has the same address."""
        listen = ["--listen", self.address] if self._command == "serve" else []
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                [*LOTWISE, self._command, *listen, *self._flags], stdout=subprocess.PIPE, stderr=log, env=self._env
            )
        with self.process.stdout as output:
            greeting = output.readline().decode()
            if greeting and "--http" in self._flags:
                self.url = output.readline().decode().split()[-1]
                self._flags[self._flags.index("--http") + 1] = self.url.partition("://")[2]
        assert greeting, self.log_text()
        self.address = greeting.split()[-1]
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def terminate(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)

    def client(self, **options):
        return Client(self.address, **options)

    def http(self, **options):
        """A client for a server that was given the flags `HTTP`."""
        return httpx.Client(**{"base_url": self.url, "timeout": PATIENCE, "trust_env": False} | options)

    def solvers(self, pool=None):
        return solvers_of(self.process.pid, pool)

    def log_text(self):
        return self._log.read_text("utf-8")

    def logged(self, message):
        entries = [json.loads(line) for line in self.log_text().split("\n")[:-1] if line.startswith("{")]
        return [entry for entry in entries if entry["message"] == message]

    def metric(self, name, **labels):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.logged('Serving metrics')[-1]['address']}/metrics") as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = [sample for family in families for sample in family.samples]
        return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())

    def await_free_slots(self):
        until(lambda: self.metric("lotwise_busy_slots", pool="search") == 0)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("server")) as service:
        yield service


@pytest.fixture
def client(server):
    with server.client() as connected:
        yield connected


def tiny_fields(quantity=4, **order):
    """One order on one machine. The least makespan is 5 + 2 × quantity, which is proved at once."""
    operation = {"id": "cut", "modes": [{"machine": "saw", "unit_time": 2, "setup_time": 5}]}
    return {
        "objective": "OBJECTIVE_MAKESPAN",
        "machines": [{"id": "saw"}],
        "products": [{"id": "plank", "operations": [operation], "batching": {"max_count": 1}}],
        "orders": [{"id": "A", "product": "plank", "quantity": quantity, **order}],
    }


def tiny(quantity=4, **order):
    return problem(tiny_fields(quantity, **order))


def endless_fields():
    """A plant that gets a plan at once and never a proof."""
    return plants.make(30, 1, "plant")


def endless():
    return problem(endless_fields())
