"""The figures of an analysis, the leading one first."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import fitkit
from fitkit.app.analysis import StatedAnalysis
from fitkit.app.workbench import Workbench
from fitkit.report import Content

#: Up to this many series are drawn one by one, and up to this many groups as mean curves.
_FEW, _MOST_GROUPS = 12, 24
_OF_CURVES = ("band", "log")
_OF_THE_FIELD = {"trend": "trend", "states": "abundance", "forecast": "forecast"}


class Figure(NamedTuple):
    title: str
    draw: Callable[..., Any]


def figures_of(analysis: StatedAnalysis, bench: Workbench) -> dict[str, Figure]:
    fits, answer, found = bench.fits(analysis), bench.answer(analysis), {}
    field = Content(fits).field
    for kind in field.captions:
        found[kind] = Figure(_OF_THE_FIELD.get(kind, kind), partial(_of_field, field, kind))
    if not found and (options := _curve_options(fits, dict(analysis.question))) is not None:
        found["curves"] = Figure("mean curves", partial(_curves, fits, options))
    if answer is not None:
        title = "comparison" if analysis.call == "compare" else "response"
        found["answer"] = Figure(title, answer.plot)
    if len(fits) <= _FEW:
        found["fit"] = Figure("each fit", fits.plot)
    return found


def drawn(analysis: StatedAnalysis, bench: Workbench) -> Any:
    """The figure that is chosen, or else the leading one."""
    figures, options = figures_of(analysis, bench), dict(analysis.figure)
    if not figures:
        raise fitkit.FitkitError("There is no figure for so many series. Choose the groups first.")
    kind = options.pop("kind", None)
    kind = kind if kind in figures else next(iter(figures))
    own = {name: options.pop(name) for name in _OF_CURVES if name in options}
    own |= {"facet": options["facet"]} if "facet" in options else {}
    with fitkit.plots.options(**options):
        return figures[kind].draw(**own if kind == "curves" else {})


def _of_field(field: Any, kind: str) -> Any:
    return field.plot(kind)


def _curves(fits: fitkit.Fits, usual: dict[str, Any], **chosen: Any) -> Any:
    return fits.plot("curves", **usual | chosen)


def _curve_options(fits: fitkit.Fits, question: dict[str, Any]) -> dict[str, Any] | None:
    """With doses, these get the colours and each group gets a panel."""
    dose, groups = question.get("x") or question.get("within"), question.get("by")
    by = dose or groups
    if by is None:
        return Content(fits).leading_plot if len(fits) > _FEW else None
    if fits.summary[list(filter(None, [dose, groups]))].nunique().max() > _MOST_GROUPS:
        return None
    unit = question.get("unit")
    return {"by": by, "unit": None if unit == by else unit, "facet": dose and groups}
