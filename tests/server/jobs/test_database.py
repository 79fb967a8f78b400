import pytest

from lotwise_server.jobs.database import Database, hold_format
from lotwise_server.jobs.tables import FORMAT, FORMAT_VERSION
from lotwise_server.refusal import Refusal
from lotwise_server.settings import SettingError
from tests.support.servers import lotwise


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
