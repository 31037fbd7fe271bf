"""Each parameter's prior, drawn over its posterior."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.posterior.priors import check_priors
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import legends, style
from fitkit.plots.posterior import draws_of, finish, first_with_draws

_POINTS, _BINS = 400, 40
#: The axis makes room for a user's prior until the posterior would take under this share of it.
_LEAST_SHARE = 0.06


def plot_prior(fits: Fits) -> Figure:
    """Both are densities on one scale, so a weak prior is a low, level line. It is for the first
    series; pick another with `fits[name]`."""
    record = record_of(fits)
    row = first_with_draws(record)
    given = check_priors(record.settings.priors, record.settings.priors)
    state, start = record.state_of(np.array([row])), record.summary["t0"].iloc[row]
    priors = record.estimator.default_priors(state, start) | given
    draws = {name: x.ravel() for name, x in draws_of(record, row).items() if name in priors}
    if not draws:
        raise FitkitError("These fits have no priors to draw. Give one with priors= (--prior).")
    figure, axes = style.panels(len(draws), size=(3.3, 2.4))
    for ax, (name, values) in zip(axes, draws.items(), strict=True):
        ends = _ends(values, given[name].ppf([0.005, 0.995]) if name in given else None)
        table = _draw(ax, values, ends, priors[name])
        style.keep_numbers(figure, table.assign(param=name)[["param", *table]])
        ax.set_xlabel(style.parameter_label(name, record.data.attrs))
        ax.set_title("your prior" if name in given else "default prior", fontsize=9, loc="left")
    figure.supylabel("Density", fontsize=10)
    handles, names = axes[0].get_legend_handles_labels()
    legends.above(figure, handles, names, ncols=2, frameon=False, fontsize=9)
    codes = record.summary["warnings"].iloc[row]
    remarks = {
        "prior_conflict": " Your prior conflicts with the data.",
        "prior_decides": " Your prior says more than the data do.",
    }
    key = "Where the posterior is much narrower than the prior, the data decide."
    finish(
        figure, record, row, key + "".join(x for code, x in remarks.items() if code in codes), False
    )
    return figure


def _ends(draws: Array, of_prior: Array | None) -> tuple[float, float]:
    low, high = np.quantile(draws, [0.002, 0.98 if of_prior is None else 0.998])
    width = high - low
    ends = [low - 0.4 * width, high + 0.4 * width]
    if of_prior is not None:
        room = width / _LEAST_SHARE / 2
        ends += list(np.clip(of_prior, low - room, high + room))
    return max(min(ends), 0.0 if draws.min() > 0 else -np.inf), max(ends)


def _draw(ax: Axes, draws: Array, ends: tuple[float, float], prior: Any) -> pd.DataFrame:
    span = max(draws.min(), ends[0]), min(draws.max(), ends[1])
    counts, edges = np.histogram(draws, _BINS, span)
    posterior = counts / len(draws) / np.diff(edges)
    ax.stairs(posterior, edges, fill=True, color=style.BLUE, alpha=0.45, label="posterior")
    x = np.linspace(*ends, _POINTS + 1)[1:]
    with np.errstate(all="ignore"):
        density = prior.pdf(x)
    ax.plot(x, density, color=style.VERMILION, lw=1.6, label="prior", zorder=3)
    top = 1.08 * max(posterior.max(), min(np.nanmax(density), 2 * posterior.max()))
    ax.set(xlim=ends, ylim=(-0.02 * top, top), yticks=[])
    ax.locator_params(axis="x", nbins=5)
    curves = {"posterior": ((edges[1:] + edges[:-1]) / 2, posterior), "prior": (x, density)}
    tables = (pd.DataFrame({"part": k, "value": x, "density": y}) for k, (x, y) in curves.items())
    return pd.concat(tables, ignore_index=True)
