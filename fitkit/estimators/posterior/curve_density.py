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
from fitkit.estimators.posterior.laplace import find_peak
from fitkit.estimators.posterior.priors import Box, Given
from fitkit.estimators.posterior.readings import LEAST_NOISE, Readings

#: Curve values computed at once; more would only leave the cache and fill the memory.
_CHUNK = 200_000
#: A peak with less than exp(-this) of the best one's mass is not worth proposing from.
_NEGLIGIBLE = 9.0
#: A rate whose SD is below this share of it is known well enough to have no rival peak.
_SHARP_RATE = 0.25


class CurveDensity:
    """The log posterior of a one-row problem without padding, in free coordinates.

    A *point* holds the free coordinates. Its *working* values are the curve's, in the problem's
    scaled units and with the fixed ones filled in, then the logarithm of the noise's spread, then
    the noise's correlation if it has one. `correlation` is its fixed value, or NaN to sample it.
    """

    def __init__(
        self,
        problem: Problem,
        readings: Readings,
        given: Mapping[str, Any],
        correlation: float = 0.0,
    ) -> None:
        self.problem, self.curve, self.noise = problem, problem.curve, problem.noise
        self.parameters = (*self.curve.parameters, *spread_parameter(self.noise))
        self._width = len(self.curve.parameters)
        self._template = np.append(problem.lower[0], [np.nan] * len(spread_parameter(self.noise)))
        self.readings, self.correlated = readings, bool(correlation)
        if self.correlated:
            self.parameters += (CORRELATION,)
            self._template = np.append(self._template, correlation)
        self._samples_correlation = bool(np.isnan(correlation))
        free = np.append(problem.free[0], np.isnan(self._template[self._width :]))
        self.free: list[int] = np.flatnonzero(free).tolist()
        #: The largest reading, in the problem's units: 1 unless the curve cannot be rescaled.
        self.size = 1.0 if self.curve.rescalable else float(np.abs(problem.y).max())
        self._spread_unit = problem.units.value_scale[0] if self.noise.additive else 1.0
        self._priors = [self._prior(column, given) for column in self.free]
        self._box = Box(*np.transpose([self._support(i) for i in range(len(self.free))]))

    def __call__(self, points: Array) -> Array:
        inside, height = self._inside(points)
        for (prior, shift, unit), column in zip(self._priors, inside.T, strict=True):
            height += prior.log_density((column - shift) / unit)
        working = self._filled(inside)
        step = max(1, _CHUNK // self.problem.t.size)
        for first in range(0, len(points), step):
            height[first : first + step] += self._log_likelihood(working[first : first + step])
        return np.where(self._runs_away(working), -np.inf, height)

    def working(self, points: Array) -> Array:
        return self._filled(self._inside(points)[0])

    def peaks(self, best_fit: Array) -> tuple[Array, Array]:
        """The modes that matter, the greatest first, and a covariance for each."""
        found = [self._climb(best_fit)]
        if not self._is_sharp(*found[0][1:]):
            found += [self._climb(start) for start in self._other_starts()]
        found.sort(key=lambda peak: -peak[0])
        kept = found[:1]
        for mass, mode, covariance in found[1:]:
            gaps = [np.abs(mode - other) / np.sqrt(np.diag(shape)) for _, other, shape in kept]
            if mass > found[0][0] - _NEGLIGIBLE and all(gap.max() > 1 for gap in gaps):
                kept.append((mass, mode, covariance))
        return np.array([peak[1] for peak in kept]), np.array([peak[2] for peak in kept])

    def _prior(self, column: int, given: Mapping[str, Any]) -> tuple[Any, float, float]:
        """A prior, with the shift and the unit that put the working value on its scale."""
        parameter = self.parameters[column]
        if parameter.name in given:
            unit = float(self.problem.units.factor(parameter)[0])
            return Given(given[parameter.name], parameter.log, unit), 0.0, 1.0
        size = self.size if parameter.unit == "size" else 1.0
        shift, unit = (np.log(size), 1.0) if parameter.log else (0.0, size)
        return default_prior(parameter, self.curve), shift, unit

    def _support(self, position: int) -> tuple[float, float]:
        lower, upper = real_bounds(self.parameters[self.free[position]], self.curve)
        low, high = getattr(self._priors[position][0], "support", (-np.inf, np.inf))
        return max(lower, low), min(upper, high)

    def _inside(self, points: Array) -> tuple[Array, Array]:
        if self._samples_correlation:
            # The readings fix sigma sqrt(1 - rho) whatever rho is, so that is the coordinate.
            points = points.copy()
            points[:, -2] += np.logaddexp(0, points[:, -1]) / 2
        return self._box.inside(points)

    def _filled(self, inside: Array) -> Array:
        if len(self.free) == len(self._template):
            return inside
        working = np.tile(self._template, (len(inside), 1))
        working[:, self.free] = inside
        return working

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

    def _climb(self, x: Array) -> tuple[float, Array, Array]:
        """The peak above these values of the curve's parameters, after its log mass."""
        spread, residual = 0.2, self._residual_at(x) / self._spread_unit
        unit = self.readings.residual_unit / self._spread_unit
        if not self.noise.counts:
            spread = np.hypot(np.sqrt(np.mean(residual**2)), LEAST_NOISE * unit)
        rho = np.clip(np.nan_to_num(lag_one(residual)), 0.1, 0.98)
        start = self._box.free(np.append(x, [np.log(spread), rho])[self.free])
        if self._samples_correlation:
            start[-2] -= np.logaddexp(0, start[-1]) / 2
        precision = min(spread / unit, 0.1)
        scale = precision * (np.where(start == 0, 1, np.abs(start)) if self.size != 1 else 1)
        mode, covariance = find_peak(
            self, start, np.where(np.less(self.free, self._width), scale, 0.1)
        )
        mass = self(mode[None])[0] + np.linalg.slogdet(np.nan_to_num(covariance))[1] / 2
        return (mass if np.isfinite(mass) else -np.inf), mode, covariance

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
