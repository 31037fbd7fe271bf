"""A linear mixed model of independent random intercepts, by restricted maximum likelihood.

value = the cell's mean + slopes * covariates + an effect of each term's level + a residual. Arrays
of variances hold the terms' and then the residual's. Degrees of freedom are Satterthwaite's, from
the observed information, as in lmerTest (Kuznetsova et al. 2017).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.special import fdtrc, ndtri

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import Overall, Studentised
from fitkit.groups.statistics.equations import Equations, Inverse

#: A variance below this share of another is lost in rounding.
_TINY = 1e-8
#: The relative change of a variance by which derivatives are taken.
_NUDGE = 1e-4
_MOST_STEPS = 200


class Point(NamedTuple):
    """The model at given variances. The deviance's gradient is `expected` less `observed`."""

    variances: Array
    inverse: Inverse
    effects: Array
    deviance: float
    expected: Array
    observed: Array
    #: The average of the observed and the expected second derivatives of the deviance.
    information: Array

    @property
    def gradient(self) -> Array:
        return self.expected - self.observed


def evaluate(equations: Equations, value: Array, variances: Array) -> Point:
    residual, term = max(variances[-1], _TINY / 10 * variances.max()), equations.term
    ratios = np.maximum(variances[:-1] / residual, _TINY)
    inverse = equations.inverse(ratios)
    effects = inverse.times(equations.transposed @ value)
    left = value - equations.design @ effects
    # The sum of what is left over the series of each level.
    sums = effects * np.append(0, 1 / ratios)[term]
    squares = np.append(np.bincount(term, sums**2)[1:], left @ left)
    spent = equations.sizes[1:] - np.bincount(term, inverse.diagonal())[1:] / ratios
    traces = np.append(spent / ratios, equations.residual_df - spent.sum())
    scores = np.column_stack([*sums[equations.places[1:]], left])
    projected = scores - equations.design @ inverse.times(equations.transposed @ scores)
    deviance = inverse.log_determinant + equations.residual_df * np.log(residual)
    deviance += np.append(ratios, 1) @ squares / residual
    slopes = traces / residual, squares / residual**2, scores.T @ projected / residual**3
    return Point(variances, inverse, effects, deviance, *slopes)


def separable(equations: Equations) -> Array:
    """Whether the design can tell each term's variance from the residual's and earlier terms'.

    That is a matter of the design alone, so it is tried on arbitrary values.
    """
    count = len(equations.sizes)
    value = np.random.default_rng(0).normal(size=equations.design.shape[0])
    information = evaluate(equations, value, np.ones(count)).information
    kept, least = np.zeros(count, dtype=bool), 1e-11 * information[-1, -1]
    for term in np.roll(np.arange(count), 1):
        if own := information[term, term] * (information[term, term] > least):
            kept[term] = True
            information = information - np.outer(information[term], information[term]) / own
    return kept[:-1]


def _solve(matrix: Array, right: Array) -> Array:
    """Directions in which the deviance does not curve upward are left out."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-300))
    roots, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    vectors = vectors[:, roots > 1e-10] / scale[:, None]
    return vectors / roots[roots > 1e-10] @ (vectors.T @ right)


def _descend(
    equations: Equations, value: Array, start: Array, free: Array, tolerance: float
) -> Point:
    """Newton's steps on the average information, kept at or above zero."""
    point = evaluate(equations, value, start)
    for _ in range(_MOST_STEPS):
        floor = np.append(np.zeros(len(start) - 1), _TINY * point.variances.max())
        step = _step(point, free, floor)
        if -step @ point.gradient < tolerance:
            break
        for length in 0.5 ** np.arange(20):
            moved = point.variances + length * step
            # The residual's variance divides the others, so it nears zero by stages.
            floor[-1] = max(_TINY * moved.max(), point.variances[-1] / 10)
            tried = evaluate(equations, value, np.where(free, np.maximum(moved, floor), start))
            if tried.deviance < point.deviance:
                break
        else:
            break
        point = tried
    return point


def _step(point: Point, free: Array, floor: Array) -> Array:
    """The least of the deviance's quadratic model, among the variances that are allowed."""
    # Where a term's effects happen to be near zero, so is the average information.
    damping = 1e-3 * point.expected**2 / np.maximum(point.expected @ point.variances, 1)
    curvature = (point.information + np.diag(damping))[np.ix_(free, free)]
    scale, step = np.sqrt(np.diag(curvature)), np.zeros(len(free))
    if free.any():
        roots, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
        roots, room = np.sqrt(np.maximum(roots, 1e-10)), (point.variances - floor)[free]
        factor = (vectors * roots).T
        target = factor @ (room * scale) - vectors.T @ (point.gradient[free] / scale) / roots
        step[free] = optimize.nnls(factor, target)[0] / scale - room
    return step


def fit_reml(equations: Equations, value: Array) -> "MixedFit | None":
    """None if the values do not scatter about the fixed effects."""
    count, cell = len(equations.sizes), equations.places[0]
    means = np.bincount(cell, value) / np.bincount(cell)
    scale = float(np.std(value - means[cell]))
    if equations.residual_df < 1 or not scale > 1e-13 * np.abs(value).max():
        return None
    value, variances = (value - means[cell]) / scale, np.full(count, 1 / count)
    # Fellner and Schall's steps find each variance's order of magnitude from any start.
    for _ in range(3):
        point = evaluate(equations, value, variances)
        variances = variances * point.observed / point.expected
        if not variances.max() > 1e-20:
            return None
        variances = np.maximum(variances, 1e-6 * variances.max())
    best = _descend(equations, value, variances, np.ones(count, dtype=bool), 1e-11)
    return MixedFit(equations, value, means, scale, best)


@dataclass(frozen=True)
class MixedFit:
    equations: Equations
    #: The values less their cells' plain means, over `scale`; `best` is in these units.
    value: Array
    means: Array
    scale: float
    best: Point

    @property
    def variances(self) -> Array:
        found = self.best.variances
        return np.where(found > _TINY * found[-1], found, 0) * self.scale**2

    @cached_property
    def _nudged(self) -> list[Point]:
        """One for each variance above zero. Those at zero count as known, as in lmerTest."""
        steps = 1 + _NUDGE * np.eye(len(self.variances))[self.variances > 0]
        return [evaluate(self.equations, self.value, self.best.variances * step) for step in steps]

    def _df(self, slopes: Array) -> Array:
        """Of variances whose logarithms change so with those of the model's; a column each."""
        free = self.variances > 0
        changes = [(point.gradient - self.best.gradient) / _NUDGE for point in self._nudged]
        curvature = (np.array(changes) * self.best.variances)[:, free]
        return 1 / np.sum(slopes * _solve((curvature + curvature.T) / 2, slopes), axis=0)

    def df_of_sum(self, weights: Array) -> float:
        """Of a weighted sum of the variances."""
        parts = (weights * self.variances)[self.variances > 0]
        return float(self._df(parts[:, None] / parts.sum())[0])

    def estimates(self, weights: sparse.csr_array) -> Studentised:
        """Weighted sums of the effects, a row each."""
        effects = self.best.effects * self.scale
        effects[: len(self.means)] += self.means
        # Sparse arithmetic takes longer to set up than a few rows take in full.
        rows = weights.toarray() if np.prod(weights.shape) < 50_000 else weights
        variance, *nudged = (
            point.inverse.variance(rows) * point.variances[-1]
            for point in (self.best, *self._nudged)
        )
        df = self._df((np.array(nudged) / variance - 1) / _NUDGE)
        return Studentised.plain(weights @ effects, variance * self.scale**2, df)

    def f_test(self, weights: sparse.csr_array) -> Overall:
        """That all the sums are zero, with the degrees of freedom that lmerTest gives."""
        roots, vectors = np.linalg.eigh(weights @ self.best.inverse.times(weights.toarray().T))
        each = self.estimates(sparse.csr_array(vectors[:, roots > 1e-9 * roots[-1]].T @ weights))
        count, statistic = len(each.df), float(np.mean((each.estimate / each.std_error) ** 2))
        mean = np.sum(each.df / (each.df - 2))
        df = 2 * mean / (mean - count) if each.df.min() > 2 else min(each.df.max(), 2)
        return Overall("mixed", statistic, count, df, fdtrc(count, df, statistic))

    def sd_limits(self, level: float) -> Array:
        """Profile intervals of the restricted likelihood: a row for each SD."""
        mark = ndtri((1 + level) / 2)
        terms = range(len(self.variances))
        return (
            np.array([[self._limit(i, way, mark) for way in (-1, 1)] for i in terms]) * self.scale
        )

    def _limit(self, term: int, way: int, mark: float) -> float:
        best = self.best
        free, start = np.arange(len(best.variances)) != term, best.variances.copy()

        def excess(sd: float) -> float:
            start[term] = sd**2
            point = _descend(self.equations, self.value, start.copy(), free, 1e-4)
            start[:] = point.variances
            return np.sqrt(max(point.deviance - best.deviance, 0)) - mark

        near = np.sqrt(best.variances[term])
        far = near if near > 0 or way < 0 else np.sqrt(best.variances[-1]) / 8
        for factor in (1.5, 2, 2, 4, 4, 8, 8):
            far *= factor**way
            if far > 0 and excess(far) > 0:
                return optimize.brentq(excess, near, far, rtol=1e-3) if excess(near) < 0 else near
            near = far
        return 0.0 if way < 0 else np.inf
