"""Trace, corner and posterior-predictive plots of fits made by MCMC."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import style

_DERIVED = ("doubling_time", "t_mid", "auc")
_MOST_PANELS = 12
#: A positive parameter whose draws span this factor is drawn as its logarithm.
_WIDE = 30.0


def plot_trace(fits: Fits) -> Figure:
    """Each chain's draws and histogram, for the first series; pick another with `fits[name]`."""
    record = record_of(fits)
    row, draws = _first_posterior(record)
    figure = style.new_figure((8.0, 1.35 * len(draws) + 1.0))
    grid = figure.subplots(len(draws), 2, width_ratios=(4, 1), sharey="row", squeeze=False)
    for (trace, side), (label, chains) in zip(grid, draws.items(), strict=True):
        bins = np.linspace(*_limits(chains), num=30)
        for number, chain in enumerate(chains):
            colour = style.colour(number)
            trace.plot(chain, color=colour, linewidth=0.4, alpha=0.7)
            side.hist(chain, bins, histtype="step", orientation="horizontal", color=colour)
        style.tidy(trace).set_ylabel(label, fontsize=9)
        style.tidy(side).set_xticks([])
    grid[-1, 0].set_xlabel("Draw")
    finish(figure, record, row, "One colour a chain: an independent ensemble, walker by walker.")
    return figure


def plot_corner(fits: Fits) -> Figure:
    """Each pair of parameters and each one's histogram, for the first series."""
    record = record_of(fits)
    row, draws = _first_posterior(record)
    labels, values = list(draws), [chains.ravel() for chains in draws.values()]
    size, level = len(draws), record.settings.level
    limits = [_limits(column) for column in values]
    figure = style.new_figure((max(1.8 * size + 0.6, 5), max(1.7 * size + 0.8, 4)))
    for i, j in zip(*np.tril_indices(size), strict=True):
        ax = style.tidy(figure.add_subplot(size, size, int(i * size + j + 1)))
        if i == j:
            _marginal(ax, values[i], limits[i], level)
        else:
            ax.plot(values[j], values[i], ".", color=style.BLUE, ms=2, alpha=0.15, rasterized=True)
            ax.set_ylim(*limits[i])
            ax.yaxis.set_major_locator(MaxNLocator(4))
        ax.set_xlim(*limits[j])
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.tick_params(labelbottom=i == size - 1, labelleft=j == 0, labelsize=8)
        ax.set_xlabel(labels[j] if i == size - 1 else "", fontsize=9, labelpad=12)
        ax.set_ylabel(labels[i] if j == 0 and i else "", fontsize=9)
    finish(figure, record, row, f"Lines mark the median and the {100 * level:g}% interval.")
    return figure


def plot_predictive(fits: Fits, *, ax: Axes | None = None, log: bool = False) -> Figure:
    """The readings beside the range in which the posterior expects new ones, a panel a series."""
    record = record_of(fits)
    fitted = _rows_with_draws(record)
    rows = fitted[: _MOST_PANELS if ax is None else 1]
    if len(rows) == 1:
        figure, ax = style.figure_and_axes(ax)
        axes = [ax]
    else:
        figure, axes = style.panels(len(rows), size=(3.8, 3.0))
    for panel, row in zip(axes, rows, strict=True):
        _predictive_panel(panel, fits[record.summary["series"].iloc[row]], log)
    axes[0].legend(frameon=False, fontsize=8)
    shown = f"The first {len(rows)} of {len(fitted):,} series." if len(rows) < len(fitted) else ""
    style.caption(figure, record.data.attrs, shown)
    return figure


def _predictive_panel(ax: Axes, one: Fits, log: bool) -> None:
    record = record_of(one)
    readings, level = (
        record.residuals[record.residuals["used"]],
        f"{100 * record.settings.level:g}%",
    )
    time, value = readings["time"].to_numpy(), readings["value"].to_numpy()
    grid = np.union1d(np.linspace(time[0], time[-1], 150), time[:: 1 + len(time) // 500])
    band = one.predict(grid)
    low, high = band["prediction_lower"], band["prediction_upper"]
    side = np.asarray(readings.get("value_censored", 0 * time))
    # A limit contradicts the band only if the whole band lies on its other side.
    outside = (value < np.interp(time, grid, low)) & (side <= 0)
    outside |= (value > np.interp(time, grid, high)) & (side >= 0)
    shade: dict[str, Any] = {"color": style.BLUE, "linewidth": 0}
    ax.fill_between(grid, low, high, alpha=0.15, label=f"{level} of new readings", **shade)
    ax.fill_between(
        grid, band["lower"], band["upper"], alpha=0.35, label=f"{level} for the curve", **shade
    )
    ax.plot(grid, band["fitted"], color=style.BLUE, linewidth=1.2, label="Posterior median")
    plain = ~outside & (side == 0)
    ax.plot(time[plain], value[plain], "o", color=style.ink(ax), ms=3, label="Reading")
    for sign, marker, label in ((-1, "v", "Below this limit"), (1, "^", "Above this limit")):
        if (limits := ~outside & (side == sign)).any():
            ax.plot(
                time[limits], value[limits], marker, color=style.ink(ax), mfc="none", label=label
            )
    ax.plot(
        time[outside], value[outside], "D", color=style.VERMILION, ms=4, label="Outside the band"
    )
    if log and (value > 0).any():
        ax.set_yscale("log")
        ax.set_ylim(bottom=value[value > 0].min() / 3)
    count = f"{(~outside).sum():,} of {len(time):,} readings inside"
    ax.set_title(f"{_name(record.summary.iloc[0])}: {count}", fontsize=10, loc="left")
    ax.set(xlabel=style.time_label(record.data.attrs), ylabel=style.value_label(record.data.attrs))


def _rows_with_draws(record: Record) -> Array:
    if not find_estimator(record.settings).bayesian:
        raise FitkitError("This plot shows a posterior. Fit with method 'mcmc' to get one.")
    if not record.has_fit.any():
        raise FitkitError("No series here was fitted, so there are no draws to plot.")
    return np.flatnonzero(record.has_fit)


def first_with_draws(record: Record) -> int:
    return int(_rows_with_draws(record)[0])


def draws_of(record: Record, row: int) -> dict[str, Array]:
    """(chains, draws) of each parameter that was sampled."""
    every = {
        key.removeprefix("draws."): stack[row]
        for key, stack in record.state.items()
        if key.startswith("draws.")
    }
    return {
        name: chains
        for name, chains in every.items()
        if name not in _DERIVED and np.isfinite(chains).all() and np.ptp(chains)
    }


def _first_posterior(record: Record) -> tuple[int, dict[str, Array]]:
    """The first fitted series' row, and the draws of each sampled parameter by its label."""
    row, draws = first_with_draws(record), {}
    for name, chains in draws_of(record, row).items():
        label = style.parameter_label(name, record.data.attrs)
        low, high = np.quantile(chains, [0.005, 0.995])
        if chains.min() > 0 and high > _WIDE * low:
            label, chains = f"log10 {label}", np.log10(chains)
        draws[label] = chains
    return row, draws


def _limits(values: Array) -> tuple[float, float]:
    low, high = np.quantile(values, [0.002, 0.998])
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def _marginal(ax: Axes, values: Array, limits: tuple[float, float], level: float) -> None:
    ax.hist(values, 35, range=limits, color=style.BLUE, alpha=0.5)
    marks = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2])
    for mark, dashes in zip(marks, (":", "-", ":"), strict=True):
        ax.axvline(mark, color=style.INK, linewidth=0.9, linestyle=dashes)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)


def _name(summary: pd.Series) -> str:
    status = "" if summary["status"] == "ok" else f" ({summary['status']})"
    return style.safe_text(summary["series"], 30) + status


def finish(figure: Figure, record: Record, row: int, sentence: str, titled: bool = True) -> None:
    summary, total = record.summary.iloc[row], int(record.has_fit.sum())
    verdict = ", not converged" if "not_converged" in summary["warnings"] else ""
    checks = f"R-hat {summary['r_hat']:.3f}, ESS {summary['ess']:,.0f}{verdict}"
    if titled:
        figure.suptitle(f"{_name(summary)}: {checks}", fontsize=11, x=0.01, ha="left")
    else:
        sentence = f"{_name(summary)}: {checks}. {sentence}"
    first = f"The first of {total:,} fitted series." if total > 1 else ""
    style.caption(figure, record.data.attrs, sentence, first)
