"""The per-capita rate that the readings show, against time and against size."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import style
from fitkit.plots.fit import spread_sample, title_of
from fitkit.plots.series import Shown, limits, series_of, size_label

_ROWS = 6
_PHASE_COLOURS = (style.GREEN, style.ORANGE, style.PURPLE)


def plot_rates(fits: Fits, *, log: bool = True) -> Figure:
    """A row for each of a few series, with its growth phases. `log` is for the axis of size."""
    record = record_of(fits)
    attrs, summary = record.data.attrs, record.summary
    grown = summary["series"][(summary["status"] != "no_growth") & ~summary["is_blank"]]
    sample, remark = spread_sample(fits[list(grown)] if len(grown) else fits, _ROWS)
    rates, phases = sample.rates.dropna(subset="rate"), sample.phases
    series = [one for one in series_of(sample, 2, log=True) if one.name in set(rates["series"])]
    if not series:
        raise FitkitError(
            "No series has enough readings above its background for a rate over time. "
            "Draw the kind 'fit' instead."
        )
    figure, axes = style.panels(2 * len(series), 2, (4.4, 3.2 if len(series) == 1 else 2.1))
    unit = style.rate_unit("r", attrs)
    for one, by_time, by_size in zip(series, axes[::2], axes[1::2], strict=True):
        its_rates, its_phases = (table[table["series"] == one.name] for table in (rates, phases))
        _draw_row(by_time, by_size, one, its_rates, its_phases, log)
        by_time.set_title(title_of(one), loc="left", fontsize=10, weight="bold")
        by_time.set_ylabel(style.safe_text(f"Rate ({unit})"))
    axes[-2].set_xlabel(style.time_label(attrs))
    axes[-1].set_xlabel(style.safe_text(size_label(fits, log=True)))
    key = (
        f"The per-capita growth rate, with its {100 * record.settings.level:g}% band. "
        "Shaded: each growth phase. Dashed: its rate."
    )
    style.caption(figure, attrs, remark, key)
    return figure


def _draw_row(
    by_time: Axes, by_size: Axes, one: Shown, rates: pd.DataFrame, phases: pd.DataFrame, log: bool
) -> None:
    columns = ["time", "rate", "lower", "upper", "size"]
    time, rate, lower, upper, size = rates[columns].to_numpy(dtype=float).T
    # After the peak a size comes round again, with another rate.
    rising = (time <= time[np.argmax(np.nan_to_num(size))]) & (size > 0)
    levels = phases["rate"].dropna().to_numpy(dtype=float)
    # The first rates, just above the noise, may be wild, and would flatten all the others.
    reach = 2 * np.abs(levels).max() if len(levels) else np.inf
    heights = limits(np.r_[0, rate.clip(-reach, reach), levels], margin=0.15)
    for ax, x, kept in ((by_time, time, np.isfinite(time)), (by_size, size, rising)):
        ax.axhline(0, color=style.GREY, lw=0.6)
        ax.fill_between(x[kept], lower[kept], upper[kept], color=style.BLUE, alpha=0.22, lw=0)
        ax.plot(x[kept], rate[kept], color=style.BLUE, lw=1.5)
        ax.set_ylim(heights)
    by_time.set_xlim(limits(one.time, margin=0.02))
    by_time.xaxis.set_major_locator(style.time_ticks(by_time.get_xlim()))
    if log and rising.any():
        by_size.set_xscale("log")
        _plain_log_ticks(by_size, np.log10(size[rising].max() / size[rising].min()))
    for index, phase in enumerate(phases.itertuples()):
        colour = _PHASE_COLOURS[index % len(_PHASE_COLOURS)]
        span = np.array([phase.start, phase.end], dtype=float)
        label = f"phase {phase.phase}: {text.number(phase.rate, 3)}"
        for ax, ends in ((by_time, span), (by_size, np.interp(span, time, size))):
            ax.axvspan(*ends, color=colour, alpha=0.13, lw=0, zorder=0)
            ax.plot(ends, [phase.rate] * 2, color=colour, ls="--", lw=1.3, label=label)
    if len(phases):
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        by_size.legend(ncols=3, frameon=False, fontsize=8, **place)


def _plain_log_ticks(ax: Axes, decades: float) -> None:
    """matplotlib's own labels, such as 2 x 10^-2, run into each other on a short axis."""
    steps = (1, 2, 5) if decades < 2.5 else (1,)
    ax.xaxis.set_major_locator(LogLocator(subs=steps) if decades > 1 else MaxNLocator(5))
    ax.xaxis.set_major_formatter(lambda size, _: f"{size:.6g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
