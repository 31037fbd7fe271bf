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
    adjacent = np.ones_like(trace.count)
    height = trace.smooth - trace.low[:, None]
    high = trace.used & (height > 0.5 * trace.rise[:, None])
    per_height = trace.noise(adjacent, high) / row_median(height, high)
    noise = np.fmax(trace.noise(adjacent, trace.used)[:, None], per_height[:, None] * height)
    # On a slope, a spike shifts its neighbours' medians by one step.
    step = np.abs(np.gradient(trace.smooth, axis=1))
    limit = np.maximum(_SDS * noise, _SMALLEST * trace.rise[:, None]) + step
    return (np.abs(trace.value - trace.smooth) > limit) & trace.used & (trace.count >= 10)[:, None]


def unsettled_start(trace: Trace, spikes: Array) -> Array:
    """Opening readings that are spikes of a tenth of the rise or more, as a misted lid gives.

    They would pull the start of the curve, which has no readings on its other side.
    """
    large = np.abs(trace.value - trace.smooth) > 0.1 * trace.rise[:, None]
    return np.logical_and.accumulate(spikes & large, axis=1)
