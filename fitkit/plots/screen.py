"""A comparison of many groups: ranked, or as a heat map of group by condition."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from fitkit.core.errors import FitkitError
from fitkit.groups.design import Factor
from fitkit.groups.findings import Findings
from fitkit.groups.result import Comparison, findings_of
from fitkit.groups.wording import percent
from fitkit.plots import style
from fitkit.plots.colours import HEAT, heat_scale, ink_over
from fitkit.plots.comparison import VERDICTS, ratio_axis, row_name, span
from fitkit.plots.look import current
from fitkit.plots.replicates import in_order, with_names

#: Up to this many are each named on an axis; of more, that many at each end of the ranking.
_ALL_NAMED, _EXTREMES = 60, 6
#: Inches for a row or column that has a name.
_CELL = 0.17
_SHOWN = ["stratum", "group", "estimate", "lower", "upper", "p_adjusted", "verdict"]


def plot_ranked(result: Comparison, *, ax: Axes | None = None) -> Figure:
    """From the lowest to the highest: each group against the control, or without one, itself."""
    findings = findings_of(result)
    table, title, null = _effects(findings)
    ranked = table.dropna(subset="value").sort_values("value", kind="stable")
    if ranked.empty:
        raise FitkitError("No group has an estimate, so there is nothing to rank.")
    named = len(ranked) <= _ALL_NAMED
    size = (max(4.5, 1.5 + _CELL * len(ranked)) if named else 7.5, 4.2)
    figure, ax = style.figure_and_axes(ax, size)
    rank, value = np.arange(1, len(ranked) + 1), ranked["value"].to_numpy()
    ends = ranked[["lower", "upper"]].to_numpy()
    if null == 1:
        closed = ends[(ends > 0) & np.isfinite(ends)]
        least, most = np.exp(span(np.log(np.r_[value, 1]), np.log(closed)))
        ratio_axis(ax, least, most, side="y")
    else:
        ax.set_ylim(*span(value, ends.ravel()))
    if null is not None:
        ax.axhline(null, color=style.ink(ax), lw=0.8)
    looks = VERDICTS if null is not None else {"": (style.BLUE, "o")}
    for verdict, (colour, mark) in looks.items():
        if (mine := (ranked["verdict"] == verdict).to_numpy()).any():
            low, high = np.clip(ends[mine], *ax.get_ylim()).T
            ax.vlines(rank[mine], low, high, color=colour, lw=1.2 if named else 0.5, alpha=0.6)
            limit = ranked["estimate"].isna().to_numpy()
            dots: dict[str, Any] = {"color": colour, "ms": 5 if named else 2.5, "mew": 0.6}
            ax.plot(rank[mine & ~limit], value[mine & ~limit], mark, label=verdict, **dots)
            ax.plot(rank[mine & limit], value[mine & limit], mark, mfc="white", **dots)
    names = [row_name(findings, row.stratum, row.group) for row in ranked.itertuples()]
    if named:
        ax.set_xticks(rank, names, rotation=90, fontsize=8)
    else:
        ax.set_xlabel("Rank")
        _name_extremes(ax, names)
    ax.set(ylabel=title, xlim=(0.4 - len(rank) / 100, 0.6 + 1.01 * len(rank)))
    if null is not None:
        ax.legend(frameon=False, fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    adjusted = "adjusted " * (null is not None and findings.is_adjusted)
    style.caption(
        figure,
        findings.grouped.table.attrs,
        f"Estimates with {adjusted}{percent(result.level)} intervals.",
        "A hollow mark is only a limit, since one of the two did not grow."
        * bool(ranked["estimate"].isna().any()),
        f"{len(table) - len(ranked):,} without an estimate are left out."
        * (len(table) > len(ranked)),
    )
    style.keep_numbers(figure, with_names(findings, ranked.drop(columns="value").assign(rank=rank)))
    return figure


def _name_extremes(ax: Axes, names: list[str]) -> None:
    place: dict[str, Any] = {"transform": ax.transAxes, "fontsize": 8}
    ax.text(1.02, 1, "\n".join(["Highest:", *names[: -_EXTREMES - 1 : -1]]), va="top", **place)
    ax.text(1.02, 0, "\n".join(["Lowest:", *names[:_EXTREMES][::-1]]), va="bottom", **place)


def _effects(findings: Findings) -> tuple[pd.DataFrame, str, float | None]:
    """A row a group, with the `value` to draw; its title; and the value that means no effect."""
    question, pairs = findings.grouped.question, findings.pairs
    if question.control is None or pairs.empty:
        groups = in_order(findings, findings.groups).reindex(columns=_SHOWN)
        title = style.parameter_label(question.param, findings.grouped.table.attrs)
        return groups.assign(value=groups["estimate"], verdict=""), title, None
    scale = pairs["scale"].mode().iloc[0]
    table, null = (
        in_order(findings, pairs[pairs["scale"] == scale])[_SHOWN],
        float(scale == "ratio"),
    )
    # Where one of the two did not grow, only the end of the interval nearer to no effect is known.
    limit = table["lower"].where(table["lower"] > null, table["upper"].where(table["upper"] < null))
    control = style.safe_text(findings.grouped.group.names[pairs["reference"].iloc[0]], 24)
    title = (
        f"{style.safe_text(question.param)} {'relative to' if null else 'less that of'} {control}"
    )
    return table.assign(value=table["estimate"].fillna(limit)), title, null


def plot_screen(result: Comparison, *, ax: Axes | None = None) -> Figure:
    """Each group in each condition: against the control there, or without one, its own estimate.

    The conditions are the levels of `within`, or the second of two labels in `by`.
    """
    findings = findings_of(result)
    table, title, null = _effects(findings)
    # The longer list of names runs down the page.
    across, down = sorted(_sides(findings, table), key=lambda side: len(side[1]))
    (column, columns, x_title), (row, rows, y_title) = across, down
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[row, column] = table["value"]
    need = 1.3 + _CELL * min(len(rows), _ALL_NAMED)
    size = (2.4 + 0.36 * min(len(columns), 30), need + 0.6)
    figure, ax = style.figure_and_axes(ax, size)
    style.needs_height(figure, need)
    scale, norm = heat_scale(HEAT if null is None else colormaps["RdBu_r"]), _range(grid, null)
    edges = (np.arange(count + 1) - 0.5 for count in grid.shape[::-1])
    line = 0.5 if len(rows) <= _ALL_NAMED else 0
    mesh = ax.pcolormesh(*edges, grid, cmap=scale, norm=norm, ec="white", lw=line)
    key = _mark_cells(ax, findings, table, (column, row), scale(norm(grid[row, column])))
    for axis, names in ((ax.xaxis, columns), (ax.yaxis, rows)):
        every = -(-len(names) // _ALL_NAMED)
        axis.set_ticks(
            range(0, len(names), every), [style.safe_text(x, 24) for x in names[::every]]
        )
    ax.tick_params(length=0, labelsize=8)
    ax.tick_params("x", rotation=90)
    ax.spines[:].set_visible(False)
    ax.set(xlabel=x_title, ylabel=y_title, ylim=(len(rows) - 0.5, -0.5))
    bar = figure.colorbar(mesh, ax=ax, label=title, extend="both", shrink=0.6, aspect=25, pad=0.03)
    if null == 1:
        ratio_axis(bar.ax, *mesh.get_clim(), side="y")
    bar.ax.tick_params(labelsize=8)
    grey = "Grey: no estimate." * bool(np.isnan(grid).any())
    thinned = "Only some rows are named." * (len(rows) > _ALL_NAMED)
    style.caption(figure, findings.grouped.table.attrs, *key, grey, thinned)
    style.keep_numbers(figure, with_names(findings, table.drop(columns="value")))
    return figure


def _sides(findings: Findings, table: pd.DataFrame) -> list[tuple[Any, list[str], str]]:
    """For each side of the map: every row's place along it, the names there, and its title."""
    grouped = findings.grouped
    if grouped.question.within:
        parts = [
            grouped.group.levels.take(table["group"]),
            grouped.stratum.levels.take(table["stratum"]),
        ]
    elif len(grouped.question.by) > 1:
        levels = grouped.group.levels.take(table["group"])
        parts = [levels.iloc[:, :1], levels.iloc[:, 1:]]
    else:
        raise FitkitError(
            "The screen's heat map needs a second label, as in within='medium' (--within medium). "
            "For one label, draw the kind 'ranked'."
        )
    sides = []
    for part in parts:
        factor = Factor.of(part, list(part))
        order = current().ordered(factor.names)
        names, title = [factor.names[i] for i in order], style.safe_text(" / ".join(part))
        sides.append((np.argsort(order)[factor.code], names, title))
    return sides


def _range(grid: Any, null: float | None) -> Normalize:
    """Even about no effect, and not set by the few wildest cells."""
    values = grid[np.isfinite(grid)]
    if not len(values):
        raise FitkitError("No group has an estimate, so there is nothing to draw.")
    if null is None:
        low, high = np.percentile(values, (2, 98))
        gap = 0.0 if high > low else 0.05 * abs(high) or 1.0
        return Normalize(low - gap, high + gap)
    reach = np.percentile(np.abs(np.log(values) if null else values), 90) or 0.1
    return LogNorm(np.exp(-reach), np.exp(reach)) if null else Normalize(-reach, reach)


def _mark_cells(
    ax: Axes, findings: Findings, table: pd.DataFrame, places: tuple[Any, Any], grounds: Any
) -> list[str]:
    """Returns the key to the marks."""
    groups = findings.groups.set_index(["stratum", "group"])
    own = groups.reindex(pd.MultiIndex.from_frame(table[["stratum", "group"]]))
    no_growth = (own["estimate"].isna() & (own.get("n_no_growth", 0) > 0)).to_numpy()
    above = (table["estimate"].isna() & table["value"].notna()).to_numpy() & ~no_growth
    different = (table["verdict"] == "different").to_numpy() & ~no_growth & ~above
    p = f"{'adjusted ' * findings.is_adjusted}p < {1 - findings.grouped.question.level:.3g}"
    marks = {
        f"Dot: different from the control ({p}).": ("o", different),
        "Cross: no growth.": ("x", no_growth),
        "Plus: grew where the control did not; the colour is a lower limit.": ("+", above),
    }
    inks = np.array([ink_over(ground) for ground in grounds])
    for mark, chosen in marks.values():
        area = (10 if mark == "o" else 22) * min(1.0, _ALL_NAMED / (places[1].max() + 1)) ** 2
        x, y = (place[chosen] for place in places)
        ax.scatter(x, y, area, list(inks[chosen]), marker=mark, linewidths=0.7 * (mark != "o"))
    return [sentence for sentence, (_, chosen) in marks.items() if chosen.any()]
