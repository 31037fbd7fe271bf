"""The groups of a comparison with their replicates, and the contrasts with the margin."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups.findings import Findings
from fitkit.groups.result import Comparison, findings_of
from fitkit.groups.wording import group_name, percent, place
from fitkit.plots import legends, style
from fitkit.plots.colours import colours_of
from fitkit.plots.look import current
from fitkit.plots.replicates import in_order, series_and_replicates, with_names

#: Not the colours of the groups, which stand beside them.
VERDICTS = {
    "different": (style.INK, "D"),
    "equivalent": ("#5E3C99", "s"),
    "inconclusive": ("#999999", "o"),
}
#: Inches that one labelled row needs, and the most rows that are each labelled.
_ROW, _MOST_ROWS = 0.17, 60
_LETTER = 0.07


def plot_comparison(
    result: Comparison, *, ax: Axes | None = None, p_values: bool = False
) -> Figure:
    """The groups, and then the contrasts; on the caller's `ax`, the groups alone.

    With `p_values`, each contrast's adjusted p-value stands beside it.
    """
    findings = findings_of(result)
    if ax is not None:
        figure, ax = style.figure_and_axes(ax)
        _draw_groups(ax, findings, ax.get_position().height * figure.get_figheight(), p_values)
        return figure
    pairs, omitted = _pairs_shown(findings)
    scales = [part for _, part in pairs.groupby("scale", sort=False)]
    heights = [_height(len(rows)) for rows in (findings.groups, pairs)]
    # Two panels with their names do not fit side by side in a column.
    narrow = (current().width or np.inf) < 5
    stacked = narrow or not scales
    if not stacked:
        heights = [max(heights)] * 2
    height = (sum(heights) + 0.5 if stacked else heights[0]) + 1.6 + 0.6 * (len(scales) - 1)
    letters = max(len(row_name(findings, x.stratum, x.group)) for x in findings.groups.itertuples())
    width = (
        4.5 if stacked else 6.9 + 0.7 * p_values + _LETTER * (2 * letters + _more_letters(findings))
    )
    figure = style.new_figure((width, height))
    style.needs_height(figure, height - 0.6)
    shares = np.array([max(len(part), len(pairs) / 4) for part in scales])
    shares = heights[1] * shares / (shares.sum() or 1)
    if stacked:
        grid = figure.add_gridspec(1 + len(scales), 1, height_ratios=[heights[0], *shares])
        places = [grid[row] for row in range(1 + len(scales))]
    else:
        grid = figure.add_gridspec(len(scales), 2, height_ratios=shares)
        places = [grid[:, 0], *(grid[row, 1] for row in range(len(scales)))]
    first, *others = (style.tidy(figure.add_subplot(place)) for place in places)
    key = _draw_groups(first, findings, heights[0])
    for panel, part, share in zip(others, scales, shares, strict=True):
        _draw_pairs(panel, findings, part, share)
        if p_values:
            _write_p_values(panel, part["p_adjusted"].to_numpy())
    _add_legend(figure, others)
    columns = ["stratum", "group", "reference", "estimate", "lower", "upper", "p_adjusted"]
    style.keep_numbers(figure, with_names(findings, pairs[columns]).assign(part="contrast"))
    style.caption(figure, findings.grouped.table.attrs, *_caption(findings, key, narrow), omitted)
    return figure


def _height(rows: int) -> float:
    airy = 0.25 if current().for_print else 0.42
    return max(1.0, airy * min(rows, 8), 1.15 * _ROW * rows) if rows <= _MOST_ROWS else 6.0


def _more_letters(findings: Findings) -> int:
    """What the counts and the reference add to the names of a row."""
    reference = findings.grouped.group.names[findings.pairs["reference"].iloc[0]]
    return max(len(_counts(row)) for row in findings.groups.itertuples()) + min(len(reference), 20)


def _write_p_values(ax: Axes, p_values: Array) -> None:
    """One for each row; where the rows are too many to name, only the named ones."""
    for row in map(int, ax.get_yticks()):
        if not np.isnan(p := p_values[row]):
            shown = "p < 0.0001" if p < 1e-4 else f"p = {text.number(p, 2)}"
            ax.text(1.03, row, shown, transform=ax.get_yaxis_transform(), va="center", fontsize=8)


def _pairs_shown(findings: Findings) -> tuple[pd.DataFrame, str]:
    pairs = in_order(findings, findings.pairs)
    if len(pairs) <= _MOST_ROWS:
        return pairs, ""
    if findings.grouped.question.control is not None:
        return pairs.sort_values(["stratum", "estimate"]), ""
    count = int(np.clip(len(findings.groups), 30, _MOST_ROWS))
    clearest = pairs.sort_values("p_value").head(count)
    return clearest, f"The {count} clearest of {len(pairs):,} contrasts are shown."


def _draw_groups(ax: Axes, findings: Findings, height: float, p_values: bool = False) -> str:
    """Returns what the dots are."""
    grouped, groups = findings.grouped, in_order(findings, findings.groups)
    crowded = len(groups) > _MOST_ROWS
    if crowded:
        groups = groups.sort_values(["stratum", "estimate"])
    y = np.arange(len(groups))
    ax.hlines(y, groups["lower"], groups["upper"], color=style.INK, lw=0.3 if crowded else 1.4)
    ax.plot(groups["estimate"], y, "|", color=style.INK, ms=2 if crowded else 9, mew=1.6, zorder=3)
    places = pd.MultiIndex.from_frame(groups[["stratum", "group"]])
    series, replicates = (
        table.assign(row=places.get_indexer(pd.MultiIndex.from_frame(table[places.names]))).query(
            "row >= 0"
        )
        for table in series_and_replicates(findings)
    )
    colours = np.array(list(colours_of(grouped.group.names).values()))
    size = 1.5 if crowded else 5.0
    _draw_dots(ax, series, colours, 0.6 * size, 0.25)
    _draw_dots(ax, replicates, colours, size, 0.9)
    ends = groups[["lower", "upper"]].to_numpy()
    _limit(ax, np.r_[series["estimate"], replicates["estimate"]], ends.ravel())
    mark_cuts(ax, y, ends, style.INK, 2 if crowded else 5)
    names = [
        f"{row_name(findings, x.stratum, x.group)} ({_counts(x)})" for x in groups.itertuples()
    ]
    _label_rows(ax, names, groups["stratum"].to_numpy(), height)
    if p_values:
        _write_p_values(ax, _p_of_groups(findings, places))
    ax.set_xlabel(style.parameter_label(grouped.question.param, grouped.table.attrs))
    ax.locator_params(axis="x", nbins=5)
    for part, table in {"group": groups, "replicate": replicates, "series": series}.items():
        kept = [
            x for x in ("stratum", "group", "name", "n", "estimate", "lower", "upper") if x in table
        ]
        if len(table):
            style.keep_numbers(
                ax.figure.figure, with_names(findings, table[kept]).assign(part=part)
            )
    if series.empty:
        return "each series"
    return f"each {' / '.join(grouped.replicate.levels)}, with its series faint behind it"


def _p_of_groups(findings: Findings, places: pd.MultiIndex) -> Array:
    pairs = findings.pairs.set_index(["stratum", "group"])["p_adjusted"]
    if not pairs.index.is_unique:
        raise FitkitError("On one axes, p_values needs a control. Give one, or leave out ax.")
    return pairs.reindex(places).to_numpy()


def _counts(row: Any) -> str:
    lacking = {"no growth": getattr(row, "n_no_growth", 0), "left out": row.n_excluded}
    return ", ".join([f"n = {row.n}", *(f"{n} {what}" for what, n in lacking.items() if n)])


def _draw_dots(ax: Axes, dots: pd.DataFrame, colours: Array, size: float, alpha: float) -> None:
    """A little off their group's line, unless they are alone."""
    row = dots["row"]
    spread = 0.16 + 0.07 * (row.groupby(row).cumcount() % 3)
    y = row + spread.where(row.duplicated(keep=False), 0)
    marks = np.select([dots["censored"], dots["doubted"]], ["x", "^"], "o")
    for mark in np.unique(marks):
        mine, edge = marks == mark, float(mark == "x")
        looks: dict[str, Any] = {"marker": mark, "alpha": alpha, "linewidths": edge}
        ax.scatter(dots["estimate"][mine], y[mine], size**2, colours[dots["group"][mine]], **looks)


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
        ratio_axis(ax, *np.exp(span(np.log(core), np.log(closed))))
    else:
        _limit(ax, core, ends.ravel())
        ax.locator_params(axis="x", nbins=5)
    _draw_intervals(ax, pairs, np.clip(ends, *ax.get_xlim()), crowded)
    labels = [
        row_name(findings, pair.stratum, pair.group)
        + f" vs {style.safe_text(names[pair.reference], 20)}"
        + _remark(pair)
        for pair in pairs.itertuples()
    ]
    ordered = np.count_nonzero(np.diff(pairs["stratum"])) < pairs["stratum"].nunique()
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
    for verdict, (colour, mark) in VERDICTS.items():
        mine = (
            (pairs["verdict"] == verdict) & pairs[["estimate", "upper"]].notna().any(axis=1)
        ).to_numpy()
        if not mine.any():
            continue
        ax.hlines(y[mine], *ends[mine].T, color=colour, lw=0.3 if crowded else 1.6)
        ax.plot(pairs["estimate"][mine], y[mine], mark, color=colour, ms=size, label=verdict)
        mark_cuts(ax, y[mine], whole[mine], colour, size)


def mark_cuts(ax: Axes, y: Array, ends: Array, colour: str, size: float) -> None:
    """An arrow head wherever an interval runs off the axis."""
    left, right = ax.get_xlim()
    for head, edge, cut in (("<", left, ends[:, 0] < left), (">", right, ends[:, 1] > right)):
        if cut.any():
            ax.plot(np.full(cut.sum(), edge), y[cut], head, color=colour, ms=size, clip_on=False)


def span(core: Array, ends: Array) -> tuple[float, float]:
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
    ax.set_xlim(*span(core, ends))


def ratio_axis(ax: Axes, low: float, high: float, side: str = "x") -> None:
    ax.set(**{f"{side}scale": "log", f"{side}lim": (low, high)})
    decades = math.log10(high / low)
    steps = (1, 2, 5) if decades < 2 else (1,)
    ticks = (
        MaxNLocator(6, steps=[1, 2, 2.5, 5, 10])
        if decades < 0.7
        else LogLocator(subs=steps, numticks=6)
    )
    axis = getattr(ax, f"{side}axis")
    axis.set_major_locator(ticks)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))


def row_name(findings: Findings, stratum: int, group: int) -> str:
    name = style.safe_text(group_name(findings.grouped, group), 24)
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


def _add_legend(figure: Figure, axes: list[Axes]) -> None:
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        options = {"ncols": 3, "frameon": False, "fontsize": 9, "columnspacing": 1.0}
        legends.above(figure, list(entries.values()), list(entries), handletextpad=0.2, **options)


def _caption(findings: Findings, dots: str, stacked: bool) -> list[str]:
    grouped, question = findings.grouped, findings.grouped.question
    level = percent(question.level)
    doubted = grouped.doubted.any()
    first, second = ("Above", "Below") if stacked else ("Left", "Right")
    return [
        f"{first}: {dots}{' (a triangle if its status is check)' if doubted else ''}, and each "
        f"group's estimate with its {level} interval.",
        "A cross is a series that did not grow, at the rate that it stayed below."
        * grouped.has_censored,
        f"{second}: {'adjusted ' if findings.is_adjusted else ''}{level} intervals; the band is "
        f"the margin of {percent(question.margin)}.",
        "Rows are sorted by estimate, and only some are named."
        if len(findings.groups) > _MOST_ROWS
        else "",
    ]
