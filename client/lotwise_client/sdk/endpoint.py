"""Where a client connects, and how it proves who it is."""

import ipaddress
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from lotwise_client.errors import InvalidInputError
from lotwise_client.sdk.embedded import EmbeddedServer


@dataclass(frozen=True)
class Tls:
    """PEM files. `ca` certifies the server (default: the public authorities). `cert` and `key` are for mutual TLS."""

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None


class Endpoint:
    def __init__(self, address: str | None, token: str | None, tls: Tls | None) -> None:
        if tls and not isinstance(tls, Tls):
            raise TypeError('tls must be a Tls: Tls() trusts the public authorities, and Tls("ca.pem") your own.')
        if address is None and (token or tls):
            raise InvalidInputError("A token or TLS needs the address of a server.")
        if address is not None and not re.fullmatch(r"(\[[\w:.%]+\]|[\w.-]+):\d{1,5}|(dns|unix):.+", address):
            raise InvalidInputError("The server's address must be HOST:PORT, such as localhost:50051.")
        self._token = token.strip() if token else None
        if self._token and not re.fullmatch("[!-~]+", self._token):
            raise InvalidInputError("A token has visible ASCII characters only, and no spaces.")
        self._address = address or ""
        self._credentials = _credentials(tls) if tls else None
        self._embedded = EmbeddedServer() if address is None else None
        self.name = f"The server at {address}" if address else "The embedded service"
        self.embedded = address is None
        self.has_answered = False

    def wait(self) -> None:
        """Blocks until an embedded server listens. Call it before `open` and `metadata`."""
        if self._embedded:
            self._address, self._token = self._embedded.address_and_token()

    def open(self, library: Any) -> Any:
        """A channel of `grpc` or of `grpc.aio`."""
        options = [
            ("grpc.max_receive_message_length", -1),  # the server has the limit
            ("grpc.keepalive_time_ms", 30_000),
            ("grpc.http2.max_pings_without_data", 0),
            ("grpc.max_reconnect_backoff_ms", 2000),
            ("grpc.enable_http_proxy", int(not _is_loopback(self._address))),
            ("grpc.use_local_subchannel_pool", 1),  # or a new client inherits an old one's failure to connect
        ]
        if self._credentials:
            return library.secure_channel(self._address, self._credentials, options)
        return library.insecure_channel(self._address, options)

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self._token}"),) if self._token else ()

    def close(self) -> None:
        if self._embedded:
            self._embedded.close()


def _is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.cert is None) != (tls.key is None):
        raise InvalidInputError("Mutual TLS needs both a certificate and its key.")
    return grpc.ssl_channel_credentials(_pem(tls.ca, "authority"), _pem(tls.key, "key"), _pem(tls.cert, "certificate"))


def _pem(path: str | os.PathLike[str] | None, role: str) -> bytes | None:
    if path is None:
        return None
    try:
        content = Path(path).read_bytes()
    except OSError as error:  # without the path, in case the key itself was given by mistake
        raise InvalidInputError(f"The file of the TLS {role} cannot be read: {error.strerror}.") from None
    if b"-----BEGIN" not in content:
        raise InvalidInputError(f"The file of the TLS {role} is not in PEM form.")
    return content
