"""Each group across the levels of `within`: lines that are not parallel show an interaction."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fitkit.core.errors import FitkitError
from fitkit.groups.findings import Findings
from fitkit.groups.result import Comparison, findings_of
from fitkit.groups.wording import percent
from fitkit.plots import style
from fitkit.plots.colours import colours_of
from fitkit.plots.look import current

_MOST_NAMED, _MOST_TICKS = 20, 24


def plot_interaction(result: Comparison, *, ax: Axes | None = None) -> Figure:
    """Ratios are drawn on a log axis, where effects that multiply give parallel lines."""
    findings = findings_of(result)
    grouped, question = findings.grouped, findings.grouped.question
    if not question.within:
        raise FitkitError(
            "The interaction plot needs a second label, as in within='medium' (--within medium)."
        )
    figure, ax = style.figure_and_axes(ax, (7.0, 4.4))
    log = bool((findings.pairs["scale"] == "ratio").all())
    each = list(findings.groups.groupby("group"))
    each = [each[i] for i in current().ordered([grouped.group.names[code] for code, _ in each])]
    levels = [
        i for i in current().ordered(grouped.stratum.names) if i in set(findings.groups["stratum"])
    ]
    for index, (code, rows) in enumerate(each):
        shift = (index - (len(each) - 1) / 2) * min(0.05, 0.3 / len(each))
        _draw_group(
            ax, findings, code, rows, levels, shift, index if len(each) <= _MOST_NAMED else None
        )
    _scale_values(ax, findings, log)
    _name_levels(ax, [grouped.stratum.names[i] for i in levels], " / ".join(question.within))
    ax.set_ylabel(style.parameter_label(question.param, grouped.table.attrs))
    if len(each) <= _MOST_NAMED:
        title = style.safe_text(" / ".join(question.by))
        ax.legend(title=title, frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    style.keep_numbers(figure, result.groups)
    style.caption(
        figure,
        grouped.table.attrs,
        f"Each series, and each group's estimate with its {percent(question.level)} interval.",
        "A cross is a series that did not grow, at the rate that it stayed below."
        * grouped.has_censored,
        "On this log axis, parallel lines mean that the two effects multiply."
        if log
        else "Parallel lines mean that the two effects add up.",
    )
    return figure


def _draw_group(
    ax: Axes,
    findings: Findings,
    code: int,
    rows: pd.DataFrame,
    levels: list[int],
    shift: float,
    index: int | None,
) -> None:
    """Without an `index`, it is one grey line of too many to name."""
    grouped, table = findings.grouped, findings.grouped.table
    # A level that the group lacks breaks its line.
    rows = rows.set_index("stratum").reindex(levels)
    x = np.arange(len(levels)) + shift
    if index is None:
        ax.plot(x, rows["estimate"], color=style.GREY, lw=0.6, alpha=0.6)
        return
    name = grouped.group.names[code]
    colour, name = colours_of(grouped.group.names)[name], style.safe_text(name, 24)
    ax.plot(x, rows["estimate"], marker=style.marker(code), color=colour, label=name, zorder=3)
    ax.vlines(x, rows["lower"], rows["upper"], color=colour, lw=1.2)
    for chosen, value, mark in (
        (grouped.measured, table.value, "."),
        (grouped.censored, table.limit, "x"),
    ):
        mine = chosen & (grouped.group.code == code) & np.isin(grouped.stratum.code, levels)
        beside = pd.Index(levels).get_indexer(grouped.stratum.code[mine]) + shift + 0.02
        ax.plot(beside, value[mine], mark, color=colour, ms=5, alpha=0.5)


def _scale_values(ax: Axes, findings: Findings, log: bool) -> None:
    """All the series, and as much of the intervals as leaves them readable."""
    grouped = findings.grouped
    values = np.fmax(grouped.table.value, grouped.table.limit)[grouped.used]
    if not len(values):
        return
    ends = findings.groups[["lower", "upper"]].to_numpy().ravel()
    if log:
        values, ends = np.log(values[values > 0]), np.log(ends[ends > 0])
    room = 0.3 * np.ptp(values) or 0.1
    every = np.r_[values, np.clip(ends[~np.isnan(ends)], values.min() - room, values.max() + room)]
    limits = np.array([every.min() - room / 6, every.max() + room / 6])
    if log:
        ax.set_yscale("log")
        narrow = np.ptp(limits) < np.log(8)
        ax.yaxis.set_major_locator(MaxNLocator(6) if narrow else LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
    ax.set_ylim(*(np.exp(limits) if log else limits))


def _name_levels(ax: Axes, names: list[str], label: str) -> None:
    every = -(-len(names) // _MOST_TICKS)
    shown = [style.safe_text(name, 24) for name in names[::every]]
    angle, anchor = (40, "right") if len(shown) * max(map(len, shown)) > 55 else (0, "center")
    ax.set_xticks(range(0, len(names), every), shown, rotation=angle, ha=anchor)
    ax.set_xlim(-0.4, len(names) - 0.6)
    ax.set_xlabel(style.safe_text(label))
