"""The yearly index of many sites, with its trend."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.field import trend_words
from fitkit.field.trend_result import Trend
from fitkit.plots import style
from fitkit.plots.series_panels import series_panels


def plot_trend(
    trend: Trend,
    *,
    groups: str | Sequence[Any] | None = None,
    ax: Axes | None = None,
    log: bool = False,
) -> Figure:
    """One panel for each of the `groups`; by default for the first that have a trend."""
    rows = {str(row["group"]): row for row in trend.summary.to_dict("records")}
    names = [name for name, row in rows.items() if np.isfinite(row["r"])]
    if groups is not None:
        names = [groups] if isinstance(groups, str) else list(map(str, groups))
    for name in set(names) - set(rows):
        raise unknown_name("group", name, rows)
    if ax is not None and len(names) > 1:
        raise FitkitError(f"ax= holds one group. Choose it, as in groups={names[0]!r}.")
    figure, axes, left_out = series_panels(names, ax)
    index, attrs = trend.index, trend._attrs
    for name, panel in zip(names, axes, strict=False):
        _draw(panel, index[index["group"] == rows[name]["group"]].dropna(subset="index"), log)
        _draw_line(panel, index[index["group"] == rows[name]["group"]], rows[name], attrs)
        panel.set_xlabel(style.time_label(attrs))
        if trend._by:
            panel.set_title(style.safe_text(name, 36), fontsize=10)
    words = f"Bars are {100 * trend.level:g}% limits of each index against the first."
    style.caption(figure, attrs, words, left_out.replace("series", "groups"))
    return figure


def _draw(ax: Axes, index: pd.DataFrame, log: bool) -> None:
    ax.vlines(index["time"], index["lower"], index["upper"], color=style.GREY, linewidth=1)
    ax.plot(index["time"], index["index"], "o", color=style.ink(ax), markersize=4)
    first = index["time"][index["index"] > 0].min()
    ax.set_ylabel(f"Index ({first:g} = 1)" if np.isfinite(first) else "Index")
    ax.xaxis.set_major_locator(style.time_ticks(ax.get_xlim()))
    if log:
        ax.set_yscale("log")
    elif len(index):
        # One wide bar must not flatten the rest.
        top = min(np.fmax(index["upper"], index["index"]).max(), 3 * index["index"].max())
        ax.set_ylim(0, 1.25 * top)


def _draw_line(
    ax: Axes, index: pd.DataFrame, row: Mapping[Any, Any], attrs: Mapping[Any, Any]
) -> None:
    """At the height at which it adds up to as much as the indices do."""
    if np.isnan(row["r"]):
        return
    known = index.dropna(subset="index")
    time = np.linspace(index["time"].min(), index["time"].max(), 100)
    height = known["index"].sum() / np.exp(row["r"] * (known["time"] - time.mean())).sum()
    change = f"{trend_words.percent(row['r'])} {trend_words.per_time(attrs)}"
    label = f"{change} ({trend_words.percent_limits(row)})" + ", check" * (row["status"] != "ok")
    line = height * np.exp(row["r"] * (time - time.mean()))
    ax.plot(time, line, color=style.BLUE, label=style.safe_text(label, 80))
    ax.legend(frameon=False, fontsize=8, loc="upper left")
