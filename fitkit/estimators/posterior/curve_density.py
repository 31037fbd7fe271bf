"""The posterior density of one series' curve, and where its peaks are."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.posterior.autocorrelation import is_correlated, lag_one
from fitkit.estimators.posterior.curve_priors import (
    CORRELATION,
    default_prior,
    real_bounds,
    spread_parameter,
)
from fitkit.estimators.posterior.density import Density, Peak
from fitkit.estimators.posterior.priors import Given, Prior, Rescaled
from fitkit.estimators.posterior.readings import LEAST_NOISE, Readings
from fitkit.models.model import Parameter

#: Curve values computed at once; more would only leave the cache and fill the memory.
_CHUNK = 200_000
#: A rate whose SD is below this share of it is known well enough to have no rival peak.
_SHARP_RATE = 0.25


class CurveDensity(Density):
    """The log posterior of a one-row problem without padding, in the problem's scaled units.

    The parameters are the curve's, then the noise's spread, then the noise's correlation if it has
    one. `correlation` is its fixed value, or NaN to sample it.
    """

    def __init__(
        self,
        problem: Problem,
        readings: Readings,
        given: Mapping[str, Any],
        correlation: float = 0.0,
    ) -> None:
        self.problem, self.curve, self.noise = problem, problem.curve, problem.noise
        self.readings, self.correlated, self._given = readings, bool(correlation), given
        self._width, self._samples_correlation = len(self.curve.names), bool(np.isnan(correlation))
        #: The largest reading, in the problem's units: 1 unless the curve cannot be rescaled.
        self.size = 1.0 if self.curve.rescalable else float(np.abs(problem.y).max())
        self._spread_unit = problem.units.value_scale[0] if self.noise.additive else 1.0
        of_noise = dict.fromkeys(spread_parameter(self.noise), np.nan)
        if self.correlated:
            of_noise[CORRELATION] = correlation
        of_curve = np.where(problem.free[0], np.nan, problem.lower[0])
        super().__init__((*self.curve.parameters, *of_noise), np.r_[of_curve, *of_noise.values()])

    def peaks(self, best_fit: Array) -> list[Peak]:
        first = self._climb(best_fit)
        if self._is_sharp(first.mode, first.covariance):
            return [first]
        return [first, *map(self._climb, self._other_starts())]

    def prior(self, parameter: Parameter) -> Prior:
        if parameter.name in self._given:
            unit = float(self.problem.units.factor(parameter)[0])
            return Given(self._given[parameter.name], parameter.log, unit)
        prior = default_prior(parameter, self.curve)
        if parameter.unit != "size" or self.size == 1:
            return prior
        return Rescaled(prior, parameter.log, self.size)

    def limits(self, parameter: Parameter) -> tuple[float, float]:
        return real_bounds(parameter, self.curve)

    def inside(self, points: Array) -> tuple[Array, Array]:
        if self._samples_correlation:
            # The readings fix sigma sqrt(1 - rho) whatever rho is, so that is the coordinate.
            points = points.copy()
            points[:, -2] += np.logaddexp(0, points[:, -1]) / 2
        return self.box.inside(points)

    def log_likelihood(self, working: Array) -> Array:
        step = max(1, _CHUNK // self.problem.t.size)
        parts = [self._log_likelihood(working[i : i + step]) for i in range(0, len(working), step)]
        return np.where(self._runs_away(working), -np.inf, np.concatenate(parts))

    def _log_likelihood(self, working: Array) -> Array:
        spread = np.zeros(len(working))
        if self.noise.spread_name:
            spread = np.exp(working[:, self._width]) * self._spread_unit
        rho = working[:, -1] if self.correlated else None
        return self.readings.log_likelihood(self._sizes(working), spread, rho)

    def _sizes(self, working: Array) -> Array:
        scaled = self.curve.value(self.problem.t, working[:, : self._width])
        return scaled * self.problem.units.value_scale[0]

    def _residual_at(self, x: Array) -> Array:
        return self.readings.residual(self._sizes(x[None]), np.ones(1))[0]

    def leaves_correlation(self, x: Array) -> bool:
        """Whether the residuals from this curve are correlated, and more than rounding."""
        residual = self._residual_at(x)
        noisy = np.sqrt(np.mean(residual**2)) > 100 * LEAST_NOISE * self.readings.residual_unit
        return bool(noisy) and is_correlated(residual, int(self.problem.free.sum()))

    def _runs_away(self, working: Array) -> Array | bool:
        """Above K, a negative r gives a runaway rise, which solves the formula but is no growth."""
        if not self.curve.reversible:
            return False
        rate, log_k, log_n0 = (working[:, self.curve.names.index(n)] for n in ("r", "K", "n0"))
        return (rate < 0) & (log_n0 >= log_k)

    def _climb(self, x: Array) -> Peak:
        """The peak above these values of the curve's parameters."""
        spread, residual = 0.2, self._residual_at(x) / self._spread_unit
        unit = self.readings.residual_unit / self._spread_unit
        if not self.noise.counts:
            spread = np.hypot(np.sqrt(np.mean(residual**2)), LEAST_NOISE * unit)
        rho = np.clip(np.nan_to_num(lag_one(residual)), 0.1, 0.98)
        start = self.box.free(np.append(x, [np.log(spread), rho])[self.free])
        if self._samples_correlation:
            start[-2] -= np.logaddexp(0, start[-1]) / 2
        precision = min(spread / unit, 0.1)
        scale = precision * (np.where(start == 0, 1, np.abs(start)) if self.size != 1 else 1)
        return self.peak_above(start, np.where(np.less(self.free, self._width), scale, 0.1))

    def _is_sharp(self, mode: Array, covariance: Array) -> bool:
        """Whether this is a rise with a well-known rate, which has no rival explanation."""
        column, x = self.problem.rate_column, self.working(mode[None])[:, : self._width]
        first, last = self.curve.value(self.problem.t[:, [0, -1]], x)[0]
        if self.curve.rugged or not (last > first and np.isfinite(self(mode[None])[0])):
            return False
        if column is None or column not in self.free:
            return True
        position = self.free.index(column)
        size = 1 if self.parameters[column].log else abs(mode[position])
        return bool(np.sqrt(covariance[position, position]) < _SHARP_RATE * size)

    def _other_starts(self) -> Iterator[Array]:
        problem = self.problem
        for start in islice(self.curve.starts(problem.t, problem.y, problem.used), 5):
            x = np.where(problem.free[0], start[0], problem.lower[0])
            yield x
        if self.curve.reversible:
            for falling in ({"r": -3, "K": 1, "n0": 0}, {"r": -12, "K": 0, "n0": -0.01}):
                named = [falling.get(name, 0) for name in self.curve.names]
                yield np.where(problem.free[0], named, x)
