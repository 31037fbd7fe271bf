"""The noise of a stretch's readings, and what it does to their slope."""

import numpy as np

from fitkit.core.arrays import Array, row_dot

_CORRELATIONS = np.linspace(0.9, 0, 19)


def _seen(correlation: Array | float) -> Array:
    """The share of an AR(1) noise's variance that fourth differences see."""
    return np.polyval([2, -16, 56, -112, 70], correlation) / 70


def noise_of(jitter: Array, two_apart: Array, slow: Array) -> tuple[Array, float]:
    """Each well's SD of noise, and the experiment's AR(1) correlation, from the roughness of
    readings that are adjacent, two apart and far apart.

    The second says little of a strong correlation, and the third takes the curve's bends for
    one, so the lesser answer counts.
    """
    near, far = (np.median(np.nan_to_num((jitter / x) ** 2, nan=1.0)) for x in (two_apart, slow))
    correlation = min(
        np.interp(near, _seen(_CORRELATIONS) / _seen(_CORRELATIONS**2), _CORRELATIONS),
        np.interp(far, _seen(_CORRELATIONS), _CORRELATIONS),
    )
    return np.fmin(jitter / np.sqrt(_seen(correlation)), slow), float(correlation)


def variance_of_sum(terms: Array, correlation: Array) -> Array:
    """Of each row's sum of terms x AR(1) noise with an SD of 1."""
    carried, total = np.zeros(len(terms)), row_dot(terms, terms)
    for column in terms.T if correlation.any() else ():
        total += 2 * column * carried
        carried = correlation * (carried + column)
    return total
