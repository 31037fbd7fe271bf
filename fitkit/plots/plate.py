"""A plate in its own arrangement: every well's curve, or a heat map of one figure."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import style
from fitkit.plots.colours import heat_scale, ink_over
from fitkit.plots.look import current
from fitkit.plots.marks import STRETCH_KEY
from fitkit.plots.plate_map import Plate, plates_of
from fitkit.plots.series import Shown, limits, log_floor, series_of, size_label

#: Past this many, a well would be a few dots.
_MOST_PLATES = 48
_LARGE_PLATES = 6
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * 0.48

#: From times and values to a share of a well's width and height.
Placing = Callable[[Array, Array], Array]


def plot_plate(fits: Fits, *, ax: Axes | None = None, log: bool = False) -> Figure:
    """Each well's readings and curve on one scale, coloured by status."""
    figure, placed, remark = _lay_out(fits, ax, 1.0)
    record = record_of(fits)
    names = record.summary["series"].to_numpy()
    wells = [series_of(fits[list(names[plate.series])], 40, log) for plate, _ in placed]
    every = [one for series in wells for one in series]
    place, scale = common_scale(fits, every, log)
    for one in every:
        columns = {"time": one.time, "value": one.value, "fitted": one.fitted}
        style.keep_numbers(figure, {"series": one.name, **columns})
    for (plate, ax), series in zip(placed, wells, strict=True):
        _draw_wells(ax, plate, series, place)
        if log:
            _draw_stretches(ax, plate, series, place)
    counts = pd.Series([one.status for one in every]).value_counts()
    keys = [
        Patch(fc=to_rgba(_colour(name), 0.2), ec=_colour(name), label=f"{name} ({count})")
        for name, count in counts.items()
    ]
    placed[-1][1].legend(
        handles=keys, loc="upper right", bbox_to_anchor=(1, 0), ncols=5, frameon=False, fontsize=9
    )
    key = "Readings (thin) and fitted curves (thick); ! marks the status check."
    stretch = STRETCH_KEY if log and any(one.stretch for one in every) else ""
    style.caption(figure, record.data.attrs, remark, key, stretch, scale)
    return figure


def plot_heatmap(fits: Fits, *, ax: Axes | None = None, param: str | None = None) -> Figure:
    """The growth rate, or any numeric column of the summary, by well. An edge effect is a rim."""
    record = record_of(fits)
    summary, param = record.summary, param or record.rate
    if param not in (numeric := summary.select_dtypes("number")):
        raise unknown_name("column", param, numeric)
    values, status = heat_values(summary, param), summary["status"].to_numpy()
    norm = heat_range(values, status)
    figure, placed, remark = _lay_out(fits, ax, 0.8)
    width = current().width
    has_room = len(placed) <= _LARGE_PLATES and (not width or width > 5 * (1 + (len(placed) > 2)))
    style.keep_numbers(
        figure, summary[["series", *record.label_names, "status"]].assign(**{param: values})
    )
    for plate, ax in placed:
        grid = np.full(plate.shape, np.nan)
        grid[plate.row, plate.column] = values[plate.series]
        edges = (np.arange(count + 1) - 0.5 for count in plate.shape[::-1])
        mesh = ax.pcolormesh(*edges, grid, cmap=heat_scale(), norm=norm, ec="white", lw=0.5)
        _mark_checks(ax, plate, status[plate.series] == "check", boxed=True)
        if has_room and plate.shape[1] <= 12:
            _write_values(ax, grid, norm)
    label = style.parameter_label(param, record.data.attrs)
    axes = [ax for _, ax in placed]
    if np.isfinite(values).any():
        figure.colorbar(
            mesh, ax=axes, label=label, extend="both", shrink=0.8, fraction=0.05, pad=0.02
        )
    key = "Grey wells have no estimate, or an open interval; ! marks the status check."
    style.caption(figure, record.data.attrs, remark, key)
    return figure


def heat_values(summary: pd.DataFrame, param: str) -> Array:
    """The column, without estimates whose interval is open: those are arbitrary numbers."""
    ends = summary[summary.columns.intersection([f"{param}_lower", f"{param}_upper"])]
    is_open = np.isinf(ends.to_numpy(dtype=float)).any(axis=1)
    return np.where(is_open, np.nan, summary[param].to_numpy(dtype=float))


def heat_range(values: Array, status: Array) -> Normalize:
    """Set by the trusted wells, so that one wild estimate does not wash out the others."""
    finite = np.isfinite(values)
    trusted = finite & (status == "ok")
    chosen, ends = (trusted, (2, 98)) if trusted.sum() >= 6 else (finite, (10, 90))
    low, high = np.percentile(values[chosen], ends) if chosen.any() else (0.0, 1.0)
    gap = 0.0 if high > low else 0.05 * abs(high) or 1.0
    return Normalize(low - gap, high + gap)


def common_scale(fits: Fits, series: list[Shown], log: bool = False) -> tuple[Placing, str]:
    """One scale for all the wells, and a sentence that states it."""
    times = limits(np.concatenate([one.time for one in series]), margin=0)
    # A lone spike in one well should not flatten the whole plate.
    values = limits(np.concatenate([one.value[~one.outlier] for one in series]), log, margin=0)
    if log:
        values = max(values[0], log_floor(series)), values[1]
    unit = record_of(fits).data.attrs.get("time_unit", "")
    start, end, low, high = (f"{end:.4g}" for end in (*times, *values))
    sentence = f"All share one scale: time {start} to {end} {unit}".rstrip()
    sentence += f", {size_label(fits, log)} {low} to {high}{' on a log axis' if log else ''}."
    return placing(times, values, log), sentence


def placing(times: tuple[float, float], values: tuple[float, float], log: bool = False) -> Placing:
    def place(time: Array, value: Array) -> Array:
        known = np.isfinite(value)
        height, ends = np.clip(value[known], *values), np.array(values)
        if log:
            height, ends = np.log(height), np.log(ends)
        return np.column_stack(
            [np.interp(time[known], times, (0, 1)), np.interp(height, ends, (0, 1))]
        )

    return place


def _lay_out(
    fits: Fits, ax: Axes | None, zoom: float
) -> tuple[Figure, list[tuple[Plate, Axes]], str]:
    record = record_of(fits)
    plates = plates_of(record.summary, record.label_names)
    if not plates:
        raise FitkitError(
            "These series have no places on a plate: that needs a column `well` with names "
            "such as A1. Draw the kind 'fit' instead."
        )
    if ax is not None and len(plates) > 1:
        raise FitkitError(f"One axes holds one plate, not {len(plates)}. Choose with fits[names].")
    shown = plates[:_MOST_PLATES]
    width = zoom * (9.5 if max(plate.shape[1] for plate in shown) <= 12 else 13)
    if ax is None:
        most = 1 if len(shown) < 3 else max(2, math.isqrt(len(shown)))
        width *= 1 if len(shown) <= _LARGE_PLATES else 0.6
        columns = style.columns_for(len(shown), 1.7, most)
        figure, axes = style.panels(len(shown), columns, (width, 0.6 * width))
    else:
        figure, axes = style.figure_and_axes(ax)[0], [ax]
    for plate, each in zip(shown, axes, strict=True):
        _name_places(each, plate)
    remark = f"The first {len(shown)} of {len(plates)} plates." if len(shown) < len(plates) else ""
    return figure, list(zip(shown, axes, strict=True)), remark


def _name_places(ax: Axes, plate: Plate) -> None:
    rows, columns = plate.shape
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
    ax.set_xticks(range(columns), [str(column + 1) for column in range(columns)])
    ax.set_yticks(range(rows), plate.row_names)
    ax.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=9 if rows <= 16 else 7)
    ax.spines[:].set_visible(False)
    if plate.name:
        ax.set_title(style.safe_text(plate.name), loc="left", fontsize=10)


def _draw_wells(ax: Axes, plate: Plate, series: list[Shown], place: Placing) -> None:
    """A few collections on one axes: an axes for each of 384 wells would take half a minute."""
    centres = np.column_stack([plate.column, plate.row])
    colours = [_colour(one.status) for one in series]
    tints = [to_rgba(c, 0.22 if c == style.ORANGE else 0.1) for c in colours]
    ax.add_collection(PolyCollection(list(centres[:, None] + _CORNERS), fc=tints, lw=0))
    readings, curves = [], []
    for centre, one in zip(centres, series, strict=True):
        stride = -(-len(one.time) // 300)
        curve = place(one.curve.time, one.curve.fitted) if one.curve else np.empty((0, 2))
        readings.append(
            centre + (place(one.time[::stride], one.value[::stride]) - 0.5) * (0.88, -0.86)
        )
        curves.append(centre + (curve - 0.5) * (0.88, -0.86))
    ax.add_collection(LineCollection(curves, colors=colours, lw=1.8, alpha=0.85))
    ax.add_collection(LineCollection(readings, colors=style.ink(ax), lw=0.5))
    _mark_checks(ax, plate, np.array([one.status == "check" for one in series]))


def _draw_stretches(ax: Axes, plate: Plate, series: list[Shown], place: Placing) -> None:
    boxes = []
    for column, row, one in zip(plate.column, plate.row, series, strict=True):
        if one.stretch:
            left, right = column + (place(np.array(one.stretch), np.ones(2))[:, 0] - 0.5) * 0.88
            top, bottom = row - 0.48, row + 0.48
            boxes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
    ax.add_collection(PolyCollection(boxes, fc=to_rgba(style.GREEN, 0.25), lw=0, zorder=1))


def _mark_checks(ax: Axes, plate: Plate, chosen: Array, boxed: bool = False) -> None:
    x, y = plate.column[chosen] - 0.34, plate.row[chosen] - 0.3
    size = 7 if plate.shape[1] <= 12 else 5
    if boxed:
        ax.plot(x, y, "o", ms=size + 2, color="white", mew=0)
    ax.plot(
        x, y, ls="", marker="$!$", ms=size - 1, color=style.INK if boxed else style.ink(ax), mew=0.3
    )


def _write_values(ax: Axes, grid: Array, norm: Normalize) -> None:
    scale = heat_scale()
    for row, column in np.argwhere(np.isfinite(grid)):
        value = grid[row, column]
        ink = ink_over(scale(norm(value)))
        ax.text(column, row, short(value), ha="center", va="center", fontsize=7.5, color=ink)


def short(value: float) -> str:
    """Few enough characters for a well."""
    if value == 0 or 0.01 <= abs(value) < 100:
        return f"{value:#.3g}"
    return (
        f"{value:.0f}"
        if 100 <= abs(value) < 1e5
        else f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e")
    )


def _colour(status: object) -> str:
    current().met[str(status)] = None
    usual = style.STATUS_COLOURS.get(str(status), style.GREY)
    return current().named_colours.get(str(status), usual)
