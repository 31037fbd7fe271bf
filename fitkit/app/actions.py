"""What the page can ask for."""

import base64
import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fitkit import choices
from fitkit.app import downloads, scripts, views
from fitkit.app.analysis import READING, Inputs, analysis_of, malformed, upload_of
from fitkit.app.labelling import series_list_of
from fitkit.app.workbench import Workbench, layout_of
from fitkit.core.errors import FitkitError, unknown_name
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
    }


def _settings(request: Request, bench: Workbench) -> dict[str, Any]:
    return {
        "model": [*choices("curve") | choices("step_model"), "auto"],
        "noise": [*choices("noise"), "auto"],
        "method": [*choices("method")],
        "loss": [*choices("loss")],
        "responses": {name: facts["x"] for name, facts in choices("response").items()},
    }


def _read(request: Request, bench: Workbench) -> dict[str, Any]:
    return views.of_data(bench.opened(analysis_of(request).inputs))


def _find_layout(request: Request, bench: Workbench) -> int | None:
    """Of files dropped together, the one that is no data but labels the others."""
    inputs = analysis_of(request).inputs
    for number, file in enumerate(inputs.files):
        others = replace(inputs, files=inputs.files[:number] + inputs.files[number + 1 :])
        alone = replace(inputs, files=(file,))
        if not _reads(bench, alone) and _reads(bench, others, bench.uploads.open(*file)):
            return number
    return None


def _reads(bench: Workbench, inputs: Inputs, layout: Any = None) -> bool:
    try:
        bench.read(inputs, layout)
    except FitkitError:
        return False
    return True


def _load_layout(request: Request, bench: Workbench) -> dict[str, Any]:
    inputs = analysis_of(request).inputs
    data = bench.read(inputs, bench.uploads.open(*upload_of(request.get("layout"))))
    series_list, known = (
        series_list_of(data, len(inputs.files) > 1),
        bench.opened(inputs).data.attrs,
    )
    return {
        "names": series_list.rows["series"].tolist(),
        "columns": views.of_labels(series_list.labels),
        "warnings": [
            w for w in data.attrs.get("warnings", ()) if w not in known.get("warnings", ())
        ],
    }


def _fit(request: Request, bench: Workbench) -> dict[str, Any]:
    analysis = analysis_of(request)
    return views.of_fits(bench.fits(analysis), bench.opened(analysis.inputs), analysis.labels)


def _series(request: Request, bench: Workbench) -> dict[str, Any]:
    analysis, name = analysis_of(request), str(request.get("name"))
    if name in dict(analysis.fit).get("exclude", ()):
        return views.of_readings(bench.opened(analysis.inputs).data, name)
    return views.of_series(bench.fits(analysis), name)


def _remedy(request: Request, bench: Workbench) -> dict[str, Any] | None:
    return views.of_remedy(bench.fits(analysis_of(request)))


def _estimates(request: Request, bench: Workbench) -> dict[str, Any]:
    return views.of_estimates(bench.fits(analysis_of(request)))


def _answer(request: Request, bench: Workbench) -> dict[str, Any]:
    analysis = analysis_of(request)
    has_layout = bench.layout(analysis) is not None
    return views.of_answer(bench.fits(analysis), bench.answer(analysis)) | {
        "command": scripts.command(analysis, has_layout),
        "python": scripts.python(analysis, has_layout),
        "hasFigure": downloads.has_figure(analysis, bench),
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
    "find_layout": _find_layout,
    "load_layout": _load_layout,
    "fit": _fit,
    "series": _series,
    "remedy": _remedy,
    "estimates": _estimates,
    "answer": _answer,
    "download": _download,
}
