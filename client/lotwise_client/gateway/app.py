"""The ASGI application: who is admitted, and which route serves them."""

import json
from collections.abc import Callable, Mapping
from functools import cache, partial

from google.rpc import code_pb2
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from lotwise_client.example_files import ProblemFiles
from lotwise_client.gateway.board import board_routes
from lotwise_client.gateway.exchange import Backend, Exchange
from lotwise_client.gateway.hosts import OwnHosts
from lotwise_client.gateway.incoming import peer_of
from lotwise_client.gateway.openapi import describe
from lotwise_client.gateway.routes import JSON, ROUTES
from lotwise_client.gateway.statuses import body_of, headers_of, status_of, with_status
from lotwise_server.refusal import Refusal, shutting_down
from lotwise_server.transport.access import has_token, unauthenticated
from lotwise_server.transport.calls import record


def application(
    backend: Backend, hosts: OwnHosts, token: str | None, is_serving: Callable[[], bool], given: ProblemFiles | None
) -> ASGIApp:
    """A route asks for the token itself, so one that holds nothing of the user's can do without."""

    async def health(_: Request) -> Response:
        if not is_serving():
            raise shutting_down()
        return JSONResponse({"status": "SERVING"})

    async def openapi(request: Request) -> Response:
        _require_token(request, token)
        return Response(_description(), media_type=JSON)

    resources = [_Resource(path, backend, token) for path in dict.fromkeys(route.path for route in ROUTES)]
    routes = [Route(each.path, each, methods=each.routes) for each in resources]
    routes += [Route("/healthz", health), Route("/openapi.json", openapi)]
    routes += board_routes(given, backend.settings.max_request_mib, partial(_require_token, token=token))
    routed = Starlette(routes=routes, exception_handlers={Refusal: _refused, HTTPException: _unrouted})
    routed.router.redirect_slashes = False

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        try:
            hosts.check(request.headers)
        except Refusal as refusal:
            record("foreign", refusal.status.code, peer_of(request), 0)
            await _response(refusal)(scope, receive, send)
        else:
            await routed(scope, receive, send)

    return guarded


class _Resource:
    """The routes of one path."""

    def __init__(self, path: str, backend: Backend, token: str | None) -> None:
        self.path = path
        self.routes = {route.verb: route for route in ROUTES if route.path == path}
        self._backend = backend
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        _require_token(request, self._token)
        route = self.routes["GET" if request.method == "HEAD" else request.method]
        await Exchange(self._backend, route, request, send).run()


@cache
def _description() -> bytes:
    return json.dumps(describe()).encode()


def _require_token(request: Request, token: str | None) -> None:
    if token and not has_token(request.headers.getlist("authorization"), token):
        raise unauthenticated(peer_of(request))


async def _refused(_: Request, refusal: Exception) -> Response:
    assert isinstance(refusal, Refusal)
    return _response(refusal)


async def _unrouted(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    code = code_pb2.NOT_FOUND if error.status_code == 404 else code_pb2.UNIMPLEMENTED
    refusal = with_status(error.status_code, code, f"{error.detail}. /openapi.json lists the routes.")
    return _response(refusal, error.headers)


def _response(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    return Response(body_of(refusal), status_of(refusal), headers or headers_of(refusal), JSON)
