"""Readings that leap from their neighbours and back, as when a bubble crosses the beam."""

import numpy as np

from fitkit.core.arrays import Array, row_median
from fitkit.plates.trace import Trace

_SDS = 7.0
#: A smaller leap, as a share of the rise, does no harm however quiet the instrument is.
_SMALLEST = 0.01


def find_spikes(trace: Trace) -> Array:
    """Readings far from the running median: Hampel's rule, with noise that may grow with size."""
    if trace.value.shape[1] < 10:
        return np.zeros_like(trace.used)
    leap = np.abs(trace.value - trace.smooth)
    usual = trace.noise(np.ones_like(trace.count), trace.used)
    least = np.fmax(_SDS * usual, _SMALLEST * trace.rise)
    spikes = (leap > least[:, None]) & trace.used & (trace.count >= 10)[:, None]
    # Most series have no such leap, and need no closer look.
    rows = np.flatnonzero(spikes.any(axis=1))
    smooth = trace.smooth[rows]
    height = smooth - trace.low[rows, None]
    per_height = trace.high_noise[rows] / row_median(height, trace.high[rows])
    noise = np.fmax(usual[rows, None], per_height[:, None] * height)
    # On a slope, a spike shifts its neighbours' medians by one step.
    step = np.abs(np.gradient(smooth, axis=1))
    spikes[rows] &= leap[rows] > np.maximum(_SDS * noise, least[rows, None]) + step
    return spikes


def unsettled_start(trace: Trace, spikes: Array) -> Array:
    """Opening readings that are spikes of a tenth of the rise or more, as a misted lid gives.

    They would pull the start of the curve, which has no readings on its other side.
    """
    large = np.abs(trace.value - trace.smooth) > 0.1 * trace.rise[:, None]
    return np.logical_and.accumulate(spikes & large, axis=1)
