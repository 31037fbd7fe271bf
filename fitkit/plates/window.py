"""The window of a named curve: up to where a decline or a second rise follows the first phase.

The phase is read from the slope of the smoothed readings and no curve is assumed, so the window
is the same whichever model is then fitted.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.plates.rows import first_true, gather, last_true, pick, running
from fitkit.plates.trace import Course, Trace

#: A decline or a second rise must pass these shares of the first rise, on top of the noise.
_DECLINE, _SECOND_RISE = 0.03, 0.1
#: A smaller share of the whole rise is a bump on the way and no phase.
_SMALLEST_PHASE = 0.15
#: Between two phases that can be told apart, the slope is under this share of its first peak.
_PAUSE = 0.28
#: A step this many times the usual one is a gap, such as a night without readings.
_GAP = 4.5
#: A window keeps at least this many readings, and leaves out at least that many.
_FEWEST_KEPT, _FEWEST_LEFT_OUT = 6, 2


class Window(NamedTuple):
    #: The time of the last reading to fit; inf if the whole series is one phase.
    end: Array
    #: How far the readings rise in it.
    rise: Array
    second_rise: Array
    #: The second rise begins before the first has paused, so no window parts them cleanly.
    overlaps: Array


class _Slowdown(NamedTuple):
    """Where the first phase loses pace, as positions."""

    #: The slope is last above 80% of its peak, and first under half of it.
    still_steep: Array
    halved: Array
    peak_slope: Array

    def after(self, steps: float) -> Array:
        """A logistic is at 95% of K after 1.5 such steps, and at 99% after 3.5."""
        return self.halved + np.rint(steps * (self.halved - self.still_steep - 0.5)).astype(int)


def find_window(trace: Trace) -> Window:
    course = trace.course
    slowdown = _slowdown(trace, course)
    noise = _plateau_noise(trace, slowdown, course.reach)
    rise_end = _before_second_rise(trace, course, slowdown, noise)
    decline_end = _before_decline(trace, course, slowdown, noise)
    end = np.maximum(np.minimum(rise_end, decline_end), _FEWEST_KEPT - 1)
    trimmed = end < trace.count - _FEWEST_LEFT_OUT
    end = np.where(trimmed, end, trace.count - 1)
    second_rise = trimmed & (rise_end <= decline_end)
    stops = _slower_than(0.15, trace, course, slowdown) <= slowdown.after(3.5) + course.reach
    slows = _pace_after(trace, end) <= _PAUSE * slowdown.peak_slope
    return Window(
        end=np.where(trimmed, pick(trace.time, end), np.inf),
        rise=np.where(second_rise, pick(course.level, end) - trace.low, trace.rise),
        second_rise=second_rise,
        overlaps=second_rise & ~(stops | slows),
    )


def _pace_after(trace: Trace, end: Array) -> Array:
    """The mean slope over the next few readings."""
    later = np.minimum(end + np.maximum(trace.rise_length // 2, 3).astype(int), trace.count - 1)
    gain, span = (pick(values, later) - pick(values, end) for values in (trace.smooth, trace.time))
    return gain / span


def _first(trace: Trace, happens: Array) -> Array:
    """The first position where it happens, or else the last reading's."""
    return np.minimum(first_true(happens, trace.count), trace.count - 1)


def _slowdown(trace: Trace, course: Course) -> _Slowdown:
    fastest = running(np.maximum, course.slope)
    least = np.maximum(trace.level(_SMALLEST_PHASE), trace.low + 5 * trace.wander)
    # A burst of spikes climbs too, but it falls back.
    last_low = last_true((course.level <= least[:, None]) & (trace.position <= trace.peak[:, None]))
    grown = (trace.position > last_low[:, None]) & (fastest > 0.25 * fastest[:, -1:])
    # The slope must stay down a while: a clump or a bubble makes it dip in mid-rise.
    ahead = trace.position + (trace.rise_length // 4).astype(int)[:, None] + 1
    slope_ahead = gather(course.slope, np.minimum(ahead, trace.position[-1]))
    doubt = (1.4 * trace.jitter / np.sqrt(2 * course.reach + 1))[:, None] / course.span
    slow = (course.slope + np.nan_to_num(doubt) < 0.5 * fastest) & (slope_ahead < 0.7 * fastest)
    halved = _first(trace, grown & slow)
    peak = pick(fastest, halved)
    still_steep = last_true(
        (course.slope >= 0.8 * peak[:, None]) & (trace.position <= halved[:, None])
    )
    return _Slowdown(np.where(still_steep < 0, halved, still_steep), halved, peak)


def _slower_than(share: float, trace: Trace, course: Course, slowdown: _Slowdown) -> Array:
    """Where the slope first falls under this share of its peak."""
    later = trace.position >= slowdown.halved[:, None]
    return _first(trace, later & (course.slope < share * slowdown.peak_slope[:, None]))


def _plateau_noise(trace: Trace, slowdown: _Slowdown, reach: Array) -> Array:
    """The SD of the averaged level after the rise. Averaging does not shrink correlated noise."""
    late = trace.position >= np.minimum(slowdown.halved, trace.count // 2)[:, None]
    quick = np.fmax(trace.roughness(np.ones_like(reach), late), 0.7 * trace.jitter)
    slow = np.fmax(trace.roughness(trace.long_lag, late), quick)
    # Noise that grows with the distance between readings is correlated; beyond a point it is
    # the curve's own bend.
    excess = np.clip(np.nan_to_num(slow / quick) - 1.15, 0, 1.5)
    # From few readings the noise is itself ill known.
    independent = quick / np.sqrt(2 * reach + 2)
    shared = np.minimum(2.8 * excess * quick, 0.04 * trace.rise)
    return np.hypot(independent, shared) * (1 + 8 / trace.count)


def _before_second_rise(trace: Trace, course: Course, slowdown: _Slowdown, noise: Array) -> Array:
    """The first phase's last position, or the count of readings if no second rise follows."""
    end = np.minimum(_levelling_off(trace, course, slowdown), trace.count - 1)
    reached = pick(course.level, end)
    # Growth that slows unseen, in a gap between readings, looks like a stop and a second rise.
    resumed = _after_gap(trace, slowdown, end + 2 * course.reach + 2)
    end = np.where(resumed > 0, np.clip(resumed + 3, end, trace.count - 1), end)
    reached = np.where(resumed > 0, np.maximum(reached, pick(trace.smooth, end)), reached)
    further = course.level.max(axis=1) - reached
    large = further > np.maximum(_SECOND_RISE * (reached - trace.low), 6 * noise)
    return np.where(large & _ceiling_lifts(trace, course, slowdown, noise), end, trace.count)


def _levelling_off(trace: Trace, course: Course, slowdown: _Slowdown) -> Array:
    """Where the first phase is all but over, and the second has added little."""
    level = _slower_than(0.05, trace, course, slowdown)
    end = np.maximum(np.where(level <= slowdown.after(3.5), level, 0), slowdown.after(1.5))
    # After an abrupt stop, a few level readings are all that the fit has to place K.
    abrupt = _slower_than(0.15, trace, course, slowdown) <= slowdown.halved + course.reach + 1
    return np.where(abrupt & (trace.rise_length >= 8), np.maximum(end, slowdown.halved + 4), end)


def _after_gap(trace: Trace, slowdown: _Slowdown, until: Array) -> Array:
    """The first reading after a long gap in the slowdown, or 0 if it has none."""
    usual = (pick(trace.time, slowdown.still_steep) - trace.time[:, 0]) / np.maximum(
        slowdown.still_steep, 1
    )
    step = np.diff(trace.time, axis=1, prepend=trace.time[:, :1])
    inside = (trace.position > slowdown.still_steep[:, None]) & (trace.position <= until[:, None])
    return (inside & (step > _GAP * usual[:, None])).argmax(axis=1)


def _ceiling_lifts(trace: Trace, course: Course, slowdown: _Slowdown, noise: Array) -> Array:
    """Whether the level that the readings are heading for goes up again, and stays up.

    Past its peak, the slope of a logistic, Gompertz, Richards or Baranyi curve is concave in the
    level. So the ceiling, where a line through two points of slope against level reaches zero,
    can only come down within one phase.
    """
    level = pick(course.level, slowdown.still_steep)[:, None]
    slope = pick(course.slope, slowdown.still_steep)[:, None]
    later = (trace.position >= slowdown.halved[:, None]) & trace.used
    slope_noise = 1.4 * noise[:, None] / course.span

    def ceiling(sds: float) -> Array:
        pace = np.clip(course.slope + sds * slope_noise, 0, 0.7 * slope)
        return course.level + pace * np.maximum(course.level - level, 0) / (slope - pace)

    lowest = np.minimum.accumulate(np.where(later, np.maximum(ceiling(1), level), np.inf), axis=1)
    margin = np.maximum(0.04 * (lowest - trace.low[:, None]), 3 * noise[:, None])
    return np.count_nonzero(later & (ceiling(-2) > lowest + margin), axis=1) > trace.count // 16


def _before_decline(trace: Trace, course: Course, slowdown: _Slowdown, noise: Array) -> Array:
    """The plateau's last position, or the count of readings if no decline follows."""
    later = trace.position >= slowdown.still_steep[:, None]
    level = np.where(later, course.level, -np.inf)
    top = level.max(axis=1)
    height = top - trace.low
    # A dip from which the readings recover is no decline, so the last of them decide.
    closing = trace.used & (trace.position >= (trace.count - 1 - trace.count // 16)[:, None])
    final = row_dot(trace.smooth, closing) / closing.sum(axis=1)
    falls = top - final > np.maximum(_DECLINE * height, 6 * noise)
    end = last_true(level >= (top - 0.002 * height)[:, None])
    return np.where(falls, end, trace.count)
