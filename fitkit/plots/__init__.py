"""Figures. Each is returned, not shown, and leaves matplotlib's global state alone."""

import inspect
import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitkit.core.errors import unknown_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fitkit.plots.dynamics import (
        plot_bifurcation,
        plot_cobweb,
        plot_growth_rates,
        plot_trajectories,
    )

__all__ = [
    "draw",
    "plot_bifurcation",
    "plot_cobweb",
    "plot_growth_rates",
    "plot_trajectories",
    "save",
]

# Named as text, so that matplotlib loads only when something is drawn.
_OF_FITS = {
    "fit": "fit.plot_fit",
    "diagnostics": "residuals.plot_diagnostics",
    "rates": "rates.plot_rates",
    "plate": "plate.plot_plate",
    "heatmap": "plate.plot_heatmap",
    "ratio": "ratio.plot_ratio",
    "trace": "posterior.plot_trace",
    "corner": "posterior.plot_corner",
    "predictive": "posterior.plot_predictive",
}
_KINDS = _OF_FITS | {
    "comparison": "comparison.plot_comparison",
    "interaction": "interaction.plot_interaction",
    "forecast": "forecast.plot_forecast",
    "response": "response.plot_response",
}
#: Public plot functions that take plain parameters, and the module of each.
_FUNCTIONS = {name: "dynamics" for name in __all__ if name.startswith("plot_")}

FIT_KINDS = tuple(_OF_FITS)


def draw(result: Any, kind: str = "fit", **options: Any) -> "Figure":
    """Draw a result; `result.plot(kind, ...)` does the same.

    The kinds for fits are fit, diagnostics, rates, plate, heatmap, ratio, trace, corner and
    predictive.
    """
    if kind not in _KINDS or (hasattr(type(result), "residuals") and kind not in _OF_FITS):
        raise unknown_name("kind of plot", kind, _OF_FITS)
    function = _plot_function(*_KINDS[kind].split("."))
    known = list(inspect.signature(function).parameters)[1:]
    for option in options.keys() - known:
        raise unknown_name(f"option of the {kind} plot:", option, known)
    return function(result, **options)


def save(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write a figure as .png, .svg or .pdf, as `--plot` does.

    The same figure gives the same bytes, and only a file that fitkit wrote is ever replaced.
    """
    from fitkit.plots.saving import save_figure

    save_figure(figure, Path(path).expanduser())


@cache
def _plot_function(module: str, name: str) -> Callable[..., "Figure"]:
    from fitkit.plots.settings import guarded

    return guarded(getattr(import_module(f"{__name__}.{module}"), name))


def __getattr__(name: str) -> Any:
    if name in _FUNCTIONS:
        return _plot_function(_FUNCTIONS[name], name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
