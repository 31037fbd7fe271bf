"""Fit a response curve to each of many sets of rates, all at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfcx

from fitkit.core.arrays import Array
from fitkit.responses.curves.base import ResponseCurve
from fitkit.responses.statistics.tobit import EDGE, CurveProblem, TobitSquares

_STARTS = 4
#: As a share of the largest rate: no fit is more exact than its optimiser.
_LEAST_SIGMA = 1e-7


@dataclass(frozen=True, eq=False)
class CurveFit:
    problem: CurveProblem
    position: Array
    sigma: float
    #: Of sigma. A censored rate counts for as much as it tells.
    df: float
    squares: float
    #: Of the position. What the data leave open varies as widely as its span.
    covariance: Array

    def rate(self, x: Array) -> Array:
        return self.problem.rate(x, self.position)

    def rate_error(self, x: Array) -> Array:
        """The standard error of the curve, by the delta method."""
        steps = 1e-9 * np.ptp(self.problem.bounds, axis=0)
        moved = self.problem.rate(x, self.position + np.diag(steps))
        slopes = (moved - self.rate(x)) / steps[:, None]
        return np.sqrt(np.maximum(np.sum(slopes * (self.covariance @ slopes), axis=0), 0))


def fit_curves(problems: Sequence[CurveProblem]) -> list[CurveFit]:
    """Censored rates make the minimum depend on sigma, so the two are estimated in turn."""
    if not problems:
        return []
    sigma, df = np.array([0.05 * problem.size for problem in problems]), np.empty(len(problems))
    objective = TobitSquares.of(problems, sigma)
    best, rows = _best(problems, objective), np.arange(len(problems))
    # The objective holds `sigma` itself, and so follows it.
    for _ in range(30):
        before = sigma[rows]
        sigma[rows], df[rows] = _residual_sd(objective.take(rows), best[rows])
        moved = np.abs(sigma[rows] / before - 1) >= 1e-3
        rows = rows[moved & objective.censored[rows].any(axis=1)]
        if not len(rows):
            break
        best[rows] = objective.take(rows).descend(best[rows])
    return _fits(problems, objective, best, df)


def squares_under(fits: Sequence[CurveFit], curve: ResponseCurve) -> Array:
    """The least sum of squares of each fit's rates under another curve, at the fit's sigma."""
    problems = [replace(fit.problem, curve=curve) for fit in fits]
    objective = TobitSquares.of(problems, np.array([fit.sigma for fit in fits]))
    return objective.cost(_best(problems, objective)) * objective.size**2


def by_landmark(fits: Sequence[CurveFit], name: str) -> list[CurveFit]:
    """The same curves with a landmark, such as ec10, as their key parameter."""
    problems = [replace(fit.problem, curve=replace(fit.problem.curve, key=name)) for fit in fits]
    sigma, df = np.array([(fit.sigma, fit.df) for fit in fits]).T
    objective = TobitSquares.of(problems, sigma)
    start = objective.scaled(np.array([_at_landmark(fit, name) for fit in fits]))
    return _fits(problems, objective, objective.descend(start), df)


def _at_landmark(fit: CurveFit, name: str) -> Array:
    problem, position = fit.problem, fit.position.copy()
    key, values = problem.index(problem.curve.key), problem.values(position)
    places = np.linspace(problem.bounds[0, key], problem.bounds[1, key], 2000)
    mark = problem.curve.landmark(name, values)
    passed = np.sign(fit.rate(np.exp(places)) - mark) != np.sign(values["top"] - mark)
    position[key] = places[passed.argmax() if passed.any() else -1]
    return position


def _best(problems: Sequence[CurveProblem], objective: TobitSquares) -> Array:
    """Descend from the best points of the grid that differ in the key parameter."""
    grids = objective.scaled(np.stack([problem.grid() for problem in problems], axis=1))
    key, starts = problems[0].index(problems[0].curve.key), []
    for row, order in enumerate(np.argsort(objective.costs(grids), axis=0).T):
        _, first = np.unique(grids[order, row, key], return_index=True)
        starts.append(grids[order[np.sort(first)[:_STARTS]], row])
    rows = np.repeat(np.arange(len(starts)), list(map(len, starts)))
    tries = objective.take(rows)
    found = tries.descend(np.concatenate(starts))
    order = np.lexsort([tries.cost(found), rows])
    return found[order[np.unique(rows, return_index=True)[1]]]


def _residual_sd(objective: TobitSquares, u: Array) -> tuple[Array, Array]:
    """A step toward the likeliest sigma, less a degree of freedom for each parameter."""
    sigma, count = objective.sigma[:, None], objective.weight**2
    residuals = objective.y - objective.kind.rate(objective.x, objective.position(u))
    z = residuals / sigma
    hazard = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
    residuals = np.where(objective.censored, sigma * hazard, residuals)
    information = np.where(objective.censored, np.clip(hazard * (hazard + z), 0, 1), 1)
    df = np.maximum(np.sum(count * information, axis=1) - u.shape[1], 1.0)
    squares = np.sum(count * residuals**2, axis=1) + objective.pure_error * objective.size**2
    return np.maximum(np.sqrt(squares / df), _LEAST_SIGMA * objective.size), df


def _fits(
    problems: Sequence[CurveProblem], objective: TobitSquares, u: Array, df: Array
) -> list[CurveFit]:
    precision = (2 * EDGE * objective.size / objective.sigma) ** 2
    roots, axes = np.linalg.eigh(objective.gram(u)[:, :-1, :-1] * precision[:, None, None])
    axes = axes * 2 * EDGE * objective.unit[:, :, None]
    covariance = (axes / np.maximum(roots, 1)[:, None]) @ axes.transpose(0, 2, 1)
    squares = objective.cost(u) * objective.size**2
    return list(
        map(CurveFit, problems, objective.position(u), objective.sigma, df, squares, covariance)
    )
