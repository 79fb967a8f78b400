import socket

import pytest

from lotwise_server.settings import GROUPS, Address, SettingError, Settings, flag_of, flags, read_settings
from lotwise_server.transport.access import read_token, refuse_open_door
from lotwise_server.transport.listener import GrpcListener
from tests.support.servers import lotwise


def test_a_flag_beats_the_environment_which_beats_the_default(monkeypatch):
    monkeypatch.setenv("LOTWISE_SLOTS", "3")
    monkeypatch.setenv("LOTWISE_MAX_ORDERS", "7")
    settings = read_settings({"slots": "2", "listen": "[::1]:80"}, GROUPS)
    assert (settings.slots, settings.limits.orders, settings.max_watchers) == (2, 7, 1000)
    assert (settings.listen, str(settings.listen)) == (("::1", 80), "[::1]:80")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("slots", "0"),
        ("slots", "two"),
        ("listen", "50051"),
        ("listen", "localhost:70000"),
        ("max_time_limit", "nan"),
        ("max_request_mib", "4096"),
        ("log_level", "loud"),
        ("token_file", ""),
    ],
)
def test_a_bad_setting_is_named(name, text):
    with pytest.raises(SettingError, match=flag_of(name)):
        read_settings({name: text}, GROUPS)


@pytest.mark.parametrize("token", ["", "  ", "two words"])
def test_a_token_that_is_set_but_unusable_does_not_open_the_server(monkeypatch, token):
    monkeypatch.setenv("LOTWISE_TOKEN", token)
    with pytest.raises(SettingError, match="LOTWISE_TOKEN must hold"):
        read_token(Settings())


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "plant.example"])
def test_an_open_door_beyond_loopback_needs_the_flag(host):
    with pytest.raises(SettingError, match="--allow-unauthenticated"):
        refuse_open_door(Address(host, 0), Settings(), "Set a token")
    refuse_open_door(Address(host, 0), Settings(allow_unauthenticated=True), "Set a token")


def test_a_server_checks_its_door_before_it_listens():
    with pytest.raises(SettingError, match="--allow-unauthenticated"):
        GrpcListener(Settings(listen=Address("0.0.0.0", 0)), token=None)


def test_a_port_in_use_is_not_shared(tmp_path):
    with socket.create_server(("127.0.0.1", 0), reuse_port=hasattr(socket, "SO_REUSEPORT")) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        result = lotwise("serve", "--listen", address, "--database", f"sqlite:///{tmp_path}/jobs.sqlite")
    assert (result.returncode, f"Cannot listen on {address}" in result.stderr) == (2, True)


def test_the_help_lists_every_setting():
    listed = lotwise("serve", "--help").stdout.split()
    assert [name for name in flags() if flag_of(name) not in listed] == []
