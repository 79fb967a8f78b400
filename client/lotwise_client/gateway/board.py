"""Serves the planning board: its page and scripts, and the problems that it offers to open.

The page is a client of the other routes. It has no others of its own.
"""

import base64
from collections.abc import Callable, Iterator
from functools import cache
from importlib import resources
from pathlib import Path

from google.rpc import code_pb2
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from lotwise_client.errors import printable
from lotwise_client.example_files import ProblemFiles, all_examples
from lotwise_client.files.access import reason_for
from lotwise_client.gateway.statuses import require_size
from lotwise_client.sheets.grid.csv_reader import sheet_files
from lotwise_server.refusal import Refusal

GIVEN = "given"  # the name of the FILE of `lotwise board`
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
_FOLDERS = ("board/scripts", "board/static", "report/scripts", "report/static")
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".woff2": "font/woff2"}


def board_routes(given: ProblemFiles | None, most_mib: int, require_token: Callable[[Request], None]) -> list[Route]:
    """The page and its scripts need no token, since it is the page that asks for one."""
    offered = all_examples() | ({GIVEN: given} if given else {})

    async def list_problems(request: Request) -> Response:
        require_token(request)
        return JSONResponse([{"name": name, "title": printable(each.title)} for name, each in offered.items()])

    def get_problem(request: Request) -> Response:  # not async, so that a thread reads the files
        require_token(request)
        if (chosen := offered.get(request.path_params["name"])) is None:
            raise HTTPException(404)
        return JSONResponse(_contents(chosen, most_mib))

    return [
        Route("/", _page),
        Route("/board/problems", list_problems),
        Route("/board/problems/{name}", get_problem),
        Route("/assets/{path:path}", _asset),
    ]


async def _page(_: Request) -> Response:
    page = resources.files("lotwise_client").joinpath("board/index.html").read_bytes()
    return Response(page, media_type="text/html", headers={"content-security-policy": POLICY})


async def _asset(request: Request) -> Response:
    path = request.path_params["path"]
    if path not in _assets():
        raise HTTPException(404)
    return Response(_assets()[path], media_type=_TYPES.get(Path(path).suffix, "text/plain"))


@cache
def _assets() -> dict[str, bytes]:
    """By their paths in the package, so that the scripts' imports are right there too."""
    package = resources.files("lotwise_client")
    return {f"{folder}/{file.name}": file.read_bytes() for folder in _FOLDERS for file in (package / folder).iterdir()}


def _contents(problem: ProblemFiles, most_mib: int) -> dict[str, object]:
    """Reads the files anew each time, so that a planner can correct a cell and try again."""
    try:
        paths = list(_paths(problem))
        require_size(sum(path.stat().st_size for path in paths), most_mib)
        files = [
            ["mapping" if path is problem.mapping else "problem", printable(path.name), _base64(path)] for path in paths
        ]
    except OSError as error:
        path = Path(error.filename or problem.path)
        text = f"{path.name} cannot be read: {reason_for(error, path)}."
        raise Refusal(code_pb2.FAILED_PRECONDITION, printable(text)) from None
    return {"files": files, "settings": [printable(f"{name}={value}") for name, value in problem.settings.items()]}


def _paths(problem: ProblemFiles) -> Iterator[Path]:
    yield from sheet_files(problem.path) if problem.path.is_dir() else [problem.path]
    if problem.mapping:
        yield problem.mapping


def _base64(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()
