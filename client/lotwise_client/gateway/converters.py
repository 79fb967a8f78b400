"""The processes that read and write JSON and files, under the solvers' limit on memory. `conversion/` runs in them."""

import asyncio
import pickle
import shutil
import tempfile
from typing import cast

from lotwise_client.gateway.conversion.messages import read_json_request
from lotwise_client.gateway.posting import Posting, Reading
from lotwise_client.gateway.routes import HttpRoute
from lotwise_client.gateway.statuses import body_of
from lotwise_server.refusal import Refusal
from lotwise_server.settings import Settings
from lotwise_server.solvers.pool import SolverPool
from lotwise_server.solvers.protocol import Task

PROGRAM = "lotwise_client.gateway.conversion"
SLOTS = 2
MAX_WAITING = 256
FEW_FAULTS_BYTES = 2**14  # so few take the event loop only milliseconds to write


class Converters:
    """JSON and files have slots of their own, so that a small call never waits for a workbook."""

    def __init__(self, settings: Settings) -> None:
        self._json = SolverPool("json", SLOTS, MAX_WAITING, settings, PROGRAM)
        self._files = SolverPool("files", SLOTS, MAX_WAITING, settings, PROGRAM)
        self._writing: dict[tuple[str, bytes], asyncio.Task[bytes]] = {}

    async def warm_up(self) -> None:
        await self._json.warm_up(1)

    async def close(self) -> None:
        await asyncio.gather(self._json.close(), self._files.close())

    async def read(self, posting: Posting) -> Reading:
        if not posting.body:
            return read_json_request(posting)
        if posting.has_files:
            return cast(Reading, await self._in_folder("read_files", posting, is_accepted=False))
        return await self._json.run(Task[Reading]("read_json", pickle.dumps([posting])))

    async def locate(self, posting: Posting, faults: bytes) -> bytes:
        """Gives the faults of a ValidateResponse their places in the posted files."""
        return cast(bytes, await self._in_folder("locate", posting, faults))

    async def refuse_files(self, posting: Posting, faults: bytes) -> Refusal:
        """Returns a refusal with the files' own faults, and with these of the service at their places in the files."""
        return cast(Refusal, await self._in_folder("refuse_files", posting, faults))

    async def write_json(self, route: HttpRoute, response: bytes) -> bytes:
        """The watchers of a job get the same response at the same time, and share one conversion."""
        key = route.name, response
        if key not in self._writing:
            self._writing[key] = asyncio.create_task(self._answer("write_json", *key))
            self._writing[key].add_done_callback(lambda _: self._forget(key))
        return await asyncio.shield(self._writing[key])

    async def write_file(self, route: HttpRoute, problem: bytes, response: bytes, media_type: str) -> bytes:
        return cast(bytes, await self._in_folder("write_file", route.name, problem, response, media_type))

    async def write_refusal(self, refusal: Refusal) -> bytes:
        if len(refusal.faults) <= FEW_FAULTS_BYTES:
            return body_of(refusal)
        try:
            return await self._answer("write_refusal", refusal)
        except Refusal:  # the first faults are better than none
            return body_of(Refusal(refusal.status.code, str(refusal), refusal.status.details))

    def _forget(self, key: tuple[str, bytes]) -> None:
        if not (task := self._writing.pop(key)).cancelled():
            task.exception()  # or asyncio logs it, if every caller has gone

    async def _answer(self, name: str, *arguments: object) -> bytes:
        async with self._json.lease(is_accepted=True) as child:
            return await child.run(Task[bytes](name, pickle.dumps(arguments)))

    async def _in_folder(self, name: str, *arguments: object, is_accepted: bool = True) -> object:
        """The folder is made and removed here, since a process that is killed would leave the user's files behind."""
        async with self._files.lease(is_accepted=is_accepted) as child:
            folder = tempfile.mkdtemp(prefix="lotwise-")
            try:
                return await child.run(Task[object](name, pickle.dumps([folder, *arguments])))
            finally:
                await child.settle()
                await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)
