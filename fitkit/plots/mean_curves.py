"""The mean of replicate curves, and its band."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fitkit.core.arrays import Array

#: The times of one series, in order and each once, and its readings.
Readings = tuple[Array, Array]
BANDS = ("sd", "se", "ci", "none")


def mean_curve(units: list[list[Readings]], band: str, level: float) -> pd.DataFrame:
    """`time`, `n`, `mean`, `lower` and `upper`. The series of one unit are averaged first, so
    that each unit counts once."""
    time = common_times([time for unit in units for time, _ in unit])
    curves = np.array([_mean(np.array([_at(time, *one) for one in unit])) for unit in units])
    n, mean = np.isfinite(curves).sum(axis=0), _mean(curves)
    df = np.where(n > 1, n - 1, np.nan)
    sd = np.sqrt(np.nansum((curves - mean) ** 2, axis=0) / df)
    error = sd / np.sqrt(n)
    reach = {"sd": sd, "se": error, "ci": stdtrit(df, (1 + level) / 2) * error}.get(band, np.nan)
    return pd.DataFrame(
        {"time": time, "n": n, "mean": mean, "lower": mean - reach, "upper": mean + reach}
    )


def common_times(each: list[Array]) -> Array:
    """The times of the longest series, and those of the others that lie in its gaps or beyond it.

    Plates, and the wells of one plate, are read at nearly the same times but not quite.
    """
    longest, *others = sorted(each, key=len, reverse=True)
    grid = longest
    for time in others:
        if not np.array_equal(time, longest):
            near = min((np.median(np.diff(t)) if len(t) > 1 else 0) for t in (time, longest)) / 2
            after = np.searchsorted(grid, time).clip(max=len(grid) - 1)
            gap = np.minimum(abs(grid[after] - time), abs(grid[(after - 1).clip(0)] - time))
            grid = np.union1d(grid, time[gap >= 0.99 * near])
    return grid


def _at(grid: Array, time: Array, value: Array) -> Array:
    """Straight between readings. The first and last one also stand for the times nearest them."""
    near = 0.49 * np.median(np.diff(time)) if len(time) > 1 else 0.0
    within = (grid >= time[0] - near) & (grid <= time[-1] + near)
    return np.where(within, np.interp(grid, time, value), np.nan)


def _mean(rows: Array) -> Array:
    count = np.isfinite(rows).sum(axis=0)
    return np.nansum(rows, axis=0) / np.where(count, count, np.nan)
