"""Bootstrap intervals for any model: refit many resampled copies of each series."""

from collections.abc import Callable

import numpy as np

from fitkit.core.arrays import Array

REFITS = 1999
#: Readings refitted at once.
_CHUNK = 60_000

#: Takes a number of copies, and gives the best fit of each as (copies, parameters).
Refit = Callable[[int], Array]


def bootstrap_refits(
    resampler: Callable[[int, np.random.Generator], Refit],
    x: Array,
    uncertain: Array,
    counts: Array,
    seeds: Array,
) -> Array:
    """Working values, (series, refits, parameters); NaN for a series that is not `uncertain`.

    `resampler` takes a series' row and its own random stream. `counts` are the series' lengths.
    """
    refits = np.full((len(x), REFITS, x.shape[1]), np.nan)
    for row in np.flatnonzero(uncertain).tolist():
        refit = resampler(row, np.random.default_rng(seeds[row]))
        chunks = min(REFITS, 1 + REFITS * counts[row] // _CHUNK)
        for chunk in np.array_split(np.arange(REFITS), chunks):
            refits[row, chunk] = refit(len(chunk))
    return refits


def expanded_percentiles(refits: Array, critical: Array) -> tuple[Array, Array]:
    """Percentiles of (series, refits), moved out from z to t as Hesterberg (2015) advises."""
    from scipy.special import ndtr

    ordered = np.sort(refits, axis=1)
    valid = np.maximum((~np.isnan(refits)).sum(axis=1), 1)
    rank = np.clip(np.nan_to_num(ndtr(-critical)) * (valid + 1) - 1, 0, None).round().astype(int)
    rows = np.arange(len(refits))
    return ordered[rows, rank], ordered[rows, valid - 1 - rank]
