"""The true sizes behind the readings: smoothed abundance, or a stock's biomass."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.core.arrays import Array
from fitkit.fitting.fitted_readings import size_name, sizes_read, states_by_row
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.plots import style
from fitkit.plots.series_panels import series_panels

#: No more series than this get a panel, so no others are smoothed.
_MOST_SMOOTHED = 16


def plot_states(fits: Fits, *, ax: Axes | None = None, log: bool = False) -> Figure:
    """`fits.states` with its band, among the readings and above any harvest."""
    record = record_of(fits)
    names = record.summary["series"][record.has_fit].tolist()
    states = fits[names[:_MOST_SMOOTHED]].states
    figure, axes, left_out = series_panels(names, ax)
    readings, attrs = sizes_read(record), dict(record.data.attrs) | size_name(record)
    for name, panel in zip(names, axes, strict=False):
        own, read = states[states["series"] == name], readings[readings["series"] == name]
        _draw(panel, own, read, record.settings.level)
        if "value_harvest" in read and not log:
            taken = read.groupby("time")["value_harvest"].max().dropna()
            width = 0.7 * np.diff(own["time"]).min()
            panel.bar(taken.index, taken, width, color=style.GREY, alpha=0.5, label="harvest")
        panel.set(xlabel=style.time_label(attrs), ylabel=style.value_label(attrs))
        panel.xaxis.set_major_locator(style.time_ticks(panel.get_xlim()))
        if log:
            panel.set_yscale("log")
        else:
            top = min(own["upper"].max(), 2.5 * own[["size", "lower"]].max(axis=None))
            panel.set_ylim(0, 1.2 * np.nanmax([top, read["value"].max(), 1e-300]))
    axes[0].legend(frameon=False, fontsize=8, ncols=4, loc="upper center", columnspacing=1)
    style.keep_numbers(figure, states)
    divided = " The index is divided by q." * ("q" in record.summary)
    style.caption(figure, attrs, f"Line: {record.estimator.curve_name}.{divided}", left_out)
    return figure


def _draw(ax: Axes, states: pd.DataFrame, readings: pd.DataFrame, level: float) -> None:
    time, band = states["time"], f"{100 * level:g}%"
    upper = states["upper"].clip(upper=1e3 * states[["size", "lower"]].max(axis=None))
    ax.plot(time, states["size"], color=style.BLUE, label="size")
    ax.fill_between(time, states["lower"], upper, color=style.BLUE, alpha=0.18, lw=0, label=band)
    ax.plot(readings["time"], readings["value"], ".", color=style.ink(ax), label="readings")


def smoothed_bands(record: Record, rows: Array, time: Array) -> Array:
    """For a state-space fit, what `predict` gives for others: the size, its band, and that of a
    count, each as (rows, times)."""
    part = record.only(record.summary["series"].iloc[rows].tolist())
    z, bands = NormalDist().inv_cdf((1 + record.settings.level) / 2), []
    for row, (nodes, *sizes) in states_by_row(part).items():
        size, lower, upper = (np.interp(time[row], nodes, np.log(each)) for each in sizes)
        error = z * np.sqrt(part.summary["observation_variance"].iloc[row])
        counts = size - np.hypot(size - lower, error), size + np.hypot(upper - size, error)
        bands.append(np.exp([size, lower, upper, *counts]))
    return np.stack(bands, axis=1)
