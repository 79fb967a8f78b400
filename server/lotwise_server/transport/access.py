"""Who may call: TLS, mutual TLS and the bearer token."""

import hmac
import ipaddress
import json
import logging
import os
import re
import ssl
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import grpc
from google.rpc import code_pb2

from lotwise_server.logs import keep_secret
from lotwise_server.refusal import Refusal
from lotwise_server.settings import Address, SettingError, Settings
from lotwise_server.transport.calls import record

HEALTH_CALLS = "/grpc.health.v1.Health/"

logger = logging.getLogger(__name__)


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


def read_tls(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.tls_cert or settings.tls_key or settings.tls_client_ca):
        return None
    if not (settings.tls_cert and settings.tls_key):
        raise SettingError("TLS needs both --tls-cert and --tls-key.")
    _read_pem_files(settings)  # `ssl` would not say which of them is missing
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except ssl.SSLError:
        raise SettingError("--tls-cert and --tls-key must be a PEM certificate and its own unencrypted key.") from None
    try:
        if settings.tls_client_ca:
            context.load_verify_locations(settings.tls_client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except ssl.SSLError:
        raise SettingError("--tls-client-ca must hold PEM certificates.") from None
    return context


def read_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if read_tls(settings) is None:  # it names a bad file, where gRPC would only say that it cannot listen
        return None
    key, certificate, authority = _read_pem_files(settings)
    return grpc.ssl_server_credentials([(key, certificate)], authority, require_client_auth=authority is not None)


def _read_pem_files(settings: Settings) -> tuple[bytes, bytes, bytes | None]:
    pair = _read(settings.tls_key, "--tls-key"), _read(settings.tls_cert, "--tls-cert")
    return *pair, _read(settings.tls_client_ca, "--tls-client-ca") if settings.tls_client_ca else None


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


def check_protection(address: Address, settings: Settings, token: str | None) -> None:
    if not (token or settings.tls_client_ca):
        refuse_open_door(address, settings, "Set --token-file or --tls-client-ca")
    if token and not settings.tls_cert and not is_loopback(address):
        logger.warning("Without TLS, the token crosses the network in the clear")


def has_token(headers: Iterable[str], token: str) -> bool:
    """Whether any of these values of `authorization` bears the token."""
    return any(
        scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(errors="replace"), token.encode())
        for scheme, _, given in (header.partition(" ") for header in headers)
    )


def unauthenticated(peer: str) -> Refusal:
    """Also logs and counts the call."""
    record("unauthenticated", code_pb2.UNAUTHENTICATED, peer, 0)
    text = "The call's token is missing or wrong. It goes in the header 'authorization: Bearer TOKEN'."
    return Refusal(code_pb2.UNAUTHENTICATED, text)


class TokenCheck(grpc.aio.ServerInterceptor):  # type: ignore[type-arg]
    """Refuses every call but health that lacks the token, before its request is read."""

    def __init__(self, token: str) -> None:
        self._token = token

    async def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        headers = [value for key, value in handler_call_details.invocation_metadata if key == "authorization"]
        if handler_call_details.method.startswith(HEALTH_CALLS) or has_token(headers, self._token):
            return await continuation(handler_call_details)
        return grpc.stream_stream_rpc_method_handler(_refuse)


async def _refuse(_: object, context: Any) -> None:
    await context.abort(grpc.StatusCode.UNAUTHENTICATED, str(unauthenticated(context.peer())))
