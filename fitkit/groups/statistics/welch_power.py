"""The chance that `compare` finds a true difference between two groups of equal size."""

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


def replicates_needed(effect: float, alpha: float, power: float) -> int | None:
    """The fewest a group that reach this power; None if `MOST_REPLICATES` do not."""
    low, high = 1, MOST_REPLICATES
    if welch_power(high, effect, alpha) < power:
        return None
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 2)
        low, high = (low, middle) if welch_power(middle, effect, alpha) >= power else (middle, high)
    return high
