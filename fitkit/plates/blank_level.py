"""The medium's own reading over time, from the blank wells of one plate and medium."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_median
from fitkit.plates.growth import Rise
from fitkit.plates.trace import Trace

#: The blanks' common course is followed if its variance is this many times what noise gives it.
_DRIFT_VARIANCE = 2.0


class Blank(NamedTuple):
    time: Array
    level: Array
    drifts: bool
    #: The SD of the blanks' own backgrounds, if it is more than their noise explains; else 0.
    scatter: float

    def at(self, time: Array) -> Array:
        return np.interp(time, self.time, self.level)


def pooled_blank(wells: list[tuple[Array, Array]], noise: float) -> Blank:
    """The median of the blanks at each time, or one level if they hold steady.

    `wells` holds each blank's times and readings, which need not match; `noise` is the SD of one
    reading. Each well's own offset comes off first, so one that drops out leaves no step.
    """
    grid = np.unique(np.concatenate([time for time, _ in wells]))
    longest = max(len(time) for time, _ in wells)
    if len(grid) > 2 * longest:
        grid = grid[np.linspace(0, len(grid) - 1, 2 * longest).astype(int)]
    readings = np.array([np.interp(grid, *well, left=np.nan, right=np.nan) for well in wells])
    seen = np.isfinite(readings)
    readings, seen = readings[seen.any(axis=1)], seen[seen.any(axis=1)]
    offsets = row_median(readings - row_median(readings.T, seen.T), seen)
    level = row_median((readings - offsets[:, None]).T, seen.T) + np.median(offsets)
    scatter = _spread(offsets)
    scatter *= scatter > max(4 * noise / np.sqrt(longest), 1e-9 * np.abs(level).max())
    if np.var(level) > _DRIFT_VARIANCE * (np.pi / 2) * noise**2 / len(wells):
        return Blank(grid, level, bool(np.ptp(level) > 1e-9 * np.abs(level).max()), scatter)
    return Blank(grid[:1], level.mean(keepdims=True), False, scatter)


def _spread(offsets: Array) -> float:
    """Their SD, without any that lie far from the rest."""
    distance = np.abs(offsets - np.median(offsets))
    kept = offsets[distance <= 8 * np.median(distance)] if len(offsets) > 4 else offsets
    return float(kept.std(ddof=1)) if len(kept) > 1 else 0.0


def starts_below(first: Array, rise: Rise) -> Array:
    """Wells that start so far below their blank that their own background must be lower."""
    return first < -np.maximum(3 * rise.wander, 0.02 * rise.size)


def baseline_unknown(trace: Trace, baseline: Array, std_error: Array, least: Array) -> Array:
    """Where a fitted baseline is a guess: it is vague, impossible, or far below every reading.

    `least` is the lowest level that the medium could have.
    """
    unseen = (trace.low - baseline) / (trace.level(1.0) - baseline)
    vague = std_error > 0.1 * trace.rise
    return vague | (baseline < least - 0.05 * trace.rise) | ~(unseen < 1 / 3)
