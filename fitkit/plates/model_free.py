"""Figures read straight from the readings, with no curve fitted."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.plates.rows import gather, last_true, pick, running_total
from fitkit.plates.thresholds import NOISE_RISE
from fitkit.plates.trace import Trace

#: Readings enter `mu_max` from this many SDs of noise above zero.
_FLOOR_SDS = 10.0
#: An error in the blank inflates the rate of small readings, so after a blank the floor is at
#: least this share of the top. It is never above the second share.
_FLOOR_AFTER_BLANK, _HIGHEST_FLOOR = 0.02, 0.25


class Figures(NamedTuple):
    mu_max: Array
    mu_max_error: Array
    df: Array
    lag: Array
    max_value: Array
    auc_data: Array
    #: The starting size was lost in the noise, so `lag` is an upper limit.
    lag_is_limit: Array


def figures(
    trace: Trace, blank_error: Array | float | None, spikes: Array | None = None
) -> Figures:
    """`blank_error` is the standard error of what was subtracted, or None if nothing was."""
    steepest, lag, lag_is_limit = _steepest_tangent(trace, blank_error)
    kept = trace.value if spikes is None else np.where(spikes | ~trace.used, -np.inf, trace.value)
    return Figures(*steepest, lag, kept.max(axis=1), _area(trace, spikes), lag_is_limit)


def _area(trace: Trace, spikes: Array | None) -> Array:
    """The area under the readings, by the trapezoid rule. A spike counts as its neighbours do."""
    value = trace.value if spikes is None else np.where(spikes, trace.smooth, trace.value)
    heights = value[:, 1:] + value[:, :-1]
    return np.where(trace.count > 1, row_dot(np.diff(trace.clock, axis=1), heights) / 2, np.nan)


def _steepest_tangent(
    trace: Trace, blank_error: Array | float | None
) -> tuple[tuple[Array, Array, Array], Array, Array]:
    """mu_max, the steepest slope of ln(size) over a sliding window, and the lag it implies.

    The window spans two to three doublings, and its slope joins the means of its two halves.
    The lag is the time from the first reading until that line passes the starting size (Zwietering
    and others 1990). Both are NaN for a series that does not rise clear of its noise.
    """
    noise = trace.early_noise
    top = trace.level(1.0)
    floor = _FLOOR_SDS * noise
    if blank_error is not None:
        floor = np.fmax(np.fmax(floor, _FLOOR_SDS * blank_error), _FLOOR_AFTER_BLANK * top)
    floor = np.minimum(np.maximum(floor, -4 * trace.low), _HIGHEST_FLOOR * top)
    half = np.clip(
        np.ceil(0.35 * trace.rise_length).astype(int), 1, np.maximum(trace.count // 4, 1)
    )
    rate, time, log_size, span, length = _steepest_window(trace, np.maximum(floor, 1e-300), half)
    start, hidden = _starting_size(trace, noise, half)
    lag = np.maximum(time - (log_size - np.log(start)) / rate, 0)
    in_noise = (trace.count >= 10) & (trace.rise <= NOISE_RISE * trace.wander)
    known = (rate > 0) & np.isfinite(rate) & ~in_noise & (trace.count > 2)
    lag = np.where(known & (start > 0), lag, np.nan)
    # Noise that grows with the size shows in the whole run's wander, and not in its first third.
    early, late = np.exp(-log_size), np.exp(-log_size - rate * span)
    by_noise = np.fmin(trace.wander, 2.5 * noise) * np.hypot(early, late) / np.sqrt(length)
    error = np.hypot(by_noise, (0 if blank_error is None else blank_error) * (early - late)) / span
    steepest = np.where(known, rate, np.nan), error, np.maximum(trace.count / 4, 2)
    return steepest, lag, hidden & (lag > 0)


def _steepest_window(trace: Trace, floor: Array, half: Array) -> tuple[Array, ...]:
    """The slope of the steepest window, its first half's mean time and mean log size, the time
    between its halves, and the readings in each."""

    def last_below(level: Array) -> Array:
        return last_true(trace.before_peak & (trace.smooth < level[:, None]))

    clear = last_below(floor) + 1
    # A culture that starts faster than it goes on gets through those doublings sooner.
    early = last_below(5 * np.maximum(floor, trace.low)) + 1 - clear
    half = np.minimum(half, np.maximum((early + 1) // 2, 2))
    half = np.clip((trace.count - clear) // 2, 1, half)
    # No window starts under the floor, or in the last quarter of the rise.
    last = np.minimum(np.maximum(last_below(trace.level(0.75)), clear), trace.count - 2 * half)
    offsets = np.arange(max(1, (last - clear).max() + 1))
    first = np.maximum(np.minimum(clear[:, None] + offsets, last[:, None]), 0)
    edges = [first + i * np.minimum(half, trace.count // 2)[:, None] for i in range(3)]
    needed = slice(edges[2].max())

    def halves(values: Array) -> tuple[Array, Array]:
        totals = running_total(values)
        start, middle, end = (gather(totals, edge) for edge in edges)
        return middle - start, end - 2 * middle + start

    log_size, gain = halves(np.log(np.maximum(trace.smooth[:, needed], floor[:, None])))
    time, span = halves(trace.clock[:, needed] - trace.clock[:, :1])
    slope = np.where(span > 1e-9 * (trace.time[:, -1:] - trace.time[:, :1]), gain / span, -np.inf)
    best = slope.argmax(axis=1)
    rate = np.where(last >= clear, pick(slope, best), np.nan)
    return rate, pick(time, best) / half, pick(log_size, best) / half, pick(span, best) / half, half


def _starting_size(trace: Trace, noise: Array, half: Array) -> tuple[Array, Array]:
    """The first size; the mean of a few where it is noisy; the least that could be seen."""
    count = np.minimum(np.maximum(2 * half // 3, 3), trace.count)
    mean = pick(running_total(trace.smooth[:, : count.max()]), count) / count
    first = np.minimum(trace.smooth[:, 0], mean)
    start = np.where(first > _FLOOR_SDS * noise, first, mean)
    limit = 2 * noise / np.sqrt(count)
    return np.maximum(start, limit), start < limit
