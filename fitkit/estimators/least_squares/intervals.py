"""Intervals for a curve's parameters, as working values."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.least_squares.ridges import CurveProfile, outruns_readings
from fitkit.estimators.least_squares.uncertainty import Uncertainty
from fitkit.estimators.levenberg import Solution
from fitkit.estimators.profile import profile_limits

INTERVALS = ("auto", "wald", "profile", "bootstrap")

#: Up to this relative half-width, a symmetric interval on the log scale is the profile's
#: within a few per cent of its width, at a small part of the cost.
NEARLY_LINEAR = 0.2


class Limits(NamedTuple):
    lower: Array
    upper: Array
    #: The method's name, for each series.
    method: Array


def wald(problem: Problem, x: Array, half_width: Array) -> Limits:
    """Symmetric on the parameter's own scale, as textbooks give it, but never a negative size."""
    logged = np.array([parameter.log for parameter in problem.curve.parameters])
    lower = x + np.where(logged, np.log1p(-np.minimum(half_width, 1)), -half_width)
    upper = x + np.where(logged, np.log1p(half_width), half_width)
    return Limits(lower, upper, np.full(len(x), "wald", dtype=object))


def profile(
    problem: Problem, solution: Solution, found: Uncertainty, half_width: Array, rows: Array
) -> Limits:
    """The cost may rise by as much as it would over `half_width` if the curve were linear.

    With the classical covariance that is the F limit. With the sandwich it is the adjusted
    profile of Chandler & Bate (2007).
    """
    allowance = half_width**2 / found.inverse.diagonal(0, 1, 2)
    wanted = problem.free & (rows & np.isfinite(solution.cost))[:, None]
    lower, upper = profile_limits(problem, solution, found.inverse, allowance, wanted, CurveProfile)
    if (rate := problem.rate_column) is not None:
        upper[outruns_readings(problem, rate, upper[:, rate]), rate] = np.inf
    for limit in (lower, upper):
        limit[~problem.free] = solution.x[~problem.free]
    method = np.full(len(rows), "profile", dtype=object)
    return Limits(_at_real_bounds(problem, lower, 0), _at_real_bounds(problem, upper, 1), method)


def automatic(
    problem: Problem, solution: Solution, found: Uncertainty, half_width: Array
) -> Limits:
    """Symmetric on the log scale where the fit is tight, and the adjusted profile elsewhere."""
    x = solution.x
    lower, upper = x - half_width, x + half_width
    tight: Array = np.all((lower > problem.lower) & (upper < problem.upper) | ~problem.free, axis=1)
    for column, parameter in enumerate(problem.curve.parameters):
        width = half_width[:, column]
        if column == problem.rate_column and not parameter.log:
            width = width / x[:, column]
            # A rate that may have either sign is a slope, and its interval is symmetric.
            if parameter.bounds[0] >= 0:
                lower[:, column], upper[:, column] = x[:, column] * np.exp([-width, width])
        elif not parameter.log and not problem.curve.rescalable:
            width = width / x[:, column]
        # ln n0 is an intercept: it is as linear as the rate, however wide its interval.
        if parameter.name != "n0":
            tight &= np.abs(width) <= NEARLY_LINEAR
    if not tight.all():
        loose = profile(problem, solution, found, half_width, ~tight)
        lower[~tight], upper[~tight] = loose.lower[~tight], loose.upper[~tight]
    adjusted = problem.censored is None
    names = np.array(
        ["sandwich_profile", "sandwich"] if adjusted else ["profile", "wald"], dtype=object
    )
    return Limits(lower, upper, names[tight.astype(int)])


def _at_real_bounds(problem: Problem, limit: Array, side: int) -> Array:
    """A lag cannot be negative, so its interval stops at zero, where a rate's is left open."""
    for column, parameter in enumerate(problem.curve.parameters):
        if column != problem.rate_column:
            end = parameter.limit(side) if problem.curve.rescalable else parameter.bounds[side]
            limit[np.isinf(limit[:, column]), column] = end
    return limit
