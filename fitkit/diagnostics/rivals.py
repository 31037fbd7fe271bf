"""Would r be different under another shape or noise that fits clearly better?

Tests of residuals have little power in ten counts. A refit that lets in the one likely fault has
more, and shows whether the fault matters. Cheap screens spare most good fits the refit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.diagnostics import thresholds
from fitkit.estimators.base import Batch, Estimates, Estimator, Quantity
from fitkit.estimators.least_squares.estimator import LeastSquares, quick_settings
from fitkit.estimators.least_squares.problem import Problem, gram_of
from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.estimators.noise import NOISES
from fitkit.estimators.quantiles import critical_t
from fitkit.models.curves import find_curve

#: The lengths of pause that are tried, as shares of the time for which the size changes.
_PAUSES = np.array([0.06, 0.12, 0.19, 0.27, 0.36, 0.46, 0.58, 0.72])
#: The linear approximation understates a large bend, so less evidence earns a refit.
_SCREEN = 0.75
#: A wider curve is tried if its first step would take this share off the cost.
_PROMISING = 0.2
#: The log scale is tried if the small readings' mean squared miss is under this share of all's.
_QUIET = 0.35


class _Fit(NamedTuple):
    problem: Problem
    x: Array
    #: In the user's units, with the interval that the user is given.
    rate: Quantity

    def take(self, rows: Array) -> "_Fit":
        rate = self.rate._replace(
            **{name: getattr(self.rate, name)[rows] for name in ("estimate", "lower", "upper")}
        )
        return _Fit(self.problem.take(rows), self.x[rows], rate)

    @property
    def own_rate(self) -> Array:
        column = self.problem.curve.names.index("r")
        return self.problem.units.natural(self.problem.curve.parameters[column], self.x[:, column])

    def shift(self, rate: Array) -> Array:
        """How far another rate lies from the estimate; 1 at either end of the interval."""
        gap = rate - self.rate.estimate
        return gap / (np.where(gap > 0, self.rate.upper, self.rate.lower) - self.rate.estimate)


def rival_flags(
    batch: Batch, estimates: Estimates, estimator: Estimator, correlated: Array
) -> dict[str, Array]:
    """`missed_lag`, `wrong_noise` and `poor_shape`. `correlated` says whose residuals are."""
    rate, settings = estimates.quantities.get("r"), estimator.settings
    if batch.wells or not estimator.follows_curve or rate is None or "r" in settings.fixed:
        return {}
    if not isinstance(estimator, LeastSquares):
        estimator = LeastSquares(quick_settings(settings))
        estimates = estimator.estimate(batch)
    fit, curve = _Fit(*estimator.solved(batch, estimates.state), rate), estimator.curve
    flags = {"wrong_noise": _wrong_noise(fit, batch, estimates)}
    # Only a curve that may start at any time can be made to wait.
    if curve.autonomous and "K" in curve.names:
        flags["missed_lag"] = _pauses(fit, estimates.fitted, thresholds.LAG_RISK, at_start=True)
    elif curve.autonomous:
        size = estimates.fitted
        culture = size[:, -1] > thresholds.CULTURE_GROWTH * size[:, 0]
        flags["missed_lag"] = _pauses(fit, size, thresholds.FALSE_ALARM, at_start=True)
        flags["missed_lag"][culture] = _pauses(
            fit.take(culture), size[culture], thresholds.LAG_RISK / 2, at_start=True
        )
        flags["poor_shape"] = _pauses(fit, size, thresholds.FALSE_ALARM, at_start=False)
    if curve.wider and correlated.any():
        flags["poor_shape"] = _wider_curve_differs(fit, batch, estimator, correlated)
    return flags


def _pauses(fit: _Fit, fitted: Array, risk: float, at_start: bool) -> Array:
    """Whether the curve fits better, with another r, if it stands still at the start or end."""
    problem, found = fit.problem, np.zeros(len(fit.x), dtype=bool)
    df = problem.measured.sum(axis=1) - problem.free.sum(axis=1) - 1
    rows = np.flatnonzero((df >= 1) & _pause_would_show(fit, fitted, at_start))
    if not len(rows):
        return found
    fit, df = fit.take(rows), df[rows]
    clocks = _paused_clocks(fit, at_start)
    # The pause's length is a parameter that can only be positive, so the test is one-sided.
    limit = critical_t(1 - 2 * risk, df * 1.0) ** 2
    cost = fit.problem.cost(fit.x)
    gain = _linear_gains(fit, clocks).max(axis=1)
    promising = np.flatnonzero(gain * df > _SCREEN * limit * (cost - gain))
    if not len(promising):
        return found
    fit, clocks = fit.take(promising), clocks[:, promising]
    cost, df, limit = cost[promising], df[promising], limit[promising]
    rival = _best_refit(fit, clocks)
    moved = fit.shift(rival.own_rate) > thresholds.PAUSE_SHIFT
    if at_start:
        moved &= _speeds_up(rival, fit.problem.t)
    found[rows[promising]] = (_f_ratio(cost, rival, df) > limit) & moved
    return found


def _speeds_up(paused: _Fit, time: Array) -> Array:
    """Whether the paused curve's per-capita change is faster later than in its first interval.

    If not, no pause is seen in the readings: it only stands in for an abrupt end of growth.
    """
    log_size = np.log(paused.problem.curve.value(paused.problem.t, paused.x))
    elapsed = time - time[:, :1]
    pace = np.where(elapsed > 0, np.abs(log_size - log_size[:, :1]) / elapsed, -np.inf)
    return pace.argmax(axis=1) > (elapsed > 0).argmax(axis=1)


def _wider_curve_differs(fit: _Fit, batch: Batch, estimator: LeastSquares, chosen: Array) -> Array:
    """Whether growth slows in another way than the curve's, which then misjudges r."""
    found = np.zeros(len(fit.x), dtype=bool)
    rows = np.flatnonzero(chosen & (fit.problem.units.time_scale > 0) & (fit.rate.estimate > 0))
    if not len(rows):
        return found
    fit, own = fit.take(rows), fit.problem
    wider = find_curve(estimator.curve.wider)
    problem = Problem.from_batch(batch.take(rows), wider, own.noise, estimator.settings.fixed)
    problem = replace(problem, spread=fit.problem.spread)
    neutral = problem.curve.natural(np.zeros_like(problem.lower))
    start = problem.curve.working(neutral | own.curve.natural(fit.x))
    cost, gram = problem.linearise(start)
    gram, slope = np.nan_to_num(gram), gram[:, :-1, -1]
    gain = row_dot(slope, row_dot(inverse_hessian(gram, problem.free), slope[:, None]))
    if not len(kept := np.flatnonzero(gain > _PROMISING * cost)):
        return found
    rows, fit, problem, start = rows[kept], fit.take(kept), problem.take(kept), start[kept]
    x = minimise(problem, start, problem.lower, problem.upper, tolerance=1e-2, max_steps=12).x
    rival = _Fit(problem, x, fit.rate)
    df = problem.measured.sum(axis=1) - problem.free.sum(axis=1)
    limit = critical_t(1 - thresholds.FALSE_ALARM, df * 1.0) ** 2
    moved = np.abs(rival.own_rate / fit.rate.estimate - 1) > thresholds.SHAPE_SHIFT
    moved &= fit.shift(rival.own_rate) > 1
    found[rows] = (_f_ratio(fit.problem.cost(fit.x), rival, df) > limit) & moved
    return found


def _f_ratio(cost: Array, rival: _Fit, df: Array) -> Array:
    """The F statistic for the rival's one further parameter. Correlated noise also bends, so it
    counts for less by the factor (1 - rho) / (1 + rho)."""
    problem = rival.problem
    least = problem.cost(rival.x)
    residual = problem.misfit(problem.curve.value(problem.t, rival.x))[0] * problem.measured
    count, n_fitted = problem.measured.sum(axis=1), problem.measured.sum(axis=1) - df
    rho = row_dot(residual[:, 1:], residual[:, :-1]) / row_dot(residual, residual)
    # Fitting takes slow waves out of the residuals, the more so the stronger they are.
    rho = np.clip(rho * (1 + 3 * n_fitted / count), 0, 0.99)
    return (cost - least) / np.maximum(least / df, _least_variance(rival)) * (1 - rho) / (1 + rho)


def _pause_would_show(fit: _Fit, fitted: Array, at_start: bool) -> Array:
    """Not before a start that is lost in additive noise, nor on a reversed clock."""
    problem = fit.problem
    shows = (problem.units.time_scale > 0) & np.isfinite(fit.x).all(axis=1)
    if not problem.noise.additive or problem.error is not None or not at_start:
        return shows
    mean = fitted / problem.units.value_scale[:, None]
    miss = (problem.y - mean) * problem.used
    return shows & (mean[:, 0] ** 2 * problem.used.sum(axis=1) > row_dot(miss, miss))


def _paused_clocks(fit: _Fit, at_start: bool) -> Array:
    """Times that stand still for each length of pause, (pauses, series, readings)."""
    t, curve = fit.problem.t, fit.problem.curve
    first, last = t[:, :1], t[:, -1:]
    if not at_start:
        return np.minimum(t, last - _PAUSES[:, None, None] * (last - first))
    middle = curve.half_time(fit.x)[:, None]
    span = np.where((middle > first) & (middle < last), middle, last) - first
    return np.maximum(t, first + _PAUSES[:, None, None] * span)


def _linear_gains(fit: _Fit, clocks: Array) -> Array:
    """How far the cost would fall by a move toward each paused curve, (series, pauses)."""
    problem = fit.problem
    mean, design, _ = problem.design(fit.x)
    slopes, residual = design[:, :-1], design[:, -1]
    weight = problem.misfit(mean)[1]
    speed = (problem.curve.value(problem.t + 1e-6, fit.x) - mean) * 1e6 * problem.used
    bend = ((clocks - problem.t) * (speed if weight is None else speed * weight)).transpose(1, 0, 2)
    inverse = inverse_hessian(np.nan_to_num(gram_of(design)), problem.free)
    overlap = bend @ slopes.transpose(0, 2, 1)
    # What the curve's own parameters can do of the bend is no gain.
    size = row_dot(bend, bend) - row_dot(overlap @ inverse, overlap)
    score = np.maximum(row_dot(bend, residual[:, None]), 0)
    return np.where(size > 1e-9 * row_dot(bend, bend), score**2 / size, 0.0)


def _best_refit(fit: _Fit, clocks: Array) -> _Fit:
    """The fit on whichever clock costs least."""
    n = len(fit.x)
    copies = np.tile(np.arange(n), len(clocks))
    stacked = replace(fit.problem.take(copies), t=np.concatenate(list(clocks)))
    bounds = stacked.lower, stacked.upper
    rough = minimise(stacked, fit.x[copies], *bounds, tolerance=1e-2, max_steps=2)
    best = rough.cost.reshape(-1, n).argmin(axis=0) * n + np.arange(n)
    rival = stacked.take(best)
    found = minimise(rival, rough.x[best], rival.lower, rival.upper, tolerance=1e-2, max_steps=12)
    return _Fit(rival, found.x, fit.rate)


def _least_variance(fit: _Fit) -> Array | float:
    """Counts scatter at least as Poisson's do, and any reading by its rounding."""
    problem = fit.problem
    if not problem.noise.counts:
        return 1e-14
    mean = problem.curve.value(problem.t, fit.x) * problem.noise_unit
    weight = problem.noise.linearise(mean, mean, problem.spread)[1]
    assert weight is not None
    return row_dot(np.where(mean > 1e-9, mean * weight**2, 1), problem.used) / problem.used.sum(1)


def _wrong_noise(fit: _Fit, batch: Batch, estimates: Estimates) -> Array:
    """Whether the readings scatter in proportion to their size, so that the fit slights the small
    ones, and that matters: r is another on the log scale, or rests on a lone large reading."""
    problem, found = fit.problem, np.zeros(len(fit.x), dtype=bool)
    noise, lowest = problem.noise, batch.value.min(axis=1)
    if batch.error is not None or not (noise.additive or noise.spread_name is None):
        return found
    # A zero is a sign of counts under normal noise, and no fault under Poisson's.
    rows = np.flatnonzero((lowest >= 0) if noise.additive else (lowest > 0))
    part = batch if len(rows) == len(found) else batch.take(rows)
    few = part.count <= thresholds.HANDFUL
    span = np.where(few, thresholds.SPAN_OF_A_HANDFUL, thresholds.POWERS_OF_TEN)
    wide = part.value.max(axis=1) > span * _least_positive(part.value)[:, 0]
    # Among many readings one may be tiny by chance, so the curve must span as much.
    size = estimates.fitted[rows]
    steep = size.max(axis=1) > span * size.min(axis=1)
    suspect = (wide & (few | steep)) | _small_readings_are_quiet(part, estimates.residual[rows])
    rows, wide = rows[suspect], wide[suspect]
    if not len(rows):
        return found
    fit = fit.take(rows)
    y, used = fit.problem.y, fit.problem.measured
    y = np.where(y > 0, y, _least_positive(y) / 2)
    logs = replace(fit.problem, noise=NOISES["lognormal"], y=y, used=used, censored=None)
    solution = minimise(logs, fit.x, logs.lower, logs.upper, tolerance=1e-2, max_steps=20)
    n = used.sum(axis=1)
    log_lik = -n / 2 * (np.log(2 * np.pi * solution.cost / n) + 1)
    log_lik -= row_dot(np.log(y * logs.units.value_scale[:, None]), used)
    gain = log_lik - _measured_log_lik(fit, estimates.log_lik[rows])
    gain += _log_occam_factor(logs, solution.x) - _log_occam_factor(fit.problem, fit.x)
    moved = fit.shift(_Fit(logs, solution.x, fit.rate).own_rate) > 1
    assert estimates.leverage is not None
    lone = estimates.leverage[rows].max(axis=1) > thresholds.LONE_READING
    # Over powers of ten, normal noise passes through the few largest readings and looks precise.
    # There it is the one that must be clearly better.
    found[rows] = (moved | (wide & lone)) & (
        gain > np.where(wide & noise.additive, -1, 1) * thresholds.BETTER_NOISE
    )
    return found


def _log_occam_factor(problem: Problem, x: Array) -> Array:
    """What integrating over the parameters adds to the log-likelihood, by Laplace's method.

    It takes from a fit the credit for passing through readings that alone decide a parameter.
    """
    cost, gram = problem.linearise(x)
    variance = 1.0 if problem.noise.counts else (cost / problem.measured.sum(axis=1))[:, None, None]
    free = problem.free[:, :, None] & problem.free[:, None]
    # A vague prior keeps a parameter that the readings leave open from counting for much.
    information = np.nan_to_num(free * gram[:, :-1, :-1] / variance) + 0.01 * np.eye(x.shape[1])
    return -np.linalg.slogdet(information)[1] / 2


def _least_positive(value: Array) -> Array:
    return np.where(value > 0, value, np.inf).min(axis=1, keepdims=True)


def _measured_log_lik(fit: _Fit, log_lik: Array) -> Array:
    """The log-likelihood without the censored readings' part."""
    problem = fit.problem
    if problem.censored is None:
        return log_lik
    terms = problem.log_likelihoods(problem.curve.value(problem.t, fit.x), problem.spread)
    return log_lik - np.where(problem.used & ~problem.measured, terms, 0).sum(axis=1)


def _small_readings_are_quiet(batch: Batch, residual: Array) -> Array:
    """Whether the smallest third of the readings miss by far less than the rest."""
    value, used = batch.value, batch.used & np.isfinite(residual)
    ordered = np.sort(np.where(used, value, np.inf), axis=1)
    small = used & (value <= ordered[np.arange(len(used)), used.sum(axis=1) // 3, None])
    squares = np.where(used, residual, 0) ** 2
    usual = squares.sum(axis=1) / used.sum(axis=1)
    return row_dot(squares, small) < _QUIET * usual * small.sum(axis=1)
