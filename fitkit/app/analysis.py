"""An analysis as the page states it, checked.

Only the keywords listed here reach fitkit's calls. None of them names a path or takes code.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fitkit import datasets
from fitkit.app.uploads import file_name
from fitkit.core.errors import FitkitError, unknown_name

READING = (
    *("time", "value", "series", "channel", "sheet", "time_unit", "step", "decimal"),
    *("date_order", "clock", "encoding", "missing", "scale", "dilution", "passage", "error"),
    *("harvest", "effort", "covariates"),
)
_FITTING = ("model", "noise", "method", "loss", "blank")
_NUMBERS = ("floor", "span", "crowding")
_ASKING = {
    "compare": ("by", "param", "control", "unit", "block", "within", "only_ok"),
    "response": ("x", "model", "by", "param", "control", "unit", "bottom"),
}


class Held(dict[str, Any]):
    """A dict that is never changed, and so can be part of a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


#: Choices that are on or off, and the keyword for which each stands.
_SWITCHES = {"only_ok": ("only_ok", True), "bottom": ("fixed", Held(bottom=None))}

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
    )


def upload_of(given: Any) -> Upload:
    given = of_type(dict, given)
    return Upload(_text(given.get("id")), file_name(_text(given.get("name"))))


def _inputs(given: dict[str, Any]) -> Inputs:
    options = _keywords(given.get("options", {}), READING)
    options = tuple(
        (name, _names(text) if name == "covariates" else text) for name, text in options
    )
    if (example := given.get("example")) is not None:
        if example not in datasets.names():
            raise unknown_name("example", example, datasets.names())
        return Inputs(example=example, options=options)
    return Inputs(tuple(map(upload_of, of_type(list, given.get("files")))), options=options)


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _labels(given: Any) -> Labels:
    columns = [of_type(dict, column) for column in of_type(list, given)]
    return tuple(
        (_text(column.get("name")), tuple(map(_text, of_type(list, column.get("values")))))
        for column in columns
    )


def _fit(given: dict[str, Any]) -> Keywords:
    named = {name: value for name, value in given.items() if name not in ("window", "exclude")}
    chosen = dict(_keywords(named, _FITTING + _NUMBERS))
    chosen |= {name: _number(name, chosen[name]) for name in _NUMBERS if name in chosen}
    if "blank" in chosen:
        chosen["blank"] = _blank(chosen["blank"])
    if given.get("window") is not None:
        chosen["window"] = tuple(map(_window_end, of_type(list, given["window"])))
    if given.get("exclude"):
        chosen["exclude"] = tuple(map(_text, of_type(list, given["exclude"])))
    return tuple(chosen.items())


def _question(given: Any, call: str) -> Keywords:
    keywords = _keywords(given, _ASKING[call])
    return tuple(_SWITCHES.get(name, (name, value)) for name, value in keywords)


def _number(name: str, text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise FitkitError(f"The {name} must be a number, not {text!r}.") from None


def _blank(text: str) -> str | float | None:
    word = text.strip().lower()
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return None if word == "none" else word


def _window_end(given: Any) -> float | None:
    if given is not None and not (isinstance(given, int | float) and math.isfinite(given)):
        raise malformed()
    return given


def _keywords(given: Any, known: Collection[str]) -> Keywords:
    for name in of_type(dict, given).keys() - set(known):
        raise unknown_name("setting", name, known)
    return tuple((name, _text(given[name])) for name in known if given.get(name) not in (None, ""))


def _text(given: Any) -> str:
    # Half of a surrogate pair can be typed, but not written to a file.
    return of_type(str, given).encode(errors="replace").decode()


def of_type(kind: type, given: Any) -> Any:
    if not isinstance(given, kind):
        raise malformed()
    return given


def malformed() -> FitkitError:
    return FitkitError("The page sent something that fitkit cannot use. Reload the page.")
