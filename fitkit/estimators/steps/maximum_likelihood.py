"""Maximum likelihood for step models by Fisher scoring, and the intervals of its estimates."""

from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Quantity
from fitkit.estimators.bootstrap import Refit, bootstrap_refits, expanded_percentiles
from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.estimators.profile import Optima, Profile, find_ends
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.likelihood import LEAST_VARIANCE, StepLikelihood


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
) -> Optima:
    """The optimum nearest each start, to a relative `tolerance`. Its cost is the deviance."""
    x, free = likelihood.complete(start), likelihood.free
    if not free:
        return Optima(x, likelihood.deviance(x), np.ones(len(x), dtype=bool))
    objective = _Objective(likelihood, x, likelihood.magnitude(x))
    first, lower, upper = (point[..., free] / objective.unit for point in (x, *likelihood.bounds))
    found = minimise(objective, first, lower, upper, tolerance=tolerance, max_steps=max_steps)
    # The solver's cost dates from before its last step.
    x = objective.point(found.x)
    return Optima(x, likelihood.deviance(x), found.converged)


def search(likelihood: StepLikelihood, tolerance: float = 1e-7) -> tuple[Optima, Array]:
    """The optima from every start, and their rows as (series, starts), the best first."""
    starts, series = likelihood.starts(), np.arange(len(likelihood.census))
    stacked = likelihood.take(np.tile(series, len(starts)))
    peaks = climb(stacked, np.concatenate(starts), tolerance)
    order = np.argsort(peaks.cost.reshape(len(starts), -1).T, axis=1, kind="stable")
    return peaks, order * len(series) + series[:, None]


def optimum(likelihood: StepLikelihood, tolerance: float = 1e-7) -> Optima:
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
    peaks: Optima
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
    def best(self) -> Optima:
        return self.peaks.take(self.ranks[:, 0])

    def refits(self, seeds: Array) -> Array:
        """Each count is its prediction from the real earlier ones plus a resampled error.

        Growing whole new series instead would add the estimates' bias a second time.
        """
        likelihood, x = self.likelihood, self.best.x
        error, variance = likelihood.errors(x)

        def resampler(row: int, rng: np.random.Generator) -> Refit:
            scored, sd = likelihood.scored[row], np.sqrt(variance[row])
            pool = (error[row] / sd)[scored]
            pool = (pool - pool.mean()) * np.sqrt(len(pool) / likelihood.df[row])

            def refit(n: int) -> Array:
                copies = likelihood.take(np.full(n, row))
                copies.shift = np.zeros((n, len(sd))) - error[row]
                copies.shift[:, scored] += sd[scored] * rng.choice(pool, (n, len(pool)))
                return climb(copies, np.tile(x[row], (n, 1)), tolerance=1e-4, max_steps=50).x

            return refit

        uncertain = np.isfinite(self.best.cost) & (likelihood.df > 0)
        return bootstrap_refits(resampler, x, uncertain, likelihood.count, seeds)

    def quantity(
        self, name: str, level: float, method: str = "profile", refits: Array | None = None
    ) -> Quantity:
        """A parameter in the user's units. Wald intervals are of the working value."""
        likelihood = self.likelihood
        values = likelihood.working(name, self.spread["points"].swapaxes(0, 1))
        centre, error = values[0], np.sqrt(projection.delta_variance(values, self.spread))
        half = critical_t(level, likelihood.df) * error
        if refits is not None:
            ends = _percentiles(likelihood, name, refits, level)
        elif method == "wald":
            ends = np.clip([centre - half, centre + half], *likelihood.reported[name].domain)
        else:
            ends = np.array(profile_interval(likelihood, name, self.peaks, self.ranks, half, level))
        if name == "K":
            ends[1] = np.where(centre > likelihood.parameters["K"].bounds[1], np.inf, ends[1])
            centre = np.where(np.abs(centre) < 200, centre, np.nan)
        elif name in likelihood.variances:
            centre = np.where(centre < 2 * LEAST_VARIANCE, 0, centre)
        estimate = likelihood.natural(name, centre)
        std_error = np.abs(likelihood.natural(name, centre + 1e-6) - estimate) * error / 1e-6
        lower, upper = likelihood.natural(name, ends)
        return Quantity(estimate, std_error, lower, upper, likelihood.df, method)


def _percentiles(likelihood: StepLikelihood, name: str, refits: Array, level: float) -> Array:
    """A refit that has no such value, as a decline has no K, counts against both ends."""
    parameter, critical = likelihood.reported[name], critical_t(level, likelihood.df)
    values, ends = likelihood.working(name, refits), []
    for side, sign in enumerate((-1, 1)):
        filled = np.where(np.isnan(values), sign * np.inf, values)
        end = expanded_percentiles(filled, critical)[side]
        at_bound = sign * (end - parameter.bounds[side]) > -LEAST_VARIANCE
        ends.append(np.where(at_bound, parameter.limit(side), end))
    return np.array(ends)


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
    likelihood: StepLikelihood, name: str, peaks: Optima, ranks: Array, guess: Array, level: float
) -> tuple[Array, Array]:
    """The least and greatest working value that the counts allow, about any of the optima.

    `ranks` holds the rows of `peaks` for each series, the best first, and `guess` the half-width.
    """
    deviance, rise = peaks.cost[ranks], allowed_rise(likelihood, level)
    distinct = np.diff(deviance, prepend=-np.inf) > 1e-3
    centres = np.column_stack([likelihood.working(name, peaks.x[rows]) for rows in ranks.T])
    allowed = deviance < deviance[:, :1] + rise[:, None]
    series, rank = np.nonzero(distinct & allowed & ~np.isnan(centres))
    side = np.repeat([-1.0, 1.0], len(series))
    series, rank = np.tile(series, 2), np.tile(rank, 2)
    parameter, origin = likelihood.reported[name], peaks.take(ranks[series, rank])
    centre = np.clip(centres[series, rank], *parameter.bounds)
    column = np.full(len(series), list(likelihood.reported).index(name))
    ends = find_ends(
        _StepProfile(likelihood.take(series), column, centre, side),
        origin,
        deviance[series, 0],
        rise[series],
        bound=np.where(side > 0, *parameter.bounds[::-1]),
        first=np.clip(np.nan_to_num(guess[series], nan=1.0), 1e-12, 0.7),
    )
    lower, upper = np.full((2, len(ranks)), np.nan)
    np.fmin.at(lower, series[side < 0], ends[side < 0])
    np.fmax.at(upper, series[side > 0], ends[side > 0])
    return np.maximum(lower, parameter.limit(0)), np.minimum(upper, parameter.limit(1))


class _StepProfile(Profile):
    """K has no column to pin, so the likelihood itself holds the parameter. All rows hold one."""

    likelihood: StepLikelihood
    # Without crowding, the walk toward the least K sets out from very far.
    longest = 1.0

    def refit(self, held: Array, guesses: list[Array], fresh: Array) -> Optima:
        part = self.likelihood.holding({list(self.likelihood.reported)[self.column[0]]: held})
        # The extrapolation and the last fit inside can lead to different optima, so try both.
        both = part.take(np.tile(np.arange(len(held)), 2))
        found = climb(both, np.concatenate(guesses[:2]), tolerance=3e-4, max_steps=50)
        better = found.cost.reshape(2, -1).argmin(axis=0)
        return found.take(better * len(held) + np.arange(len(held)))
