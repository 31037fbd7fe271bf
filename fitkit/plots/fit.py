"""Readings with their fitted curves and bands."""

import re
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fitkit.core import text
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.estimators.registry import find_estimator
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import style
from fitkit.plots.plate import plot_plate
from fitkit.plots.plate_map import plates_of
from fitkit.plots.series import Shown, limits, series_of, size_label

#: Up to this many series share one axes with their bands, and up to that many get a panel each.
_TOGETHER, _PANELS = 4, 24
#: More colours than this cannot be told apart; more lines than that only make a blot.
_COLOURS, _LINES = len(style.PALETTE), 2000


def plot_fit(
    fits: Fits, *, ax: Axes | None = None, log: bool = False, by: str | None = None
) -> Figure:
    """Readings, curve, and the confidence and prediction bands.

    A few like series share one axes, more get a panel each, and a plate is drawn as a plate.
    With `ax`, or with `by` (a label to colour by), all go on one axes.
    """
    record = record_of(fits)
    if by is not None or (ax is not None and len(fits) > _TOGETHER):
        return _many_together(fits, ax, log, by)
    if len(fits) > _PANELS and plates_of(record.summary, record.label_names):
        return plot_plate(fits, log=log)
    sample, remark = spread_sample(fits, _PANELS)
    series = series_of(sample)
    if ax is not None or (len(series) <= _TOGETHER and _alike(series)):
        figure = _few_together(fits, series, ax, log)
    else:
        figure = _in_panels(fits, series, log)
    style.caption(figure, record.data.attrs, remark, *_key(fits, series, log))
    return figure


def spread_sample(fits: Fits, most: int) -> tuple[Fits, str]:
    """At most so many series, evenly spaced, and a sentence that says so."""
    names = list(fits)
    if len(names) <= most:
        return fits, ""
    chosen = np.linspace(0, len(names) - 1, most).round().astype(int)
    remark = f"{most} of {len(names):,} series are shown; choose others with --show or fits[names]."
    return fits[[names[i] for i in chosen]], remark


def draw_series(ax: Axes, one: Shown, log: bool, index: int = 0, alone: bool = True) -> Artist:
    """Draw one series on axes whose limits are set. Returns its entry for a legend."""
    colour = style.colour(index)
    size = float(np.clip(24 / np.sqrt(max(len(one.time), 1)), 1.8, 5))
    dots: dict[str, Any] = {"ls": "", "marker": style.marker(index), "ms": size, "mew": 0.6}
    dots["rasterized"] = len(one.time) > 5000
    visible = one.value > 0 if log else np.isfinite(one.value)
    solid = one.used | (one.curve is None)
    ink = style.ink(ax) if alone else colour
    ax.plot(one.time[visible & solid], one.value[visible & solid], color=ink, **dots)
    hollow, ringed = visible & ~solid, visible & one.outlier
    ax.plot(one.time[hollow], one.value[hollow], color="#999" if alone else ink, mfc="none", **dots)
    ring = style.VERMILION if alone else style.ink(ax)
    ax.plot(one.time[ringed], one.value[ringed], "o", ms=size + 4, mfc="none", mec=ring, mew=0.9)
    if one.curve is not None:
        _draw_curve(ax, one, colour, log)
    if one.window and alone:
        left, right = ax.get_xlim()
        for start, end, cut in (
            (left, one.window[0], one.window[0] > one.time[0]),
            (one.window[1], right, one.window[1] < one.time[-1]),
        ):
            if cut:
                ax.axvspan(start, end, color=style.GREY, alpha=0.1, lw=0, zorder=0)
    return Line2D([], [], color=colour, marker=style.marker(index), ms=4, mfc=ink, mec=ink)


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


def frame(ax: Axes, series: list[Shown], log: bool) -> None:
    """Set limits that hold the readings and nearby bands, and widen any that the axes have."""
    values = [one.value for one in series]
    for one in series:
        if one.curve is not None:
            bands = np.concatenate(one.curve[1:])
            values.append(bands.clip(*limits(one.value, log, margin=0.1 if log else 0.25)))
    x = limits(np.concatenate([one.time for one in series]), margin=0.03)
    y = limits(np.concatenate(values), log, margin=0.05)
    if ax.has_data():
        x = min(x[0], ax.get_xlim()[0]), max(x[1], ax.get_xlim()[1])
        bottom, top = ax.get_ylim()
        y = y[0] if log and bottom <= 0 else min(y[0], bottom), max(y[1], top)
    if log:
        ax.set_ylim(y)
        ax.set_yscale("log")
    ax.set(xlim=x, ylim=y)
    ax.xaxis.set_major_locator(style.time_ticks(x))


def _rate_text(fits: Fits, name: str) -> str:
    """The rate with its unit and interval."""
    record = record_of(fits)
    row, rate = record.summary[record.summary["series"] == name].iloc[0], record.rate
    if np.isnan(row[rate]):
        return "no rate"
    interval = text.interval(row[f"{rate}_lower"], row[f"{rate}_upper"])
    unit = style.rate_unit(rate, record.data.attrs) if fits.time_unit else ""
    estimate = f"{text.number(row[rate], 3)} {unit}".rstrip()
    return style.safe_text(f"{rate} = {estimate} ({interval})", 90)


def _name(one: Shown) -> str:
    return style.safe_text(one.name, 26) + ("" if one.status == "ok" else f" ({one.status})")


def _alike(series: list[Shown]) -> bool:
    """Whether one pair of axes shows each series well."""
    for axis in ("time", "value"):
        ends = np.array([limits(getattr(one, axis)) for one in series])
        if np.ptp(ends, axis=1).min() < 0.15 * np.ptp(ends):
            return False
    return True


def _few_together(fits: Fits, series: list[Shown], ax: Axes | None, log: bool) -> Figure:
    figure, ax = style.figure_and_axes(ax)
    frame(ax, series, log)
    handles = [draw_series(ax, one, log, i, len(series) == 1) for i, one in enumerate(series)]
    labels = [f"{_name(one)}: {_rate_text(fits, one.name)}" for one in series]
    _legend_above(ax, handles, labels, 1)
    _label_axes(ax, fits)
    return figure


def _in_panels(fits: Fits, series: list[Shown], log: bool) -> Figure:
    columns = min(len(series), 2 if len(series) == 4 else 3 if len(series) <= 9 else 4)
    figure, axes = style.panels(len(series), columns, (2.9, 2.2))
    shared = _alike(series)
    for index, (ax, one) in enumerate(zip(axes, series, strict=True)):
        frame(ax, series if shared else [one], log)
        draw_series(ax, one, log)
        if not log:  # A power of ten above the axis would run into the title.
            ax.yaxis.set_major_formatter(lambda y, _: re.sub(r"e\+?(-?)0*", r"e\1", f"{y:.6g}"))
        ax.set_title(f"{_name(one)}\n{_rate_text(fits, one.name)}", fontsize=8)
        if index + columns >= len(series):
            ax.set_xlabel(style.time_label(record_of(fits).data.attrs))
    figure.supylabel(style.safe_text(size_label(fits)), fontsize=10)
    return figure


def _many_together(fits: Fits, ax: Axes | None, log: bool, by: str | None) -> Figure:
    sample, remark = spread_sample(fits, _LINES)
    groups, series = _groups(sample, by), series_of(sample, 80)
    figure, ax = style.figure_and_axes(ax)
    frame(ax, series, log)
    names = list(dict.fromkeys(groups))
    colours = {
        name: style.colour(i) if by else style.STATUS_COLOURS.get(name, style.GREY)
        for i, name in enumerate(names)
    }
    readings = [np.column_stack([one.time, one.value]) for one in series]
    curves = [np.column_stack(one.curve[:2]) if one.curve else np.empty((0, 2)) for one in series]
    for lines, width, alpha in ((readings, 0.5, 0.45), (curves, 1.3, 0.85)):
        looks: dict[str, Any] = {"lw": width, "alpha": alpha, "rasterized": len(series) > 100}
        ax.add_collection(
            LineCollection(lines, colors=[colours[g] for g in groups], **looks), False
        )
    labels = [f"{style.safe_text(name, 20)} ({groups.count(name)})" for name in names]
    _legend_above(ax, [Line2D([], [], color=colours[name]) for name in names], labels, 3)
    _label_axes(ax, fits)
    key = "Thin lines: readings. Thick lines: fitted curves."
    style.caption(figure, record_of(fits).data.attrs, remark, key)
    return figure


def _groups(fits: Fits, by: str | None) -> list[str]:
    record = record_of(fits)
    known = ("series", *record.label_names, "status")
    if by is not None and by not in known:
        raise unknown_name("label", by, known)
    groups = [str(name) for name in record.summary[by or "status"].astype(object).fillna("none")]
    if len(set(groups)) > _COLOURS:
        raise FitkitError(
            f"{by} has {len(set(groups))} values, and only {_COLOURS} colours can be told apart. "
            "Choose some series with fits[names], or draw the comparison."
        )
    return groups


def _legend_above(ax: Axes, handles: list[Any], labels: list[str], columns: int) -> None:
    """Outside the axes, where it can hide no reading."""
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0.1, 1), "borderaxespad": 0.1}
    ax.legend(handles, labels, ncols=columns, frameon=False, fontsize=9, **place)


def _label_axes(ax: Axes, fits: Fits) -> None:
    ax.set_xlabel(style.time_label(record_of(fits).data.attrs))
    ax.set_ylabel(style.safe_text(size_label(fits)))


def _key(fits: Fits, series: list[Shown], log: bool) -> list[str]:
    """Sentences on just the marks that the figure has."""
    fitted = [one for one in series if one.curve]
    hidden = sum(int((one.value <= 0).sum()) for one in series) if log else 0
    marks = {
        band_key(fits): fitted,
        "Hollow points were not fitted.": any(
            (~one.used & np.isfinite(one.value)).any() for one in fitted
        ),
        "Ringed points are outliers.": any(one.outlier.any() for one in series),
        f"Readings of zero or less ({hidden:,}) are off the log axis.": hidden,
    }
    return [sentence for sentence, present in marks.items() if present]


def band_key(fits: Fits) -> str:
    record = record_of(fits)
    settings = record.settings
    kind = "credible" if settings.method == "mcmc" else "confidence"
    model = record.summary["model"].iloc[0]
    line = f"Line: the {model} model, run on from the first count"
    if find_estimator(settings).smooth:
        line = f"Line: the fitted {model} curve"
    return f"{line}, with {100 * settings.level:g}% {kind} (dark) and prediction (light) bands."
