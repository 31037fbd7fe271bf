"""An analysis as the page states it, checked.

Only the keywords listed here reach fitkit's calls. None of them names a path or takes code:
equations are parsed as mathematics.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fitkit import choices, datasets
from fitkit.app import typed
from fitkit.app.uploads import file_name
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.models import Equations

READING = (
    *("time", "value", "series", "channel", "sheet", "time_unit", "step", "decimal"),
    *("date_order", "clock", "encoding", "missing", "scale", "dilution", "passage", "error"),
    *("harvest", "effort", "covariates"),
)
_FITTING = (
    *("model", "equations", "noise", "method", "loss", "blank", "floor", "span", "crowding"),
    *("fixed", "start", "bounds", "shared"),
)
_DESIGN = ("block", "random", "covariates")
_ASKING = {
    "compare": ("by", "param", "control", "unit", "within", "only_ok", *_DESIGN),
    "response": ("x", "model", "by", "param", "control", "unit", "bottom", *_DESIGN),
}
#: Choices that are on or off, and the keyword for which each stands.
_SWITCHES = {"only_ok": ("only_ok", True), "bottom": ("fixed", typed.Held(bottom=None))}
_TEXTS = ("x", "y", "title")
_DRAWING = ("kind", "facet", "band", "log", "size", "order", "colors", "names", *_TEXTS)

#: Pairs and not a dict, so that an analysis can be the key to its result.
Keywords = tuple[tuple[str, Any], ...]
#: Each label's name, and its text for each series in the order in which they were read.
Labels = tuple[tuple[str, tuple[str, ...]], ...]


class Upload(NamedTuple):
    id: str
    name: str


@dataclass(frozen=True)
class Inputs:
    files: tuple[Upload, ...] = ()
    example: str | None = None
    options: Keywords = ()


@dataclass(frozen=True)
class StatedAnalysis:
    inputs: Inputs = field(default_factory=Inputs)
    #: None leaves the labels as the files have them.
    labels: Labels | None = None
    fit: Keywords = ()
    #: The name of the call that answers the question, if one is asked.
    call: str | None = None
    question: Keywords = ()
    figure: Keywords = field(default=(), compare=False)


def analysis_of(request: dict[str, Any]) -> StatedAnalysis:
    call = request.get("call")
    if call is not None and _text(call) not in _ASKING:
        raise unknown_name("question", call, _ASKING)
    return StatedAnalysis(
        inputs=_inputs(of_type(dict, request.get("inputs"))),
        labels=None if request.get("labels") is None else _labels(request["labels"]),
        fit=_fit(of_type(dict, request.get("fit", {}))),
        call=call,
        question=_question(request.get("question", {}), call) if call else (),
        figure=_figure(request.get("figure", {})),
    )


def upload_of(given: Any) -> Upload:
    given = of_type(dict, given)
    return Upload(_text(given.get("id")), file_name(_text(given.get("name"))))


def _inputs(given: dict[str, Any]) -> Inputs:
    options = _keywords(given.get("options", {}), READING, {"covariates": typed.names})
    if (example := given.get("example")) is not None:
        if example not in datasets.names():
            raise unknown_name("example", example, datasets.names())
        return Inputs(example=example, options=options)
    return Inputs(tuple(map(upload_of, of_type(list, given.get("files")))), options=options)


def _labels(given: Any) -> Labels:
    columns = [of_type(dict, column) for column in of_type(list, given)]
    return tuple(
        (_text(column.get("name")), tuple(map(_text, of_type(list, column.get("values")))))
        for column in columns
    )


def _fit(given: dict[str, Any]) -> Keywords:
    named = {name: value for name, value in given.items() if name not in ("window", "exclude")}
    chosen = dict(_keywords(named, _FITTING, _OF_FITS))
    if "equations" in chosen:
        chosen["model"] = chosen.pop("equations")
    if given.get("window") is not None:
        chosen["window"] = tuple(map(_window_end, of_type(list, given["window"])))
    if given.get("exclude"):
        chosen["exclude"] = tuple(map(_text, of_type(list, given["exclude"])))
    return tuple(chosen.items())


def _model(name: str) -> str:
    """Anything but a word would be taken for equations, or for the path of a file of them."""
    if not re.fullmatch(r"\w+", name):
        raise unknown_name("model", name, choices("curve"))
    return name


_OF_FITS: dict[str, Callable[[str], Any]] = {
    "model": _model,
    "equations": Equations,
    **dict.fromkeys(("floor", "span", "crowding"), typed.number),
    **{name: getattr(typed, name) for name in ("blank", "fixed", "start", "bounds", "shared")},
}


def _question(given: Any, call: str) -> Keywords:
    lists = {name: given[name] for name in _DESIGN if type(of_type(dict, given).get(name)) is list}
    keywords = _keywords(given | dict.fromkeys(lists), _ASKING[call])
    several = tuple((name, tuple(map(_text, labels))) for name, labels in lists.items() if labels)
    return tuple(_SWITCHES.get(name, (name, value)) for name, value in keywords) + several


def _figure(given: Any) -> Keywords:
    readers: dict[str, Any] = {"size": typed.size, "order": typed.names, "colors": typed.colors}
    chosen = dict(_keywords(given, _DRAWING, readers | {"log": "yes".__eq__}))
    labels = typed.assignments(chosen.pop("names")) if "names" in chosen else {}
    labels = labels | {name: chosen.pop(name) for name in _TEXTS if name in chosen}
    return tuple((chosen | ({"labels": labels} if labels else {})).items())


def _window_end(given: Any) -> float | None:
    if given is not None and not (isinstance(given, int | float) and math.isfinite(given)):
        raise malformed()
    return given


def _keywords(
    given: Any, known: Collection[str], readers: Mapping[str, Callable[[str], Any]] | None = None
) -> Keywords:
    for name in of_type(dict, given).keys() - set(known):
        raise unknown_name("setting", name, known)
    return tuple(
        (name, (readers or {}).get(name, str)(_text(given[name])))
        for name in known
        if given.get(name) not in (None, "")
    )


def _text(given: Any) -> str:
    # Half of a surrogate pair can be typed, but not written to a file.
    return of_type(str, given).encode(errors="replace").decode()


def of_type(kind: type, given: Any) -> Any:
    if not isinstance(given, kind):
        raise malformed()
    return given


def malformed() -> FitkitError:
    return FitkitError("The page sent something that fitkit cannot use. Reload the page.")
