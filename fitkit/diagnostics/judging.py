"""Fit quality, and the warnings that follow from any estimator's answer."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.diagnostics import residuals, thresholds
from fitkit.diagnostics.rivals import rival_flags
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.estimators.base import Batch, Estimates, Estimator, Quantity
from fitkit.estimators.noise import Noise


class Quality(NamedTuple):
    """For each series: the summary's columns on how well the curve fits."""

    rss: Array
    rmse: Array
    r_squared: Array
    log_lik: Array
    aic: Array
    aicc: Array


class Judgement(NamedTuple):
    #: For each series.
    quality: Quality
    flags: dict[str, Array]
    #: Whether a warning undermines the estimate.
    undermined: Array
    #: For each reading.
    scaled_residual: Array
    outlier: Array
    influence: Array


class _Misses(NamedTuple):
    #: Which readings have a residual, and how many in each series.
    present: Array
    n_present: Array
    #: How many parameters the curve has.
    n_fitted: int
    fitted: Array
    #: Zero where there is none.
    residual: Array
    leverage: Array


def judge(batch: Batch, estimates: Estimates, estimator: Estimator) -> Judgement:
    present = batch.used & np.isfinite(estimates.residual)
    if batch.censored is not None:
        present &= batch.censored == 0
    residual = np.where(present, estimates.residual, 0.0)
    count = present.sum(axis=1)
    n_fitted = estimates.n_params - estimator.fits_spread
    fitted = np.where(batch.used & np.isfinite(estimates.fitted), estimates.fitted, batch.value)
    measured = batch.used if batch.censored is None else present
    miss = (batch.value - fitted) * measured
    quality = _quality(batch.value, measured, estimates, miss, count)
    scaled = residual / np.sqrt(row_dot(residual, residual) / (count - n_fitted))[:, None]
    leverage = (n_fitted / count)[:, None] if estimates.leverage is None else estimates.leverage
    studentised = residuals.studentise(residual, leverage, count - n_fitted)
    influence = residuals.cooks_distance(studentised, leverage, n_fitted)
    if estimator.raises_own_warnings:
        flags = {code: flag & ~estimates.failed for code, flag in estimates.flags.items()}
        undermined = undermining(flags, len(count), estimator.handles)
        outlier = np.zeros_like(present)
    else:
        misses = _Misses(present, count, n_fitted, fitted, residual, leverage)
        outlier = _stray_readings(misses, studentised, influence, estimates.residual_variance)
        flags, outlier = _general_flags(batch, estimates, estimator, quality, misses, outlier)
        # With censored readings the intervals take the noise as it is stated.
        handled = estimator.handles if batch.censored is None else frozenset()
        undermined = undermining(flags, len(count), handled)
        if estimator.settings.loss != "huber":
            additive = estimator.reading_noise.additive
            undermined |= _dragged(batch, outlier & (influence > 1), miss, additive)
    if not present.all():
        scaled, influence = (np.where(present, each, np.nan) for each in (scaled, influence))
    return Judgement(quality, flags, undermined, scaled, outlier, influence)


def _general_flags(
    batch: Batch,
    estimates: Estimates,
    estimator: Estimator,
    quality: Quality,
    misses: _Misses,
    outlier: Array,
) -> tuple[dict[str, Array], Array]:
    """The warnings, and those of the outliers that the curve's own faults do not explain."""
    present, count, n_fitted, fitted, residual, _ = misses
    few = count < n_fitted + thresholds.SPARE_READINGS
    # An exact curve leaves only rounding, which is no evidence of anything.
    inexact = ~(quality.r_squared > 1 - 1e-12)
    noisy = inexact & ~few

    correlation, memory = residuals.autocorrelation(
        residual, count, n_fitted if estimator.follows_curve else 1
    )
    correlated = noisy & (memory > _z(thresholds.FALSE_ALARM))
    unevenness = residuals.unevenness_score(residual, fitted, present, correlation)
    rows = np.flatnonzero(outlier.any(axis=1))
    outlier[rows] &= noisy[rows, None] & residuals.stands_alone(residual[rows], batch.used[rows])

    named = estimator.named_curve
    flags = _parameter_flags(batch, estimates.quantities, fitted, estimator) if named else {}
    flags["few_points"], flags["outliers"] = few, np.asarray(outlier.any(axis=1))
    flags["correlated_residuals"] = correlated
    flags["uneven_noise"] = noisy & (np.abs(unevenness) > _z(thresholds.FALSE_ALARM / 2))
    if estimator.follows_curve:
        line = _is_line(estimates.quantities, estimator)
        poor = _misses_shape(batch, estimator.reading_noise, fitted, quality, correlated, line)
        lacks_fit = _lacks_fit(batch, estimates, estimator.reading_noise, present, n_fitted)
        flags["poor_shape"] = poor | (inexact & lacks_fit)
        # A line has no shape to get wrong, and a few readings can show which way it runs.
        if line:
            rate = estimates.quantities["r"]
            flags["few_points"] = few & ~(rate.lower * rate.upper > 0)
    rivals = rival_flags(batch, estimates, estimator, correlated) if named else {}
    for code, flag in rivals.items():
        flags[code] = flags.get(code, False) | (flag & inexact)
    flags = {code: flag & ~estimates.failed for code, flag in flags.items()}
    for code, flag in estimates.flags.items():
        flags[code] = flags.get(code, False) | flag
    return flags, outlier


def undermining(flags: dict[str, Array], n: int, handled: frozenset[str] = frozenset()) -> Array:
    """Which of n series carry a warning that makes their status `check`."""
    found = np.zeros(n, dtype=bool)
    for code, flag in flags.items():
        if WARNINGS[code].undermines and code not in handled:
            found |= flag
    return found


def _z(tail: float) -> float:
    return -NormalDist().inv_cdf(tail)


def _stray_readings(
    misses: _Misses, studentised: Array, influence: Array, variance: Array | None
) -> Array:
    """Which readings are outliers. `variance` is that of each residual, if it is uneven."""
    count, df = misses.n_present, misses.n_present - misses.n_fitted
    outlier = residuals.outliers(studentised, count, df)
    if variance is None:
        return outlier
    # Uneven noise explains a large residual, but not one that drags the whole curve after it.
    evened = residuals.studentise(misses.residual / np.sqrt(variance), misses.leverage, df)
    return (outlier & (influence > 1)) | residuals.outliers(evened, count, df)


def _dragged(batch: Batch, influential: Array, miss: Array, additive: bool) -> Array:
    """Among very quiet readings even a slight miss is influential, so it must also be large."""
    rows = np.flatnonzero(influential.any(axis=1))
    value, size = batch.value[rows], np.abs(miss[rows])
    large = size > thresholds.POOR_SHAPE * np.ptp(value, axis=1, keepdims=True)
    if not additive:
        large |= size > thresholds.LARGE_MISS * np.abs(value)
    return np.isin(np.arange(len(miss)), rows[(large & influential[rows]).any(axis=1)])


def _quality(
    value: Array, measured: Array, estimates: Estimates, miss: Array, count: Array
) -> Quality:
    k = estimates.n_params
    squares, aic = row_dot(miss, miss), 2 * k - 2 * estimates.log_lik
    return Quality(
        rss=estimates.rss,
        rmse=np.sqrt(squares / measured.sum(axis=1)),
        r_squared=1 - squares / _scatter(value, measured),
        log_lik=estimates.log_lik,
        aic=aic,
        aicc=np.where(count > k + 1, aic + 2 * k * (k + 1) / (count - k - 1), np.nan),
    )


def _scatter(value: Array, weight: Array) -> Array:
    """The weighted sum of squares about the mean."""
    centred = value - (row_dot(value, weight) / weight.sum(axis=1))[:, None]
    return row_dot(centred * weight, centred)


def _is_line(quantities: dict[str, Quantity], estimator: Estimator) -> bool:
    """Whether the model is a rate and a starting size alone: a line on the log scale."""
    others = {"doubling_time", "t_mid", "auc", "correlation", estimator.reading_noise.spread_name}
    return estimator.rate == "r" and quantities.keys() - others == {"r", "n0"}


def _misses_shape(
    batch: Batch, noise: Noise, fitted: Array, quality: Quality, correlated: Array, line: bool
) -> Array:
    """Judged on the scale of the noise, which is the one that decides r."""
    value, explained = batch.value, quality.r_squared
    used = batch.used if batch.censored is None else batch.used & (batch.censored == 0)
    weight = used
    if batch.error is not None:
        weight = used / noise.spread_of_error(value, batch.error) ** 2
    if not (noise.additive or batch.wells):
        value, fitted = noise.even_scale(value), noise.even_scale(fitted)
    if value is not batch.value or weight is not used:
        explained = 1 - row_dot((value - fitted) ** 2, weight) / _scatter(value, weight)
    # A trend can be certain, and yet explain little.
    poor = (explained < thresholds.LEAST_EXPLAINED) & (not line)
    # The part of the miss that neighbouring readings share is the curve's fault, not noise.
    rows = np.flatnonzero(correlated)
    miss = (value[rows] - fitted[rows]) * used[rows]
    shared = row_dot(miss[:, 1:], miss[:, :-1])
    steady = np.sqrt(shared / used[rows].sum(axis=1)) / np.ptp(value[rows], axis=1)
    noiseless = shared > thresholds.NOISELESS * row_dot(miss, miss)
    poor[rows] |= steady > thresholds.POOR_SHAPE / np.where(noiseless, 2, 1)
    return poor


def _lacks_fit(
    batch: Batch, estimates: Estimates, noise: Noise, present: Array, n_fitted: int
) -> Array:
    """Whether the curve misses the means of replicated times by more than they scatter."""
    found = np.zeros(len(present), dtype=bool)
    tied = (batch.time[:, 1:] == batch.time[:, :-1]) & present[:, 1:]
    if batch.wells or not len(rows := np.flatnonzero(tied.any(axis=1))):
        return found
    residual = estimates.residual[rows]
    if estimates.residual_variance is not None:
        residual = residual / np.sqrt(estimates.residual_variance[rows])
    weight = np.ones_like(residual)
    if batch.error is not None:
        weight = 1 / noise.spread_of_error(batch.value[rows], batch.error[rows])
    p_value = residuals.lack_of_fit(residual, weight, batch.time[rows], present[rows], n_fitted)
    found[rows] = p_value < thresholds.FALSE_ALARM
    return found


def _parameter_flags(
    batch: Batch, quantities: dict[str, Quantity], fitted: Array, estimator: Estimator
) -> dict[str, Array]:
    size = fitted if estimator.follows_curve else batch.value
    if "baseline" in quantities:
        size = size - quantities["baseline"].estimate[:, None]
    flags, fixed = {}, estimator.settings.fixed
    capacity, rate = quantities.get("K"), quantities.get(estimator.rate)
    if capacity is not None and "K" not in fixed:
        reached = size.max(axis=1) >= thresholds.NEAR_CAPACITY * capacity.estimate
        reached &= size.min(axis=1) * thresholds.NEAR_CAPACITY <= capacity.estimate
        # A harvest shows K by how the population answers it, however far below K that is.
        reached |= estimator.settings.harvested
        flags["no_plateau"] = ~(reached & np.isfinite(capacity.upper) & (capacity.lower > 0))
    if rate is None:
        return flags
    resolved = np.isfinite(rate.lower + rate.upper)
    if capacity is not None:
        spread = rate.upper / rate.lower
        resolved &= (spread > 1 / thresholds.VAGUE_RATE) & (spread < thresholds.VAGUE_RATE)
    flags["rate_unresolved"] = ~resolved & (estimator.rate not in fixed)
    # Without a K, or under a harvest, a fall is a result like any other.
    if capacity is not None and not estimator.settings.harvested:
        flags["declining"] = (rate.estimate if estimator.follows_curve else rate.upper) < 0
        flags["declining"] |= (
            _dies(batch, size, capacity) if estimator.follows_curve else _stays_down(batch)
        )
    return flags


def _stays_down(batch: Batch) -> Array:
    """A kill, and no crash of a cycle: the later half of the counts lies far below the first."""
    later = 2 * batch.used.cumsum(axis=1) > batch.used.sum(axis=1, keepdims=True)
    return np.where(later, batch.value, 0).max(axis=1) * thresholds.KILL < batch.value[:, 0]


def _dies(batch: Batch, size: Array, capacity: Quantity) -> Array:
    """A fall from above is growth's own approach to K only if it is seen to stop well above 0."""
    falls = size[:, -1] < thresholds.NEAR_CAPACITY * size[:, 0]
    dies = falls & ~(capacity.lower * thresholds.KILL > size[:, 0])
    # Not every curve can fall, so the readings are asked too.
    first, last = batch.value[:, 0], batch.value[:, -1]
    rows = np.flatnonzero(np.abs(last) * thresholds.KILL < first)
    dies[rows] |= 2 * first[rows] > batch.value[rows].max(axis=1)
    return dies
