"""The phase plane of two species, with their isoclines."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.models.equations.solution import rates_at
from fitkit.plots import style
from fitkit.plots.series_panels import series_panels

_GRID, _ARROWS = 161, 12
#: An axis reaches to where an isocline meets it, if that is within this multiple of the readings.
_FURTHEST = 3.0


def plot_phase(fits: Fits, *, ax: Axes | None = None) -> Figure:
    """One species against the other, a panel a culture: readings, the fitted course, isoclines."""
    record = record_of(fits)
    pairs = _pairs(record) if "phase" in record.estimator.figures else {}
    if not pairs:
        raise FitkitError(
            "The phase plane needs a fit of two differential equations, with both species measured "
            "in one culture."
        )
    figure, axes, left_out = series_panels(list(pairs), ax)
    with np.errstate(all="ignore"):
        for rows, panel in zip(pairs.values(), axes, strict=False):
            handles = _draw(panel, record, rows)
    if len(axes) == 1:
        axes[0].legend(handles=handles, fontsize=8, framealpha=0.9, edgecolor="none")
    else:
        figure.legend(handles=handles, fontsize=8, frameon=False, loc="outside upper left", ncols=4)
    sentence = "On its isocline a species neither grows nor falls. Arrows: the direction of change."
    style.caption(figure, record.data.attrs, sentence, left_out)
    return figure


def _pairs(record: Record) -> dict[str, Array]:
    """The rows of each culture's two species, in the order of the equations."""
    fitted = record.summary[record.has_fit]
    return {
        str(name).rpartition("/")[0] or str(name): rows[np.argsort(record.state["output"][rows])]
        for name, group in fitted.groupby("fitted_with", sort=False)
        if len(rows := group.index.to_numpy()) == 2
    }


def _draw(ax: Axes, record: Record, rows: Array) -> list[Any]:
    model, state = record.settings.model, record.state_of(rows)
    used = record.residuals[record.residuals["used"]]
    each = [used[used["series"] == name] for name in record.summary["series"].iloc[rows]]
    seen = pd.concat([one.groupby("time")["value"].mean() for one in each], axis=1).sort_index()
    time = np.linspace(seen.index[0], seen.index[-1], 600)
    course = record.estimator.curve_at(state, np.tile(time, (2, 1)))
    p = np.median(state["x"][0].reshape(-1, state["x"].shape[-1]), axis=0)[:-1]
    moment = state["origin"][0] - (record.settings.t0 or 0.0)
    tops = np.fmax(seen.max().to_numpy(), np.nanmax(course, axis=1))
    tops = 1.1 * np.array([_reach(model, p, moment, tops, axis) for axis in (0, 1)])
    grid = np.array(np.meshgrid(*(np.linspace(1e-6, 1, _GRID) * top for top in tops)))
    rates = rates_at(model, p, moment, grid)
    names = [style.safe_text(name, 30) for name in model.states]
    handles: list[Any] = []
    for rate, name, colour, dashes in zip(rates, names, style.PALETTE, ("--", "-."), strict=False):
        if np.nanmin(rate) < 0 < np.nanmax(rate):
            ax.contour(*grid, rate, [0], colors=colour, linestyles=dashes, linewidths=1.3)
            handles.append(Line2D([], [], color=colour, ls=dashes, label=f"Isocline of {name}"))
    sparse = (slice(None), *[slice(_GRID // _ARROWS // 2, None, _GRID // _ARROWS)] * 2)
    arrows = rates[sparse] / np.hypot(*(rates[sparse] / tops[:, None, None])) * 0.035
    ax.quiver(
        *grid[sparse],
        *arrows,
        color=style.GREY,
        alpha=0.4,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.003,
    )
    handles += ax.plot(*course, color=style.ink(ax), linewidth=1.3, label="Fitted course")
    both = seen.dropna().to_numpy().T
    handles += ax.plot(*both, "o-", color=style.GREEN, ms=4, linewidth=0.4, label="Readings")
    ax.set(xlim=(0, tops[0]), ylim=(0, tops[1]), xlabel=names[0], ylabel=names[1])
    return handles


def _reach(model: Any, p: Array, moment: float, tops: Array, axis: int) -> float:
    sizes = np.tile(1e-6 * tops[:, None], _GRID)
    sizes[axis] = np.linspace(1, _FURTHEST, _GRID) * tops[axis]
    crossed = np.diff(np.sign(rates_at(model, p, moment, sizes)), axis=1).any(axis=0)
    return float(sizes[axis, 1:][crossed].max(initial=tops[axis]))
