"""The likelihood of series that are fitted together, in the form that the engines work on.

A row is one fit: a culture with all its species, or all the cultures that share parameters. Its
readings lie culture by culture in blocks of one width, each in order of time.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.equations.laws import Law
from fitkit.estimators.least_squares.problem import Problem
from fitkit.models.equations.integrator import FINE, Effort

#: Working values stop here, far beyond anything that readings could determine.
_FAR = 200.0
_OF_ALL_ROWS = ("place", "positive")


@dataclass(frozen=True, kw_only=True)
class JointProblem(Problem):
    """`t` is the time since each culture's origin, in the user's unit.

    A parameter is its `scale` times exp(x) if it is `positive`, and else times sinh(x), which
    passes through zero and yet follows a ridge over many powers of ten.
    """

    law: Law
    #: (cultures, the law's parameters): the column of x that each culture uses.
    place: Array
    positive: Array
    #: (rows, columns), in the user's units. `least` and `most` are equal for one that is held.
    scale: Array
    least: Array
    most: Array
    #: (rows, cultures), and (rows, cultures, the law's parameters): false for an absent species.
    origin: Array
    present: Array
    #: Which of the law's outputs each reading measures.
    output: Array
    effort: Effort = FINE
    #: (rows, states, readings). If it is set, rates are taken at these sizes.
    guide: Array | None = None
    #: Whether each output has an SD of its own, which is fitted along with the parameters.
    own_noise: bool = False

    def take(self, rows: Array) -> "JointProblem":
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _OF_ALL_ROWS}
        taken: dict[str, Any] = {
            name: a[rows] for name, a in values.items() if isinstance(a, np.ndarray)
        }
        return replace(self, units=self.units.take(rows), **taken)

    def first(self, n: int) -> "JointProblem":
        """Padding does no harm, and between cultures it cannot be cut."""
        return self

    def natural(self, x: Array) -> Array:
        moved = self.scale * np.where(self.positive, np.exp(x), np.sinh(x))
        return np.where(self.free, moved, self.least)

    def working(self, natural: Array) -> Array:
        share = natural / self.scale
        x = np.where(self.positive, np.log(np.maximum(share, 0)), np.arcsinh(share))
        return np.clip(x, -_FAR, _FAR)

    def stretch(self, x: Array) -> Array:
        """The change of each parameter per unit of its working value."""
        return self.scale * np.where(self.positive, np.exp(x), np.cosh(x))

    def scaled(self, scale: Array) -> "JointProblem":
        problem = replace(self, scale=scale)
        return replace(problem, lower=problem.working(self.least), upper=problem.working(self.most))

    def _by_culture(self, values: Array) -> Array:
        """(the law's parameters, rows * cultures)."""
        return (values[:, self.place] * self.present).reshape(-1, self.place.shape[1]).T

    def _where(self) -> tuple[Any, ...]:
        n = self.origin.size
        guide = self.guide
        if guide is not None:
            guide = guide.swapaxes(0, 1).reshape(guide.shape[1], n, -1)
        blocks = self.t.reshape(n, -1), self.output.reshape(n, -1)
        return self.origin.ravel(), *blocks, self.effort, guide

    def mean(self, x: Array) -> Array:
        sizes = self.law.sizes(self._by_culture(self.natural(x))[:, None], *self._where())
        return sizes.reshape(self.t.shape) / self.units.value_scale[:, None]

    def _blocks(self, x: Array) -> tuple[Array, Array, Array | None, Array]:
        """The mean; each culture's design (rows, cultures, moved + 1, width); the deviance; and
        the columns of the whole design that each culture's are."""
        moved: Array = np.any(self.free[:, self.place], axis=(0, 1))
        p, unit = self._by_culture(self.natural(x)), self._by_culture(self.stretch(x))
        mean, slopes = self.law.slopes(p, unit, moved, *self._where())
        size = self.units.value_scale[:, None]
        mean = mean.reshape(self.t.shape) / size
        residual, weight, deviance = self.misfit(mean)
        design = np.empty((len(slopes) + 1, *self.t.shape))
        factor = self.used / size if weight is None else self.used * weight / size
        np.multiply(slopes.reshape(design[1:].shape), factor, out=design[:-1])
        design[-1] = residual * self.used
        blocks = design.reshape(len(design), *self.origin.shape, -1).transpose(1, 2, 0, 3)
        columns = np.column_stack([self.place[:, moved], np.full(len(self.place), x.shape[1])])
        return mean, blocks, deviance, columns

    def design(self, x: Array) -> tuple[Array, Array, Array | None]:
        mean, blocks, deviance, columns = self._blocks(x)
        design = np.zeros((len(x), x.shape[1] + 1, len(columns), blocks.shape[3]))
        for culture, own in enumerate(columns):
            design[:, own, culture] = blocks[:, culture]
        return mean, design.reshape(len(x), x.shape[1] + 1, -1), deviance

    def variances(self, residual: Array) -> Array:
        """For each reading, the mean square of its own output's residuals."""
        found, squares = np.ones(residual.shape), residual * residual
        if self.law.one_noise:
            return found * (row_dot(squares, self.used) / self.used.sum(axis=1))[:, None] + 1e-30
        for output in range(len(self.law.outputs)):
            if (own := (self.output == output) & self.used).any():
                mean = row_dot(squares, own) / np.maximum(own.sum(axis=1), 1)
                found = np.where(self.output == output, mean[:, None] + 1e-30, found)
        return found

    def _pooled(self, residual: Array) -> tuple[Array, Array]:
        """With an SD for each output, the likelihood peaks where the geometric mean of the
        variances is least. Gives n times that, and the weights of a sum of squares with the same
        value and slope."""
        variance, count = self.variances(residual), self.used.sum(axis=1)
        pooled = np.exp(row_dot(np.log(variance), self.used) / count)
        return count * pooled, np.sqrt(pooled[:, None] / variance)

    def cost(self, x: Array) -> Array:
        residual, _, deviance = self.misfit(self.mean(x))
        if self.own_noise:
            cost = self._pooled(residual)[0]
        else:
            cost = row_dot(residual * residual if deviance is None else deviance, self.used)
        return np.where(np.isnan(cost), np.inf, cost)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        _, blocks, deviance, columns = self._blocks(x)
        if self.own_noise:
            weight = self._pooled(blocks[:, :, -1].reshape(self.t.shape))[1]
            blocks = blocks * weight.reshape(*self.origin.shape, 1, -1)
        parts = row_dot(blocks[:, :, :, None], blocks[:, :, None])
        gram = np.zeros((len(x), x.shape[1] + 1, x.shape[1] + 1))
        for culture, own in enumerate(columns):
            gram[:, own[:, None], own] += parts[:, culture]
        return (gram[:, -1, -1] if deviance is None else row_dot(deviance, self.used)), gram

    def refined_spread(self, x: Array) -> Array:
        """For each reading, if outputs differ in it."""
        mean, spread = self.mean(x), self.spread
        if spread.shape[1] == 1:
            return self.spread_about(mean)
        for output in np.unique(self.output):
            own = self.output == output
            spread = np.where(own, replace(self, used=self.used & own).spread_about(mean), spread)
        return spread
