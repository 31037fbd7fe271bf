"""One series on one axes: its readings, curve and bands, and the key to those marks."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fitkit.core.arrays import Array
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import style
from fitkit.plots.series import Shown, limits, log_floor

STRETCH_KEY = "Green: the stretch that gave the rate."


def frame(ax: Axes, series: list[Shown], log: bool) -> None:
    """Set limits that hold the readings and nearby bands, and widen any that the axes have."""
    values = [one.value for one in series]
    for one in series:
        if one.error is not None:
            values += [one.value + one.error, one.value if log else one.value - one.error]
        if one.curve is not None:
            bands = np.concatenate(one.curve[1:])
            values.append(bands.clip(*limits(one.value, log, margin=0.1 if log else 0.25)))
    heights = np.concatenate(values)
    x = limits(np.concatenate([one.time for one in series]), margin=0.03)
    y = limits(
        np.where(heights > 0, heights.clip(log_floor(series)), 0) if log else heights,
        log,
        margin=0.05,
    )
    if ax.has_data():
        x = min(x[0], ax.get_xlim()[0]), max(x[1], ax.get_xlim()[1])
        bottom, top = ax.get_ylim()
        y = y[0] if log and bottom <= 0 else min(y[0], bottom), max(y[1], top)
    if log:
        ax.set_ylim(y)
        ax.set_yscale("log")
    ax.set(xlim=x, ylim=y)
    ax.xaxis.set_major_locator(style.time_ticks(x))


def draw_series(
    ax: Axes, one: Shown, log: bool, index: int = 0, alone: bool = True, colour: str = style.BLUE
) -> Artist:
    """Draw one series on axes whose limits are set. Returns its entry for a legend."""
    size = float(np.clip(24 / np.sqrt(max(len(one.time), 1)), 1.8, 5))
    dots: dict[str, Any] = {"ls": "", "marker": style.marker(index), "ms": size, "mew": 0.6}
    dots["rasterized"] = len(one.time) > 5000
    visible = (one.value > 0 if log else np.isfinite(one.value)) & ~one.is_limit
    solid = one.used | (one.curve is None)
    ink = style.ink(ax) if alone else colour
    ax.plot(one.time[visible & solid], one.value[visible & solid], color=ink, **dots)
    hollow, ringed = visible & ~solid, visible & one.outlier
    ax.plot(one.time[hollow], one.value[hollow], color="#999" if alone else ink, mfc="none", **dots)
    ring = style.VERMILION if alone else style.ink(ax)
    ax.plot(one.time[ringed], one.value[ringed], "o", ms=size + 4, mfc="none", mec=ring, mew=0.9)
    _draw_errors(ax, one, visible, ink)
    _draw_limits(ax, one, ink)
    if alone and log and one.stretch and one.floor > 0:
        ax.axhline(one.floor + one.baseline, color=style.GREEN, lw=0.8, ls=":", zorder=0)
    if one.curve is not None:
        _draw_curve(ax, one, colour, log)
    if one.window and alone:
        _shade_left_out(ax, one.time, *one.window)
    if one.stretch and alone and log:
        ax.axvspan(*one.stretch, color=style.GREEN, alpha=0.15, lw=0, zorder=0)
    return Line2D([], [], color=colour, marker=style.marker(index), ms=4, mfc=ink, mec=ink)


def _draw_errors(ax: Axes, one: Shown, visible: Array, ink: str) -> None:
    if one.error is not None and (known := visible & (one.error > 0)).any():
        value, error = one.value[known], one.error[known]
        ax.errorbar(one.time[known], value, error, fmt="none", ecolor=ink, elinewidth=0.8)


def _draw_limits(ax: Axes, one: Shown, ink: str) -> None:
    """The usual sign of a limit: a bar at it, with an arrow to the side where the size lies."""
    for side in (-1, 1):
        if one.censored is not None and (beyond := one.censored == side).any():
            arrow = [(-1, 0), (1, 0), (0, 0), (0, 3 * side), (-0.8, 2 * side), (0, 3 * side)]
            arrow += [(0.8, 2 * side), (0, 3 * side), (0, 0)]
            looks: dict[str, Any] = {"ms": 20, "mew": 0.9, "mfc": "none", "color": ink}
            ax.plot(one.time[beyond], one.value[beyond], ls="", marker=arrow, **looks)


def _draw_curve(ax: Axes, one: Shown, colour: str, log: bool) -> None:
    assert one.curve is not None
    low, high = ax.get_ylim()
    floor, ceiling = (
        (low / 1e3, high * 1e3) if log else (11 * low - 10 * high, 11 * high - 10 * low)
    )
    fitted, *edges = (np.clip(band, floor, ceiling) for band in one.curve[1:])
    ax.fill_between(one.curve.time, edges[2], edges[3], color=colour, alpha=0.1, lw=0)
    ax.fill_between(one.curve.time, edges[0], edges[1], color=colour, alpha=0.22, lw=0)
    ax.plot(one.curve.time, fitted, color=colour, lw=1.5, zorder=3)


def _shade_left_out(ax: Axes, time: Array, start: float, end: float) -> None:
    left, right = ax.get_xlim()
    for span, cut in (((left, start), start > time[0]), ((end, right), end < time[-1])):
        if cut:
            ax.axvspan(*span, color=style.GREY, alpha=0.1, lw=0, zorder=0)


def key_to(fits: Fits, series: list[Shown], log: bool, alone: bool) -> list[str]:
    """Sentences on just the marks that the figure has."""
    fitted = [one for one in series if one.curve]
    hidden = sum(int((one.value <= 0).sum()) for one in series) if log else 0
    marks = {
        band_key(fits): fitted,
        STRETCH_KEY: log and alone and any(one.stretch for one in series),
        "Dotted: the floor.": log
        and alone
        and any(one.stretch and one.floor > 0 for one in series),
        "Hollow points were not fitted.": any(
            (~one.used & np.isfinite(one.value)).any() for one in fitted
        ),
        "Ringed points are outliers.": any(one.outlier.any() for one in series),
        "Bars: one known error each way.": any(one.error is not None for one in series),
        "Arrows: readings beyond a detection limit.": any(one.is_limit.any() for one in series),
        f"Readings of zero or less ({hidden:,}) are off the log axis.": hidden,
    }
    return [sentence for sentence, present in marks.items() if present]


def band_key(fits: Fits) -> str:
    record = record_of(fits)
    estimator = find_estimator(record.settings)
    kind = "credible" if estimator.bayesian else "confidence"
    line = f"Line: {estimator.curve_name}"
    level = f"{100 * record.settings.level:g}%"
    return f"{line}, with {level} {kind} (dark) and prediction (light) bands."
