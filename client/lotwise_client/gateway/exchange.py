"""One request to a route, from its first header to its last byte."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Mapping
from contextlib import aclosing
from dataclasses import dataclass, replace
from typing import Any

from google.protobuf.message_factory import GetMessageClass
from starlette.requests import Request
from starlette.types import Send

from lotwise.v1 import SEVERITY_ERROR, GetJobProblemResponse, ReadResponse, ValidateResponse
from lotwise_client.gateway import incoming
from lotwise_client.gateway.converters import Converters
from lotwise_client.gateway.posting import Posting, Reading
from lotwise_client.gateway.reply import Reply
from lotwise_client.gateway.routes import EVENTS, JSON, NOTES_HEADER, READ, WORKBOOK, HttpRoute
from lotwise_server import wire
from lotwise_server.refusal import Refusal, invalid
from lotwise_server.settings import Settings
from lotwise_server.transport.calls import Call, recorded, within_limit


@dataclass(frozen=True)
class Backend:
    methods: Mapping[str, Callable[[Call], Any]]  # of the services, by the name of their call
    converters: Converters
    settings: Settings


class Exchange:
    def __init__(self, backend: Backend, route: HttpRoute, request: Request, send: Send) -> None:
        self._methods, self._converters, self._settings = backend.methods, backend.converters, backend.settings
        self._route = route
        self._request = request
        self._reply = Reply(send)

    async def run(self) -> None:
        try:
            with recorded(self._route.name, incoming.peer_of(self._request)):
                await self._serve()
        except Refusal as refusal:
            await self._reply.refuse(refusal, await self._converters.write_refusal(refusal))

    async def _serve(self) -> None:
        self._reply.media_type = incoming.media_type_for(self._route, self._request)
        call = Call(b"", incoming.deadline_of(self._request), self._reply.send_headers)
        async with asyncio.timeout(call.seconds_until()):
            posting = await incoming.posting_of(self._route, self._request, self._settings.max_request_mib)
        async with self._reply.while_client_stays(self._request.receive):
            async with asyncio.timeout(call.seconds_until()):
                reading = await self._converters.read(posting)
            if reading.notes:
                self._reply.headers[NOTES_HEADER] = str(len(reading.notes))
            call = replace(call, request=reading.request)
            if reading.is_partial or self._route.call.name == "Validate":
                body = await self._json(await self._validate(call, posting, reading))
            else:
                body = await self._answer(call, posting)
        await self._reply.end(body)

    async def _answer(self, call: Call, posting: Posting) -> bytes:
        """Sends each response as an event, or else gives the last as the body."""
        last = b""
        try:
            async with aclosing(self._responses(call)) as responses:
                async for last in responses:
                    if self._reply.media_type == EVENTS:
                        await self._reply.send_event(await self._json(last))
        except Refusal as refusal:
            if posting.has_files and refusal.faults:
                raise await self._converters.refuse_files(posting, refusal.faults) from None
            raise
        if self._reply.media_type == EVENTS:
            return b""
        return await (self._json(last) if self._reply.media_type == JSON else self._file(call, last))

    async def _validate(self, call: Call, posting: Posting, reading: Reading) -> bytes:
        """Answers Validate and Read. For any route, it refuses files that were partly read, with all their faults."""
        response = await self._once("Validate", call)
        is_refused = reading.is_partial or (self._route is READ and _has_errors(response))
        if is_refused and posting.has_files:
            raise await self._converters.refuse_files(posting, response)
        if is_refused:
            raise invalid(ValidateResponse.FromString(response).faults)
        if response and posting.has_files:
            response = await self._converters.locate(posting, response)
        if self._route is not READ:
            return response
        read = ReadResponse(warnings=ValidateResponse.FromString(response).faults, notes=reading.notes)
        return wire.put(read, "problem", self._problem_in(call))

    async def _responses(self, call: Call) -> AsyncGenerator[bytes, None]:
        """The deadline is for the service alone, so that writing a plan that came in time cannot lose it."""
        if not self._route.call.server_streaming:
            yield await self._once(self._route.name, call)
            return
        async with aclosing(self._methods[self._route.name](call)) as responses:
            while True:
                async with asyncio.timeout(call.seconds_until()):
                    response = await anext(responses, None)
                if response is None:
                    return
                yield response

    async def _once(self, name: str, call: Call) -> bytes:
        async with asyncio.timeout(call.seconds_until()):
            response: bytes = await self._methods[name](call)
        return response

    async def _json(self, response: bytes) -> bytes:
        text = await self._converters.write_json(self._route, within_limit(response, self._settings))
        return within_limit(text, self._settings)

    async def _file(self, call: Call, response: bytes) -> bytes:
        if self._route.takes_body:
            problem = self._problem_in(call)
        else:  # a GetJobRequest has the same bytes as a GetJobProblemRequest
            problem = wire.take(GetJobProblemResponse, await self._once("GetJobProblem", call), "problem")
        content = await self._converters.write_file(self._route, problem, response, self._reply.media_type)
        within_limit(content, self._settings)
        if self._reply.media_type == WORKBOOK:
            self._reply.headers["content-disposition"] = f'attachment; filename="{self._route.workbook_name}"'
        return content

    def _problem_in(self, call: Call) -> bytes:
        return wire.take(GetMessageClass(self._route.request), call.request, "problem")


def _has_errors(response: bytes) -> bool:
    return any(each.severity == SEVERITY_ERROR for each in ValidateResponse.FromString(response).faults)
