"""The noise of a stretch's readings, and what it does to their slope."""

import numpy as np

from fitkit.core.arrays import Array, row_dot

#: The share of an AR(1) noise's variance that fourth differences see, by its correlation.
_CORRELATIONS = np.linspace(0.9, 0, 19)
_SEEN = np.polyval([2, -16, 56, -112, 70], _CORRELATIONS) / 70


def noise_correlation(jitter: Array, noise: Array) -> float:
    """For the experiment: the AR(1) correlation at which this noise would show this jitter."""
    seen = np.median(np.nan_to_num((jitter / noise) ** 2, nan=1.0))
    return float(np.interp(seen, _SEEN, _CORRELATIONS))


def variance_of_sum(terms: Array, correlation: Array) -> Array:
    """Of each row's sum of terms x AR(1) noise with an SD of 1."""
    carried, total = np.zeros(len(terms)), row_dot(terms, terms)
    for column in terms.T if correlation.any() else ():
        total += 2 * column * carried
        carried = correlation * (carried + column)
    return total
