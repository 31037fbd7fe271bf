"""Each well's steepest window of ln(size) above the floor, and the growth that it shows.

Where dN/dt = r N (1 - crowding N / top), the slope of ln N across a window is r (1 - crowding x
fullness), and the fullness is the window's mean size over the top.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, columns_of, row_dot
from fitkit.plates.first_phase import constants
from fitkit.plates.rows import (
    first_true,
    gather,
    passes,
    pick,
    running,
    running_area,
    running_total,
)
from fitkit.plates.trace import Trace


class Windows:
    """A window from each reading of a batch: those within `span` of it, but never too few.

    Arrays are (wells, readings), by the window's first reading.
    """

    def __init__(self, trace: Trace, size: Array, span: float, lowest_floor: float) -> None:
        time = (trace.clock - trace.clock[:, :1]) / span
        count = trace.count[: len(time), None]
        wanted = np.maximum(_within_one(time), trace.position + constants.FEWEST_READINGS)
        self.stop = np.minimum(wanted, count)
        self.width = self.stop - trace.position
        self.complete = (time + 1 <= time[:, -1:] + 1e-9) & (wanted <= count)
        self.size, self._rounding = size, 1e-9 / span
        log_size = np.log(np.maximum(size / lowest_floor, 1e-3))
        middle = self._sums(time) / self.width
        spread = self._sums(time * time) - self.width * middle**2
        gain = self._sums(time * log_size) - middle * self._sums(log_size)
        sound = (self.width >= constants.FEWEST_READINGS) & (spread > 1e-9 * time[:, -1:] ** 2)
        self.slope = np.where(sound, gain / (spread * span), -np.inf)
        self._complete_slope = np.where(self.complete, self.slope, -np.inf)
        self._size_totals = running_total(size)

    def _sums(self, values: Array) -> Array:
        totals = running_total(values)
        return self._ends(totals) - totals[:, :-1]

    def _ends(self, totals: Array) -> Array:
        return (
            totals.take(self.stop[0], axis=1) if len(self.stop) == 1 else gather(totals, self.stop)
        )

    def stop_of(self, first: Array) -> Array:
        return pick(np.broadcast_to(self.stop, self.size.shape), first)

    def mean_size(self, first: Array) -> Array:
        stop, totals = self.stop_of(first), self._size_totals
        return (pick(totals, stop) - pick(totals, first)) / (stop - first)

    def steepest(self, floor: float) -> tuple[Array, Array, Array]:
        """The first reading and slope of the steepest window above the floor, and whether no
        earlier window is above it. The slope is NaN if none rises."""
        low = self.size <= floor
        # Past the last low reading of any well, every window is clear.
        position = np.arange(columns_of(low).stop, dtype=np.int32)
        early = np.s_[:, : len(position)]
        next_low = np.where(low[early], position, np.int32(low.shape[1]))
        clear, slope = np.ones_like(low), self._complete_slope.copy()
        clear[early] = running(np.minimum, next_low[:, ::-1])[:, ::-1] >= self.stop[early]
        np.copyto(slope[early], -np.inf, where=~clear[early])
        earliest = first_true(clear, 0)
        # The run's end may cut a window short, if the culture cleared the floor only then.
        wells = np.flatnonzero(pick(clear, earliest))
        slope[wells, earliest[wells]] = self.slope[wells, earliest[wells]]
        first = slope.argmax(axis=1)
        steepest = pick(slope, first)
        return first, np.where(steepest > self._rounding, steepest, np.nan), first == earliest

    def top(self, highest: Array, first: Array) -> Array:
        """The highest size; or more, if the last window still grows: the size at which the line
        of growth against size through the two windows reaches zero. If they overlap, the run ended
        too soon to show any top."""
        last = np.maximum(np.broadcast_to(self.complete.sum(axis=1), first.shape) - 1, first)
        early, late = pick(self.slope, first), pick(self.slope, last)
        reached = self.mean_size(last)
        beyond = (reached - self.mean_size(first)) * late / (early - late)
        seen = (late < early) & (last >= self.stop_of(first) - 1)
        return np.fmax(highest, np.where(seen, reached + beyond, np.inf))

    def crowding_by_half(self, top: Array, first: Array) -> Array:
        """The crowding that would slow growth from this window to the last that is under half
        full; 0 if this window is that one, or later."""
        after = np.arange(self.size.shape[1]) >= first[:, None]
        totals = self._size_totals
        fuller = (
            self._ends(totals) - totals[:, :-1] > constants.SPAN_ENDS * top[:, None] * self.width
        )
        half = np.maximum(first_true(after & (fuller | ~self.complete), 0) - 1, first)
        early, late = pick(self.slope, first), pick(self.slope, half)
        shown = (early - late) * top / (early * self.mean_size(half) - late * self.mean_size(first))
        return np.where(half > first, shown, 0.0)


def _within_one(time: Array) -> Array:
    """For each reading, the position after the last that is at most 1 later."""
    apart = time + (time[:, -1].max() + 2) * np.arange(len(time))[:, None]
    found = np.searchsorted(apart.ravel(), apart.ravel() + (1 + 1e-7), side="right")
    return found.reshape(time.shape) - time.shape[1] * np.arange(len(time))[:, None]


class Stretch:
    """The readings of one window in each well, as (wells, readings), and the line through them."""

    def __init__(self, time: Array, size: Array, inside: Array) -> None:
        """`inside` marks the window among all of a batch's readings."""
        self.count = count = inside.sum(axis=1)
        column = np.arange(max(count.max(), 1))
        self.used = column < count[:, None]
        # A row's padding repeats its last reading.
        order = (np.cumsum(count) - count)[:, None] + np.minimum(column, count[:, None] - 1)
        marked = np.append(np.flatnonzero(inside) % inside.shape[1], 0)
        self.place = marked[np.where(count[:, None] > 0, order, -1)]
        self.time, self.size = gather(time, self.place), gather(size, self.place)
        self.log_size = np.log(self.size)
        self._centred = (self.time - self.mean(self.time)[:, None]) * self.used
        #: The slope of any values on time is their sum with these weights.
        self.leverage = self._centred / row_dot(self._centred, self._centred)[:, None]
        self.slope = row_dot(self.leverage, self.log_size)

    def filled(self, values: Array) -> Array:
        """The values, with each row's last repeated in its padding."""
        return np.where(self.used, values, pick(values, self.count - 1)[:, None])

    def mean(self, values: Array) -> Array:
        return row_dot(values, self.used) / self.count

    def off_line(self, values: Array) -> Array:
        """What a line in time leaves of the values."""
        slope = row_dot(self.leverage, values)[:, None]
        return (values - self.mean(values)[:, None]) * self.used - slope * self._centred

    def crowded_time(self, top: Array) -> Array:
        """The area under size / top. Against time less crowding x this, ln(size) is straight."""
        return running_area(self.time, self.size) / top[:, None]

    def bend(self, top: Array, noise: Array) -> tuple[Array, Array]:
        """The crowding that the stretch's own curvature shows, and its error from this noise."""
        area = self.crowded_time(top)
        curved = self.off_line(area)
        weights = -curved / row_dot(curved, curved)[:, None]
        slowing = row_dot(weights, self.log_size)
        rate = self.slope + slowing * row_dot(self.leverage, area)
        error = noise * np.linalg.norm(weights / self.size, axis=1)
        return np.where(rate > 0, slowing / rate, np.nan), error / np.abs(rate)


def fullness(mean_size: Array, top: Array, least: Array) -> Array:
    return np.minimum(mean_size / top, np.minimum(constants.FULLEST + least / top, 0.5))


def corrected(slope: Array, full: Array, crowding: Array | float) -> Array:
    return slope / (1 - crowding * full)


class Found(NamedTuple):
    """For each well: its stretch."""

    start: Array
    end: Array
    slope: Array
    top: Array
    #: The highest size over the floor, or over the first size if that is more.
    multiplied: Array
    fullness: Array
    bend: Array
    bend_error: Array
    #: The crowding that growth at half the top allows; NaN if the stretch can lie no lower.
    most_crowding: Array
    #: (wells, 2): the slope and the fullness under a lower floor, and under a higher one.
    other_slopes: Array
    other_fullness: Array
    #: The rate of the last doubling under the floor, if it is clear of the inoculum and the noise.
    rate_below: Array
    #: Where the window could lie no earlier: its mean size over the top, or else 0; and whether it
    #: still reaches near the top.
    uncapped_fullness: Array
    fills_rise: Array


def find_stretch(trace: Trace, spikes: Array, medium: Array, floor: float, span: float) -> Found:
    """A spike has no part in the choice of the window, nor in its line."""
    size = np.where(spikes, trace.smooth, trace.value) - medium[:, None]
    windows = Windows(trace, size, span, floor / constants.FLOOR_DOUBT)
    first, slope, is_earliest = windows.steepest(floor)
    stop = np.maximum(windows.stop_of(first), first + 1)
    highest, inoculum = trace.smooth.max(axis=1) - medium, np.maximum(trace.low - medium, 0)
    least = np.maximum(inoculum, constants.SEEN * trace.foot_noise)
    top = windows.top(highest, first)
    inside = (trace.position >= first[:, None]) & (trace.position < stop[:, None])
    stretch = Stretch(trace.clock, size, inside & ~spikes)
    by_half = windows.crowding_by_half(top, first)
    others = [windows.steepest(floor * constants.FLOOR_DOUBT**power) for power in (-1, 1)]
    return Found(
        pick(trace.time, first),
        pick(trace.time, stop - 1),
        np.where((slope > 0) & (stretch.slope > 0), stretch.slope, np.nan),
        top,
        highest / np.maximum(inoculum, floor),
        fullness(stretch.mean(stretch.size), top, least),
        *stretch.bend(top, trace.foot_noise),
        np.where(is_earliest & (by_half == 0), np.nan, by_half),
        np.column_stack([slope for _, slope, _ in others]),
        np.column_stack([fullness(windows.mean_size(at), top, least) for at, _, _ in others]),
        _doubling_rate(trace, medium, floor, least < floor / 2),
        is_earliest * stretch.mean(stretch.size) / top,
        is_earliest & (pick(size, np.maximum(stop - 2, 0)) > constants.WHOLE_RISE * top),
    )


def _doubling_rate(trace: Trace, medium: Array, size: float, wells: Array) -> Array:
    """From half this size to the whole, when each is passed for good; NaN for other wells."""
    before_peak = np.where(trace.before_peak[wells], trace.smooth[wells], np.inf)
    rising = running(np.minimum, before_peak[:, ::-1])[:, ::-1]
    time, rate = trace.time[wells], np.full(len(wells), np.nan)
    half, whole = (passes(rising, time, medium[wells] + size * share) for share in (0.5, 1))
    rate[wells] = np.log(2) / (whole - half)
    return rate
