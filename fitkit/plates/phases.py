"""The phases of growth that a series' readings show, each with its steepest per-capita rate.

A new phase starts where the rise has slowed and then stops slowing, as at a diauxic shift, with
much of the growth still to come.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, columns_of
from fitkit.plates.blanking import store
from fitkit.plates.rates import log_slopes
from fitkit.plates.rows import first_true, gather, pick, running
from fitkit.plates.trace import Trace

MOST_PHASES = 4
#: A phase adds at least this share of the whole rise. A Gompertz curve has 7% left at a crawl.
_SMALLEST = 0.11
#: At a shift the slope is under the first share of its peak, and will lose less than the second.
_SLOWED, _STEADY = 0.55, 0.05
#: In a valley between two peaks, it need only be under this share of both.
_VALLEY = 0.75
#: A phase's rate is read between these shares of its gain, and it ends at the last.
_EARLY, _LATE, _END = 0.05, 0.4, 0.95


class Phases(NamedTuple):
    """(series, MOST_PHASES), NaN where there is no such phase."""

    start: Array
    end: Array
    start_size: Array
    rate: Array
    rate_error: Array
    #: How closely the readings place the start.
    start_error: Array


def find_phases(trace: Trace, background: Array, background_error: Array) -> Phases:
    """Phase 1 starts at the first reading."""
    found = Phases(*np.full((len(Phases._fields), len(trace.count), MOST_PHASES), np.nan))
    rows, start = np.arange(len(trace.count)), np.zeros_like(trace.count)
    for phase in range(MOST_PHASES):
        shift = _next_shift(trace, start) if phase + 1 < MOST_PHASES else trace.count
        described = _describe(trace, start, shift, background[rows], background_error[rows])
        store(found, (rows, phase), described)
        if not len(more := np.flatnonzero(shift < trace.count)):
            break
        rows, start, trace = rows[more], shift[more], trace.take(more)
    return found


def second_phase(trace: Trace, background: Array, background_error: Array) -> Phases:
    """The second column of `find_phases`, which most series lack."""
    found = Phases(*np.full((len(Phases._fields), len(trace.count)), np.nan))
    shift = _next_shift(trace, np.zeros_like(trace.count))
    if len(rows := np.flatnonzero(shift < trace.count)):
        part, start = trace.take(rows), shift[rows]
        end = _next_shift(part, start)
        store(found, rows, _describe(part, start, end, background[rows], background_error[rows]))
    return found


def _next_shift(trace: Trace, start: Array) -> Array:
    """The position at which the phase from `start` gives way to another, or else the count."""
    level, slope = trace.course.level, trace.course.slope
    inside = trace.before_peak & (trace.position >= start[:, None])
    noise = trace.level_noise[:, None]
    least = np.maximum(_SMALLEST * trace.rise[:, None], 8 * noise)
    base = np.maximum(pick(level, start), trace.low)[:, None]
    between = inside & (level > base + least) & (level < trace.level(1.0)[:, None] - least)
    # Only this part of the run can hold a shift.
    part = columns_of(between)
    before, after = _highest_on_each_side(np.where(inside, slope, 0.0), part)
    here, doubt = slope[:, part], 1.4 * noise / trace.course.span[:, part]
    slowed = here + 2 * doubt < np.maximum(_SLOWED * before, _VALLEY * np.minimum(before, after))
    ahead = trace.position[part] + (trace.rise_length // 2).astype(int)[:, None] + 1
    steady = here < gather(slope, np.minimum(ahead, trace.position[-1])) + _STEADY * before
    return part.start + first_true(between[:, part] & slowed & steady, trace.count - part.start)


def _highest_on_each_side(values: Array, part: slice) -> tuple[Array, Array]:
    """For these columns: the highest value of the row up to each, and from each on."""
    forward, backward = values[:, part].copy(), values[:, part][:, ::-1].copy()
    forward[:, 0] = values[:, : part.start + 1].max(axis=1)
    backward[:, 0] = values[:, part.stop - 1 :].max(axis=1)
    return running(np.maximum, forward), running(np.maximum, backward)[:, ::-1]


def _describe(
    trace: Trace, start: Array, shift: Array, background: Array, background_error: Array
) -> Phases:
    level, last = trace.course.level, np.minimum(shift, trace.count - 1)
    inside = (trace.position >= start[:, None]) & (trace.position <= last[:, None])
    base = pick(level, start)
    gain = np.where(inside, level, -np.inf).max(axis=1) - base
    early, late, end = (
        first_true(inside & (level >= (base + share * gain)[:, None]), last)
        for share in (_EARLY, _LATE, _END)
    )
    early = np.maximum(early - 1, start)
    late = np.minimum(np.maximum(late, early + 2), trace.count - 1)
    rate, error, _ = log_slopes(trace, early[:, None], late[:, None], background, background_error)
    blurred = pick(trace.course.span, start) / 2
    end = np.where(shift < trace.count, last, end)
    times = pick(trace.time, start), pick(trace.time, end)
    return Phases(*times, base - background, rate[:, 0], error[:, 0], blurred)
