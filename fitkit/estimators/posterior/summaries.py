"""From posterior draws to the figures of a result."""

from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Quantity
from fitkit.estimators.posterior.sampler import CHAINS, DRAWS


def summarise(draws: Array, level: float) -> Quantity:
    """The median, SD and equal-tailed interval of (series, draws), or of one series' draws.

    A figure that most draws lack, such as the midpoint of a fall toward K, is NaN. Infinite
    draws, such as the doubling times of a decline, leave the interval open.
    """
    rows = np.atleast_2d(draws)
    figures, shares = np.full((4, len(rows)), np.nan), [0.5, (1 - level) / 2, (1 + level) / 2]
    for i, row in enumerate(rows):
        present = row[~np.isnan(row)]
        if 2 * len(present) > len(row):
            method: Any = "linear" if np.isfinite(present).all() else "nearest"
            figures[:, i] = *np.quantile(present, shares, method=method), present.std(ddof=1)
    middle, lower, upper, error = figures
    estimate = np.where(np.isinf(middle), np.nan, middle)
    return Quantity(estimate, error, lower, upper, np.full(len(rows), np.inf), "credible")


def held(value: float) -> Quantity:
    """A fixed parameter of one series."""
    fixed = np.array([value])
    return Quantity(fixed, np.zeros(1), fixed, fixed, np.full(1, np.inf), "fixed")


def stored(draws: dict[str, Array]) -> dict[str, Array]:
    """The entries of `Estimates.state` from which `fits.draws`, plots and `compare` read."""
    return {f"draws.{name}": values.reshape(-1, CHAINS, DRAWS) for name, values in draws.items()}
