"""What is chosen once for an experiment: the floor, the window's span and the crowding."""

import numpy as np

from fitkit.core.arrays import Array, columns_of, row_median
from fitkit.plates.first_phase import constants
from fitkit.plates.first_phase.medium import SD_PER_MAD, median_and_error
from fitkit.plates.roles import group_quantile
from fitkit.plates.rows import passes, running
from fitkit.plates.trace import Trace

#: The SD of a crowding that could be anything from 0 to 1.
_UNKNOWN = 0.5


def good_rise(rise: Array) -> float:
    return float(np.quantile(rise, constants.GOOD_WELL))


def early_level(trace: Trace) -> Array:
    """The typical size of each well's early readings, whatever their sign."""
    elapsed = trace.clock - trace.clock[:, :1]
    early = trace.used & (elapsed <= constants.EARLY * (1 + 1e-9) * elapsed[:, -1:])
    part = np.s_[:, columns_of(early)]
    return row_median(np.abs(trace.value[part]), early[part])


def choose_floor(start: Array, plate: Array, noise: Array, early: Array, rise: Array) -> float:
    """Midway, on a log axis, between the doubt about the background and a good well's rise."""
    good = good_rise(rise)
    apart = start - group_quantile(start, plate, np.isfinite(start), 0.5)
    parts = SD_PER_MAD * np.median(np.abs(apart)), np.median(noise), constants.LEAST_DOUBT * good
    doubt = np.linalg.norm(np.array(parts) / good)
    share = min(constants.FLOOR * doubt**0.5, constants.CLEAR_OF_START * np.median(early) / good)
    return good * float(np.clip(share, constants.LOWEST_FLOOR, constants.HIGHEST_FLOOR))


def rise_times(trace: Trace, medium: Array, floor: float) -> tuple[Array, Array]:
    """How long each well takes to multiply from the floor, and to reach the size at which a window
    should have ended."""
    rising = running(np.maximum, trace.smooth) - medium[:, None]
    low, top = np.maximum(constants.UNDER_WAY * rising[:, 0], floor), rising[:, -1]
    # However heavy the inoculum, a window covers a third of the way from it to the top.
    enough = np.maximum(constants.SPAN_ENDS * top, np.cbrt(low**2 * top))
    levels = low, np.minimum(constants.FOLD * low, enough), enough
    start, multiplied, slowed = (passes(rising, trace.time, level) for level in levels)
    return multiplied - start, slowed - start


def choose_span(multiplying: Array, slowing: Array, run: float) -> float:
    """From the wells that grew well. A third of the run leaves room to find the steepest part."""
    known = multiplying > 0
    if not known.any():
        return run / 3
    soonest = np.quantile(slowing[known], 1 - constants.GOOD_WELL)
    return float(min(np.median(multiplying[known]), soonest, run / 3))


def choose_crowding(bend: Array, error: Array, most: Array) -> tuple[float, float]:
    """The median of what the well-grown stretches show, and its standard error.

    Noise bends a stretch too, so the crowding is at most what the later growth allows.
    """
    known = np.isfinite(bend + error)
    if not known.any():
        return 0.0, _UNKNOWN
    middle, doubt = median_and_error(bend[known], error[known])
    allowed = most[np.isfinite(most)]
    if len(allowed):
        middle = min(middle, float(np.median(allowed)))
    return float(np.clip(middle, 0, 1)), min(doubt, _UNKNOWN)
