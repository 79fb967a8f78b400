"""Who may call: TLS, mutual TLS and the bearer token."""

import hmac
import ipaddress
import json
import os
import re
import ssl
from pathlib import Path
from typing import Any

import grpc
from google.rpc import code_pb2

from lotwise_server.logs import keep_secret
from lotwise_server.settings import Address, SettingError, Settings
from lotwise_server.transport.calls import record

HEALTH_CALLS = "/grpc.health.v1.Health/"


def read_token(settings: Settings) -> str | None:
    token, source = os.environ.get("LOTWISE_TOKEN"), "LOTWISE_TOKEN"
    if settings.token_file:
        source = "--token-file"
        token = (content := _read(settings.token_file, source)).decode(json.detect_encoding(content), "replace")
    if token is None:
        return None
    token = token.strip()
    if not re.fullmatch("[!-~]+", token):
        raise SettingError(f"{source} must hold one token: visible ASCII characters, with no spaces.")
    keep_secret(token)
    return token


def read_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert or settings.tls_key or settings.tls_client_ca):
        return None
    if not (settings.tls_cert and settings.tls_key):
        raise SettingError("TLS needs both --tls-cert and --tls-key.")
    pair = _read(settings.tls_key, "--tls-key"), _read(settings.tls_cert, "--tls-cert")
    authority = _read(settings.tls_client_ca, "--tls-client-ca") if settings.tls_client_ca else None
    trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)  # gRPC would only say that it cannot listen
    try:
        trial.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except ssl.SSLError:
        raise SettingError("--tls-cert and --tls-key must be a PEM certificate and its own unencrypted key.") from None
    try:
        if settings.tls_client_ca:
            trial.load_verify_locations(settings.tls_client_ca)
    except ssl.SSLError:
        raise SettingError("--tls-client-ca must hold PEM certificates.") from None
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)


def _read(path: str, flag: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:  # without the path, in case the secret itself was given by mistake
        raise SettingError(f"The file given as {flag} cannot be read: {error.strerror}.") from None


def is_loopback(address: Address) -> bool:
    try:
        return ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        return address.host.lower() == "localhost"


def refuse_open_door(address: Address, settings: Settings, remedy: str) -> None:
    """For an address on which nobody is authenticated."""
    if not (is_loopback(address) or settings.allow_unauthenticated):
        raise SettingError(f"Anyone who can reach {address} could use it. {remedy}, or pass --allow-unauthenticated.")


class TokenCheck(grpc.aio.ServerInterceptor):  # type: ignore[type-arg]
    """Refuses every call but health that lacks the token, before its request is read."""

    def __init__(self, token: str) -> None:
        self._token = token.encode()

    async def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        headers = [value for key, value in handler_call_details.invocation_metadata if key == "authorization"]
        if handler_call_details.method.startswith(HEALTH_CALLS) or any(map(self._admits, headers)):
            return await continuation(handler_call_details)
        return grpc.stream_stream_rpc_method_handler(_refuse)

    def _admits(self, header: str) -> bool:
        scheme, _, token = header.partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(token.strip().encode(errors="replace"), self._token)


async def _refuse(_: object, context: Any) -> None:
    record("unauthenticated", code_pb2.UNAUTHENTICATED, context.peer(), 0)
    await context.abort(grpc.StatusCode.UNAUTHENTICATED, "The call lacks this server's bearer token.")
