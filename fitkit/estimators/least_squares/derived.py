"""Figures that follow from a fitted curve: doubling time, midpoint, area and initial size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.least_squares.problem import Problem


class Derived(NamedTuple):
    #: From working values to the figure in the user's units, or to its logarithm if `log`.
    function: Callable[[Array], Array]
    log: bool


def derived_figures(problem: Problem, batch: Batch) -> dict[str, Derived]:
    curve, units = problem.curve, problem.units
    start, end = problem.t[:, [0, -1]].min(axis=1), problem.t[:, [0, -1]].max(axis=1)
    area_unit = units.value_scale * np.abs(units.time_scale)
    t0 = units.scaled_time(batch.t0[:, None])

    def initial_size(x: Array) -> Array:
        bare = np.column_stack([x[:, :-1], np.zeros(len(x))]) if batch.baseline else x
        return np.log(curve.value(t0, bare)[:, 0] * units.value_scale)

    return {
        "n0": Derived(initial_size, log=True),
        "t_mid": Derived(lambda x: units.origin + units.time_scale * curve.half_time(x), log=False),
        "auc": Derived(lambda x: np.log(area_unit * curve.area(start, end, x)), log=True),
    }


def delta_error(function: Callable[[Array], Array], x: Array, covariance: Array) -> Array:
    """The standard error of a function of the parameters, by the delta method."""
    slopes = np.empty_like(x)
    for column, unit_step in enumerate(np.eye(x.shape[1])):
        step = 1e-5 * np.maximum(np.abs(x[:, column, None]), 1e-2)
        slopes[:, column] = (function(x + step * unit_step) - function(x - step * unit_step)) / (
            2 * step[:, 0]
        )
    variance = row_dot(slopes, row_dot(covariance, slopes[:, None]))
    return np.where(variance >= 0, np.sqrt(variance), np.inf)


def doubling_time(rate: Quantity) -> Quantity:
    """ln 2 / r. A population that does not grow has none."""
    grows = np.where(rate.estimate > 0, np.log(2), np.nan)
    estimate = grows / rate.estimate
    return rate._replace(
        estimate=estimate,
        std_error=estimate * rate.std_error / rate.estimate,
        lower=grows / rate.upper,
        upper=grows / np.maximum(rate.lower, 0.0),
    )
