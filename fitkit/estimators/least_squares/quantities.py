"""A solved problem's estimates and intervals, in the user's units."""

from itertools import compress

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.bootstrap import expanded_percentiles
from fitkit.estimators.least_squares import intervals
from fitkit.estimators.least_squares.derived import (
    Derived,
    delta_error,
    derived_figures,
    doubling_time,
)
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.least_squares.resampling import curve_refits
from fitkit.estimators.least_squares.uncertainty import Uncertainty
from fitkit.estimators.levenberg import Solution
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.settings import Settings

#: A size this many times the largest reading, in logarithms, stands for "no limit".
_UNLIMITED = 12.0


def quantities_of(
    problem: Problem, batch: Batch, solution: Solution, found: Uncertainty, settings: Settings
) -> dict[str, Quantity]:
    x, refits = solution.x, None
    critical = critical_t(settings.level, found.df)
    half_width = critical * found.error
    if settings.interval == "auto":
        limits = intervals.automatic(problem, solution, found, half_width)
    elif settings.interval == "wald":
        limits = intervals.wald(problem, x, half_width)
    elif settings.interval == "profile":
        limits = intervals.profile(
            problem, solution, found, half_width, np.ones(len(x), dtype=bool)
        )
    else:
        refits = curve_refits(problem, x, found, batch.seed)
        limits = _percentile_limits(problem, refits, critical)

    quantities = {
        name: _parameter(problem, column, x, found, limits)
        for column, name in enumerate(problem.curve.names)
    }
    figures = derived_figures(problem, batch)
    moved = problem.units.origin != batch.t0
    if moved.any():
        at_t0 = _figure(figures["n0"], x, found, refits, settings.level)
        parts = zip(at_t0, quantities["n0"], strict=True)
        quantities["n0"] = Quantity(*(np.where(moved, new, old) for new, old in parts))
    if problem.curve.rate == "r" and "r" in quantities:
        quantities["doubling_time"] = doubling_time(quantities["r"])
    for name in ("t_mid", "auc"):
        quantities[name] = _figure(figures[name], x, found, refits, settings.level)
    sizes = problem.log_sizes
    unlimited = problem.baseline_at_bound(x) & problem.free[:, sizes].all(axis=1)
    if sizes.any() and unlimited.any():
        for name in (*compress(problem.curve.names, sizes), "auc"):
            quantities[name] = _unbounded(quantities[name], unlimited)
    if "K" in quantities:
        quantities["t_mid"] = _as_open_as(quantities["K"], quantities["t_mid"], problem)
    return quantities


def _parameter(
    problem: Problem, column: int, x: Array, found: Uncertainty, limits: intervals.Limits
) -> Quantity:
    parameter, units = problem.curve.parameters[column], problem.units
    estimate = units.natural(parameter, x[:, column])
    ends = [units.natural(parameter, limit[:, column]) for limit in limits[:2]]
    lower, upper = np.minimum(*ends), np.maximum(*ends)
    error = found.error[:, column] * np.abs(estimate if parameter.log else units.factor(parameter))
    free = problem.free[:, column]
    if parameter.name == "K" and parameter.log and problem.curve.rescalable:
        unlimited = free & (x[:, column] > _UNLIMITED)
        estimate[unlimited], error[unlimited], upper[unlimited] = np.nan, np.nan, np.inf
    method = limits.method if free.all() else "fixed"
    return Quantity(estimate, error, lower, upper, found.df[:, column], method)


def _figure(
    figure: Derived, x: Array, found: Uncertainty, refits: Array | None, level: float
) -> Quantity:
    centre, df = figure.function(x), found.df.min(axis=1)
    error = np.where(np.isnan(centre), np.nan, delta_error(figure.function, x, found.covariance))
    critical = critical_t(level, df)
    if refits is None:
        lower, upper, method = centre - critical * error, centre + critical * error, "delta"
    else:
        values = np.column_stack([figure.function(refit) for refit in refits.transpose(1, 0, 2)])
        (lower, upper), method = expanded_percentiles(values, critical), "bootstrap"
    if figure.log:
        centre, lower, upper = np.exp([centre, lower, upper])
        error = error * centre
    return Quantity(centre, error, lower, upper, df, method)


def _unbounded(size: Quantity, rows: Array) -> Quantity:
    """Above a baseline that sinks without end, a size has no estimate and no upper limit."""
    profiled = rows & np.isin(size.interval, ("profile", "sandwich_profile"))
    return size._replace(
        estimate=np.where(rows, np.nan, size.estimate),
        std_error=np.where(rows, np.nan, size.std_error),
        lower=np.where(rows & ~profiled, 0.0, size.lower),
        upper=np.where(rows, np.inf, size.upper),
    )


def _as_open_as(capacity: Quantity, midpoint: Quantity, problem: Problem) -> Quantity:
    """Without a limit to K there is none to the time of K/2, whatever the delta method says."""
    known = np.where(np.isnan(capacity.estimate), np.nan, 1.0)
    is_open, forward = np.isinf(capacity.upper), problem.units.time_scale > 0
    return midpoint._replace(
        estimate=known * midpoint.estimate,
        std_error=known * midpoint.std_error,
        lower=known * np.where(is_open & ~forward, -np.inf, midpoint.lower),
        upper=known * np.where(is_open & forward, np.inf, midpoint.upper),
    )


def _percentile_limits(problem: Problem, refits: Array, critical: Array) -> intervals.Limits:
    ends = [expanded_percentiles(refits[:, :, j], critical[:, j]) for j in range(refits.shape[2])]
    lower, upper = np.array(ends).transpose(1, 2, 0)
    unlimited = problem.log_sizes & (upper > _UNLIMITED)
    upper[problem.free & (unlimited | (upper >= problem.upper))] = np.inf
    return intervals.Limits(lower, upper, np.full(len(refits), "bootstrap", dtype=object))
