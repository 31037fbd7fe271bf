"""Fit quality, and the warnings that follow from any estimator's answer."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.diagnostics import residuals
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.estimators.base import Batch, Estimates, Estimator, Quantity

#: A p-value of 0.01, one-sided and two-sided.
_ONE_SIDED, _TWO_SIDED = 2.326, 2.576
#: K is an extrapolation unless the population comes at least this near to it.
_NEAR_CAPACITY = 0.75
#: A rate is unresolved when one end of its interval is this many times the other.
_VAGUE_RATE = 5.0
#: The shape is poor when the curve's steady miss is this share of the readings' range.
_POOR_SHAPE = 0.07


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


def judge(batch: Batch, estimates: Estimates, estimator: Estimator) -> Judgement:
    present = batch.used & np.isfinite(estimates.residual)
    residual = np.where(present, estimates.residual, 0.0)
    count = present.sum(axis=1)
    n_fitted = _curve_parameters(estimates, estimator)
    fitted = np.where(batch.used & np.isfinite(estimates.fitted), estimates.fitted, batch.value)
    miss = (batch.value - fitted) * batch.used
    quality = _quality(batch, estimates, miss, count)
    # An exact curve leaves only rounding, which is no evidence of anything.
    noisy = ~(quality.r_squared > 1 - 1e-12) & (count > n_fitted + 2)

    correlation, memory = residuals.autocorrelation(
        residual, count, n_fitted if estimator.follows_curve else 1
    )
    correlated = noisy & (memory > _ONE_SIDED)
    unevenness = residuals.unevenness_score(residual, fitted, present, correlation)
    scaled = residual / np.sqrt(row_dot(residual, residual) / (count - n_fitted))[:, None]
    outlier, influence = _stray_readings(residual, estimates, count, n_fitted)
    rows = np.flatnonzero(outlier.any(axis=1))
    outlier[rows] &= noisy[rows, None] & residuals.stands_alone(residual[rows], batch.used[rows])

    flags = {
        **_parameter_flags(
            estimates.quantities, fitted if estimator.follows_curve else batch.value, estimator
        ),
        "few_points": count <= n_fitted + 2,
        "outliers": outlier.any(axis=1),
        "poor_shape": estimator.follows_curve
        & _misses_shape(batch, miss, correlated, quality.r_squared),
        "correlated_residuals": correlated,
        "uneven_noise": noisy & (np.abs(unevenness) > _TWO_SIDED),
    }
    flags = {code: flag & ~estimates.failed for code, flag in flags.items()}
    for code, flag in estimates.flags.items():
        flags[code] = flags.get(code, False) | flag
    undermined = undermining(flags, len(count), estimator.handles)
    if estimator.settings.loss != "huber":
        undermined |= _dragged(batch, outlier & (influence > 1), miss, estimator.settings.noise)
    scaled[~present] = influence[~present] = np.nan
    return Judgement(quality, flags, undermined, scaled, outlier, influence)


def undermining(flags: dict[str, Array], n: int, handled: frozenset[str] = frozenset()) -> Array:
    """Which of n series carry a warning that makes their status `check`."""
    found = np.zeros(n, dtype=bool)
    for code, flag in flags.items():
        if WARNINGS[code].undermines and code not in handled:
            found |= flag
    return found


def _stray_readings(
    residual: Array, estimates: Estimates, count: Array, n_fitted: int
) -> tuple[Array, Array]:
    """Which readings are outliers, and each reading's Cook's distance."""
    df = count - n_fitted
    leverage = (n_fitted / count)[:, None] if estimates.leverage is None else estimates.leverage
    studentised = residuals.studentise(residual, leverage, df)
    outlier = residuals.outliers(studentised, count, df)
    influence = residuals.cooks_distance(studentised, leverage, n_fitted)
    if estimates.residual_variance is None:
        return outlier, influence
    # Uneven noise explains a large residual, but not one that drags the whole curve after it.
    evened = residuals.studentise(residual / np.sqrt(estimates.residual_variance), leverage, df)
    return (outlier & (influence > 1)) | residuals.outliers(evened, count, df), influence


def _dragged(batch: Batch, influential: Array, miss: Array, noise: str) -> Array:
    """Among very quiet readings even a slight miss is influential, so it must also be large."""
    rows = np.flatnonzero(influential.any(axis=1))
    value, size = batch.value[rows], np.abs(miss[rows])
    large = size > _POOR_SHAPE * np.ptp(value, axis=1, keepdims=True)
    if noise != "normal":
        large |= size > 0.2 * np.abs(value)
    return np.isin(np.arange(len(miss)), rows[(large & influential[rows]).any(axis=1)])


def _curve_parameters(estimates: Estimates, estimator: Estimator) -> int:
    """How many parameters were fitted, not counting the noise's spread."""
    return estimates.n_params - (estimator.settings.noise != "poisson")


def _quality(batch: Batch, estimates: Estimates, miss: Array, count: Array) -> Quality:
    n_obs, k = batch.count, estimates.n_params
    centred = (batch.value - (row_dot(batch.value, batch.used) / n_obs)[:, None]) * batch.used
    squares, aic = row_dot(miss, miss), 2 * k - 2 * estimates.log_lik
    return Quality(
        rss=estimates.rss,
        rmse=np.sqrt(squares / n_obs),
        r_squared=1 - squares / row_dot(centred, centred),
        log_lik=estimates.log_lik,
        aic=aic,
        aicc=np.where(count > k + 1, aic + 2 * k * (k + 1) / (count - k - 1), np.nan),
    )


def _misses_shape(batch: Batch, miss: Array, correlated: Array, r_squared: Array) -> Array:
    """The part of the miss that neighbouring readings share is the curve's fault, not noise."""
    shared = row_dot(miss[:, 1:], miss[:, :-1])
    steady = np.sqrt(shared / batch.count) / np.ptp(batch.value, axis=1)
    # With hardly any noise to blame, half the miss is enough.
    limit = np.where(shared > 0.93 * row_dot(miss, miss), _POOR_SHAPE / 2, _POOR_SHAPE)
    return (correlated & (steady > limit)) | (r_squared < 0.5)


def _parameter_flags(
    quantities: dict[str, Quantity], size: Array, estimator: Estimator
) -> dict[str, Array]:
    if "baseline" in quantities:
        size = size - quantities["baseline"].estimate[:, None]
    flags = {}
    capacity, rate = quantities.get("K"), quantities.get(estimator.rate)
    if capacity is not None and "K" not in estimator.settings.fixed:
        reached = size.max(axis=1) >= _NEAR_CAPACITY * capacity.estimate
        reached &= size.min(axis=1) * _NEAR_CAPACITY <= capacity.estimate
        flags["no_plateau"] = ~(reached & np.isfinite(capacity.upper) & (capacity.lower > 0))
    if rate is None:
        return flags
    resolved = np.isfinite(rate.lower + rate.upper)
    if capacity is not None:
        spread = rate.upper / rate.lower
        resolved &= (spread > 1 / _VAGUE_RATE) & (spread < _VAGUE_RATE)
    flags["rate_unresolved"] = ~resolved & (estimator.rate not in estimator.settings.fixed)
    flags["declining"] = (rate.estimate if estimator.follows_curve else rate.upper) < 0
    if estimator.follows_curve and capacity is not None:
        # A fall from above is growth's own approach to K only if it is seen to stop above zero.
        falls = size[:, -1] < _NEAR_CAPACITY * size[:, 0]
        flags["declining"] |= falls & ~(capacity.lower > 0.02 * size[:, 0])
    return flags
