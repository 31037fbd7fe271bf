"""The addresses that the page uses. All lie under the token."""

import threading
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from fitkit.app import jobs
from fitkit.app.guard import Guard
from fitkit.app.shelf import Shelf
from fitkit.app.uploads import Uploads, file_name
from fitkit.core.errors import FitkitError

# Not from `mimetypes`: the registry of some Windows machines calls scripts plain text.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_MOST_REQUEST_BYTES = 50_000_000


def make_app(
    host: str, token: str, folder: Path, shelf: Shelf, stopping: threading.Event
) -> ASGIApp:
    uploads, first_use = Uploads(shelf.content), threading.Lock()

    @cache
    def workbench() -> Any:
        from fitkit.app.workbench import Workbench

        return Workbench(uploads, shelf, folder)

    def perform(action: str, body: bytes) -> Any:
        # pandas loads here, so that the page shows at once.
        with first_use:
            from fitkit.app import actions

            bench = workbench()
        return actions.perform(action, body, bench)

    async def act(request: Request) -> Response:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MOST_REQUEST_BYTES:
                raise HTTPException(413)
        work = partial(perform, request.path_params["action"], bytes(body))
        return StreamingResponse(jobs.lines_of(work, stopping), media_type="application/x-ndjson")

    async def upload(request: Request) -> Response:
        name = file_name(request.query_params.get("name", ""))
        announced = int(request.headers.get("content-length", 0))
        try:
            upload_id = await uploads.add(name, request.stream(), announced)
        except FitkitError as error:
            return JSONResponse(jobs.failure(error))
        return JSONResponse({"result": {"id": upload_id, "name": name}})

    routes = [
        Route("/", _asset),
        Route("/upload", upload, methods=["POST"]),
        Route("/do/{action}", act, methods=["POST"]),
        Route("/{name:path}", _asset),
    ]
    app = Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        exception_handlers={ClientDisconnect: lambda request, error: Response(status_code=400)},
    )
    return Guard(app, host, token)


async def _asset(request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    if name not in _assets():
        raise HTTPException(404)
    return Response(_assets()[name].read_bytes(), media_type=_TYPES[name.rpartition(".")[2]])


@cache
def _assets() -> dict[str, Any]:
    """Every file that is served, by its address: the app's own, and those of the report."""
    folders = {"": files("fitkit.app") / "assets", "report/": files("fitkit.report") / "assets"}
    return {
        prefix + file.name: file
        for prefix, folder in folders.items()
        for file in folder.iterdir()
        if file.name.rpartition(".")[2] in _TYPES
    }
