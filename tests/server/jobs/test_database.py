import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from lotwise_client import InvalidInputError
from lotwise_server.jobs.database import Database, hold_format
from lotwise_server.jobs.tables import FORMAT, FORMAT_VERSION
from lotwise_server.refusal import Refusal
from lotwise_server.settings import SettingError
from tests.support.servers import Service, lotwise, tiny, until


def test_a_newer_format_is_refused_at_the_start_and_while_running(new_database):
    url = new_database()
    database = Database(url)
    with database.engine.begin() as connection:
        hold_format(connection)
        connection.execute(FORMAT.update().values(version=FORMAT_VERSION + 1))
        with pytest.raises(Refusal, match="newer lotwise"):
            hold_format(connection)
    database.close()
    result = lotwise("worker", env={"LOTWISE_DATABASE": url})
    assert (result.returncode, f"format {FORMAT_VERSION + 1}, from a newer lotwise" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "url", ["secret", "mysql://u:secret@h/d", "sqlite://", "postgresql://u:secret@h", "postgresql://u:a@secret@h/d"]
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(SettingError, match="--database") as refusal:
        Database(url)
    assert "secret" not in str(refusal.value)


def test_a_wrong_password_is_not_repeated(postgres):
    url = postgres.new_database().replace(postgres.password, "wrong-guess")
    result = lotwise("worker", env={"LOTWISE_DATABASE": url})
    assert (result.returncode, "password authentication failed" in result.stderr) == (3, True)
    assert "wrong-guess" not in result.stderr


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("Not a database. " * 100)
    with pytest.raises(SettingError, match="not a database"):
        Database(f"sqlite:///{path}")
    assert path.read_text() == "Not a database. " * 100


def test_the_default_is_in_the_users_data_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_dir", lambda name, **_: str(tmp_path / name))
    Database("").close()
    assert (tmp_path / "lotwise/jobs.sqlite").is_file()


def test_an_sqlite_that_is_too_old_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr("sqlite3.sqlite_version", "3.34.1")
    with pytest.raises(SettingError, match=r"SQLite 3\.34\.1, and jobs need 3\.35"):
        Database(f"sqlite:///{tmp_path}/jobs.sqlite")


def test_a_corrupt_file_is_named_at_the_start(tmp_path):
    path = tmp_path / "jobs.sqlite"
    Database(f"sqlite:///{path}").close()
    with closing(sqlite3.connect(path)) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'lotwise_solutions'").fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    result = lotwise("worker", "--database", f"sqlite:///{path}")
    assert (result.returncode, "jobs.sqlite: the file is corrupt" in result.stderr) == (2, True)


@pytest.mark.parametrize("takes_readers", [False, True])
def test_a_starting_server_waits_for_postgresql_to_recover(tmp_path, postgres, takes_readers):
    server = Service(tmp_path, database=postgres.new_database())
    postgres.restart_in_recovery(takes_readers=takes_readers)
    with ThreadPoolExecutor(1) as pool:
        starting = pool.submit(server.start)
        try:
            until(lambda: starting.done() or ((tmp_path / "log.jsonl").exists() and "to recover" in server.log_text()))
        finally:
            postgres.promote()
        starting.result()
    try:
        with server.client() as client:
            assert client.wait_job(client.submit_job(tiny()).id).solution.objective_value == 13
    finally:
        server.kill()


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "WIN1252"])
def test_a_postgresql_that_is_not_utf_8(tmp_path, postgres, encoding):
    with Service(tmp_path, database=postgres.new_database(encoding)) as server, server.client() as client:
        job = client.submit_job(tiny(labels={"to": "工場"}), request_id="Jürgen", labels={"by": "Jürgen €"})
        assert client.wait_job(job.id).solution.orders[0].labels["to"] == "工場"
        (listed,) = client.list_jobs(labels={"by": "Jürgen €"})
        assert (listed.request_id, dict(listed.labels)) == ("Jürgen", {"by": "Jürgen €"})
        if encoding == "WIN1252":
            with pytest.raises(InvalidInputError, match="not UTF-8"):
                client.submit_job(tiny(), labels={"by": "工場"})
