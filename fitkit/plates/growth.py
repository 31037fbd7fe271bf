"""Whether a series grew, judged against its own noise and drift and against its plate."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot, row_line
from fitkit.plates.thresholds import (
    DRIFT_RISE,
    LOW_YIELD,
    NO_GAIN,
    NO_YIELD,
    NOISE_RISE,
    SLIGHT_RISE,
    SMALL_GAIN,
    WANDER_RISE,
    WARMING,
)
from fitkit.plates.trace import Trace

#: With fewer readings the curve's own bends pass for noise.
_ENOUGH_FOR_NOISE = 10
#: Shorter series outside a plate are always fitted.
_ENOUGH_TO_SCREEN = 20


class Rise(NamedTuple):
    """The evidence on each series; sizes are in the data's unit."""

    size: Array
    wander: Array
    #: The reading before the rise, with the medium's share in it.
    start: Array
    readings: Array
    #: At least half of the rise is still there at the end.
    lasts: Array
    #: The course keeps to a straight line, as steady drift does.
    straight: Array

    def within(self, sds: float) -> Array:
        return (self.readings >= _ENOUGH_FOR_NOISE) & (self.size <= sds * self.wander)

    def under(self, share: float) -> Array:
        """Whether the rise is less than this share of the starting reading."""
        return self.size <= share * np.abs(self.start)

    def steady(self, sds: float) -> Array:
        """Whether it is a straight line that is small beside the noise or the reading."""
        return self.straight & (self.within(sds) | self.under(SMALL_GAIN))

    @property
    def slight(self) -> Array:
        """Small against noise and reading together: 16 SDs and a half, or 40 SDs and a fifth."""
        return self.under(SMALL_GAIN) & ~(self.size**2 > 8 * self.wander * np.abs(self.start))


class Verdict(NamedTuple):
    #: Nothing grew, so there is nothing to fit.
    flat: Array
    #: The change may be drift: it is fitted, but not to be quoted.
    doubtful: Array


def measure_rise(trace: Trace, blank: Array | float = 0.0, falls_count: bool = False) -> Rise:
    """`blank` is what has been subtracted. With `falls_count`, a fall is a change like a rise."""
    size, low = trace.rise, trace.low
    if falls_count:
        low = trace.smooth.min(axis=1)
        size = trace.smooth.max(axis=1) - low
    lasts = falls_count | (trace.smooth[:, -1] >= trace.level(0.5))
    return Rise(size, trace.wander, low + blank, trace.count, lasts, _is_straight(trace, size))


def _is_straight(trace: Trace, size: Array) -> Array:
    """Whether the smoothed course misses its line by under 6% of the rise, apart from noise."""
    time = trace.time - trace.time[:, :1]
    intercept, slope = row_line(time, trace.smooth, trace.used * 1.0)
    miss = (trace.smooth - intercept[:, None] - slope[:, None] * time) * trace.used
    return row_dot(miss, miss) / trace.count < (0.06 * size) ** 2 + (0.55 * trace.wander) ** 2


def judge_wells(rise: Rise, first_rise: Array, plate_rise: Array, least: Array) -> Verdict:
    """With the rise in each first phase, in the plate's better wells, and the least needed."""
    near_noise = rise.within(WANDER_RISE)
    low_yield = rise.size < LOW_YIELD * plate_rise
    drift_like = rise.straight | ~rise.lasts
    warming = np.minimum(WARMING * plate_rise, SMALL_GAIN * rise.start)
    flat = (
        rise.under(1e-9)
        | rise.within(NOISE_RISE)
        | (rise.size < least)
        | (near_noise & (low_yield | drift_like | rise.under(SMALL_GAIN)))
        | (drift_like & (low_yield | (rise.slight & ~(rise.size > SLIGHT_RISE * rise.wander))))
        | (~rise.lasts & (rise.size < warming))
        | (rise.slight & (rise.start < 0))
        | ((rise.size < NO_YIELD * plate_rise) & rise.under(NO_GAIN))
    ) & (rise.readings > 2)
    doubtful = near_noise | low_yield | rise.slight | rise.steady(DRIFT_RISE)
    doubtful |= first_rise < warming
    return Verdict(flat, doubtful & ~flat)


def highest_missed_rate(rise: Rise, inoculum: Array, span: Array) -> Array:
    """The rate at which the inoculum would just have given a rise that counts as growth.

    With no culture to tell the inoculum, it is taken to lie a hundred times below that rise.
    """
    seen = np.fmax(rise.size, NOISE_RISE * rise.wander)
    return np.log1p(np.where(inoculum > 0, np.clip(seen / inoculum, 0.1, 1e6), 100)) / span


def judge_series(trace: Trace) -> Verdict:
    """For series not known to be wells, which may be counts that wander or fall.

    Only long runs of measurements that keep to one level, or scatter about zero, are flat.
    """
    flat, doubtful = np.zeros((2, len(trace.count)), dtype=bool)
    bottom = trace.smooth.min(axis=1)
    quiet = trace.smooth.max(axis=1) - bottom <= np.maximum(20 * trace.wander, 0.5 * np.abs(bottom))
    rows = np.flatnonzero(quiet & (trace.count >= _ENOUGH_FOR_NOISE))
    if len(rows):
        flat[rows], doubtful[rows] = _judge_quiet_series(trace.take(rows))
    return Verdict(flat, doubtful & ~flat)


def _judge_quiet_series(trace: Trace) -> Verdict:
    change = measure_rise(trace, falls_count=True)
    measured = (trace.value != np.round(trace.value)).any(axis=1)  # Whole numbers may be a census.
    long = trace.count >= _ENOUGH_TO_SCREEN
    about_zero = change.start < -0.1 * change.size
    flat = (change.within(WANDER_RISE) & change.under(0.25)) | (
        change.within(NOISE_RISE) & about_zero
    )
    drift_like = change.within(8) | change.steady(20)
    doubtful = change.slight | (long & (change.within(NOISE_RISE) | (measured & drift_like)))
    return Verdict(flat & long & measured, doubtful)


def blank_grew(rise: Rise, quiet_rise: Array, plate_rise: Array) -> Array:
    """Which blanks grew: far more than the quieter blanks, or as a culture does.

    The second test needs no other blank, so it holds when every blank grew.
    """
    beyond_others = (rise.size > 3 * quiet_rise) & (
        rise.size > np.minimum(0.25 * np.abs(rise.start), 0.1 * plate_rise)
    )
    like_a_culture = (rise.size > 0.2 * plate_rise) & ~rise.under(SMALL_GAIN)
    noticeable = rise.size > NO_YIELD * plate_rise
    return ~rise.within(WANDER_RISE) & noticeable & (beyond_others | like_a_culture)


def turbid(rise: Rise, culture_start: Array, plate_rise: Array) -> Array:
    """Which blanks read far above the freshly inoculated wells from the start."""
    excess = rise.start - culture_start
    return (culture_start > 0) & (excess > np.maximum(culture_start, 0.25 * plate_rise))
