"""What the page can ask for."""

import base64
import json
from collections.abc import Callable
from typing import Any

from fitkit import choices
from fitkit.app import advice, downloads, dropped, figures, keeping, scripts, views
from fitkit.app.analysis import READING, analysis_of, malformed, upload_of
from fitkit.app.workbench import Workbench, layout_of
from fitkit.core.errors import unknown_name
from fitkit.core.inputs import MAX_FILE_BYTES

Request = dict[str, Any]


def perform(action: str, body: bytes, bench: Workbench) -> Any:
    if action not in _ACTIONS:
        raise unknown_name("action", action, _ACTIONS)
    try:
        request = json.loads(body)
    except (ValueError, RecursionError):
        raise malformed() from None
    if not isinstance(request, dict):
        raise malformed()
    return _ACTIONS[action](request, bench)


def _start(request: Request, bench: Workbench) -> dict[str, Any]:
    examples = [{"name": name, **facts} for name, facts in choices("dataset").items()]
    examples.sort(key=lambda example: layout_of(example["name"]) is None)
    return {
        "examples": examples,
        "reading": READING,
        "mostBytes": MAX_FILE_BYTES,
        "keptIn": str(bench.shelf.path),
        "keepingFault": bench.shelf.fault,
    }


def _settings(request: Request, bench: Workbench) -> dict[str, Any]:
    return {
        "model": [
            *choices("curve") | choices("step_model"),
            "schaefer",
            *choices("system"),
            "auto",
        ],
        "systems": {name: facts["equations"] for name, facts in choices("system").items()},
        "noise": [*choices("noise"), "auto"],
        "method": [*choices("method")],
        "loss": [*choices("loss")],
        "responses": {name: facts["x"] for name, facts in choices("response").items()},
    }


def _read(request: Request, bench: Workbench) -> dict[str, Any]:
    return views.of_data(bench.opened(analysis_of(request).inputs))


def _identify(request: Request, bench: Workbench) -> list[dict[str, Any]]:
    inputs = analysis_of(request).inputs
    return [dropped.identify(file, inputs.options, bench) for file in inputs.files]


def _load_layout(request: Request, bench: Workbench) -> dict[str, Any]:
    return dropped.layout(upload_of(request.get("layout")), analysis_of(request).inputs, bench)


def _fit(request: Request, bench: Workbench) -> dict[str, Any]:
    analysis = analysis_of(request)
    fits, labelled = bench.fits(analysis), bench.labelled(analysis.inputs, analysis.labels)
    shown = views.of_fits(fits, bench.opened(analysis.inputs), analysis.labels)
    return shown | {"levels": views.of_levels(fits, labelled), "tried": advice.tried_on(fits)}


def _series(request: Request, bench: Workbench) -> dict[str, Any]:
    analysis, name = analysis_of(request), str(request.get("name"))
    if request.get("unfitted") or name not in list(bench.fits(analysis)):
        return views.of_readings(bench.opened(analysis.inputs).data, name)
    return views.of_series(bench.fits(analysis), name)


def _estimates(request: Request, bench: Workbench) -> dict[str, Any]:
    return views.of_estimates(bench.fits(analysis_of(request)))


def _answer(request: Request, bench: Workbench) -> dict[str, Any]:
    analysis = analysis_of(request)
    has_layout = bench.layout(analysis) is not None
    return views.of_answer(bench.fits(analysis), bench.answer(analysis)) | {
        "command": scripts.command(analysis, has_layout),
        "python": scripts.python(analysis, has_layout),
        "tried": advice.TRIED_ON_ANSWERS
        if analysis.call
        else advice.tried_on(bench.fits(analysis)),
        "figures": [(kind, one.title) for kind, one in figures.figures_of(analysis, bench).items()],
    }


def _download(request: Request, bench: Workbench) -> dict[str, str]:
    if (what := str(request.get("what"))) not in downloads.DOWNLOADS:
        raise unknown_name("download", what, downloads.DOWNLOADS)
    name, content = downloads.DOWNLOADS[what](analysis_of(request), bench)
    return {"name": name, "base64": base64.b64encode(content).decode()}


_ACTIONS: dict[str, Callable[[Request, Workbench], Any]] = {
    "start": _start,
    "settings": _settings,
    "read": _read,
    "keep": keeping.keep,
    "reopen": keeping.reopen,
    "recent": keeping.recent,
    "delete": keeping.delete,
    "save": keeping.save,
    "identify": _identify,
    "load_layout": _load_layout,
    "fit": _fit,
    "series": _series,
    "remedy": advice.for_fits,
    "advice": advice.for_answer,
    "estimates": _estimates,
    "answer": _answer,
    "download": _download,
}
