"""What can be read off a batch of series without a model: smooth course, noise and rise.

Arrays are (series, readings), padded as `SeriesTable.batches` pads them. Nothing here depends on
the units of time or value. Callers silence NumPy's floating-point warnings.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot, row_median

#: The median size of standard normal noise.
_MEDIAN_SIZE = 0.6745
#: Noise is measured across this share of the run, so that slow wander counts as noise too.
_WANDER_SPAN = 1 / 16
#: The figures that stay as they are when a level is subtracted.
_UNMOVED = ("peak", "rise", "rise_length", "jitter", "wander", "slow_jitter", "foot_noise")


class Course(NamedTuple):
    """Moving averages over 2 * reach + 1 readings."""

    time: Array
    level: Array
    slope: Array
    #: The time across which each slope is taken.
    span: Array
    reach: Array


class Trace:
    """A batch of readings. Each figure is worked out when it is first asked for."""

    def __init__(self, time: Array, value: Array, used: Array) -> None:
        self.time, self.value, self.used = time, value, used
        self.count = np.count_nonzero(used, axis=1)
        self.position = np.arange(value.shape[1])

    def take(self, rows: Array) -> "Trace":
        """Some of the rows, given in order, with what is known of them so far."""
        if len(rows) == len(self.count):
            return self
        part = Trace(self.time[rows], self.value[rows], self.used[rows])
        for name in vars(self).keys() - vars(part).keys():
            known = getattr(self, name)
            setattr(
                part, name, Course(*(x[rows] for x in known)) if name == "course" else known[rows]
            )
        return part

    def less(self, offset: Array) -> "Trace":
        """The same readings, each row lowered by its offset."""
        if not offset.any():
            return self
        lowered = Trace(self.time, self.value - offset[:, None], self.used)
        vars(lowered).update({name: x for name, x in vars(self).items() if name in _UNMOVED})
        if "smooth" in vars(self):
            lowered.smooth = self.smooth - offset[:, None]
        return lowered

    @cached_property
    def smooth(self) -> Array:
        """The running median of five: it drops spikes, and leaves a steady rise as it is."""
        return _running_median(self.time, self.value, self.used, self.count)

    @cached_property
    def peak(self) -> Array:
        """The position where the greatest rise ends."""
        return self._gain.argmax(axis=1)

    @cached_property
    def rise(self) -> Array:
        """The greatest gain from one smoothed reading to a later one."""
        return pick(self._gain, self.peak)

    @cached_property
    def low(self) -> Array:
        """The level from which that rise starts."""
        return pick(self.smooth, self.peak) - self.rise

    @cached_property
    def _gain(self) -> Array:
        return self.smooth - np.minimum.accumulate(self.smooth, axis=1)

    @cached_property
    def rise_length(self) -> Array:
        """How many readings half the rise takes at its usual pace: 2.2 / r for a logistic.

        The second quickest of four bands decides, since a pause may fill two of them.
        """
        before_peak = self.position <= self.peak[:, None]
        above = [
            np.count_nonzero(before_peak & (self.smooth > self.level(share)[:, None]), axis=1)
            for share in (0.1, 0.25, 0.4, 0.55, 0.7)
        ]
        return np.sort(-np.diff(above, axis=0), axis=0)[1] * 0.5 / 0.15

    @cached_property
    def course(self) -> Course:
        return _course(self)

    @property
    def long_lag(self) -> Array:
        """How far apart readings must be to show correlated noise."""
        return np.minimum(self.count // 20 + 1, 8)

    def level(self, share: float) -> Array:
        """The value at this share of the rise."""
        return self.low + share * self.rise

    @cached_property
    def jitter(self) -> Array:
        """The SD of noise from one reading to the next."""
        return self.roughness(np.ones_like(self.count), self.used)

    @cached_property
    def wander(self) -> Array:
        """The SD of noise and short-lived drift together."""
        return self.noise(np.maximum(1, (self.count * _WANDER_SPAN).astype(int)), self.used)

    @cached_property
    def early_noise(self) -> Array:
        return _early_noise(self)

    @cached_property
    def slow_jitter(self) -> Array:
        """As `jitter`, across enough readings to take in correlated noise."""
        return self.roughness(self.long_lag, self.used)

    @cached_property
    def foot_noise(self) -> Array:
        """The SD of a reading at the foot of the rise.

        Each measure takes some of the curve's bend for noise. That between neighbours takes least,
        but sees under half of a strongly correlated noise.
        """
        foot = (self.position <= self.peak[:, None]) & (self.smooth < self.level(0.1)[:, None])
        foot[:, :-1] &= foot[:, 1:]
        near = np.fmin(self.jitter, self.noise(np.ones_like(self.count), foot))
        return np.nan_to_num(np.fmin(np.fmin(self.wander, self.slow_jitter), 2.5 * near))

    @cached_property
    def top_noise(self) -> Array:
        """The SD of a reading in the upper half of the rise."""
        high = self.used & (self.smooth > self.level(0.5)[:, None])
        near = self.noise(np.ones_like(self.count), high)
        return np.fmax(near, self.foot_noise)

    @cached_property
    def reading_noise(self) -> Array:
        """The SD of each reading, from that at the foot to that at the top."""
        return self.noise_at(self.smooth)

    def noise_at(self, level: Array) -> Array:
        height = np.clip((level - self.low[:, None]) / (self.rise[:, None] + 1e-300), 0, 1)
        foot = self.foot_noise[:, None] ** 2
        return np.sqrt(foot + (self.top_noise[:, None] ** 2 - foot) * height**2)

    @property
    def level_noise(self) -> Array:
        """The SD of the course's level. Averaging does not shrink correlated noise."""
        memory = np.fmax((self.foot_noise / self.jitter) ** 3, 1)
        return self.top_noise * np.sqrt(np.minimum(1.3 * memory / (2 * self.course.reach + 1), 1))

    def noise(self, lag: Array, among: Array) -> Array:
        """A robust SD from second differences `lag` readings apart, centred on chosen readings.

        NaN where no chosen reading has both neighbours.
        """
        spread = np.full(len(lag), np.nan)
        for rows, bend, counted in self._differences(lag, among, 1):
            spread[rows] = row_median(bend, counted) / (_MEDIAN_SIZE * np.sqrt(6))
        return self.at_least_rounding(spread)

    def roughness(self, lag: Array, among: Array) -> Array:
        """As `noise`, but more precise and blind to a curve's bend: capped fourth differences."""
        spread = np.full(len(lag), np.nan)
        for rows, bend, counted in self._differences(lag, among, 2):
            capped = np.minimum(bend, 4 * row_median(bend, counted)[:, None]) * counted
            spread[rows] = np.sqrt(row_dot(capped, capped) / (70 * counted.sum(axis=1)))
        return self.at_least_rounding(spread)

    def _differences(
        self, lag: Array, among: Array, times: int
    ) -> Iterator[tuple[Array | slice, Array, Array]]:
        """For the rows of each lag: the size of repeated second differences, and which count."""
        lags = np.unique(lag)
        for k in lags[2 * times * lags < self.value.shape[1]]:
            rows = slice(None) if len(lags) == 1 else lag == k
            bend, edge = self.value[rows], times * k
            for _ in range(times):
                bend = bend[:, : -2 * k] + bend[:, 2 * k :] - 2 * bend[:, k:-k]
            yield rows, np.abs(bend), among[rows, edge:-edge] & self.used[rows, 2 * edge :]

    def at_least_rounding(self, spread: Array) -> Array:
        """Readings rounded so coarsely that most repeat are still uncertain by half a digit."""
        silent = np.flatnonzero(spread <= 1e-9 * self.rise)
        if len(silent):
            spread[silent] = _last_digit(self.value[silent]) / 2
        return spread


def pick(values: Array, position: Array) -> Array:
    """One entry of each row."""
    return values[np.arange(len(values)), position]


def gather(values: Array, positions: Array) -> Array:
    """Several entries of each row; a faster `take_along_axis`."""
    return values.ravel().take(positions + np.arange(0, values.size, values.shape[1])[:, None])


def first_true(happens: Array, otherwise: Array | int) -> Array:
    """Each row's first position where it happens."""
    position = happens.argmax(axis=1)
    return np.where(pick(happens, position), position, otherwise)


def last_true(happens: Array) -> Array:
    """Each row's last position where it happens; -1 if it never does."""
    position = happens.shape[1] - 1 - happens[:, ::-1].argmax(axis=1)
    return np.where(pick(happens, position), position, -1)


def running_total(values: Array) -> Array:
    """Entry i is the sum of a row's first i values, so any stretch's sum is one difference."""
    totals = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=totals[:, 1:])
    return totals


def running_area(time: Array, values: Array) -> Array:
    """The area under each row up to each reading, by the trapezoid rule."""
    return running_total(np.diff(time) * (values[:, 1:] + values[:, :-1]) / 2)


def passes(rising: Array, values: Array, level: Array) -> Array:
    """As `crossings`, and faster, for one level a row."""
    after = first_true(rising > level[:, None], rising.shape[1] - 1)
    before = np.maximum(after - 1, 0)
    low, first = pick(rising, before), pick(values, before)
    share = np.nan_to_num((level - low) / (pick(rising, after) - low), nan=1).clip(0, 1)
    return first + share * (pick(values, after) - first)


def crossings(rising: Array, values: Array, levels: Array) -> Array:
    """For rows that never fall: the values, by interpolation, where they pass (rows, levels)."""
    low, span = rising[:, :1], rising[:, -1:] - rising[:, :1] + 1e-300
    shift = 2.0 * np.arange(len(rising))[:, None]
    wanted = np.clip(np.nan_to_num((levels - low) / span), 0, 1)
    known = np.nan_to_num((rising - low) / span) + shift
    return np.interp(wanted + shift, known.ravel(), values.ravel())


def _course(trace: Trace) -> Course:
    """Average just enough readings for the slope's noise to be a few percent of its peak."""
    # A gap may hide the steep part, and then the rise seems to take no readings at all.
    length = np.maximum(trace.rise_length, np.minimum(trace.count / 16, 6))
    noise = np.fmin(trace.slow_jitter, 2 * trace.jitter)
    needed = np.nan_to_num((24 * length * noise / trace.rise) ** (2 / 3))
    reach = np.rint(np.clip(needed, trace.rise_length / 8, length / 2)).astype(int)[:, None]
    last = trace.count[:, None] - 1
    here = np.minimum(trace.position, last)
    left, right = np.maximum(here - reach, 0), np.minimum(here + reach, last)

    def average(values: Array) -> Array:
        totals = running_total(values - values[:, :1])
        sums = gather(totals, right + 1) - gather(totals, left)
        return sums / (right + 1 - left) + values[:, :1]

    level, time = average(trace.smooth), average(trace.time)
    step = np.maximum(reach, 1)
    before, after = np.maximum(here - step, 0), np.minimum(here + step, last)
    span = gather(time, after) - gather(time, before)
    gain = gather(level, after) - gather(level, before)
    slope = np.where(span > 1e-9 * (time[:, -1:] - time[:, :1]), gain / span, 0.0)
    return Course(time, level, slope, span, reach[:, 0])


def _early_noise(trace: Trace) -> Array:
    """The SD of noise in the first third of the run. Exponential growth adds nothing to it."""
    early = trace.value[:, : trace.value.shape[1] // 3 + 2]
    if early.shape[1] < 3:
        return np.zeros(len(early))
    log_size, time = np.log(np.abs(early) + 1e-300), trace.time[:, : early.shape[1]]
    between = np.fmin((time[:, 1:-1] - time[:, :-2]) / (time[:, 2:] - time[:, :-2]), 1)
    expected = np.exp(log_size[:, :-2] + between * (log_size[:, 2:] - log_size[:, :-2]))
    miss = np.abs(early[:, 1:-1] - expected)
    counted = trace.position[: miss.shape[1]] < trace.count[:, None] // 3
    # The median miss of normal noise is 0.6745 sqrt(1.5) SDs.
    return trace.at_least_rounding(np.nan_to_num(row_median(miss, counted)) / 0.826)


def _last_digit(value: Array) -> Array:
    """The smallest step between readings. A lone large step is a jump and says nothing of it."""
    steps = np.abs(np.diff(value, axis=1))
    size = np.abs(value).max(axis=1)
    moved = steps > 1e-9 * size[:, None]
    smallest = np.where(moved, steps, np.inf).min(axis=1, initial=np.inf)
    return np.where((moved.sum(axis=1) > 2) | (smallest < 0.05 * size), smallest, 0.0)


def _middle(a: Array, b: Array, c: Array) -> Array:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _running_median(time: Array, value: Array, used: Array, count: Array) -> Array:
    smooth = value.copy()
    rows = np.flatnonzero(count >= 7)  # In fewer readings a spike cannot be told from the shape.
    if not len(rows):
        return smooth
    lesser, greater = (f(value[:, :-1], value[:, 1:]) for f in (np.minimum, np.maximum))
    smooth[:, 2:-2] = _middle(
        np.maximum(lesser[:, :-3], lesser[:, 3:]),
        np.minimum(greater[:, :-3], greater[:, 3:]),
        value[:, 2:-2],
    )
    smooth[count < 7] = value[count < 7]
    for end, inward in ((0, 1), (count[rows] - 1, -1)):
        first, second, third = (value[rows, end + inward * i] for i in range(3))
        near, far = _middle(first, second, third), smooth[rows, end + 2 * inward]
        smooth[rows, end + inward] = near
        # Tukey's end-point rule: an end reading may continue the trend, but not leap from it.
        outer, inner = (time[rows, end + inward * i] - time[rows, end + inward] for i in (0, 2))
        steps = np.fmin(np.fmax(-outer / inner, 1), 100)
        smooth[rows, end] = _middle(first, near, near + 2 * steps * (near - far))
    return smooth if used[:, -1].all() else np.where(used, smooth, pick(smooth, count - 1)[:, None])
