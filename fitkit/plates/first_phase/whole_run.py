"""A well's curve through its whole run, and the figures that are read from it.

The curve is the line of the stretch, and the smoothed readings before and after it. It is kept as
its size at some nodes, between which it is exponential. Nothing here has a part in r.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.base import Prediction
from fitkit.plates.first_phase.preparation import Settled
from fitkit.plates.first_phase.stretch import Stretch
from fitkit.plates.rows import (
    crossings,
    first_true,
    gather,
    last_true,
    passes,
    pick,
    running,
    running_total,
)
from fitkit.plates.trace import Trace, noise_between

_NODES = 64
#: The top is a plateau if the last tenth of the run adds less than this share, beyond noise.
_LEVEL = 0.005
#: K is extrapolated by at most this share of the highest size, and only if the last tenth of the
#: run adds less than that share of the one before.
_MOST_UNSEEN, _SLOWING = 0.25, 0.7
#: The SD of the logarithm of a first size that is lost in the noise.
_VAGUEST = 3.0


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
    #: What a result keeps, and the nodes that follow from it.
    state: dict[str, Array]
    nodes: Nodes
    #: NaN where the run ends before the culture levels off.
    capacity: Figure
    highest: Array
    middle: Figure
    area: Figure
    #: The SD of the logarithm of the first size.
    first_error: Array


def whole_run(trace: Trace, known: Settled, stretch: Stretch, fitted: Array) -> WholeRun:
    """`fitted` holds the sizes on the stretch's line."""
    course, medium = trace.course, known.medium[:, None]
    # A moving average lags at the ends of the run, where it is not centred.
    smooth = course.level + course.slope * (trace.time - course.time) - medium
    # Where the noise hides the cells, the line is run back to the start.
    back = fitted[:, :1] * np.exp(
        stretch.slope[:, None] * np.minimum(trace.time - stretch.time[:, :1], 0)
    )
    hidden = np.maximum(2 * trace.foot_noise, 1e-9 * trace.rise)[:, None]
    sizes = np.where(smooth > hidden, smooth, np.clip(back, 1e-9 * hidden, hidden))
    np.put_along_axis(sizes, stretch.place, fitted, axis=1)
    place = _node_places(trace)
    time, size = gather(trace.clock, place), gather(sizes, place)
    state = {
        "node_time": time,
        "node_size": size,
        "baseline": known.medium,
        "foot": trace.low - known.medium,
        "rise": trace.rise,
        "foot_noise": trace.foot_noise,
        "top_noise": trace.top_noise,
        "error_share": np.minimum(1, 1.5 / (2 * course.reach + 1)) ** 0.5,
    }
    nodes = nodes_of(state)
    error, noise = nodes.node_error, nodes.node_noise

    memory = (1 + known.correlation) / (1 - known.correlation)
    capacity = _capacity(trace, known, memory)
    by_noise = noise.mean(axis=1) * np.sqrt(np.minimum(memory / trace.count, 1))
    area = row_dot(np.diff(time), _logarithmic_mean(size[:, 1:], size[:, :-1]))
    return WholeRun(
        state,
        nodes,
        capacity,
        course.level.max(axis=1) - known.medium,
        _middle(nodes, capacity),
        Figure(area, (time[:, -1] - time[:, 0]) * np.hypot(by_noise, known.medium_error)),
        np.minimum(np.hypot(error[:, 0], known.medium_error) / size[:, 0], _VAGUEST),
    )


def nodes_of(state: dict[str, Array]) -> Nodes:
    """The noise is kept as a few numbers a well. Results of release 0.2 have it at every node."""
    if "node_noise" in state:
        return Nodes(*(state[name] for name in Nodes._fields))
    size = state["node_size"]
    height = size - state["foot"][:, None]
    noise = noise_between(state["foot_noise"], state["top_noise"], height, state["rise"])
    error = noise * state["error_share"][:, None]
    return Nodes(state["node_time"], size, error, noise, state["baseline"])


def _middle(nodes: Nodes, capacity: Figure) -> Figure:
    """When the curve passes K/2."""
    rising, half = running(np.maximum, nodes.node_size), capacity.estimate / 2
    doubt = np.hypot(
        pick(nodes.node_error, first_true(rising > half[:, None], 0)), capacity.error / 2
    )
    early, middle, late = (passes(rising, nodes.node_time, half + k * doubt) for k in (-1, 0, 1))
    return Figure(np.where(half > rising[:, 0], middle, np.nan), (late - early) / 2)


def sizes_at(nodes: Nodes, time: Array) -> Array:
    """Before the run the curve keeps its first slope. After it, its last slope dies away."""
    known, log_size = nodes.node_time, np.log(nodes.node_size)
    before, after = np.minimum(time - known[:, :1], 0), np.maximum(time - known[:, -1:], 0)
    inside = crossings(known, log_size, time)
    if not (before.any() or after.any()):
        return np.exp(inside)
    second = first_true(known > known[:, :1], 1)[:, None]
    first = (gather(log_size, second) - log_size[:, :1]) / (
        gather(known, second) - known[:, :1] + 1e-300
    )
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


def _node_places(trace: Trace) -> Array:
    """Readings that lie evenly along the path of the curve, so that a quick rise has its share."""
    last = trace.count[:, None] - 1
    run = trace.clock[:, -1:] - trace.clock[:, :1]
    steps = np.diff(trace.clock) / run + np.abs(np.diff(trace.course.level)) / trace.rise[:, None]
    path = running_total(steps)
    # Each reading opens the nodes up to its share of the path; their running count places them.
    opened = np.rint(np.fmax(path / path[:, -1:], 0) * (_NODES - 1)).astype(int)
    rows = _NODES * np.arange(len(path))[:, None]
    counts = np.bincount((opened + rows).ravel(), minlength=_NODES * len(path)).reshape(-1, _NODES)
    place = np.minimum(running(np.add, counts) - counts, last)
    place[:, -1:] = last
    short = trace.count <= _NODES
    place[short] = np.minimum(np.arange(_NODES), last[short])
    return place


def _capacity(trace: Trace, known: Settled, memory: Array) -> Figure:
    """The mean of the highest plateau. If the culture still rises at the end but ever more
    slowly, its gains are summed on as a geometric series (Aitken's extrapolation)."""
    level, noise, rise = trace.course.level, trace.level_noise, trace.rise
    top = level.max(axis=1)
    tolerance = _LEVEL * rise + 4 * noise
    near = trace.used & (level >= (top - tolerance)[:, None])
    first, last = first_true(near, 0), last_true(near)
    plateau = (trace.position >= first[:, None]) & (trace.position <= last[:, None])
    count = plateau.sum(axis=1)
    height = row_dot(trace.smooth, plateau) / count
    by_noise = trace.top_noise * np.sqrt(np.minimum(memory / count, 1))
    error = np.sqrt(by_noise**2 + (tolerance / 8) ** 2 + known.medium_error**2)

    time = trace.course.time
    marks = time[:, -1:] - (time[:, -1:] - time[:, :1]) * [0.2, 0.1, 0.0]
    earlier, later = np.diff([passes(time, level, mark) for mark in marks.T], axis=0)
    rising = (last == trace.count - 1) & (later > _LEVEL * rise + 3 * noise)
    unseen = np.where(later < _SLOWING * earlier, later**2 / (earlier - later), np.inf)
    estimate = np.where(rising, level[:, -1] + unseen, height) - known.medium
    error = np.where(rising, np.hypot(error, unseen / 2 + 2 * noise), error)
    return Figure(np.where(rising & ~(unseen < _MOST_UNSEEN * rise), np.nan, estimate), error)


def _logarithmic_mean(a: Array, b: Array) -> Array:
    """The mean height of an exponential from a to b."""
    ratio = np.log(a / b)
    return np.where(np.abs(ratio) > 1e-6, (a - b) / ratio, a)
