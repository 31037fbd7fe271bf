"""What the page can ask of the shelf."""

import base64
from typing import Any

from fitkit.app import document, saved
from fitkit.app.analysis import malformed, of_type
from fitkit.app.workbench import Workbench

Request = dict[str, Any]


def keep(request: Request, bench: Workbench) -> int | None:
    revision, first, position = (
        of_type(int, request.get(name)) for name in ("revision", "first", "position")
    )
    edits = of_type(list, request.get("edits"))
    if not all(map(document.is_edit, edits)) or not 0 <= position < first + len(edits):
        raise malformed()
    return bench.shelf.keep(_name(request), revision, first, edits, position, bench.uploads.held)


def reopen(request: Request, bench: Workbench) -> dict[str, Any] | None:
    return bench.shelf.history(_name(request))


def recent(request: Request, bench: Workbench) -> list[dict[str, Any]]:
    return bench.shelf.recent()


def delete(request: Request, bench: Workbench) -> None:
    bench.shelf.delete(_name(request))


def save(request: Request, bench: Workbench) -> dict[str, str]:
    if not document.is_edit(request.get("document")):
        raise malformed()
    name, content = saved.packed(document.applied([request["document"]]), bench.uploads)
    return {"name": name, "base64": base64.b64encode(content).decode()}


def _name(request: Request) -> str:
    return of_type(str, request.get("id"))
