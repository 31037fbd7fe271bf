"""Least squares for several series that share one parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import lmfit
import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Batch
from fitkit.estimators.least_squares.optimum import find_optimum
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.levenberg import minimise
from fitkit.estimators.noise import Noise
from fitkit.models.curve import Curve


class Shared(NamedTuple):
    value: float
    rss: float
    #: The variance of `value` if that of a reading were 1.
    variance: float


class Joint:
    """Series whose parameter `name` is a shared value plus an offset of their own.

    With `log`, values and offsets are logarithms. lmfit moves the shared value, and at each step
    the batched solver refits the series' other parameters, so the work grows only as their number.
    """

    def __init__(
        self,
        batches: Sequence[tuple[Array, Batch]],
        curve: Curve,
        noise: Noise,
        fixed: Mapping[str, float],
        name: str,
        log: bool,
    ) -> None:
        """Each batch comes with its series' numbers."""
        self._parts = [
            (numbers, Problem.from_batch(batch, curve, noise, {**fixed, name: 1.0}))
            for numbers, batch in batches
        ]
        self._name, self._log = name, log
        #: For each series: its readings less the parameters that are its own.
        self.spare = np.zeros(sum(len(numbers) for numbers, _ in batches))
        for numbers, problem in self._parts:
            self.spare[numbers] = problem.used.sum(axis=1) - problem.free.sum(axis=1)

    def fit(self, offset: Array, start: float, step: float) -> Shared:
        """Series whose offset is NaN stay out. `step` is a small, telling change of the value."""
        parts = [
            (offset[numbers[rows]], problem.take(rows))
            for numbers, problem in self._parts
            if len(rows := np.flatnonzero(~np.isnan(offset[numbers])))
        ]
        starts = [find_optimum(self._pinned(part, start + shift)).x for shift, part in parts]

        def residuals(trial: lmfit.Parameters) -> Array:
            value = start + step * (trial["moved"].value - 1)
            found = [
                _refit(self._pinned(part, value + shift), x)
                for (shift, part), x in zip(parts, starts, strict=True)
            ]
            return np.nan_to_num(np.concatenate(found), nan=1e30, posinf=1e30, neginf=-1e30)

        # Counted from 1, so that lmfit's relative differences stand clear of the inner tolerance.
        parameters = lmfit.create_params(moved=1.0)
        unit = np.linalg.norm(residuals(parameters)) or 1.0
        result = lmfit.minimize(
            lambda trial: residuals(trial) / unit,
            parameters,
            method="least_squares",
            diff_step=1e-3,
            ftol=1e-9,
            xtol=1e-4,
            max_nfev=80,
        )
        if result.aborted:
            return Shared(np.nan, np.nan, np.nan)
        slope = np.linalg.norm(result.jac) * unit / step
        value = start + step * (result.params["moved"].value - 1)
        return Shared(value, float(result.residual @ result.residual) * unit**2, slope**-2)

    def _pinned(self, problem: Problem, value: Array) -> Problem:
        column = problem.curve.names.index(self._name)
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[:, column] = upper[:, column] = problem.units.working(
            problem.curve.parameters[column], np.exp(value) if self._log else value
        )
        return replace(problem, lower=lower, upper=upper)


def _refit(problem: Problem, x: Array) -> Array:
    """Move `x` in place to the best free parameters; returns the residuals in the user's units."""
    found = minimise(
        problem, np.clip(x, problem.lower, problem.upper), problem.lower, problem.upper
    )
    x[found.converged] = found.x[found.converged]
    scale = problem.units.value_scale[:, None]
    mean = problem.curve.value(problem.t, found.x)
    in_own_units = problem.noise.additive and problem.error is None
    return (problem.misfit(mean)[0] * (scale if in_own_units else 1))[problem.used]
