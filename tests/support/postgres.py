"""A PostgreSQL cluster of the tests' own, in a temporary folder and on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest


def find_programs():
    """The folder of initdb and pg_ctl, or None."""
    on_path = shutil.which("initdb")
    candidates = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return candidates[-1].resolve().parent if candidates else None


class Postgres:
    def __init__(self, programs, *, fsync=False):
        self._fsync = fsync  # only a crash of the whole machine needs it
        self.password = secrets.token_hex(8)
        self._programs = programs
        self._user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses to run as root
        self._folder = Path(tempfile.mkdtemp(prefix="lotwise-postgres-"))
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]

    def __enter__(self):
        (self._folder / "password").write_text(self.password)
        if self._user:
            shutil.chown(self._folder, self._user)
            shutil.chown(self._folder / "password", self._user)
        self._run("initdb", "-D", "data", "-U", "lotwise", "-A", "scram-sha-256", "--pwfile=password", "-EUTF8", "-N")
        with (self._folder / "data/postgresql.conf").open("a") as settings:
            settings.write(f"port = {self._port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n")
            settings.write(f"fsync = {self._fsync}\n")
        self.start()
        return self

    def __exit__(self, *_):
        if (self._folder / "data/postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self._folder, ignore_errors=True)

    def start(self):
        self._run("pg_ctl", "-D", "data", "-l", "log", "--wait", "start")

    def restart_in_recovery(self, *, takes_readers):
        """It stays in recovery until `promote`."""
        self.crash()
        (self._folder / "data/standby.signal").touch()
        self._run("pg_ctl", "-D", "data", "-l", "log", "-o", f"-c hot_standby={takes_readers}", "--wait", "start")

    def promote(self):
        self._run("pg_ctl", "-D", "data", "--wait", "promote")

    def crash(self):
        self._run("pg_ctl", "-D", "data", "--mode=immediate", "--wait", "stop")

    def new_database(self, encoding="UTF8"):
        """The URL of an empty database."""
        server, name = f"postgresql://lotwise:{self.password}@127.0.0.1:{self._port}", f"jobs_{secrets.token_hex(4)}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
        return f"{server}/{name}"

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, stdout=subprocess.DEVNULL, check=True)


@pytest.fixture(scope="session")
def postgres():
    programs = find_programs() or pytest.skip("PostgreSQL is not installed: there is no initdb")
    with Postgres(programs) as cluster:
        yield cluster
