"""A well's curve through its whole run, and the figures that are read from it.

The curve is the fitted first phase for as long as that holds, and then hands over to the smoothed
readings. It is kept as its size at some nodes, between which it is exponential.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.base import Prediction
from fitkit.plates.first_phase.curve import FULL, LOGISTIC, OFFSET, slopes
from fitkit.plates.first_phase.plate import FirstPhases
from fitkit.plates.trace import Trace, crossings, first_true, last_true, pick

_NODES = 64
#: The top is a plateau if the last tenth of the run adds less than this share, beyond noise.
_LEVEL = 0.005
#: K is extrapolated by at most this share of the highest size, and only if the last tenth of the
#: run adds less than that share of the one before.
_MOST_UNSEEN, _SLOWING = 0.25, 0.7


class Nodes(NamedTuple):
    """(wells, nodes), but for the baseline. Sizes are above it."""

    node_time: Array
    node_size: Array
    #: The SD of the curve, and that of a reading about it.
    node_error: Array
    node_noise: Array
    baseline: Array


class Figure(NamedTuple):
    estimate: Array
    error: Array


class WholeRun(NamedTuple):
    nodes: Nodes
    #: NaN where the run ends before the culture levels off.
    capacity: Figure
    highest: Array
    middle: Figure
    area: Figure
    #: The SD of the logarithm of the first size.
    first_error: Array
    #: When the first phase's rate is half its greatest, on the way up, and its readings fade.
    start: Array
    end: Array


def whole_run(trace: Trace, wells: FirstPhases, share: Array) -> WholeRun:
    """`share` is how much of each reading's weight has not faded."""
    units, baseline, level = wells.units, wells.baseline[:, None], trace.course.level
    time, place = _node_times(trace)
    fitted, fitted_error, first_error = _first_phase(time, wells)
    smooth, noise, held = (crossings(*pair, place) for pair in _by_position(trace, share))
    inflation = np.minimum(1, 1.5 / (2 * trace.course.reach + 1)) ** 0.5
    size = held * fitted + (1 - held) * (smooth - baseline)
    size = np.maximum(size, np.minimum(fitted, 1e-3 * units.rise[:, None]))
    error = held * fitted_error + (1 - held) * noise * inflation[:, None]
    nodes = Nodes(time, size, error, noise, wells.baseline)

    capacity = _capacity(trace, wells)
    rising = np.maximum.accumulate(size, axis=1)
    half = capacity.estimate[:, None] / 2
    doubt = np.hypot(crossings(rising, error, half), capacity.error[:, None] / 2)
    early, middle, late = crossings(rising, time, half + doubt * [-1, 0, 1]).T
    middle = np.where((half > rising[:, :1])[:, 0], middle, np.nan)
    span = time[:, -1] - time[:, 0]
    memory = (1 + wells.correlation) / (1 - wells.correlation)
    by_noise = noise.mean(axis=1) * np.sqrt(np.minimum(memory / trace.count, 1))
    area = row_dot(np.diff(time), _logarithmic_mean(size[:, 1:], size[:, :-1]))

    rate = np.diff(np.log(fitted)) / (np.diff(time) + 1e-300) * (held[:, 1:] > 0.25)
    start = pick(time, first_true(rate >= 0.5 * rate.max(axis=1, keepdims=True), 0))
    start = pick(trace.time, np.maximum(last_true(trace.time <= start[:, None]), 0))
    end = pick(trace.time, np.maximum(last_true(trace.used & (share > 0.25)), 0))
    return WholeRun(
        nodes,
        capacity,
        level.max(axis=1) - wells.baseline,
        Figure(middle, (late - early) / 2),
        Figure(area, span * np.hypot(by_noise, wells.baseline_error)),
        first_error,
        start,
        end,
    )


def sizes_at(nodes: Nodes, time: Array) -> Array:
    """Before the run the curve keeps its first slope. After it, its last slope dies away."""
    known, log_size = nodes.node_time, np.log(nodes.node_size)
    before, after = np.minimum(time - known[:, :1], 0), np.maximum(time - known[:, -1:], 0)
    inside = crossings(known, log_size, time)
    if not (before.any() or after.any()):
        return np.exp(inside)
    first = (log_size[:, 1:2] - log_size[:, :1]) / (known[:, 1:2] - known[:, :1] + 1e-300)
    last, span = _last_slope(nodes)
    return np.exp(inside + np.maximum(first, 0) * before - last * span * np.expm1(-after / span))


def bands(nodes: Nodes, time: Array, critical: Array) -> Prediction:
    """Beyond the run, the band allows for the last slope to go on or to stop."""
    size = sizes_at(nodes, time)
    error, noise = (
        crossings(nodes.node_time, each, time) for each in (nodes.node_error, nodes.node_noise)
    )
    slope, span = _last_slope(nodes)
    after = np.maximum(time - nodes.node_time[:, -1:], 0)
    drift = (np.abs(slope) * size + nodes.node_error[:, -1:] / span) * after / 2
    half = critical[:, None] * np.hypot(error, drift)
    wide, fitted = np.hypot(half, critical[:, None] * noise), size + nodes.baseline[:, None]
    return Prediction(fitted, fitted - half, fitted + half, fitted - wide, fitted + wide)


def _last_slope(nodes: Nodes) -> tuple[Array, Array]:
    """The per-capita rate over the last tenth of the run, and that tenth's length."""
    known, log_size = nodes.node_time, np.log(nodes.node_size)
    span = (known[:, -1:] - known[:, :1]) / 10
    return (log_size[:, -1:] - crossings(known, log_size, known[:, -1:] - span)) / span, span


def _node_times(trace: Trace) -> tuple[Array, Array]:
    """Even along the path of the readings, so that a quick rise has its share; and as positions."""
    run = trace.time[:, -1:] - trace.time[:, :1]
    steps = np.hypot(np.diff(trace.time) / run, np.diff(trace.course.level) / trace.rise[:, None])
    path = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    marks = path[:, -1:] * np.linspace(0, 1, _NODES)
    place = crossings(path, np.minimum(trace.position, trace.count[:, None] - 1), marks)
    return crossings(path, trace.time, marks), place


def _by_position(trace: Trace, share: Array) -> list[tuple[Array, Array]]:
    position = np.broadcast_to(trace.position, share.shape)
    # A moving average lags at the ends of the run, where it is not centred.
    smooth = trace.course.level + trace.course.slope * (trace.time - trace.course.time)
    return [(position, each) for each in (smooth, trace.reading_noise, share)]


def _first_phase(time: Array, wells: FirstPhases) -> tuple[Array, Array, Array]:
    """The fitted size, the SD of the fitted reading, and that of the first size's logarithm."""
    units, used = wells.units, FULL if wells.flexible.any() else LOGISTIC
    size, columns = slopes(units.scaled_time(time), units.start, wells.x[:, :used])
    jacobian = np.stack(np.broadcast_arrays(*columns), axis=1)
    covariance = wells.covariance[:, :used, :used]
    error = np.sqrt(np.abs(np.einsum("wpn,wpn->wn", covariance @ jacobian, jacobian)))
    first = jacobian[:, :, 0] * (np.arange(used) != OFFSET) / size[:, :1]
    first_error = np.sqrt(np.abs(np.einsum("wp,wpq,wq->w", first, covariance, first)))
    rise = units.rise[:, None]
    return np.maximum(size, 1e-100) * rise, error * rise, first_error


def _capacity(trace: Trace, wells: FirstPhases) -> Figure:
    """The mean of the highest plateau. If the culture still rises at the end but ever more
    slowly, its gains are summed on as a geometric series (Aitken's extrapolation)."""
    level, noise, rise = trace.course.level, trace.level_noise, wells.units.rise
    top = level.max(axis=1)
    tolerance = _LEVEL * rise + 4 * noise
    near = trace.used & (level >= (top - tolerance)[:, None])
    first, last = first_true(near, 0), last_true(near)
    plateau = (trace.position >= first[:, None]) & (trace.position <= last[:, None])
    count = plateau.sum(axis=1)
    height = row_dot(trace.smooth, plateau) / count
    memory = (1 + wells.correlation) / (1 - wells.correlation)
    by_noise = pick(trace.reading_noise, last) * np.sqrt(np.minimum(memory / count, 1))
    error = np.sqrt(by_noise**2 + (tolerance / 8) ** 2 + wells.baseline_error**2)

    time = trace.course.time
    marks = time[:, -1:] - (time[:, -1:] - time[:, :1]) * [0.2, 0.1, 0.0]
    earlier, later = np.diff(crossings(time, level, marks)).T
    rising = (last == trace.count - 1) & (later > _LEVEL * rise + 3 * noise)
    unseen = np.where(later < _SLOWING * earlier, later**2 / (earlier - later), np.inf)
    estimate = np.where(rising, level[:, -1] + unseen, height) - wells.baseline
    error = np.where(rising, np.hypot(error, unseen / 2 + 2 * noise), error)
    return Figure(np.where(rising & ~(unseen < _MOST_UNSEEN * rise), np.nan, estimate), error)


def _logarithmic_mean(a: Array, b: Array) -> Array:
    """The mean height of an exponential from a to b."""
    ratio = np.log(a / b)
    return np.where(np.abs(ratio) > 1e-6, (a - b) / ratio, a)
