"""The ratio regression: per-capita growth against size."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.estimators.steps.ratio import regression_band
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.plots import style
from fitkit.plots.series_panels import series_panels


def plot_ratio(fits: Fits, *, ax: Axes | None = None) -> Figure:
    """Each interval's growth rate against its first count. The line meets the axes at r and K."""
    record = record_of(fits)
    if "ratio" not in find_estimator(record.settings).figures:
        raise FitkitError("The ratio plot needs a fit made with the method ratio.")
    rows, attrs = np.flatnonzero(record.has_fit), record.data.attrs
    figure, axes, left_out = series_panels(record.summary["series"].iloc[rows].tolist(), ax)
    for row, panel in zip(rows, axes, strict=False):
        _draw(panel, record, int(row))
        panel.set_xlabel(f"{style.value_label(attrs)} at the start of the interval")
        panel.set_ylabel(style.parameter_label("Growth rate", attrs, "Growth rate"))
    band = f"Shaded: the line's {100 * record.settings.level:g}% confidence band."
    style.caption(figure, attrs, band, "p is the bootstrap test of density dependence.", left_out)
    return figure


def _draw(ax: Axes, record: Record, row: int) -> None:
    fit, readings = record.summary.iloc[row], record.residuals
    used = readings[(readings["series"] == fit["series"]) & readings["used"]]
    log_size = np.log(used["value"]).groupby(used["time"]).mean()
    size, interval = np.exp(log_size.to_numpy()[:-1]), np.diff(log_size.index)
    # Area shows weight, so that a long interval is seen to count for more.
    area = 24 * np.clip(interval / np.median(interval), 0.3, 5)
    ax.scatter(size, np.diff(log_size) / interval, area, style.BLUE, linewidths=0, zorder=3)
    right = 1.08 * max(size.max(), fit["K"] if fit["K"] < 2 * size.max() else 0)
    grid = np.linspace(0, right, 100)
    state = record.state_of(np.array([row]))
    line, lower, upper = regression_band(state, grid[None], record.settings.level)[:, 0]
    ax.fill_between(grid, lower, upper, color=style.BLUE, alpha=0.15, linewidth=0)
    ax.plot(grid, line, color=style.BLUE, label=f"p = {text.number(fit['density_p_value'], 2)}")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    mark: dict[str, Any] = {"color": style.VERMILION, "linestyle": "", "zorder": 4}
    ax.plot(0, fit["r"], marker="D", label=f"r = {text.number(fit['r'], 3)}", clip_on=False, **mark)
    capacity = "no K" if np.isnan(fit["K"]) else f"K = {text.number(fit['K'], 3)}"
    ax.plot(fit["K"], 0, marker="s" if fit["K"] < right else "", label=capacity, **mark)
    ax.set_xlim(0, right)
    ax.legend(frameon=False, fontsize=8)
