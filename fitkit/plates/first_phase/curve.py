"""The curve of a first growth phase, and its least-squares problem.

ln N rises as a line of slope r. A lag holds N level before that line catches up, and at a size k
the slope bends to a share of r, as sharply as a Richards curve of shape theta does:

    u = a + r t + ln(1 + (exp(m h) - 1) exp(-m r (t - t_first))) / m
    ln N = u - (1 - share) ln(1 + exp(theta (u - ln k))) / theta

A sharpness m of 1 is Baranyi's gradual lag, and a large one a sudden start. With the first four
parameters alone (theta = 1, no lag, no share) this is the logistic.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fitkit.core.arrays import Array

#: The columns of x. Those from OFFSET on are drawn toward their plate's values.
LEVEL, LOG_RATE, LOG_BEND, OFFSET, LOG_THETA, LAG, SHARE, LOG_SHARPNESS = range(8)
LOGISTIC, FULL = 4, 8


class PhaseUnits(NamedTuple):
    """For each well. Time counts e-folds of the steepest rise from its middle; size, the rise."""

    origin: Array
    pace: Array
    rise: Array
    first_time: Array

    def scaled_time(self, time: Array) -> Array:
        return np.minimum((time - self.origin[:, None]) * self.pace[:, None], 30.0)

    @property
    def start(self) -> Array:
        return self.scaled_time(self.first_time[:, None])


def sizes(t: Array, start: Array, x: Array) -> Array:
    """N, without the offset."""
    return _terms(t, start, x, with_slopes=False)[0]


def slopes(t: Array, start: Array, x: Array) -> tuple[Array, list[Any]]:
    """N, and the derivatives of N plus the offset by each parameter."""
    return _terms(t, start, x, with_slopes=True)


def _terms(t: Array, start: Array, x: Array, with_slopes: bool) -> tuple[Array, list[Any]]:
    level, log_rate, log_bend, _, *shape = x.T[:, :, None]
    progress = np.exp(log_rate) * t
    if not shape:
        free = 1 / (1 + np.exp(np.minimum(level - log_bend + progress, 60)))
        size = np.exp(np.minimum(level + progress, log_bend + 60)) * free
        by_level = size * free
        return size, [by_level, by_level * progress, size - by_level, 1.0]
    theta, lag, share, sharpness = np.exp(shape[0]), shape[1], shape[2], np.exp(shape[3])
    begun = np.exp(log_rate) * start
    fading = np.exp(np.minimum(sharpness * (begun - progress), 60))
    waiting = 1 + np.expm1(sharpness * lag) * fading
    head_start = np.log(waiting) / sharpness
    line = level + progress + head_start
    crowding = theta * (line - log_bend)
    bend = np.maximum(crowding, 0) + np.log1p(np.exp(-np.abs(crowding)))
    size = np.exp(line - bend * ((1 - share) / theta))
    if not with_slopes:
        return size, []
    by_bend = size * (1 - share) * np.exp(crowding - bend)
    by_level, by_share = size - by_bend, size * bend / theta
    gained = (progress - begun) / waiting
    by_rate = by_level * (begun + gained)
    by_theta = (1 - share) * by_share - by_bend * crowding / theta
    by_lag = by_level * np.exp(sharpness * lag) * fading / waiting
    by_sharpness = by_lag * lag - by_level * (head_start + progress - begun - gained)
    return size, [by_level, by_rate, by_bend, 1.0, by_theta, by_lag, by_share, by_sharpness]


@dataclass(frozen=True)
class PhaseProblem:
    """Weighted readings in scaled units, and normal priors; one row a well."""

    t: Array
    y: Array
    weight: Array
    start: Array
    #: Set for each solve: the priors, and the variance by which the weighted misfit is divided.
    centre: Array = field(default_factory=lambda: np.empty(0))
    precision: Array = field(default_factory=lambda: np.empty(0))
    variance: Array = field(default_factory=lambda: np.empty(0))

    def given(self, centre: Array, precision: Array, variance: Array) -> "PhaseProblem":
        return replace(self, centre=centre, precision=precision, variance=variance)

    def take(self, rows: Array) -> "PhaseProblem":
        return PhaseProblem(
            *(array[rows] if len(array) else array for array in vars(self).values())
        )

    @property
    def count(self) -> Array:
        return np.count_nonzero(self.weight, axis=1)

    def design(self, x: Array) -> Array:
        """The weighted Jacobian with the weighted residual last: (wells, columns, readings)."""
        size, columns = slopes(self.t, self.start, x)
        design = np.empty((len(x), len(columns) + 1, self.t.shape[1]))
        for i, column in enumerate([*columns, self.y - size - x[:, OFFSET, None]]):
            np.multiply(column, self.weight, out=design[:, i])
        return design

    def linearise(self, x: Array) -> tuple[Array, Array]:
        design, diagonal, gap = self.design(x), np.arange(x.shape[1]), self.centre - x
        gram = design @ design.transpose(0, 2, 1) / self.variance[:, None, None]
        gram[:, diagonal, diagonal] += self.precision
        gram[:, :-1, -1] += self.precision * gap
        gram[:, -1, -1] += (self.precision * gap * gap).sum(axis=1)
        return gram[:, -1, -1], gram


def problem_of(
    time: Array, value: Array, weight: Array, units: PhaseUnits, pooled: Array
) -> PhaseProblem:
    """The readings that have weight, moved to the front and averaged `pooled` at a time."""
    rank = np.cumsum(weight > 0, axis=1) - 1
    column = np.maximum(rank, 0) // pooled[:, None].astype(int)
    width = column.max() + 1
    place = (column + width * np.arange(len(time))[:, None]).ravel()
    squares = weight * weight

    def totals(values: Array) -> Array:
        return np.bincount(place, values.ravel(), width * len(time)).reshape(-1, width)

    total, rise = totals(squares), units.rise[:, None]
    t, y = (totals(squares * each) / (total + 1e-300) for each in (units.scaled_time(time), value))
    return PhaseProblem(t, y / rise, np.sqrt(total) * rise, units.start)
