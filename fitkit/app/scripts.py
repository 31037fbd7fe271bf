"""The command, and the Python lines, that repeat an analysis from its files."""

from typing import Any

from fitkit.app.analysis import Keywords, StatedAnalysis
from fitkit.app.workbench import LAYOUT_NAME
from fitkit.core.shell import command_line
from fitkit.models import Equations

_FOLDER = "fitkit-report"
#: These take names that may hold a comma.
_REPEATED = ("exclude", "block", "random")
#: What `report` calls the result of each call.
RESULT_KEYWORDS = {"compare": "comparison", "response": "response"}


def command(analysis: StatedAnalysis, has_layout: bool) -> str:
    keywords = dict(_reading(analysis, has_layout) + analysis.fit)
    for name, value in analysis.question:
        # --model and --fixed serve the growth curve and the response together.
        if name == "model" and name in keywords:
            value = f"{_word(keywords[name])},{value}"
        elif name == "fixed":
            value = keywords.get(name, {}) | value
        keywords["response" if name == "x" else name] = value
    flags = [word for name, value in keywords.items() for word in _flag(name, value)]
    return command_line(["fitkit", "report", *_sources(analysis), *flags, "-o", _FOLDER])


def python(analysis: StatedAnalysis, has_layout: bool) -> str:
    sources = _sources(analysis)
    source = repr(sources if len(sources) > 1 else sources[0])
    lines = [
        "import fitkit",
        "",
        f"data = {_call('read', source, _reading(analysis, has_layout))}",
        f"fits = {_call('fit', 'data', analysis.fit)}",
    ]
    if analysis.call is None:
        return "\n".join([*lines, "print(fits)", f"fitkit.report(fits, {_FOLDER!r})"])
    lines += [f"result = {_call(analysis.call, 'fits', analysis.question)}", "print(result)"]
    keyword = RESULT_KEYWORDS[analysis.call]
    return "\n".join([*lines, f"fitkit.report(fits, {_FOLDER!r}, {keyword}=result)"])


def _sources(analysis: StatedAnalysis) -> list[str]:
    names = [file.name for file in analysis.inputs.files] or [str(analysis.inputs.example)]
    # These would be taken for an option, and for a home folder.
    return [f"./{name}" if name.startswith(("-", "~")) else name for name in names]


def _reading(analysis: StatedAnalysis, has_layout: bool) -> Keywords:
    return analysis.inputs.options + ((("layout", LAYOUT_NAME),) if has_layout else ())


def _flag(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if value is True:
        return [flag, "all"] if name == "shared" else [flag]
    if name == "window":
        values = [_ends(value, ",")]
    elif isinstance(value, dict):
        values = [f"{key}={_setting(one)}" for key, one in value.items()]
    elif name in _REPEATED:
        values = list(value) if isinstance(value, tuple) else [value]
    else:
        values = [",".join(value) if isinstance(value, tuple) else _word(value)]
    return [word for text in values for word in (flag, text)]


def _ends(ends: tuple[float | None, ...], mark: str) -> str:
    return mark.join("" if end is None else repr(end) for end in ends)


def _setting(value: Any) -> str:
    return (
        "free" if value is None else _ends(value, ":") if isinstance(value, tuple) else str(value)
    )


def _word(value: Any) -> str:
    return (
        "none" if value is None else value.equation if isinstance(value, Equations) else str(value)
    )


def _call(function: str, first: str, keywords: Keywords) -> str:
    rest = (f"{name}={_literal(name, value)!r}" for name, value in keywords)
    return f"fitkit.{function}({', '.join([first, *rest])})"


def _literal(name: str, value: Any) -> Any:
    if isinstance(value, Equations):
        return value.equation
    return list(value) if isinstance(value, tuple) and name != "window" else value
