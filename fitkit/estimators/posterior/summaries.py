"""From posterior draws to the figures of a result."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Quantity
from fitkit.estimators.posterior.sampler import CHAINS, DRAWS


def summarise(draws: Array, level: float) -> Quantity:
    """One series' median, SD and equal-tailed interval.

    A figure that most draws lack, such as the midpoint of a fall toward K, is NaN.
    """
    present = draws[np.isfinite(draws)]
    figures = np.full(4, np.nan)
    if 2 * len(present) > len(draws):
        middle, lower, upper = np.quantile(present, [0.5, (1 - level) / 2, (1 + level) / 2])
        figures = np.array([middle, present.std(ddof=1), lower, upper])
    estimate, error, lower, upper = figures[:, None]
    return Quantity(estimate, error, lower, upper, np.full(1, np.inf), "credible")


def held(value: float) -> Quantity:
    """A fixed parameter of one series."""
    fixed = np.array([value])
    return Quantity(fixed, np.zeros(1), fixed, fixed, np.full(1, np.inf), "fixed")


def stored(draws: dict[str, Array]) -> dict[str, Array]:
    """The entries of `Estimates.state` from which `fits.draws`, plots and `compare` read."""
    return {f"draws.{name}": values.reshape(1, CHAINS, DRAWS) for name, values in draws.items()}
