"""Dunnett's (1955) law of the largest of several t statistics that share a control."""

import numpy as np
from scipy.special import ndtr

from fitkit.core.arrays import Array

_POINTS = 160


def beyond(t: float, loading: Array, df: float) -> float:
    """The chance that the largest |t| passes a value; two correlate as their loadings' product.

    Given the control's error and the pooled SD, the contrasts are independent, which leaves a
    double integral. It sums the tail itself, since 1 - cdf is all rounding and noise far out.
    """
    # The SDs, as shares of the true one, that make such a t likeliest; and those of the whole law.
    spread = 1 / np.sqrt(2 * df)
    around = np.linspace(-8 * spread - 20 / df, 8 * spread, _POINTS)
    logs = around - np.log1p(t**2 / df) / 2

    def density(log_sd: Array) -> Array:
        return np.exp(df * (log_sd - np.expm1(2 * log_sd) / 2))

    edge = np.minimum(t * np.exp(logs), 40)[:, None]
    control = (edge + 8) * (np.arange(_POINTS) + 0.5) / _POINTS
    inside = np.zeros_like(control)
    for one, count in zip(*np.unique(loading, return_counts=True), strict=True):
        own = np.sqrt(1 - one**2)
        outside = ndtr((one * control - edge) / own) + ndtr((-one * control - edge) / own)
        inside += count * np.log1p(-np.minimum(outside, 1 - 1e-16))
    weight = np.exp(-(control**2) / 2) * np.sqrt(2 / np.pi) * (edge + 8) / _POINTS
    return float(np.sum(weight * -np.expm1(inside), axis=1) @ density(logs) / density(around).sum())
