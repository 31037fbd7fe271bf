"""The three estimators side by side: their curves, and their intervals of r and K."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fitkit.agreement.result import FIRST, CrossCheck
from fitkit.agreement.verdict import METHODS
from fitkit.fitting.result import record_of
from fitkit.plots import legends, style
from fitkit.plots.colours import colours_of
from fitkit.plots.comparison import mark_cuts, span
from fitkit.plots.look import current
from fitkit.plots.marks import frame
from fitkit.plots.series import series_of, size_label, wants_log

#: Up to this many series get their curves drawn, and up to that many their intervals.
_WITH_CURVES, _MOST_SERIES = 4, 30
_NAMES = {"ratio": "Ratio", "nls": "Least squares", "mcmc": "MCMC"}
_DASHES = {"ratio": "--", "nls": "-", "mcmc": ":"}


def plot_cross_check(result: CrossCheck, *, log: bool | None = None) -> Figure:
    """A few series get a row of panels each. Of many, those in which the methods differ come
    first."""
    table, agreement, fits = result.table, result.agreement, result.fits
    first = fits.get("nls") or next(iter(fits.values()))
    attrs, params = record_of(first).data.attrs, list(table["param"].unique())
    differing = agreement.sort_values("verdict", key=lambda x: x.map(FIRST), kind="stable")
    every = list(differing["series"].unique())
    names = [every[i] for i in current().ordered(every)][:_MOST_SERIES]
    colours = colours_of(list(METHODS))
    methods = [list(METHODS)[i] for i in current().ordered(list(METHODS))]
    looks: dict[str, Any] = {
        m: {"color": colours[m], "marker": style.marker(list(METHODS).index(m))} for m in methods
    }
    if len(names) <= _WITH_CURVES:
        figure, rows = _rows_of_panels(len(names), len(params))
        for name, (curves, *axes) in zip(names, rows, strict=True):
            _draw_curves(curves, result, name, looks, wants_log(first) if log is None else log)
            for ax, param in zip(axes, params, strict=True):
                _draw_intervals(ax, table[table["param"] == param], [name], looks, attrs)
    else:
        need = 1.2 + 0.3 * len(names)
        figure, axes = style.panels(len(params), len(params), (3.6, need), sharey=True)
        style.needs_height(figure, need)
        for ax, param in zip(axes, params, strict=True):
            _draw_intervals(ax, table[table["param"] == param], names, looks, attrs)
    handles = [Line2D([], [], ls=_DASHES[m], ms=5, **looks[m]) for m in methods]
    shown = [style.safe_text(m if m in current().labels else _NAMES[m]) for m in methods]
    legends.above(figure, handles, shown, ncols=3, frameon=False, fontsize=9, columnspacing=1.2)
    level = f"{100 * first.options['level']:g}%"
    more = f"{len(names)} of {len(every):,} series are shown." * (len(every) > len(names))
    key = f"Estimates with {level} intervals (credible, for MCMC); an arrow marks one that runs on."
    style.caption(figure, attrs, key, more)
    style.keep_numbers(figure, table[table["series"].isin(names)])
    return figure


def _rows_of_panels(series: int, params: int) -> tuple[Figure, list[list[Axes]]]:
    """For each series, its curves and a panel a parameter: beside them, or in a column under."""
    narrow = (current().width or np.inf) < 5
    figure = style.new_figure((4.5, 4.6 * series) if narrow else (8.4, 3.0 * series + 0.6))
    rows = []
    whole = figure.add_gridspec(series, 1)
    for cell in (whole[row] for row in range(series)):
        if narrow:
            grid = cell.subgridspec(2, params, height_ratios=(3, 1))
            places = [grid[0, :], *(grid[1, i] for i in range(params))]
        else:
            grid = cell.subgridspec(params, 2, width_ratios=(3, 2))
            places = [grid[:, 0], *(grid[i, 1] for i in range(params))]
        rows.append([style.tidy(figure.add_subplot(place)) for place in places])
    return figure, rows


def _draw_curves(ax: Axes, result: CrossCheck, name: str, looks: dict[str, Any], log: bool) -> None:
    fits = {method: one[name] for method, one in result.fits.items()}
    series = {method: series_of(one, log=log)[0] for method, one in fits.items()}
    method = "nls" if "nls" in series else next(iter(series))
    readings = series[method]
    frame(ax, [readings], log)
    size = float(np.clip(24 / np.sqrt(len(readings.time)), 1.8, 4.5))
    ax.plot(readings.time, readings.value, "o", color=style.INK, ms=size, mew=0)
    for each, one in series.items():
        if one.curve is not None:
            ax.plot(*one.curve[:2], _DASHES[each], color=looks[each]["color"], lw=1.7)
    ax.set_title(style.safe_text(name, 36), loc="left", fontsize=10)
    ax.set_xlabel(style.time_label(record_of(fits[method]).data.attrs))
    ax.set_ylabel(style.safe_text(size_label(fits[method], log)))


def _draw_intervals(
    ax: Axes, table: pd.DataFrame, names: list[str], looks: dict[str, Any], attrs: Any
) -> None:
    title = style.parameter_label(table["param"].iloc[0], attrs)
    table = table[table["series"].isin(names)]
    # An estimate whose interval is open is an arbitrary number, and must not set the axis.
    closed = np.isfinite(table["lower"] + table["upper"])
    core = table["estimate"][closed if closed.any() else slice(None)].to_numpy()
    ax.set_xlim(*span(core, table[["lower", "upper"]].to_numpy().ravel()))
    for turn, (method, look) in enumerate(looks.items()):
        rows = table[table["method"] == method].set_index("series").reindex(names)
        y, ends = np.arange(len(names)) + 0.27 * (turn - 1), rows[["lower", "upper"]].to_numpy()
        ax.hlines(y, *np.clip(ends, *ax.get_xlim()).T, color=look["color"], lw=1.5)
        ax.plot(rows["estimate"], y, ls="", ms=6 if len(names) == 1 else 3.5, **look)
        mark_cuts(ax, y, ends, look["color"], 5)
    shown = [style.safe_text(name, 24) for name in names] if len(names) > 1 else []
    ax.set_yticks(range(len(shown)), shown)
    ax.spines["left"].set_visible(bool(shown))
    ax.set(xlabel=title, ylim=(len(names) - 0.5, -0.5))
    ax.locator_params(axis="x", nbins=5)
