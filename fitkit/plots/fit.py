"""Readings with their fitted curves and bands."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fitkit.core import text
from fitkit.fitting.result import Fits, all_labels_of, record_of
from fitkit.groups.design import Factor
from fitkit.plots import legends, style
from fitkit.plots.colours import colours_of
from fitkit.plots.look import current
from fitkit.plots.marks import draw_series, frame, key_to
from fitkit.plots.plate import plot_plate
from fitkit.plots.plate_map import plates_of
from fitkit.plots.series import Shown, limits, series_of, size_label, wants_log
from fitkit.plots.subjects import group_colours, label_names, names_of

#: Up to this many series share one axes with their bands, and up to that many get a panel each.
_TOGETHER, _PANELS = 4, 24
#: More lines than this only make a blot.
_LINES = 2000


def plot_fit(
    fits: Fits, *, ax: Axes | None = None, log: bool | None = None, by: str | None = None
) -> Figure:
    """Readings, curve, and the confidence and prediction bands.

    A few like series share one axes, more get a panel each, and a plate is drawn as a plate.
    With `ax`, or with `by` (a label to colour by), all go on one axes. Without `log` or `ax`,
    sizes that were recorded as logarithms, or that span over a thousandfold, get a log axis.
    """
    record = record_of(fits)
    if log is None:
        log = ax is None and wants_log(fits)
    if by is not None or (ax is not None and len(fits) > _TOGETHER):
        return _many_together(fits, ax, log, by)
    if len(fits) > _PANELS and plates_of(record.summary, record.label_names):
        return plot_plate(fits, log=log)
    sample, remark = spread_sample(fits, _PANELS)
    series = series_of(sample, log=log)
    together = ax is not None or (len(series) <= _TOGETHER and _alike(series))
    figure = _few_together(fits, series, ax, log) if together else _in_panels(fits, series, log)
    key = key_to(fits, series, log, alone=len(series) == 1 or not together)
    style.caption(figure, record.data.attrs, remark, *key)
    return figure


def spread_sample(fits: Fits, most: int) -> tuple[Fits, str]:
    """At most so many series, evenly spaced, and a sentence that says so."""
    names = list(fits)
    if len(names) <= most:
        return fits, ""
    chosen = np.linspace(0, len(names) - 1, most).round().astype(int)
    remark = f"{most} of {len(names):,} series are shown; choose others with --show or fits[names]."
    return fits[[names[i] for i in chosen]], remark


def _with_rate(fits: Fits, one: Shown, gap: str) -> str:
    """No one rate belongs to a species that is fitted with others."""
    alone = len(record_of(fits).settings.species) < 2
    return title_of(one) + (gap + _rate_text(fits, one.name) if alone else "")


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


def title_of(one: Shown) -> str:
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
    names = [one.name for one in series]
    # A few series of many are told apart among themselves.
    many = len(all_labels_of(fits)) > len(style.PALETTE)
    colours = colours_of(sorted(names)) if many else group_colours(fits, ["series"])
    handles = [
        draw_series(ax, one, log, i, len(series) == 1, colours.get(one.name, style.GREY))
        for i, one in enumerate(series)
    ]
    labels = [_with_rate(fits, one, ": ") for one in series]
    _legend_above(ax, handles, labels, 1)
    _label_axes(ax, fits, log)
    return figure


def _in_panels(fits: Fits, series: list[Shown], log: bool) -> Figure:
    most = 2 if len(series) == 4 else 3 if len(series) <= 9 else 4
    columns = style.columns_for(len(series), 1.6, most)
    figure, axes = style.panels(len(series), columns, (2.9, 2.2))
    shared = _alike(series)
    for index, (ax, one) in enumerate(zip(axes, series, strict=True)):
        frame(ax, series if shared else [one], log)
        draw_series(ax, one, log)
        if not log:  # A power of ten above the axis would run into the title.
            ax.yaxis.set_major_formatter(lambda y, _: re.sub(r"e\+?(-?)0*", r"e\1", f"{y:.6g}"))
        ax.set_title(_with_rate(fits, one, "\n"), fontsize=8)
        if index + columns >= len(series):
            ax.set_xlabel(style.time_label(record_of(fits).data.attrs))
    figure.supylabel(style.safe_text(size_label(fits, log)), fontsize=10)
    return figure


def _many_together(fits: Fits, ax: Axes | None, log: bool, by: str | None) -> Figure:
    sample, remark = spread_sample(fits, _LINES)
    series, given_axes = series_of(sample, 80, log), ax
    figure, ax = style.figure_and_axes(ax)
    frame(ax, series, log)
    named = label_names("by", by or "status", ["series", *fits.labels, "status"])
    factor = Factor.of(record_of(sample).summary, named)
    groups = list(names_of(factor))
    names = list(
        dict.fromkeys([*(factor.names[i] for i in current().ordered(factor.names)), *groups])
    )
    known = group_colours(fits, named) if by else style.STATUS_COLOURS
    colours = {name: known.get(name, style.GREY) for name in names}
    readings = [np.column_stack([one.time, one.value]) for one in series]
    curves = [np.column_stack(one.curve[:2]) if one.curve else np.empty((0, 2)) for one in series]
    for lines, width, alpha in ((readings, 0.5, 0.45), (curves, 1.3, 0.85)):
        looks: dict[str, Any] = {"lw": width, "alpha": alpha, "rasterized": len(series) > 100}
        ax.add_collection(
            LineCollection(lines, colors=[colours[g] for g in groups], **looks), False
        )
    labels = [f"{style.safe_text(name, 20)} ({groups.count(name)})" for name in names]
    handles, unnamed = [Line2D([], [], color=colours[name]) for name in names], ""
    if len(names) <= len(style.PALETTE):
        _legend_above(ax, handles, labels, 3)
    else:
        entries = dict(zip(names, handles, strict=True))
        unnamed = legends.add_key(figure, given_axes, entries, " / ".join(named))
    _label_axes(ax, fits, log)
    key = "Thin lines: readings. Thick lines: fitted curves."
    style.caption(figure, record_of(fits).data.attrs, remark, key, unnamed)
    return figure


def _legend_above(ax: Axes, handles: list[Any], labels: list[str], columns: int) -> None:
    """Outside the axes, where it can hide no reading."""
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0.1, 1), "borderaxespad": 0.1}
    ax.legend(handles, labels, ncols=columns, frameon=False, fontsize=9, **place)


def _label_axes(ax: Axes, fits: Fits, log: bool) -> None:
    ax.set_xlabel(style.time_label(record_of(fits).data.attrs))
    ax.set_ylabel(style.safe_text(size_label(fits, log)))
