"""The options that say which service to use."""

import argparse
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli.messages import show_notes_of_sdk
from lotwise_client.errors import InvalidInputError

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client


def add_connection(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    group = parser.add_argument_group("server")
    default = "" if required else " (default: a private one, which ends with the command)"
    group.add_argument("--server", metavar="HOST:PORT", required=required, help=f"the server to use{default}")
    group.add_argument("--token-file", metavar="FILE", help="a file with its bearer token; or set LOTWISE_TOKEN")
    group.add_argument("--tls", action="store_true", help="use TLS; implied by the three options below")
    group.add_argument("--tls-ca", metavar="FILE", help="the server's authority (PEM; default: the public ones)")
    group.add_argument("--tls-cert", metavar="FILE", help="your certificate, for mutual TLS (PEM)")
    group.add_argument("--tls-key", metavar="FILE", help="its private key (PEM)")


def connect(arguments: argparse.Namespace) -> "Client":
    from lotwise_client import Client, Tls

    show_notes_of_sdk()
    files = arguments.tls_ca, arguments.tls_cert, arguments.tls_key
    tls = Tls(*files) if arguments.tls or any(file is not None for file in files) else None
    token = os.environ.get("LOTWISE_TOKEN") if arguments.server else None
    if arguments.token_file is not None:
        try:
            token = (content := Path(arguments.token_file).read_bytes()).decode(
                json.detect_encoding(content), "replace"
            )
        except OSError as error:  # without the path, in case the token itself was given by mistake
            raise InvalidInputError(f"The file given as --token-file cannot be read: {error.strerror}.") from None
    return Client(arguments.server, token=token, tls=tls)
