"""Figures. Each is returned, not shown, and leaves matplotlib's global state alone."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitkit.core.errors import unknown_name

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fitkit.plots.dynamics import (
        plot_bifurcation,
        plot_cobweb,
        plot_growth_rates,
        plot_trajectories,
    )

__all__ = [
    "draw",
    "numbers",
    "options",
    "plot_bifurcation",
    "plot_cobweb",
    "plot_growth_rates",
    "plot_trajectories",
    "save",
]

# Named as text, so that matplotlib loads only when something is drawn.
_OF_FITS = {
    "fit": "fit.plot_fit",
    "curves": "curves.plot_curves",
    "diagnostics": "residuals.plot_diagnostics",
    "rates": "rates.plot_rates",
    "plate": "plate.plot_plate",
    "heatmap": "plate.plot_heatmap",
    "ratio": "ratio.plot_ratio",
    "states": "states.plot_states",
    "phase": "phase.plot_phase",
    "trace": "posterior.plot_trace",
    "corner": "posterior.plot_corner",
    "prior": "prior.plot_prior",
    "predictive": "posterior.plot_predictive",
}
_KINDS = _OF_FITS | {
    "comparison": "comparison.plot_comparison",
    "interaction": "interaction.plot_interaction",
    "cross_check": "cross_check.plot_cross_check",
    "ranked": "screen.plot_ranked",
    "screen": "screen.plot_screen",
    "forecast": "forecast.plot_forecast",
    "trend": "trend.plot_trend",
    "response": "response.plot_response",
}
#: Public plot functions that take plain parameters, and the module of each.
_FUNCTIONS = {name: "dynamics" for name in __all__ if name.startswith("plot_")}

FIT_KINDS = tuple(_OF_FITS)
_OF_EVERY_PLOT = ("facet", "order", "colors", "labels", "size")
_standing: ContextVar[dict[str, Any] | None] = ContextVar("plot_options", default=None)


def draw(result: Any, kind: str = "fit", **options: Any) -> "Figure":
    """Draw a result; `result.plot(kind, ...)` does the same.

    `fitkit.choices("plot")` lists the kinds for fits. Besides its own options, every kind takes:

    facet: a label, for a panel at each of its values.
    order: the names of the groups, panels or series that are to come first.
    colors: a dict by name, a list, or the name of a colour map.
    labels: a dict of new texts, by a group's or label's name, or "x", "y", "title" or "caption".
    size: "column", "page", a width in mm, or a width and a height.
    """
    if kind not in _KINDS or (hasattr(type(result), "residuals") and kind not in _OF_FITS):
        raise unknown_name("kind of plot", kind, _OF_FITS)
    function = _plot_function(*_KINDS[kind].split("."))
    known = [*list(inspect.signature(function).parameters)[1:], *_OF_EVERY_PLOT]
    for option in options.keys() - known:
        raise unknown_name(f"option of the {kind} plot:", option, known)
    return function(result, **options)


@contextmanager
def options(**shared: Any) -> Iterator[None]:
    """Give `facet`, `order`, `colors`, `labels` or `size` to every figure of a `with` block."""
    for name in shared.keys() - _OF_EVERY_PLOT:
        raise unknown_name("option of every plot:", name, _OF_EVERY_PLOT)
    if shared:
        from fitkit.plots.look import Look

        Look.of(**{name: shared[name] for name in shared.keys() - {"facet"}})  # Refused at once.
    token = _standing.set((_standing.get() or {}) | shared)
    try:
        yield
    finally:
        _standing.reset(token)


def numbers(figure: "Figure") -> "pd.DataFrame":
    """The numbers that a figure of fitkit's shows."""
    from fitkit.plots.drawn_numbers import numbers_of

    return numbers_of(figure)


def save(figure: "Figure", path: str | os.PathLike[str], *, numbers: bool = False) -> None:
    """Write a figure as .png, .svg or .pdf, as `--plot` does.

    The same figure gives the same bytes, and only a file that fitkit wrote is ever replaced.
    With `numbers`, what it shows is written beside it: for growth.pdf, as growth_numbers.csv.
    """
    from fitkit.plots.saving import save_figure

    save_figure(figure, Path(path).expanduser(), numbers)


@cache
def _plot_function(module: str, name: str) -> Callable[..., "Figure"]:
    from fitkit.plots.drawing import with_shared_options

    return with_shared_options(getattr(import_module(f"{__name__}.{module}"), name), _standing.get)


def __getattr__(name: str) -> Any:
    if name in _FUNCTIONS:
        return _plot_function(_FUNCTIONS[name], name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
