"""The per-capita rate over time, read from the readings with no curve assumed."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.plates.rows import gather, running_total
from fitkit.plates.trace import Trace

#: A size says something of the rate from this many SDs of its noise above the background.
_CLEAR = 3.0


def local_rates(
    trace: Trace, background: Array, background_error: Array
) -> tuple[Array, Array, Array]:
    """At each reading: the slope of ln(size) across about a doubling, its standard error, and the
    size. NaN where the size is lost in the noise."""
    reach = np.maximum(np.maximum(trace.rise_length // 5, trace.course.reach), 1).astype(int)
    last = trace.count[:, None] - 1
    here = np.minimum(trace.position, last)
    left, right = np.maximum(here - reach[:, None], 0), np.minimum(here + reach[:, None], last)
    rate, error, size = log_slopes(trace, left, right, background, background_error)
    lost = trace.course.level - background[:, None] < _CLEAR * trace.reading_noise
    # A census is no instrument's reading: a small count is still a count.
    lost = np.where((background_error > 0)[:, None], lost, trace.value <= background[:, None])
    totals = running_total(lost)
    clear = gather(totals, right + 1) == gather(totals, left)
    return np.where(clear, rate, np.nan), np.where(clear, error, np.nan), size


def log_slopes(
    trace: Trace, left: Array, right: Array, background: Array, background_error: Array
) -> tuple[Array, Array, Array]:
    """Regress ln(size) on time from each position `left` to `right`, both (series, stretches).

    Gives the slope, its standard error with the background's doubt in it, and the mean size.
    """
    tiny = 1e-6 * np.abs(trace.value).max(axis=1, keepdims=True) + 1e-300
    size = np.maximum(trace.value - background[:, None], tiny)
    smooth = np.maximum(trace.smooth - background[:, None], np.maximum(tiny, trace.reading_noise))
    # The running median stands in for a reading that leaps far from it.
    size = np.where(np.abs(trace.value - trace.smooth) > 7 * trace.reading_noise, smooth, size)
    time, count = trace.time - trace.time[:, :1], right + 1 - left

    def means(values: Array) -> Array:
        totals = running_total(values)
        return (gather(totals, right + 1) - gather(totals, left)) / count

    middle, log_size, variance = means(time), np.log(size), (trace.reading_noise / smooth) ** 2
    spread = means(time * time) - middle**2
    mean_log = means(log_size)
    rate = (means(time * log_size) - middle * mean_log) / spread
    by_noise = np.maximum(means(variance), 0) / (count * spread)
    by_background = (means(time / smooth) - middle * means(1 / smooth)) / spread
    error = np.sqrt(by_noise + (by_background * background_error[:, None]) ** 2)
    known = spread > 1e-12 * time[:, -1:] ** 2
    return np.where(known, rate, np.nan), np.where(known, error, np.nan), np.exp(mean_log)
