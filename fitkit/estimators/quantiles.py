"""Critical values, fast enough to give every series its own degrees of freedom.

SciPy's `stdtrit` gives the same values, as a test checks, but takes nine times as long. Merely
loading it adds 0.2 to 0.3 to the command's time over that of `import pandas`, which for the
slowest real exports has no such room under its target (`benchmarks/speed.py start_up`).
"""

from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import Chebyshev, legendre

from fitkit.core.arrays import Array


def critical_t(level: float, df: Array) -> Array:
    """The two-sided critical value of Student's t; df may be inf."""
    critical = np.exp(_log_critical(level)(1 / np.maximum(df, 1)))
    if (small := df < 1).any():
        from scipy.special import stdtrit

        critical[small] = stdtrit(df[small], 0.5 + level / 2)
    return critical


@lru_cache(maxsize=64)
def _log_critical(level: float) -> Chebyshev:
    """ln t is smooth in 1 / df, so a few exact values give all the others."""
    return Chebyshev.interpolate(partial(_solve, level), 28, domain=(0, 1))


def _solve(level: float, inverse_df: Array) -> Array:
    """With t = sqrt(df) / tan(angle), the two tails hold the integral of sin^(df - 1) from 0 to
    the angle, as a share of that to pi / 2. Newton's method on the logarithms of both."""
    df = 1 / inverse_df
    nodes, weights = legendre.leggauss(80)
    # The rule runs over the root of the angle, which smooths a fractional power at 0.
    roots = (nodes[:, None] + 1) / 2

    def integral(angle: Array) -> Array:
        return angle * (weights @ (roots * np.sin(angle * roots**2) ** (df - 1)))

    angle = np.full(len(df), np.pi / 2)
    wanted = (1 - level) * integral(angle)
    for _ in range(12):
        reached = integral(angle)
        slope = angle * np.sin(angle) ** (df - 1) / reached
        angle = angle * (wanted / reached) ** (1 / slope)
    return np.log(np.sqrt(df) / np.tan(angle))
