"""Readings known only to lie beyond a limit (Tobin's model), in the solver's terms.

Each adds -2 ln P(beyond the limit) to the deviance. Its residual and weight are those of the
parabola with that term's slope and curvature, so the least-squares step is Newton's.
"""

from collections.abc import Callable

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.noise import Noise


def tail_misfit(
    noise: Noise, limit: Array, mean: Array, spread: Array, side: Array
) -> tuple[Array, Array, Array]:
    """The residual, weight and deviance. `side` is -1 below the limit and +1 above."""
    if noise.counts:
        return _count_misfit(noise, limit, mean, spread, side)
    from scipy.special import erfcx, log_ndtr

    gap, weight = noise.linearise(limit, mean, spread)
    z = -side * gap / spread
    hazard = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
    # Far on the wrong side the sum cancels, and the reading acts as one at the limit.
    root = np.sqrt(np.where(z < -100, 1.0, np.maximum(hazard * (z + hazard), 1e-300)))
    weight = root if weight is None else root * weight
    return side * spread * hazard / root, weight, -2 * spread**2 * log_ndtr(z)


def _count_misfit(
    noise: Noise, limit: Array, mean: Array, spread: Array, side: Array
) -> tuple[Array, Array, Array]:
    """By differences in ln(mean), a small part of the count's own relative scatter apart."""
    step, mean = 0.003 / np.sqrt(1 + limit), mean + 1e-200
    low, here, high = (
        noise.log_tail(limit, mean * np.exp(k * step), spread, side) for k in (-1, 0, 1)
    )
    slope = (high - low) / (2 * step)
    root = np.sqrt(np.maximum((2 * here - low - high) / step**2, 1e-6 * np.abs(slope) + 1e-300))
    return slope / root, root / mean, -2 * here


def likeliest_spread(log_lik: Callable[[Array], Array], least: Array, most: float) -> Array:
    """The spread, (series, 1), at which each series' log-likelihood peaks; by bisection."""
    low, high = np.log(least), np.full_like(least, np.log(most))
    for _ in range(26):
        middle = (low + high) / 2
        rising = (log_lik(np.exp(middle + 1e-3)) > log_lik(np.exp(middle - 1e-3)))[:, None]
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return np.exp((low + high) / 2)
