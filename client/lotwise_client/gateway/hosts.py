"""Keeps a web page of another site from driving the server through its visitor's browser."""

import ipaddress

from google.rpc import code_pb2
from starlette.datastructures import Headers

from lotwise_server.refusal import Refusal
from lotwise_server.settings import HOST_AND_PORT, Address
from lotwise_server.transport.access import is_loopback


class OwnHosts:
    def __init__(self, address: Address, listed: tuple[str, ...]) -> None:
        self._is_shared = not is_loopback(address)
        self._listed = listed
        self._names = {"localhost", address.host.lower(), *map(_name_in, listed)}

    def check(self, headers: Headers) -> None:
        """Host defeats DNS rebinding. Origin, which a browser sends with every POST, defeats a cross-site one."""
        host = headers.get("host", "").lower()
        if not self._is_own(_name_in(host)):
            raise _foreign("Host", host)
        for origin in headers.getlist("origin"):
            scheme, _, site = origin.lower().partition("://")
            if scheme not in ("http", "https") or site not in (host, *self._listed):  # a proxy may rewrite Host
                raise _foreign("Origin", origin)

    def _is_own(self, name: str) -> bool:
        try:  # no DNS answer can turn a number into another server's
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._is_shared
        except ValueError:
            return False


def _name_in(host: str) -> str:
    return match["host"].strip("[]") if (match := HOST_AND_PORT.fullmatch(host)) else ""


def _foreign(header: str, value: str) -> Refusal:
    text = f"The {header} {value[:100]!r} is not this server's. If it is a name of it, list it in --http-hosts."
    return Refusal(code_pb2.PERMISSION_DENIED, text)
