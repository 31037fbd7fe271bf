"""Maximum likelihood for step models, by Fisher scoring on the least-squares solver."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.estimators.steps.step_likelihood import StepLikelihood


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
