"""What can be read off a batch of series without a model: smooth course, noise and rise.

Arrays are (series, readings), padded as `SeriesTable.batches` pads them. Nothing here depends on
the units of time or value. Callers silence NumPy's floating-point warnings.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot, row_median
from fitkit.plates.rows import gather, pick, running, running_total

#: The median size of standard normal noise.
_MEDIAN_SIZE = 0.6745
#: Noise is measured across this share of the run, so that slow wander counts as noise too.
_WANDER_SPAN = 1 / 16
#: The figures, one for each series, that stay as they are when a level is subtracted.
_UNMOVED = (
    *("peak", "rise", "rise_length"),
    *("jitter", "wander", "slow_jitter", "foot_noise", "high_noise"),
)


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
        self.value, self.used = value, used
        full = used[:, -1].all()
        self.count = np.full(len(used), used.shape[1]) if full else np.count_nonzero(used, axis=1)
        self.position = np.arange(value.shape[1])
        #: The times, in one row for all if they are alike, as on a plate. That saves work.
        self.clock = time[:1].copy() if full and (time == time[:1]).all() else time
        self.time = np.broadcast_to(self.clock, value.shape)

    def figures(self) -> dict[str, Array]:
        """What a later trace of the same readings can `recall`, and need not work out again."""
        return {name: getattr(self, name) for name in _UNMOVED}

    def recall(self, known: Mapping[str, Array]) -> None:
        vars(self).update({name: x for name, x in known.items() if name in _UNMOVED})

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
        lowered.recall(vars(self))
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
        return (self.smooth - running(np.minimum, self.smooth)).argmax(axis=1)

    @cached_property
    def before_peak(self) -> Array:
        """For each reading; the peak itself is among them."""
        return self.position <= self.peak[:, None]

    @cached_property
    def rise(self) -> Array:
        """The greatest gain from one smoothed reading to a later one."""
        lowest = self.smooth.min(axis=1, where=self.before_peak, initial=np.inf)
        return pick(self.smooth, self.peak) - lowest

    @cached_property
    def low(self) -> Array:
        """The level from which that rise starts."""
        return pick(self.smooth, self.peak) - self.rise

    @cached_property
    def rise_length(self) -> Array:
        """How many readings half the rise takes at its usual pace: 2.2 / r for a logistic.

        The second quickest of four bands decides, since a pause may fill two of them.
        """
        rising = np.where(self.before_peak, self.smooth, -np.inf)
        above = [
            np.count_nonzero(rising > self.level(share)[:, None], axis=1)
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
        foot = self.before_peak & (self.smooth < self.level(0.1)[:, None])
        foot[:, :-1] &= foot[:, 1:]
        near = np.fmin(self.jitter, self.noise(np.ones_like(self.count), foot))
        return np.nan_to_num(np.fmin(np.fmin(self.wander, self.slow_jitter), 2.5 * near))

    @cached_property
    def high(self) -> Array:
        """Which readings lie in the upper half of the rise."""
        return self.used & (self.smooth > self.level(0.5)[:, None])

    @cached_property
    def high_noise(self) -> Array:
        """The SD of noise between neighbours there."""
        return self.noise(np.ones_like(self.count), self.high)

    @property
    def top_noise(self) -> Array:
        """The SD of a reading at the top, which is no less than at the foot."""
        return np.fmax(self.high_noise, self.foot_noise)

    @cached_property
    def reading_noise(self) -> Array:
        """The SD of each reading, from that at the foot to that at the top."""
        return self.noise_at(self.smooth)

    def noise_at(self, level: Array) -> Array:
        return noise_between(self.foot_noise, self.top_noise, level - self.low[:, None], self.rise)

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
            capped = np.minimum(bend, 4 * row_median(bend, counted)[:, None])
            count = counted.shape[1]
            if not counted.all():
                capped, count = capped * counted, counted.sum(axis=1)
            spread[rows] = np.sqrt(row_dot(capped, capped) / (70 * count))
        return self.at_least_rounding(spread)

    def _differences(
        self, lag: Array, among: Array, times: int
    ) -> Iterator[tuple[Array | slice, Array, Array]]:
        """For the rows of each lag: the size of repeated second differences, and which count."""
        lags = np.flatnonzero(np.bincount(lag))
        for k in lags[2 * times * lags < self.value.shape[1]]:
            rows = slice(None) if len(lags) == 1 else lag == k
            value, edge = self.value[rows], times * k
            # The rows are run through as one, and what joins one to the next is then left out.
            bend, size = value.ravel(), np.empty(value.shape)
            for _ in range(2 * times):
                bend = bend[k:] - bend[:-k]
            np.abs(bend, out=size.ravel()[: len(bend)])
            counted = among[rows, edge:-edge] & self.used[rows, 2 * edge :]
            yield rows, size[:, : -2 * edge], counted

    def at_least_rounding(self, spread: Array) -> Array:
        """Readings rounded so coarsely that most repeat are still uncertain by half a digit."""
        silent = np.flatnonzero(spread <= 1e-9 * self.rise)
        if len(silent):
            spread[silent] = _last_digit(self.value[silent]) / 2
        return spread


def noise_between(at_foot: Array, at_top: Array, height: Array, rise: Array) -> Array:
    """The SD of readings at these heights above the foot of a rise."""
    share, foot = np.clip(height / (rise[:, None] + 1e-300), 0, 1), at_foot[:, None] ** 2
    return np.sqrt(foot + (at_top[:, None] ** 2 - foot) * share**2)


def _course(trace: Trace) -> Course:
    """Average just enough readings for the slope's noise to be a few percent of its peak."""
    # A gap may hide the steep part, and then the rise seems to take no readings at all.
    length = np.maximum(trace.rise_length, np.minimum(trace.count / 16, 6))
    noise = np.fmin(trace.slow_jitter, 2 * trace.jitter)
    needed = np.nan_to_num((24 * length * noise / trace.rise) ** (2 / 3))
    reach = np.rint(np.clip(needed, trace.rise_length / 8, length / 2)).astype(int)
    # On one clock, wells with the same reach share their places and times.
    kinds, kind = reach, np.arange(len(reach))
    if len(trace.clock) == 1:
        kinds, kind = np.unique(reach, return_inverse=True)
    last = trace.count[: len(kinds), None] - 1
    here, step = np.minimum(trace.position, last), np.maximum(kinds, 1)[:, None]
    left, stop = np.maximum(here - kinds[:, None], 0), np.minimum(here + kinds[:, None], last) + 1
    before, after = np.maximum(here - step, 0), np.minimum(here + step, last)

    def averages_and_gains(values: Array, kind: Array | slice) -> tuple[Array, Array]:
        totals = running_total(values - values[:, :1])
        sums = gather(totals, stop[kind]) - gather(totals, left[kind])
        average = sums / (1.0 * (stop - left))[kind] + values[:, :1]
        return average, gather(average, after[kind]) - gather(average, before[kind])

    level, gain = averages_and_gains(trace.smooth, kind)
    time, span = averages_and_gains(trace.clock, slice(None))
    apart = np.where(span > 1e-9 * (time[:, -1:] - time[:, :1]), span, np.inf)
    return Course(time[kind], level, gain / apart[kind], span[kind], reach)


def _early_noise(trace: Trace) -> Array:
    """The SD of noise in the first third of the run. Exponential growth adds nothing to it."""
    early = trace.value[:, : trace.value.shape[1] // 3 + 2]
    if early.shape[1] < 3:
        return np.zeros(len(early))
    log_size, time = np.log(np.abs(early) + 1e-300), trace.clock[:, : early.shape[1]]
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
    # The rows are run through as one. Their ends, which this mixes up, are made anew below.
    flat = value.ravel()
    lesser, greater = (f(flat[:-1], flat[1:]) for f in (np.minimum, np.maximum))
    smooth.ravel()[2:-2] = _middle(
        np.maximum(lesser[:-3], lesser[3:]), np.minimum(greater[:-3], greater[3:]), flat[2:-2]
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
