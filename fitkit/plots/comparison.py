"""The groups of a comparison with their replicates, and the contrasts with the margin."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fitkit.core.arrays import Array
from fitkit.groups.findings import Findings
from fitkit.groups.result import Comparison, findings_of
from fitkit.groups.wording import group_name, percent, place
from fitkit.plots import style

_VERDICTS = {
    "different": (style.VERMILION, "D"),
    "equivalent": (style.GREEN, "s"),
    "inconclusive": (style.GREY, "o"),
}
#: Inches that one labelled row needs, and the most rows that are each labelled.
_ROW, _MOST_ROWS = 0.17, 60
_LETTER = 0.07


def plot_comparison(result: Comparison, *, ax: Axes | None = None) -> Figure:
    """Groups on the left and contrasts on the right; on the caller's `ax`, the groups alone."""
    findings = findings_of(result)
    if ax is not None:
        figure, ax = style.figure_and_axes(ax)
        _draw_groups(ax, findings, ax.get_position().height * figure.get_figheight())
        return figure
    pairs, omitted = _pairs_shown(findings)
    scales = list(pairs.groupby("scale", sort=False))
    rows = max(len(findings.groups), len(pairs))
    height = max(1.3, 0.42 * min(rows, 8), 1.15 * _ROW * rows) if rows <= _MOST_ROWS else 6.0
    figure = style.new_figure((9.0, height + 1.6 + 0.6 * (len(scales) - 1)))
    shares = [max(len(part), len(pairs) / 4) for _, part in scales]
    grid = figure.add_gridspec(len(scales), 2, height_ratios=shares)
    _draw_groups(style.tidy(figure.add_subplot(grid[:, 0])), findings, height)
    for index, (_, part) in enumerate(scales):
        panel = style.tidy(figure.add_subplot(grid[index, 1]))
        _draw_pairs(panel, findings, part, height * shares[index] / sum(shares))
    _add_legend(figure)
    _make_room_for_names(figure)
    attrs = findings.grouped.table.attrs
    style.caption(figure, attrs, *_caption(findings), omitted)
    return figure


def _pairs_shown(findings: Findings) -> tuple[pd.DataFrame, str]:
    pairs = findings.pairs
    if len(pairs) <= _MOST_ROWS:
        return pairs, ""
    if findings.grouped.question.control is not None:
        return pairs.sort_values(["stratum", "estimate"]), ""
    count = int(np.clip(len(findings.groups), 30, _MOST_ROWS))
    clearest = pairs.sort_values("p_value").head(count)
    return clearest, f"The {count} clearest of {len(pairs):,} contrasts are shown."


def _draw_groups(ax: Axes, findings: Findings, height: float) -> None:
    grouped, groups = findings.grouped, findings.groups
    crowded = len(groups) > _MOST_ROWS
    if crowded:
        groups = groups.sort_values(["stratum", "estimate"])
    y = np.arange(len(groups))
    ax.hlines(y, groups["lower"], groups["upper"], color=style.INK, lw=0.3 if crowded else 1.4)
    ax.plot(groups["estimate"], y, "|", color=style.INK, ms=2 if crowded else 9, mew=1.6, zorder=3)
    values = _draw_replicates(ax, findings, groups, 1.5 if crowded else 4.5)
    ends = groups[["lower", "upper"]].to_numpy()
    _limit(ax, values, ends.ravel())
    _mark_cuts(ax, y, ends, style.INK, 2 if crowded else 5)
    names = [
        _row_name(findings, row.stratum, style.safe_text(group_name(grouped, row.group), 24))
        + f" ({_counts(row)})"
        for row in groups.itertuples()
    ]
    _label_rows(ax, names, groups["stratum"].to_numpy(), height)
    attrs = grouped.table.attrs
    ax.set_xlabel(style.parameter_label(grouped.question.param, attrs))
    ax.locator_params(axis="x", nbins=5)


def _counts(row: Any) -> str:
    lacking = {"no growth": getattr(row, "n_no_growth", 0), "left out": row.n_excluded}
    return ", ".join([f"n = {row.n}", *(f"{n} {what}" for what, n in lacking.items() if n)])


def _draw_replicates(ax: Axes, findings: Findings, groups: pd.DataFrame, size: float) -> Array:
    """Each series that was used, a little off its group's line; returns their values."""
    grouped = findings.grouped
    rows = np.flatnonzero(grouped.used)
    places = pd.MultiIndex.from_frame(groups[["stratum", "group"]])
    keys = pd.MultiIndex.from_arrays([grouped.stratum.code[rows], grouped.group.code[rows]])
    line = pd.Series(places.get_indexer(keys))
    spread = 0.14 + 0.07 * (line.groupby(line).cumcount() % 3)
    y = (line + spread.where(line.duplicated(keep=False), 0)).to_numpy()
    doubted, censored = grouped.doubted[rows], grouped.censored[rows]
    value = np.where(censored, grouped.table.limit[rows], grouped.table.value[rows])
    for chosen, colour, mark in (
        (~doubted & ~censored, style.BLUE, "o"),
        (doubted, style.ORANGE, "^"),
        (censored, style.GREY, "x"),
    ):
        edge = 1.0 if mark == "x" else 0
        ax.plot(value[chosen], y[chosen], mark, color=colour, ms=size, alpha=0.75, mew=edge)
    return value


def _draw_pairs(ax: Axes, findings: Findings, pairs: pd.DataFrame, height: float) -> None:
    question, names = findings.grouped.question, findings.grouped.group.names
    ratio, crowded = pairs["scale"].iloc[0] == "ratio", len(pairs) > _MOST_ROWS
    y, null = np.arange(len(pairs)), 1.0 if ratio else 0.0
    margins = pairs[["margin_lower", "margin_upper"]].to_numpy()
    edges = np.repeat(margins, 2, axis=0).T
    ax.fill_betweenx(np.repeat(y, 2) + np.tile([-0.5, 0.5], len(y)), *edges, color="#E8E8E8", lw=0)
    ax.axvline(null, color=style.INK, lw=0.8)
    ends = pairs[["lower", "upper"]].to_numpy()
    # The limit for a group that did not grow is far off, and would squeeze the other intervals.
    shown = ends[pairs["estimate"].notna() | pairs["estimate"].isna().all()]
    core = np.r_[pairs["estimate"], margins.ravel(), null]
    if ratio:
        closed = shown[(shown > 0) & np.isfinite(shown)]
        _ratio_axis(ax, *np.exp(_span(np.log(core), np.log(closed))))
    else:
        _limit(ax, core, ends.ravel())
        ax.locator_params(axis="x", nbins=5)
    _draw_intervals(ax, pairs, np.clip(ends, *ax.get_xlim()), crowded)
    labels = [
        _row_name(findings, pair.stratum, style.safe_text(names[pair.group], 20))
        + f" vs {style.safe_text(names[pair.reference], 20)}"
        + _remark(pair)
        for pair in pairs.itertuples()
    ]
    ordered = pairs["stratum"].is_monotonic_increasing
    _label_rows(ax, labels, pairs["stratum"].to_numpy() * ordered, height)
    ax.set_xlabel(style.safe_text(f"{'Ratio of' if ratio else 'Difference in'} {question.param}"))


def _remark(pair: Any) -> str:
    if pair.test == "none":
        return " (not tested)"
    if not np.isnan(pair.estimate):
        return ""
    return f" (below {pair.upper:.2g})" if np.isfinite(pair.upper) else f" (above {pair.lower:.3g})"


def _draw_intervals(ax: Axes, pairs: pd.DataFrame, ends: Array, crowded: bool) -> None:
    """`ends` are cut to the axis."""
    y, whole = np.arange(len(pairs)), pairs[["lower", "upper"]].to_numpy()
    size = 2 if crowded else 5
    for verdict, (colour, mark) in _VERDICTS.items():
        mine = (
            (pairs["verdict"] == verdict) & pairs[["estimate", "upper"]].notna().any(axis=1)
        ).to_numpy()
        if not mine.any():
            continue
        ax.hlines(y[mine], *ends[mine].T, color=colour, lw=0.3 if crowded else 1.6)
        ax.plot(pairs["estimate"][mine], y[mine], mark, color=colour, ms=size, label=verdict)
        _mark_cuts(ax, y[mine], whole[mine], colour, size)


def _mark_cuts(ax: Axes, y: Array, ends: Array, colour: str, size: float) -> None:
    """An arrow head wherever an interval runs off the axis."""
    left, right = ax.get_xlim()
    for head, edge, cut in (("<", left, ends[:, 0] < left), (">", right, ends[:, 1] > right)):
        if cut.any():
            ax.plot(np.full(cut.sum(), edge), y[cut], head, color=colour, ms=size, clip_on=False)


def _span(core: Array, ends: Array) -> tuple[float, float]:
    """All of `core`, and as much of the intervals as leaves it readable."""
    core = core[np.isfinite(core)]
    if not len(core):
        return 0.0, 1.0
    low, high = core.min(), core.max()
    room = max(1.5 * (high - low), 0.5 * abs(high)) or 1.0
    every = np.r_[core, np.clip(ends[~np.isnan(ends)], low - room, high + room)]
    pad = 0.05 * (np.ptp(every) or room)
    return every.min() - pad, every.max() + pad


def _limit(ax: Axes, core: Array, ends: Array) -> None:
    ax.set_xlim(*_span(core, ends))


def _ratio_axis(ax: Axes, low: float, high: float) -> None:
    ax.set_xscale("log")
    ax.set_xlim(low, high)
    decades = math.log10(high / low)
    steps = (1, 2, 5) if decades < 2 else (1,)
    ticks = (
        MaxNLocator(6, steps=[1, 2, 2.5, 5, 10])
        if decades < 0.7
        else LogLocator(subs=steps, numticks=6)
    )
    ax.xaxis.set_major_locator(ticks)
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))


def _row_name(findings: Findings, stratum: int, name: str) -> str:
    where = place(findings.grouped, stratum)
    return f"{style.safe_text(where, 28)}: {name}" if where else name


def _label_rows(ax: Axes, names: list[str], strata: Array, height: float) -> None:
    """As many names as the height holds, and a rule between the levels of `within`."""
    every = math.ceil(
        len(names) * _ROW / max(height, _ROW) * (1 if len(names) <= _MOST_ROWS else 1.3)
    )
    ax.set_yticks(
        np.arange(len(names))[::every], names[::every], fontsize=9 if len(names) < 20 else 8
    )
    ax.set_ylim(len(names) - 0.5 + len(names) // 100, -0.5 - len(names) // 100)
    if len(breaks := np.flatnonzero(np.diff(strata))) <= _MOST_ROWS:
        for row in breaks:
            ax.axhline(row + 0.5, color=style.FAINT, lw=0.8)


def _make_room_for_names(figure: Figure) -> None:
    left, *right = (max(len(t.get_text()) for t in ax.get_yticklabels()) for ax in figure.axes)
    figure.set_figwidth(6.2 + _LETTER * (left + max(right)))


def _add_legend(figure: Figure) -> None:
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        options = {"ncols": 3, "frameon": False, "fontsize": 9}
        figure.legend(entries.values(), entries, loc="outside upper right", **options)


def _caption(findings: Findings) -> list[str]:
    grouped, question = findings.grouped, findings.grouped.question
    level = percent(question.level)
    doubted = grouped.doubted.any()
    return [
        f"Left: each series{' (a triangle if its status is check)' if doubted else ''}, and each "
        f"group's estimate with its {level} interval.",
        "A cross is a series that did not grow, at the rate that it stayed below."
        * grouped.has_censored,
        f"Right: {'adjusted ' if findings.is_adjusted else ''}{level} intervals; the band is the "
        f"margin of {percent(question.margin)}.",
        "Rows are sorted by estimate, and only some are named."
        if len(findings.groups) > _MOST_ROWS
        else "",
    ]
