"""Fit one curve to rates of which some are known only to lie below a limit (a Tobit model).

A censored rate enters the sum of squares as -2 sigma^2 ln(the chance of lying below its limit).
Without any, this is ordinary least squares.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from fitkit.core.arrays import Array
from fitkit.responses.curves.base import ResponseCurve, Span, Values

_STARTS = 4
#: As a share of the largest rate: no fit is more exact than its optimiser.
_LEAST_SIGMA = 1e-7


class CensoredRates(NamedTuple):
    x: Array
    #: Where `censored`, the limit that the rate lies below.
    y: Array
    censored: Array

    def take(self, rows: Array) -> "CensoredRates":
        return CensoredRates(*(column[rows] for column in self))

    @property
    def filled(self) -> Array:
        """With each censored rate at half its limit: for starts, means and rough checks."""
        return np.where(self.censored, self.y / 2, self.y)


@dataclass(frozen=True)
class TobitSquares:
    """A sum of squares. A position holds the free parameters on their `Span`s' scales."""

    curve: ResponseCurve
    rates: CensoredRates
    fixed: Mapping[str, float]
    sigma: float

    @cached_property
    def spans(self) -> dict[str, Span]:
        spans = self.curve.spans(self.rates.x, self.rates.filled)
        return {name: span for name, span in spans.items() if name not in self.fixed}

    @cached_property
    def bounds(self) -> Array:
        return np.array([s.position(np.array([s.lower, s.upper])) for s in self.spans.values()]).T

    @cached_property
    def size(self) -> float:
        return float(np.abs(self.rates.y).max())

    @cached_property
    def grid(self) -> Array:
        starts = [span.position(np.asarray(span.starts, float)) for span in self.spans.values()]
        return np.stack(np.meshgrid(*starts), axis=-1).reshape(-1, len(starts))

    @cached_property
    def _levels(self) -> tuple[Array, Array]:
        return np.unique(self.rates.x, return_inverse=True)

    def index(self, name: str) -> int:
        return list(self.spans).index(name)

    def values(self, position: Array) -> Values:
        """Of one position or of a stack, shaped to broadcast against x."""
        spans = enumerate(self.spans.items())
        return {**self.fixed, **{name: s.value(position[..., i, None]) for i, (name, s) in spans}}

    def rate(self, x: Array, position: Array) -> Array:
        return self.curve.rate(x, self.values(position))

    def residuals(self, position: Array) -> Array:
        """One for each rate, and a last one that holds the curve to its own rules."""
        values, (levels, place), (_, y, censored) = self.values(position), self._levels, self.rates
        misses = np.empty((*position.shape[:-1], len(y) + 1))
        misses[..., :-1] = self.curve.rate(levels, values)[..., place] - y
        misses[..., -1:] = 30 * self.size * self.curve.breach(values)
        if censored.any():
            below = np.flatnonzero(censored)
            chance = log_ndtr(-misses[..., below] / self.sigma)
            misses[..., below] = self.sigma * np.sqrt(-2 * chance)
        return np.where(np.isfinite(misses), misses, 1e6 * self.size)

    def squares(self, position: Array) -> Array:
        return np.sum(self.residuals(position) ** 2, axis=-1)

    def nudged(self, position: Array) -> tuple[Array, Array]:
        """The position and then one step along each parameter; and the steps, as a column."""
        steps = 1e-9 * np.ptp(self.bounds, axis=0)
        return np.vstack([position, position + np.diag(steps)]), steps[:, None]

    def descend(self, start: Array, held: int | None = None) -> Array:
        """The nearest minimum, over all the parameters or all but one."""
        import lmfit

        free = [i for i in range(len(start)) if i != held]
        if not free:
            return start
        (lower, upper), position = self.bounds, start.copy()
        # lmfit cannot leave a start that lies on a bound.
        inside = np.clip(start, lower + 1e-5 * (upper - lower), upper - 1e-5 * (upper - lower))
        parameters = lmfit.Parameters()
        for i in free:
            parameters.add(f"p{i}", inside[i], min=lower[i], max=upper[i])

        def placed(trial: lmfit.Parameters) -> Array:
            position[free] = [parameter.value for parameter in trial.values()]
            return position

        def slopes(trial: lmfit.Parameters) -> Array:
            stack, steps = self.nudged(placed(trial))
            misses = self.residuals(stack)
            return ((misses[1:] - misses[0]) / steps)[free].T

        tolerance = 1e-12 if held is None else 1e-6
        # The bounds' transform gives every parameter one scale. Left to scale them by their
        # slopes, MINPACK throws a parameter that hardly matters from bound to bound.
        options = {"diag": np.ones(len(free)), "factor": 0.1, "ftol": tolerance, "xtol": 1e-10}
        found = lmfit.Minimizer(
            lambda trial: self.residuals(placed(trial)), parameters, calc_covar=False
        ).leastsq(Dfun=slopes, max_nfev=300 if held is None else 60, **options)
        return min(placed(found.params), start, key=self.squares)


@dataclass(frozen=True)
class CurveFit:
    objective: TobitSquares
    position: Array
    #: Of sigma. A censored rate counts for as much as it tells.
    df: float

    @property
    def sigma(self) -> float:
        return self.objective.sigma

    @cached_property
    def squares(self) -> float:
        return float(self.objective.squares(self.position))

    @cached_property
    def covariance(self) -> Array:
        """Of the position. What the data leave open varies as widely as its span."""
        stack, steps = self.objective.nudged(self.position)
        misses, width = self.objective.residuals(stack), np.ptp(self.objective.bounds, axis=0)
        slopes = (misses[1:] - misses[0]) / steps * width[:, None] / self.sigma
        sizes, axes = np.linalg.eigh(slopes @ slopes.T)
        return (axes / np.maximum(sizes, 1)) @ axes.T * np.outer(width, width)

    def rate(self, x: Array) -> Array:
        return self.objective.rate(x, self.position)

    def rate_error(self, x: Array) -> Array:
        """The standard error of the curve, by the delta method."""
        stack, steps = self.objective.nudged(self.position)
        rates = self.objective.rate(x, stack)
        slopes = (rates[1:] - rates[0]) / steps
        return np.sqrt(np.maximum(np.sum(slopes * (self.covariance @ slopes), axis=0), 0))


def fit_curve(curve: ResponseCurve, rates: CensoredRates, fixed: Mapping[str, float]) -> CurveFit:
    objective = TobitSquares(curve, rates, fixed, sigma=0.05 * np.abs(rates.y).max())
    return settle(objective, best_position(objective))


def best_position(objective: TobitSquares) -> Array:
    """Descend from the best points of the grid that differ in the key parameter."""
    ranked = objective.grid[np.argsort(objective.squares(objective.grid))]
    _, first = np.unique(ranked[:, objective.index(objective.curve.key)], return_index=True)
    starts = ranked[np.sort(first)[:_STARTS]]
    return min(map(objective.descend, starts), key=objective.squares)


def settle(objective: TobitSquares, position: Array) -> CurveFit:
    """Estimate sigma at a minimum. With censored rates it moves the minimum, so both repeat."""
    for _ in range(30):
        sigma, df = _scatter(objective, position)
        settled = not objective.rates.censored.any() or abs(sigma / objective.sigma - 1) < 1e-3
        objective = replace(objective, sigma=sigma)
        if settled:
            break
        position = objective.descend(position)
    return CurveFit(objective, position, df)


def _scatter(objective: TobitSquares, position: Array) -> tuple[float, float]:
    """A step toward the likeliest sigma, less a degree of freedom for each parameter."""
    x, y, censored = objective.rates
    misses = y - objective.rate(x, position)
    z = misses[censored] / objective.sigma
    hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    misses[censored] = objective.sigma * hazard
    count = np.sum(~censored) + np.sum(np.clip(hazard * (hazard + z), 0, 1))
    df = max(float(count) - len(position), 1.0)
    return max(np.sqrt(misses @ misses / df), _LEAST_SIGMA * objective.size), df


def by_landmark(fit: CurveFit, name: str) -> CurveFit:
    """The same curve with a landmark, such as ec10, as its key parameter."""
    old = fit.objective
    key, values = old.index(old.curve.key), old.values(fit.position)
    places = np.linspace(old.bounds[0, key], old.bounds[1, key], 2000)
    start = np.sign(values["top"] - old.curve.landmark(name, values))
    passed = np.sign(fit.rate(np.exp(places)) - old.curve.landmark(name, values)) != start
    position = fit.position.copy()
    position[key] = places[passed.argmax() if passed.any() else -1]
    objective = replace(old, curve=replace(old.curve, key=name))
    return CurveFit(objective, objective.descend(position), fit.df)
