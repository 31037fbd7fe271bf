"""The fan chart of a forecast."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitkit.field.result import Forecast
from fitkit.plots import style
from fitkit.plots.series_panels import series_panels


def plot_forecast(forecast: Forecast, *, ax: Axes | None = None, log: bool = False) -> Figure:
    """The counts, then the median future within its bands, and any target or threshold."""
    names, attrs = forecast._fan["series"].unique().tolist(), forecast._attrs
    figure, axes, left_out = series_panels(names, ax)
    for name, panel in zip(names, axes, strict=False):
        tables = (forecast._history, forecast._fan, forecast.events)
        history, fan, events = (table[table["series"] == name] for table in tables)
        panel.plot(history["time"], history["value"], ".-", color=style.ink(panel), linewidth=0.6)
        _draw_fan(panel, fan, forecast.level)
        for event, size in zip(events["event"], events["size"], strict=True):
            risk = event == "falls_below"
            colour, label = (style.VERMILION, "threshold") if risk else (style.GREEN, "target")
            panel.axhline(size, color=colour, linestyle="--" if risk else "-.", lw=1, label=label)
        _scale(panel, log, 3 * max(history["value"].max(), *fan["_upper_50"], *events["size"]))
        panel.set(xlabel=style.time_label(attrs), ylabel=style.value_label(attrs))
    axes[0].legend(frameon=False, fontsize=8, ncols=2)
    style.caption(figure, attrs, forecast.notes[0], left_out)
    return figure


def _draw_fan(ax: Axes, fan: pd.DataFrame, level: float) -> None:
    ax.plot(fan["time"], fan["median"], color=style.BLUE, label="median")
    bands = {0.5: ("_lower_50", "_upper_50"), 0.8: ("_lower_80", "_upper_80")}
    bands = {share: ends for share, ends in bands.items() if share < level}
    for depth, (share, ends) in enumerate((bands | {level: ("lower", "upper")}).items()):
        # An open band is drawn off the top of the chart, not left out.
        lower, upper = (fan[end].clip(upper=1e6 * fan["median"].max()) for end in ends)
        colour, label = ("#8CBFDC", "#B8D8EA", "#DEEDF5")[depth], f"{100 * share:g}%"
        ax.fill_between(fan["time"], lower, upper, color=colour, lw=0, label=label, zorder=-depth)


def _scale(ax: Axes, log: bool, ceiling: float) -> None:
    """A few runaway futures must not flatten the counts."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    if log:
        ax.set_yscale("log")
    else:
        ax.set_ylim(min(ax.dataLim.y0, 0), min(1.08 * ax.dataLim.y1, ceiling))
