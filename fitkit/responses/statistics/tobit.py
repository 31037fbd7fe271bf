"""The sum of squares of curves through rates of which some are only limited (a Tobit model).

A censored rate enters it as -2 sigma^2 ln(the chance of lying below its limit). Without any, this
is ordinary least squares.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from fitkit.core.arrays import Array
from fitkit.estimators.levenberg import minimise
from fitkit.models.model import Parameter
from fitkit.responses.curves.base import ResponseCurve, Span, Values

#: The solver sees every parameter's span as running from minus to plus this.
EDGE = 5.0
_DIFFERENCE_STEP = 2e-8
#: A ridge, as a share of the cost, that keeps a parameter which hardly matters from being thrown
#: from bound to bound. It slows steps, and does not move a minimum.
_RIDGE = 1e-3
#: Residuals that are worked out at once, which bounds the memory.
_MOST_CELLS = 200_000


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
class CurveProblem:
    """One curve and its rates. A position holds the free parameters on their working scales."""

    curve: ResponseCurve
    rates: CensoredRates
    fixed: Mapping[str, float]

    @cached_property
    def _spans(self) -> dict[str, Span]:
        return self.curve.spans(self.rates.x, self.rates.filled)

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(one for one in self.curve.parameters if one.name not in self.fixed)

    @cached_property
    def bounds(self) -> Array:
        return np.array([one.working(np.array(self._spans[one.name][:2])) for one in self.free]).T

    @cached_property
    def size(self) -> float:
        return float(np.abs(self.rates.y).max())

    def grid(self, held: int | None = None) -> Array:
        """Every combination of the starts, with only the first of a parameter that is held."""
        starts = [one.working(np.asarray(self._spans[one.name].starts)) for one in self.free]
        starts = [each[:1] if i == held else each for i, each in enumerate(starts)]
        return np.stack(np.meshgrid(*starts), axis=-1).reshape(-1, len(starts))

    @cached_property
    def points(self) -> tuple[Array, float]:
        """Rows of x, y, censored and count; and the squares of the rates about their points.

        The measured rates at one x make one point, and so do those censored at one limit.
        """
        x, y, censored = self.rates
        _, first, place = np.unique(
            x + 1j * np.where(censored, y, 0), return_index=True, return_inverse=True
        )
        count = np.bincount(place)
        mean = np.bincount(place, y) / count
        return np.array([x[first], mean, censored[first], count]), np.sum((y - mean[place]) ** 2)

    def index(self, name: str) -> int:
        return [one.name for one in self.free].index(self.curve.parameter_for(name))

    def values(self, position: Array) -> Values:
        """Of one position or of a stack, shaped to broadcast against x."""
        free = {one.name: one.natural(position[..., i, None]) for i, one in enumerate(self.free)}
        return {**self.fixed, **free}

    def rate(self, x: Array, position: Array) -> Array:
        return self.curve.value(x, self.values(position))


@dataclass(frozen=True)
class TobitSquares:
    """Problems with one kind of curve, a row each, as an objective for the batched solver.

    Its `u` is a position scaled to lie between -`EDGE` and `EDGE`, and its rates are shares of
    each row's largest, so that no unit matters.
    """

    #: Any of the problems: they share the curve, and the names and scales of its parameters.
    kind: CurveProblem
    x: Array
    y: Array
    censored: Array
    #: The root of the number of rates at each point; 0 where a short row is padded.
    weight: Array
    pure_error: Array
    size: Array
    sigma: Array
    middle: Array
    unit: Array

    @classmethod
    def of(cls, problems: Sequence[CurveProblem], sigma: Array) -> Self:
        each, pure_error = zip(*(problem.points for problem in problems), strict=True)
        points = np.zeros((4, len(each), max(one.shape[1] for one in each)))
        for row, one in enumerate(each):
            points[:2, row] = one[:2, :1]
            points[:, row, : one.shape[1]] = one
        x, y, censored, count = points
        size = np.array([problem.size for problem in problems])
        bounds = np.array([problem.bounds for problem in problems])
        return cls(
            *(problems[0], x, y, censored > 0, np.sqrt(count), pure_error / size**2, size, sigma),
            middle=bounds.mean(axis=1),
            unit=np.ptp(bounds, axis=1) / (2 * EDGE),
        )

    def take(self, rows: Array) -> Self:
        return replace(self, **{n: part[rows] for n, part in vars(self).items() if n != "kind"})

    @property
    def lower(self) -> Array:
        return -self.upper

    @property
    def upper(self) -> Array:
        return np.full(self.middle.shape, EDGE)

    def scaled(self, position: Array) -> Array:
        return np.clip((position - self.middle) / self.unit, -EDGE, EDGE)

    def position(self, u: Array) -> Array:
        return self.middle + u * self.unit

    def residuals(self, u: Array) -> Array:
        """One for each point, and a last one that holds the curve to its own rules."""
        curve, values = self.kind.curve, self.kind.values(self.position(u))
        misses = curve.value(self.x, values) - self.y
        if self.censored.any():
            sigma = self.sigma[np.nonzero(self.censored)[0]]
            chance = log_ndtr(-misses[..., self.censored] / sigma)
            misses[..., self.censored] = sigma * np.sqrt(-2 * chance)
        residuals = np.empty((*misses.shape[:-1], misses.shape[-1] + 1))
        residuals[..., :-1] = misses * (self.weight / self.size[:, None])
        residuals[..., -1:] = 30 * curve.violation(values)
        return np.where(np.isfinite(residuals), residuals, 1e6)

    def cost(self, u: Array) -> Array:
        return np.sum(self.residuals(u) ** 2, axis=-1) + self.pure_error

    def costs(self, tries: Array) -> Array:
        """Of many tries for each row, (tries, rows, parameters)."""
        parts = min(len(tries) * self.x.size // _MOST_CELLS + 1, len(tries))
        return np.concatenate([self.cost(part) for part in np.array_split(tries, parts)])

    def gram(self, u: Array) -> Array:
        """Of the Jacobian, with the residual as its last column."""
        count = u.shape[1]
        columns = self.residuals(u + _DIFFERENCE_STEP * np.eye(count + 1, count)[:, None])
        columns[:-1] = (columns[-1] - columns[:-1]) / _DIFFERENCE_STEP
        columns = columns.transpose(1, 0, 2)
        return columns @ columns.transpose(0, 2, 1)

    def linearise(self, u: Array) -> tuple[Array, Array]:
        gram, diagonal = self.gram(u), np.arange(u.shape[1])
        cost = gram[:, -1, -1] + self.pure_error
        gram[:, diagonal, diagonal] += _RIDGE * cost[:, None]
        return cost, gram

    def descend(self, start: Array) -> Array:
        """Each row's nearest minimum."""
        return minimise(self, start, self.lower, self.upper, tolerance=1e-7).x
