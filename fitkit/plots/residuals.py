"""The diagnostic panel: is what the curve leaves over like the noise that the fit assumed?"""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import style
from fitkit.plots.fit import spread_sample
from fitkit.plots.series import Shown, series_of

_ROWS, _LAGS = 8, 20
_RESIDUAL = "Scaled residual"


def plot_diagnostics(fits: Fits) -> Figure:
    """For each series: residuals over time and fitted value, a Q-Q plot, and autocorrelation."""
    record = record_of(fits)
    summary, attrs = record.summary.set_index("series"), record.data.attrs
    fitted = list(summary.index[record.has_fit])
    if not fitted:
        raise FitkitError("No series has a fitted curve, so there are no residuals to draw.")
    sample, remark = spread_sample(fits[fitted], _ROWS)
    series = series_of(sample, 2)
    square = len(series) == 1 or style.columns_for(4, 1.3, 4) < 4
    figure, axes = style.panels(4 * len(series), *((2, (3.4, 2.6)) if square else (4, (2.7, 2.2))))
    for row, one in enumerate(series):
        four = axes[4 * row : 4 * row + 4]
        _draw_four(four, one, style.time_label(attrs))
        codes = textwrap.fill(summary.loc[one.name, "warnings"].replace(";", ", "), 42)
        four[0].set_title(style.safe_text(one.name, 28), loc="left", fontsize=10, weight="bold")
        four[1].set_title(f"{one.status}: {codes}".rstrip(": "), loc="left", fontsize=8)
    left_out = len(fits) - len(fitted)
    style.caption(
        figure,
        attrs,
        remark,
        f"{left_out:,} series without a curve are left out." if left_out else "",
        "A good fit leaves a level, even cloud, points near the Q-Q line, and autocorrelations "
        "inside the grey band, which holds about 95% of those of independent noise.",
    )
    return figure


def autocorrelation(residual: Array, lags: int) -> Array:
    """The sample autocorrelation at lags 1, 2, ..., as R's acf gives it."""
    centred = residual - residual.mean()
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / (centred @ centred or np.nan)


def _draw_four(axes: list[Axes], one: Shown, time_label: str) -> None:
    kept = one.used & np.isfinite(one.scaled_residual)
    residual, outlier = one.scaled_residual[kept], one.outlier[kept]
    for ax, x, label in ((axes[0], one.time, time_label), (axes[1], one.fitted, "Fitted value")):
        ax.axhline(0, color=style.GREY, lw=0.8)
        _dots(ax, x[kept], residual, outlier)
        ax.set(xlabel=label, ylabel=_RESIDUAL)
    axes[0].xaxis.set_major_locator(style.time_ticks(axes[0].get_xlim()))
    _draw_quantiles(axes[2], residual, outlier)
    _draw_autocorrelation(axes[3], residual)


def _dots(ax: Axes, x: Array, y: Array, outlier: Array) -> None:
    size, heavy = (4 if len(x) < 60 else 2.5), len(x) > 5000
    ax.plot(x, y, "o", color=style.BLUE, ms=size, mew=0, rasterized=heavy)
    ax.plot(x[outlier], y[outlier], "o", ms=size + 4, mfc="none", mec=style.VERMILION)


def _draw_quantiles(ax: Axes, residual: Array, outlier: Array) -> None:
    order, count = np.argsort(residual), len(residual)
    expected = ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))  # Blom's positions
    ax.axline((0, 0), slope=1, color=style.GREY, lw=0.8)
    _dots(ax, expected, residual[order], outlier[order])
    ax.set(xlabel="Normal quantile", ylabel=_RESIDUAL)


def _draw_autocorrelation(ax: Axes, residual: Array) -> None:
    lags = min(_LAGS, len(residual) // 2)
    ax.axhline(0, color=style.GREY, lw=0.8)
    if lags:
        bound = 1.96 / np.sqrt(len(residual))
        ax.axhspan(-bound, bound, color=style.FAINT, alpha=0.6, lw=0)
        ax.bar(np.arange(1, lags + 1), autocorrelation(residual, lags), 0.45, color=style.BLUE)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    ax.set(xlabel="Lag (readings)", ylabel="Autocorrelation", ylim=(-1.05, 1.05))
