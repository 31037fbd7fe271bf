"""How much each reading of a well says of its first exponential phase.

Nothing is cut at a threshold. A reading's weight fades as the culture falls behind the line of its
steepest rise, so wells that look alike are weighed alike.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.plates.first_phase.curve import PhaseUnits
from fitkit.plates.trace import Trace, crossings, pick

#: No curve follows a real culture closer than this share of its size...
_MISFIT = 0.02
#: ...nor closer than it does at this share of the rise, where the instrument's quirks take over.
_SMALL_SIZE = 0.06
#: The misfit that is allowed doubles once the culture is this many e-folds behind its line.
_BEHIND = 0.6
#: A reading whose weight has faded below this share is left out.
_FADED = 0.1
_FEWEST_READINGS = 6
#: The steepest rise is sought across this factor of size,
_FOLD = 2.5
#: above a floor of so many SDs of the wells' starts, within these shares of the rise, and so many
#: SDs of the noise.
_FLOOR_SPREADS, _FLOOR_SHARES, _FLOOR_SDS = 10.0, (0.05, 0.25), 4.0
#: With no blanks to follow it, a background may wander by this many SDs of the wells' starts.
_DRIFT = 2.0
#: A later rise is the first phase only if steeper by size to this power: 26% at ten times the size.
_EARLIER_IS_BETTER = 0.1


class Outline(NamedTuple):
    """For each well, in the data's unit."""

    #: The level before growth, and its standard error.
    start: Array
    start_error: Array
    rise: Array
    #: The SD of one reading.
    noise: Array


class Stretch(NamedTuple):
    units: PhaseUnits
    #: The size above the start in the middle of the steepest rise.
    middle: Array
    #: For each reading: one over the miss that is allowed, and how much of that has not faded.
    weight: Array
    share: Array


def outline(trace: Trace, most_noise: Array) -> Outline:
    level, reach = trace.course.level, trace.course.reach
    start = np.where(trace.position <= trace.peak[:, None], level, np.inf).min(axis=1)
    rise = np.maximum(level.max(axis=1) - start, 0.5 * trace.rise)
    noise = np.maximum(np.minimum(trace.foot_noise, most_noise), 1e-6 * rise)
    error = noise / np.sqrt(2 * reach + 1)
    # The lowest of many noisy levels lies below their mean.
    return Outline(start + np.minimum(error, 0.1 * rise), error, rise, noise)


def stretch(trace: Trace, well: Outline, medium: Array, spread: Array, whole: bool) -> Stretch:
    """`medium` is a first guess at the background, and `spread` the SD of the plate's starts.

    With `whole`, weights fade but no reading is left out.
    """
    inoculum = np.maximum(well.start - medium, 0)
    floor = np.clip(
        _FLOOR_SPREADS * spread, _FLOOR_SHARES[0] * well.rise, _FLOOR_SHARES[1] * well.rise
    )
    floor = np.maximum(np.maximum(floor, _FLOOR_SDS * well.noise), inoculum)[:, None]
    # Measured from the well's own start, the stretch does not move with its background.
    above = trace.course.level - well.start[:, None]
    gain = np.maximum(above, 0)
    log_size = np.log(gain + floor)
    pace, origin, middle = _steepest_rise(trace, log_size)
    first_time = trace.time[:, 0]
    units = PhaseUnits(origin, pace, well.rise, first_time)

    ahead = (trace.course.time - origin[:, None]) * pace[:, None]
    behind = np.where(ahead > 0, ahead - log_size + middle[:, None], 0)
    behind = np.maximum.accumulate(behind - np.minimum.accumulate(behind, axis=1), axis=1)
    size, noise = gain + inoculum[:, None], well.noise[:, None]
    allowed = noise**2 + (_MISFIT * (size + _SMALL_SIZE * well.rise[:, None])) ** 2
    # A well may stop growing, or shrink, before it is this far behind.
    size = np.maximum.accumulate(size * (ahead > 0), axis=1)
    share = allowed / (allowed + (_MISFIT * size * (behind / _BEHIND) ** 2) ** 2)
    if not whole:
        kept = np.count_nonzero(ahead <= 0, axis=1)[:, None] + 2
        kept = trace.position < np.maximum(kept, _FEWEST_READINGS)
        share = np.maximum(share - _FADED**2, kept * _FADED**2)
    drift = np.minimum(_DRIFT * spread * (medium != 0), _FLOOR_SHARES[0] * well.rise)
    drift = drift[:, None] * floor / (floor + gain)
    weight = np.sqrt(share / (allowed + drift**2 + _settling(trace, above, well) ** 2)) * trace.used
    return Stretch(units, np.exp(middle) - floor[:, 0], weight, share)


def fastest_tripling(trace: Trace, background: Array, floor: Array) -> Array:
    """The highest mean per-capita rate across a threefold rise above `floor`, or across all the
    rise that there is."""
    # Not the moving average, which hides a tripling from one reading to the next.
    log_size = np.log(np.maximum(trace.smooth - background[:, None], floor[:, None]))
    rates, _, _ = _rises(trace, trace.time, log_size, 3.0, most=0.9, margin=1e-3)
    return rates.max(axis=1)


def _steepest_rise(trace: Trace, log_size: Array) -> tuple[Array, Array, Array]:
    """Its slope, and the time and log size at its middle."""
    rates, times, middles = _rises(trace, trace.course.time, log_size, _FOLD, most=0.6, margin=0.1)
    best = (rates * np.exp(-_EARLIER_IS_BETTER * (middles - middles[:, :1]))).argmax(axis=1)
    return pick(rates, best), pick(times, best), pick(middles, best)


def _rises(
    trace: Trace, time: Array, log_size: Array, fold: float, most: float, margin: float
) -> tuple[Array, Array, Array]:
    """Rises by `fold`, or by the share `most` of the whole, from each of a ladder of sizes."""
    top = np.maximum(log_size.argmax(axis=1), trace.peak)[:, None]
    rising = np.where(trace.position < top, log_size, log_size.max(axis=1, keepdims=True))
    rising = np.minimum.accumulate(rising[:, ::-1], axis=1)[:, ::-1]
    low, high = rising[:, :1], rising[:, -1:]
    step = np.minimum(np.log(fold), most * (high - low))
    first, last = low + margin * step, high - 1.05 * step
    ladder = first + (last - first) * np.linspace(0, 1, 16)
    passed = crossings(rising, time, np.hstack([ladder, ladder + step]))
    begins, ends = np.hsplit(passed, 2)
    run = trace.time[:, -1:] - trace.time[:, :1]
    usual = run / np.maximum(trace.count[:, None] - 1, 1)
    rates = np.maximum(step / np.maximum(ends - begins, 0.1 * usual), 0.01 / run)
    return rates, (begins + ends) / 2, ladder + step / 2


def _settling(trace: Trace, above: Array, well: Outline) -> Array:
    """How far readings before the lowest lie above it, as under a misted lid, beyond noise."""
    lowest = np.where(trace.position <= trace.peak[:, None], above, np.inf).argmin(axis=1)
    excess = np.maximum(above - 3 * well.noise[:, None], 0)
    return 3 * excess * (trace.position < lowest[:, None])
