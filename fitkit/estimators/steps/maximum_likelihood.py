"""Maximum likelihood for step models by Fisher scoring, and profile intervals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Quantity
from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.likelihood import AXES, LEAST_VARIANCE, StepLikelihood

_MOST_TRIALS = 40


class Peaks(NamedTuple):
    """Local optima. Each field has one row a search."""

    x: Array
    deviance: Array
    converged: Array

    def take(self, rows: Array) -> "Peaks":
        return Peaks(*(field[rows] for field in self))


@dataclass(frozen=True)
class _Objective:
    """exp(deviance / n), which is to a likelihood what the sum of squares is to least squares."""

    likelihood: StepLikelihood
    start: Array
    #: The solver sees each free column in these units.
    unit: Array

    def point(self, free: Array) -> Array:
        x = self.start.copy()
        x[:, self.likelihood.free] = free * self.unit
        return self.likelihood.complete(x)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        deviance, gram = self.likelihood.linearise(self.point(x))
        cost = np.exp(deviance / self.likelihood.count)
        unit = np.column_stack([self.unit, np.ones(len(x))])
        weight = (cost / self.likelihood.count)[:, None] * unit
        return cost, gram * weight[:, :, None] * unit[:, None, :]

    def take(self, rows: Array) -> "_Objective":
        return _Objective(self.likelihood.take(rows), self.start[rows], self.unit[rows])


def climb(
    likelihood: StepLikelihood, start: Array, tolerance: float = 1e-7, max_steps: int = 200
) -> Peaks:
    """The optimum nearest each start. `tolerance` is the relative error allowed in it."""
    x, free = likelihood.complete(start), likelihood.free
    if not free:
        return Peaks(x, likelihood.deviance(x), np.ones(len(x), dtype=bool))
    objective = _Objective(likelihood, x, likelihood.magnitude(x))
    first, lower, upper = (point[..., free] / objective.unit for point in (x, *likelihood.bounds))
    found = minimise(objective, first, lower, upper, tolerance=tolerance, max_steps=max_steps)
    # The solver's cost dates from before its last step.
    x = objective.point(found.x)
    return Peaks(x, likelihood.deviance(x), found.converged)


def search(likelihood: StepLikelihood, tolerance: float = 1e-7) -> tuple[Peaks, Array]:
    """The optima from every start, and their rows as (series, starts), the best first."""
    starts, series = likelihood.starts(), np.arange(len(likelihood.census))
    stacked = likelihood.take(np.tile(series, len(starts)))
    peaks = climb(stacked, np.concatenate(starts), tolerance)
    order = np.argsort(peaks.deviance.reshape(len(starts), -1).T, axis=1, kind="stable")
    return peaks, order * len(series) + series[:, None]


def optimum(likelihood: StepLikelihood, tolerance: float = 1e-7) -> Peaks:
    peaks, ranks = search(likelihood, tolerance)
    return peaks.take(ranks[:, 0])


def covariance(likelihood: StepLikelihood, x: Array) -> Array:
    """Of the free columns. A direction that the counts say nothing of gets a huge variance."""
    gram = likelihood.linearise(x)[1]
    gram[~np.isfinite(gram).all(axis=(1, 2))] = 0
    inverse = inverse_hessian(gram, np.ones((len(x), len(likelihood.free)), dtype=bool))
    return inverse * (likelihood.count / likelihood.df)[:, None, None]


@dataclass(frozen=True)
class StepFit:
    likelihood: StepLikelihood
    #: The optimum from every start, and their rows for each series, the best first.
    peaks: Peaks
    ranks: Array
    #: What the delta method needs about the best.
    spread: dict[str, Array]

    @classmethod
    def found(cls, likelihood: StepLikelihood) -> "StepFit":
        peaks, ranks = search(likelihood)
        x = peaks.x[ranks[:, 0]]
        points, nudge = likelihood.nudged(x)
        spread = projection.spread_state(points, nudge, covariance(likelihood, x), likelihood.df)
        return cls(likelihood, peaks, ranks, spread)

    @property
    def best(self) -> Peaks:
        return self.peaks.take(self.ranks[:, 0])

    def quantity(self, name: str, level: float, wald: bool = False) -> Quantity:
        """A parameter in the user's units. Wald intervals of K and theta are on the log scale."""
        likelihood = self.likelihood
        values = likelihood.working(name, self.spread["points"].swapaxes(0, 1))
        centre, error = values[0], np.sqrt(projection.delta_variance(values, self.spread))
        half = critical_t(level, likelihood.df) * error
        if wald:
            ends = np.clip([centre - half, centre + half], *AXES[name].ends)
        else:
            ends = np.array(profile_interval(likelihood, name, self.peaks, self.ranks, half, level))
        if name == "K":
            ends[1] = np.where(centre > AXES["K"].limits[1], np.inf, ends[1])
            centre = np.where(np.abs(centre) < 200, centre, np.nan)
        elif name in likelihood.variances:
            centre = np.where(centre < 2 * LEAST_VARIANCE, 0, centre)
        estimate = likelihood.natural(name, centre)
        std_error = np.abs(likelihood.natural(name, centre + 1e-6) - estimate) * error / 1e-6
        lower, upper = likelihood.natural(name, ends[::-1] if name == "c" else ends)
        method = "wald" if wald else "profile"
        return Quantity(estimate, std_error, lower, upper, likelihood.df, method)


def widest(own: Quantity, other: Quantity) -> Quantity:
    """The estimate of `own`, with the uncertainty of both."""
    return own._replace(
        std_error=np.maximum(own.std_error, np.nan_to_num(other.std_error)),
        lower=np.fmin(own.lower, other.lower),
        upper=np.fmax(own.upper, other.upper),
        interval="widened_profile",
    )


def allowed_rise(likelihood: StepLikelihood, level: float) -> Array:
    """How far the deviance may rise: the F limit of least squares, which tends to chi-squared."""
    df = likelihood.df
    return likelihood.count * np.log1p(critical_t(level, df) ** 2 / df)


def profile_interval(
    likelihood: StepLikelihood, name: str, peaks: Peaks, ranks: Array, guess: Array, level: float
) -> tuple[Array, Array]:
    """The least and greatest working value that the counts allow, about any of the optima.

    `ranks` holds the rows of `peaks` for each series, the best first, and `guess` the half-width.
    """
    deviance, rise = peaks.deviance[ranks], allowed_rise(likelihood, level)
    distinct = np.diff(deviance, prepend=-np.inf) > 1e-3
    centres = np.column_stack([likelihood.working(name, peaks.x[rows]) for rows in ranks.T])
    allowed = deviance < deviance[:, :1] + rise[:, None]
    series, rank = np.nonzero(distinct & allowed & ~np.isnan(centres))
    side = np.repeat([-1.0, 1.0], len(series))
    series, rank = np.tile(series, 2), np.tile(rank, 2)
    ends = _walk_out(
        likelihood.take(series),
        name,
        peaks.take(ranks[series, rank]),
        side * np.clip(np.nan_to_num(guess[series], nan=1.0), 1e-12, 0.7),
        deviance[series, 0],
        rise[series],
    )
    lower, upper = np.full((2, len(ranks)), np.nan)
    np.fmin.at(lower, series[side < 0], ends[side < 0])
    np.fmax.at(upper, series[side > 0], ends[side > 0])
    return lower, upper


def _walk_out(
    likelihood: StepLikelihood, name: str, peaks: Peaks, stride: Array, best: Array, rise: Array
) -> Array:
    """Where each profile crosses its limit, in the direction of `stride`."""
    limits, x, side = likelihood.limits(name), peaks.x.copy(), np.sign(stride)
    centre = np.clip(likelihood.working(name, x), *limits)
    room = np.where(side > 0, limits[1] - centre, centre - limits[0])
    bracket = _Bracket(np.sqrt((peaks.deviance - best) / rise))
    trial, rows = np.minimum(np.abs(stride), room), np.flatnonzero(room > 0)
    for number in range(_MOST_TRIALS):
        if not len(rows):
            break
        part = likelihood.take(rows).holding({name: (centre + side * trial)[rows]})
        found = climb(part, x[rows], tolerance=3e-4, max_steps=50)
        root = np.sqrt(np.maximum(found.deviance - best[rows], 0) / rise[rows])
        x[rows[root < 1]] = found.x[root < 1]
        arrived = np.abs(root - 1) < 2e-3
        onward = bracket.narrow(rows, trial[rows], root, cautious=number % 3 == 2)
        trial[rows] = np.minimum(np.where(arrived, trial[rows] / root, onward), room[rows])
        closed = (bracket.far - bracket.near)[rows] < 1e-4 * bracket.near[rows]
        rows = rows[~arrived & ~closed & (bracket.near[rows] < room[rows])]
    least, greatest = AXES[name].ends
    open_end = np.where(side > 0, greatest, 0.0 if limits[0] == 0 else least)
    return np.where(trial >= room, open_end, centre + side * trial)


class _Bracket:
    """The furthest distance known to be inside the interval, and the nearest known to be outside.

    A `root` is that of the deviance's rise as a share of its limit: nearly linear in the distance.
    """

    def __init__(self, root: Array) -> None:
        self.near, self.near_root = np.zeros(len(root)), root
        self.far, self.far_root = np.full((2, len(root)), np.inf)

    def narrow(self, rows: Array, trial: Array, root: Array, *, cautious: bool) -> Array:
        """Take in a trial, and give the next. If `cautious`, avoid the ends: secants stick."""
        slope = (root - self.near_root[rows]) / (trial - self.near[rows])
        ahead = np.minimum(trial + np.where(slope > 0, (1 - root) / slope, np.inf), 3 * trial)
        inside = root < 1
        self.near[rows[inside]], self.near_root[rows[inside]] = trial[inside], root[inside]
        self.far[rows[~inside]], self.far_root[rows[~inside]] = trial[~inside], root[~inside]
        near, far = self.near[rows], self.far[rows]
        share = (1 - self.near_root[rows]) / (self.far_root - self.near_root)[rows]
        share = np.clip(share, 0.3, 0.7) if cautious else np.where(share > 0, share, 0.5)
        return np.where(np.isfinite(far), near + share * (far - near), ahead)
