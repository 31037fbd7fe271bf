"""Tables that a result works out on demand."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.diagnostics import residuals
from fitkit.estimators.base import Prediction
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator

_TESTS = ["autocorrelation", "autocorrelation_p", "runs_p", "uneven_p", "normality_p"]


def predictions(record: Record, time: ArrayLike) -> pd.DataFrame:
    times = _finite_times(time)
    estimator, names = find_estimator(record.settings), record.summary["series"]
    bands = np.full((len(Prediction._fields), len(names), len(times)), np.nan)
    fitted = np.flatnonzero(record.has_fit)
    step = min(estimator.batch_limit, 1 + 50_000 // max(len(times), 1))
    for start in range(0, len(fitted), step):
        rows = fitted[start : start + step]
        with np.errstate(all="ignore"):
            bands[:, rows] = estimator.predict(
                record.state_of(rows), np.tile(times, (len(rows), 1))
            )
    columns = {name: band.ravel() for name, band in zip(Prediction._fields, bands, strict=True)}
    series = names.repeat(len(times)).reset_index(drop=True)
    return pd.DataFrame({"series": series, "time": np.tile(times, len(names)), **columns})


def _finite_times(time: ArrayLike) -> Array:
    given = np.ravel(time)
    if given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise FitkitError("Times to predict at must be finite numbers, in the unit of the data.")
    return given.astype(float)


def draws(record: Record) -> pd.DataFrame:
    rows = np.flatnonzero(record.has_fit)
    stacks = {
        name.removeprefix("draws."): stack[rows]
        for name, stack in record.state.items()
        if name.startswith("draws.")
    }
    if not stacks:
        raise FitkitError("These fits have no posterior draws. Fit with method 'mcmc' to get them.")
    series, chain, draw = (index.ravel() for index in np.indices(next(iter(stacks.values())).shape))
    names = record.summary["series"].array.take(rows[series])
    columns = {name: stack.ravel() for name, stack in stacks.items()}
    return pd.DataFrame({"series": names, "chain": chain, "draw": draw, **columns})


def residual_tests(record: Record) -> pd.DataFrame:
    readings = record.residuals.dropna(subset="scaled_residual")
    estimator = find_estimator(record.settings)
    summary = record.summary.set_index("series")
    # AIC counts the noise's own parameter too.
    n_fitted = (summary["aic"] / 2 + summary["log_lik"]).round() - estimator.fits_spread
    rows = {
        name: _test_one(
            series, int(np.nan_to_num(n_fitted[name], nan=3)) if estimator.follows_curve else 1
        )
        for name, series in readings.groupby("series", sort=False)
    }
    columns = [*_TESTS, "n_outliers", "max_influence"]
    tests = pd.DataFrame(list(rows.values()), index=list(rows), columns=columns, dtype=float)
    return tests.reindex(summary.index).reset_index()


def _test_one(readings: pd.DataFrame, n_fitted: int) -> list[float]:
    from scipy.stats import norm, shapiro

    residual, fitted = (readings[name].to_numpy()[None] for name in ("scaled_residual", "fitted"))
    present = np.ones(residual.shape, dtype=bool)
    counts = [readings["outlier"].sum(), readings["influence"].max()]
    if len(readings) <= n_fitted + 2:
        return [np.nan] * len(_TESTS) + counts
    with np.errstate(all="ignore"), warnings.catch_warnings():
        # scipy warns that Shapiro's p-value is approximate past 5,000 readings.
        warnings.simplefilter("ignore", UserWarning)
        correlation, memory = residuals.autocorrelation(residual, present.sum(axis=1), n_fitted)
        unevenness = residuals.unevenness_score(residual, fitted, present, correlation)
        scores = [memory[0], residuals.runs_score(residual, present)[0], abs(unevenness[0])]
        p_values = norm.sf(scores) * [1, 1, 2]
        return [correlation[0], *p_values, shapiro(residual[0]).pvalue, *counts]
