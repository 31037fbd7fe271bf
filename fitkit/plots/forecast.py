"""The fan chart of a forecast."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fitkit.field.result import Forecast
from fitkit.plots import style
from fitkit.plots.series_panels import series_panels

#: The bands of more quotas than this would hide each other.
_BANDED = 3


def plot_forecast(forecast: Forecast, *, ax: Axes | None = None, log: bool = False) -> Figure:
    """The counts, then the median future within its bands, and any target or threshold.

    One series with a threshold gets a second panel, for its risk against time.
    """
    names, attrs = forecast._fan["series"].unique().tolist(), forecast._attrs
    with_risk = "p_below" in forecast._fan and len(names) == 1 and ax is None
    if with_risk:
        (figure, axes), left_out = style.panels(2, 2, (4.2, 3.4)), ""
        _draw_risk(axes[1], forecast)
    else:
        figure, axes, left_out = series_panels(names, ax)
    for name, panel in zip(names, axes, strict=False):
        tables = (forecast._history, forecast._fan, forecast.events)
        history, fan, events = (table[table["series"] == name] for table in tables)
        panel.plot(history["time"], history["value"], ".-", color=style.ink(panel), linewidth=0.6)
        if len(quotas := _by_quota(forecast, fan)) > 1:
            _draw_quotas(panel, quotas, "median", "lower", "upper")
        else:
            _draw_fan(panel, fan, forecast.level)
        for event, size in events[["event", "size"]].drop_duplicates().itertuples(index=False):
            risk = event == "falls_below"
            colour, label = (style.VERMILION, "threshold") if risk else (style.GREEN, "target")
            colour = style.ink(panel) if len(quotas) > 1 else colour
            panel.axhline(size, color=colour, linestyle="--" if risk else "-.", lw=1, label=label)
        _scale(panel, log, 3 * max(history["value"].max(), *fan["_upper_50"], *events["size"]))
        panel.set(xlabel=style.time_label(attrs), ylabel=style.value_label(attrs))
    axes[0].legend(frameon=False, fontsize=8, ncols=2)
    quota, level = "", f"{100 * forecast.level:g}%"
    if "harvest" in forecast._keys and len(taken := forecast._fan["harvest"].unique()) == 1:
        quota = f"{taken[0]:g} are taken in each step."
    elif len(quotas) > 1:
        quota = f"Lines are medians, within {level} bands." if len(quotas) <= _BANDED else ""
    banded = with_risk and forecast._has_risk_band and len(quotas) <= _BANDED
    doubt = f"The risk's band holds {level} of the doubt about the parameters." * banded
    style.caption(figure, attrs, quota, forecast.notes[0], doubt, left_out)
    return figure


def _by_quota(forecast: Forecast, fan: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "harvest" not in forecast._keys:
        return {"": fan}
    return {f"harvest {quota:g}": part for quota, part in fan.groupby("harvest", sort=False)}


def _draw_quotas(ax: Axes, quotas: dict[str, pd.DataFrame], line: str, *ends: str) -> None:
    for number, (label, fan) in enumerate(quotas.items()):
        colour = style.colour(number)
        ax.plot(fan["time"], fan[line], color=colour, label=label)
        if ends and len(quotas) <= _BANDED:
            lower, upper = (fan[end].clip(upper=1e6 * max(fan[line].max(), 1)) for end in ends)
            ax.fill_between(fan["time"], lower, upper, color=colour, alpha=0.13, linewidth=0)


def _draw_risk(ax: Axes, forecast: Forecast) -> None:
    ends = ("p_below_lower", "p_below_upper") * forecast._has_risk_band
    _draw_quotas(ax, _by_quota(forecast, forecast._fan), "p_below", *ends)
    for row in forecast.safe_harvest.to_dict("records"):
        most = row["harvest"]
        label = f"accepted risk: harvest {most:g}" if np.isfinite(most) else "accepted risk"
        line = ax.axhline(row["risk"], color=style.ink(ax), linestyle=":", linewidth=1)
        ax.legend([line], [label], frameon=False, fontsize=8, loc="upper left")
    events = forecast.events
    threshold = events["size"][events["event"] == "falls_below"].iloc[0]
    ax.set(xlabel=style.time_label(forecast._attrs), ylabel=f"Chance of a fall below {threshold:g}")
    ax.xaxis.set_major_locator(style.time_ticks(ax.get_xlim()))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylim(0, min(max(1.15 * ax.dataLim.y1, 0.05), 1.02))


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
