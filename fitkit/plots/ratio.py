"""The ratio regression: per-capita growth against size."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.grid import intervals_of
from fitkit.estimators.steps.ratio import regression_band
from fitkit.fitting.fitted_readings import batches_of, readings_of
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
        when = "after the harvest" if record.settings.harvested else "at the start of the interval"
        panel.set_xlabel(f"{style.value_label(attrs)} {when}")
        panel.set_ylabel(style.parameter_label("Growth rate", attrs, "Growth rate"))
    band = f"Shaded: the line's {100 * record.settings.level:g}% confidence band."
    band += " Growth is shown at the mean covariates." * bool(record.settings.covariates)
    style.caption(figure, attrs, band, "p is the bootstrap test of density dependence.", left_out)
    return figure


def _draw(ax: Axes, record: Record, row: int) -> None:
    """Under a harvest the sizes are the survivors', and the covariates' effects are taken out."""
    fit = record.summary.iloc[row]
    own = record.only([fit["series"]])
    batch = next(batches_of(own, readings_of(own)))[1]
    census = Census.from_batch(batch, covariates=record.settings.covariates)
    survivors, change, exposure = (part[0] for part in intervals_of(census))
    size, interval = np.exp(survivors + census.log_scale), np.diff(census.time[0])
    growth = (
        change - exposure @ record.state["points"][row, 0, 2:][: exposure.shape[1]]
    ) / interval
    # Area shows weight, so that a long interval is seen to count for more.
    area = 24 * np.clip(interval / np.median(interval), 0.3, 5)
    ax.scatter(size, growth, area, style.BLUE, linewidths=0, zorder=3)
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
