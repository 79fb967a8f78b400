"""`lotwise serve`."""

import argparse

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.server_errors import server_errors
from lotwise_server.settings import GROUPS, SettingError, add_flags, read_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, GROUPS)


def run(arguments: argparse.Namespace) -> ExitStatus:
    from lotwise_server.lifecycle import serve

    with server_errors():
        settings = read_settings(vars(arguments), GROUPS)
        if settings.http:
            from lotwise_client.gateway.listener import HttpListener
            from lotwise_server.transport.listener import GrpcListener

            serve(settings, _greet, [GrpcListener, HttpListener])
        elif settings.http_hosts:
            raise SettingError("--http-hosts needs --http.")
        else:
            serve(settings, _greet)
    return ExitStatus.DONE


def _greet(addresses: list[str]) -> None:
    print("".join(f"Listening on {address}\n" for address in addresses), end="", flush=True)
