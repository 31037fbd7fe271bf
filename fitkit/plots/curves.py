"""Each group's mean growth curve, with a band over its replicates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from fitkit.core import text
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.fitting.printing_wells import holds_wells, treatment_labels
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.groups.design import Factor
from fitkit.plots import legends, style
from fitkit.plots.colours import amounts_in
from fitkit.plots.drawing import check_panels
from fitkit.plots.look import current
from fitkit.plots.mean_curves import BANDS, Readings, mean_curve
from fitkit.plots.series import limits, wants_log
from fitkit.plots.subjects import group_colours, is_culture, label_names, titled

#: Unasked, a second label gets panels only if it has at most this many values.
_USUAL_PANELS = 36


def plot_curves(
    fits: Fits,
    *,
    by: Any = None,
    unit: Any = None,
    band: str = "sd",
    log: bool | None = None,
    facet: Any = None,
    ax: Axes | None = None,
) -> Figure:
    """The mean of the readings of each group that `by` makes.

    unit: the label of the biological replicate, whose series are averaged first.
    band: "sd", "se", "ci" (the t interval of the mean, at the fits' level) or "none".
    """
    record = record_of(fits)
    band = {"interval": "ci", "sem": "se"}.get(str(band).lower(), str(band).lower())
    if band not in BANDS:
        raise unknown_name("band", band, BANDS)
    log = ax is None and wants_log(fits) if log is None else log
    cultures = record.summary[is_culture(record.summary, record.label_names)]
    known = [*record.label_names, "series"]
    by, unit, facet = (
        label_names(*x, known) for x in (("by", by), ("unit", unit), ("facet", facet))
    )
    varying = [x for x in treatment_labels(record, cultures) if x not in (*by, *unit, *facet)]
    if not by:
        by, facet = _usual_labels(cultures, varying, facet, ax is None)
    groups, panels = Factor.of(cultures, by), Factor.of(cultures, facet)
    check_panels(len(panels.names))
    readings, size_name = _readings(record, log)
    units = Factor.of(cultures, unit or ["series"])
    table = _means(cultures, readings, (panels, groups, units), band, record.settings.level)
    places = [code for code in current().ordered(panels.names) if code in set(table["panel"])]
    colours = group_colours(fits, by)
    shown = [code for code in current().ordered(groups.names) if code in set(table["group"])]
    inks = {code: colours.get(groups.names[code], style.GREY) for code in shown}
    figure, axes = _panels(len(places), ax)
    heights = _heights(table, log, _floor(record) if log else 0.0)
    for panel, place in zip(axes, places, strict=True):
        _frame(panel, limits(table["time"].to_numpy(), margin=0.02), heights, log)
        curves = dict(list(table[table["panel"] == place].groupby("group")))
        for code in (code for code in shown if code in curves):
            _draw(panel, curves[code], groups.names[code], inks[code], log)
        if facet:
            panel.set_title(style.safe_text(titled(panels, place), 32), fontsize=9, pad=3)
    _name_axes(figure, axes, style.time_label(record.data.attrs), style.safe_text(size_name))
    entries = {groups.names[code]: Line2D([], [], lw=2, color=inks[code]) for code in shown}
    unnamed = legends.add_key(figure, ax, entries, " / ".join(by))
    pooled = [name for name in varying if name not in (*by, *facet) and by != ["series"]]
    key = _key(record, table, band, unit, pooled)
    style.caption(
        figure, record.data.attrs, *key, _left_out(record, groups, panels, units), unnamed
    )
    labelled = [f.levels.take(table[x]) for x, f in (("panel", panels), ("group", groups))]
    parts = [part.reset_index(drop=True) for part in (*labelled, table.iloc[:, 2:])]
    style.keep_numbers(figure, pd.concat(parts, axis=1).loc[:, lambda x: ~x.columns.duplicated()])
    return figure


def _usual_labels(
    cultures: pd.DataFrame, varying: list[str], facet: list[str], may_split: bool
) -> tuple[list[str], list[str]]:
    """A dose, or else the label with the fewest values, gets the colours; the next gets panels."""
    levels = {name: Factor.of(cultures, [name]).names for name in varying}
    ranked = sorted(varying, key=lambda x: (amounts_in(levels[x]) is None, len(levels[x])))
    if not facet and may_split and len(ranked) > 1 and len(levels[ranked[1]]) <= _USUAL_PANELS:
        facet = ranked[1:2]
    return ranked[:1] or ["series"], facet


def _readings(record: Record, log: bool) -> tuple[dict[str, Readings], str]:
    """Each series without its spikes, and what its values are. Without blanks the medium's
    estimated reading comes off only on a log axis, where growth is not straight with it."""
    summary, table = record.summary.set_index("series"), record.residuals
    name = record.data.attrs.get("value_name") or ("Reading" if holds_wells(record) else "Size")
    table = table[np.isfinite(table["value"]) & (table["used"] | ~table["outlier"])]
    value = table.groupby(["series", "time"], sort=True, observed=True)["value"].mean()
    medium = pd.Series(0.0, summary.index)
    if "value_passage" in table:
        name += ", splits undone"
    elif summary["blank"].abs().gt(0).any():
        name += " less blank"
    elif log and "baseline" in summary and summary["baseline"].abs().gt(0).any():
        # A well that did not grow has no estimate of its own.
        medium, name = (
            summary["baseline"].fillna(summary["baseline"].median()),
            f"{name} less medium",
        )
    time, size = value.index.get_level_values("time").to_numpy(), value.to_numpy()
    rows = value.groupby(level="series", observed=True).indices
    return {series: (time[i], size[i] - medium[series]) for series, i in rows.items()}, name


def _means(
    cultures: pd.DataFrame,
    readings: dict[str, Readings],
    factors: tuple[Factor, Factor, Factor],
    band: str,
    level: float,
) -> pd.DataFrame:
    cells: dict[tuple[int, int], dict[int, list[Readings]]] = {}
    for name, *codes in zip(cultures["series"], *(f.code for f in factors), strict=True):
        if min(codes) >= 0 and name in readings:
            cells.setdefault((codes[0], codes[1]), {}).setdefault(codes[2], []).append(
                readings[name]
            )
    if not cells:
        raise FitkitError(
            "No series but blanks has readings and these labels, so there is no curve to draw."
        )
    curves = {cell: mean_curve(list(cells[cell].values()), band, level) for cell in sorted(cells)}
    table = pd.concat(curves, names=["panel", "group"]).reset_index(level=[0, 1])
    return table.reset_index(drop=True)


def _floor(record: Record) -> float:
    """Below a tenth of the floor, the readings of wells are the noise of the medium."""
    floors = record.summary["floor"].dropna() if "window_slope" in record.summary else ()
    return float(np.median(floors)) / 10 if len(floors) else 0.0


def _heights(table: pd.DataFrame, log: bool, floor: float) -> tuple[float, float]:
    """All the means, and as much of the bands as leaves those readable."""
    mean, ends = table["mean"].to_numpy(), table[["lower", "upper"]].to_numpy().ravel()
    if log and not (mean > 0).any():
        raise FitkitError("No mean is above zero, so a log axis has nothing to show.")
    values = np.r_[mean, ends.clip(*limits(mean, log, margin=0.08 if log else 0.6))]
    if log and floor < mean.max() / 2:
        values = np.where(values > 0, values.clip(floor), floor)
    return limits(values, log, margin=0.04)


def _panels(count: int, ax: Axes | None) -> tuple[Figure, list[Axes]]:
    if count == 1:
        figure, only = style.figure_and_axes(ax)
        return figure, [only]
    columns = style.columns_for(count, 1.15, 4 if count <= 16 else 6)
    return style.panels(count, columns, (2.5, 1.85) if count > 4 else (3.0, 2.7))


def _frame(ax: Axes, times: tuple[float, float], heights: tuple[float, float], log: bool) -> None:
    if log:
        ax.set_ylim(heights)
        ax.set_yscale("log")
        decades = np.log10(heights[1] / heights[0])
        if decades < 5 and 1e-4 < heights[0] < 1e3:
            steps = (1, 2, 5) if decades < 1.7 else (1,)
            ax.yaxis.set_major_locator(LogLocator(subs=steps) if decades > 0.7 else MaxNLocator(4))
            ax.yaxis.set_major_formatter(lambda size, _: f"{size:.6g}")
            ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set(xlim=times, ylim=heights)
    ax.xaxis.set_major_locator(style.time_ticks(times))


def _draw(ax: Axes, curve: pd.DataFrame, name: str, colour: str, log: bool) -> None:
    time, mean, lower, upper = curve[["time", "mean", "lower", "upper"]].to_numpy().T
    if log:
        mean = np.where(mean > 0, mean, np.nan)
        lower, upper = (end.clip(ax.get_ylim()[0] / 10) for end in (lower, upper))
    ax.fill_between(time, lower, upper, alpha=0.22, lw=0, color=colour)
    marker = "o" if len(time) <= 30 else ""
    ax.plot(time, mean, lw=1.4, marker=marker, ms=3, label=style.safe_text(name, 30), color=colour)


def _name_axes(figure: Figure, axes: list[Axes], time: str, size: str) -> None:
    if len(axes) == 1:
        axes[0].set(xlabel=time, ylabel=size)
        return
    columns = axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    for index, ax in enumerate(axes):
        lowest = index + columns >= len(axes)
        ax.tick_params(labelbottom=lowest, labelleft=index % columns == 0)
        ax.yaxis.offsetText.set_visible(index % columns == 0)
        ax.set_xlabel(time if lowest else "")
    figure.supylabel(size, fontsize=10)


def _key(
    record: Record, table: pd.DataFrame, band: str, unit: list[str], pooled: list[str]
) -> list[str]:
    counts = table.groupby(["panel", "group"])["n"].max()
    if counts.max() == 1 and not unit:
        return ["Each line joins the readings of one series."]
    n = " to ".join(map(str, sorted({counts.min(), counts.max()})))
    counted = f"values of {' / '.join(unit)}, each the mean of its series" if unit else ""
    counted = counted or ("wells" if holds_wells(record) else "series")
    level = f"{100 * record.settings.level:g}%"
    bands = {"sd": " ± SD", "se": " ± SE", "ci": f" and its {level} confidence interval"}
    return [
        f"Mean{bands.get(band, '')} of n = {n} {counted}.",
        f"Pooled over {text.listing(pooled)}." if pooled else "",
    ]


def _left_out(record: Record, *factors: Factor) -> str:
    readings = record.residuals
    spikes = int((readings["outlier"] & ~readings["used"]).sum())
    unlabelled = int(np.any([factor.code < 0 for factor in factors], axis=0).sum())
    parts = [text.counted(spikes, "spike")] * bool(spikes)
    parts += [f"{unlabelled:,} series without a label"] * bool(unlabelled)
    limited = "value_censored" in readings and readings["value_censored"].any()
    return f"Left out: {' and '.join(parts)}." * bool(parts) + (
        " A reading beyond a detection limit counts as that limit." * bool(limited)
    )
