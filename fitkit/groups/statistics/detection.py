"""The chance that `compare` finds a true difference between two groups of equal size."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from fitkit.core.arrays import Array

MOST_REPLICATES = 100_000
_SHARES = (np.arange(100) + 0.5) / 100


def welch_power(replicates: int, effect: float, alpha: float) -> float:
    """`effect` is the difference in SDs between replicates, which both groups share.

    The statistic is then a noncentral t on 2(n - 1) df. Welch's df depend only on how the two
    variances split their sum, which is a beta variable independent of it, so the power is an
    average over that split.
    """
    each = replicates - 1
    split = stats.beta.ppf(_SHARES, each / 2, each / 2)
    # Duplicates get Cochran and Cox's test, which for them is t on one degree of freedom.
    df: Array = each / (split**2 + (1 - split) ** 2) if each > 1 else np.ones(1)
    shift = min(abs(effect) * np.sqrt(replicates / 2), 1e4)
    return float(stats.nct.sf(stats.t.isf(alpha / 2, df), 2 * each, shift).mean())


def t_power(shift: float, df: float, alpha: float) -> float:
    """`shift` is the difference in standard errors."""
    if not df > 0:
        return 0.0
    return float(stats.nct.sf(stats.t.isf(alpha / 2, df), df, min(abs(shift), 1e4)))


def fewest(suffices: Callable[[int], bool]) -> int | None:
    """The least count that suffices; None if `MOST_REPLICATES` do not."""
    low, high = 0, MOST_REPLICATES
    if not suffices(high):
        return None
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 2)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
