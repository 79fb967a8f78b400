import json
from types import SimpleNamespace

import pytest

from lotwise_client.cli import main
from tests.support.servers import client, server

__all__ = ["client", "server"]


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes JSON into the working folder, which is a new one, and gives the file's name."""
    monkeypatch.chdir(tmp_path)

    def save_json(fields, name="plant.json"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps(fields), "utf-8")
        return name

    return save_json


@pytest.fixture
def run(server, capsys):
    """Runs a command in this process, against the module's server."""

    def run_command(*arguments):
        status = main([*map(str, arguments), "--server", server.address])
        captured = capsys.readouterr()
        return SimpleNamespace(status=status, out=captured.out, err=captured.err)

    return run_command
