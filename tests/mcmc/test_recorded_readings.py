"""Posteriors of readings with known errors, dilutions and limits, against exact ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

import fitkit
from fitkit.estimators.noise import NOISES
from fitkit.estimators.posterior.readings import Readings

TIME = np.arange(18.0)
DECAY = {"method": "mcmc", "model": "exponential"}


def table(value, **known):
    columns = {f"value_{name}": column for name, column in known.items()}
    return pd.DataFrame({"series": "a", "time": TIME[: len(value)], "value": value, **columns})


@pytest.fixture(scope="module")
def weighted():
    cv = np.resize([0.02, 0.5, 0.1], len(TIME))
    value = 100 * np.exp(0.1 * TIME + cv * np.random.default_rng(0).normal(size=len(TIME)))
    return table(value, error=cv * value), cv


def test_known_errors_give_the_posterior_of_weighted_regression(weighted):
    import statsmodels.api as sm

    data, cv = weighted
    fits = fitkit.fit(data, noise="lognormal", **DECAY)
    row, exact = (
        fits.summary.iloc[0],
        sm.WLS(np.log(data["value"]), np.vander(TIME, 2), cv**-2).fit(),
    )
    ends = exact.conf_int().iloc[0].to_numpy()
    assert [row.r_lower, row.r_upper] == approx(ends, abs=0.06 * np.ptp(ends))
    assert row.error_factor == approx(np.sqrt(exact.scale), rel=0.06)
    assert row.log_lik == approx(exact.llf - np.log(data["value"]).sum(), abs=0.05)
    band = fits.predict([6, 7])
    precise, rough = np.log(band["prediction_upper"] / band["prediction_lower"])
    assert rough > 10 * precise


def test_censored_readings_give_the_posterior_of_numerical_integration():
    logs = 12 - 0.6 * TIME + 0.7 * np.random.default_rng(2).normal(size=len(TIME))
    below = logs < 5
    data = table(np.exp(np.maximum(logs, 5)), censored=-1.0 * below)
    row = fitkit.fit(data, noise="lognormal", **DECAY).summary.iloc[0]
    rates = np.linspace(-1.1, -0.2, 150)
    r, middle, log_sd = np.ix_(rates, np.linspace(7, 10.5, 50), np.linspace(-1.6, 1.2, 40))
    height = stats.norm(-3, 3).logpdf(log_sd)
    for time, log, censored in zip(TIME, logs, below, strict=True):
        z = (max(log, 5) - middle - r * (time - 6)) / np.exp(log_sd)
        height = height + (special.log_ndtr(z) if censored else -(z**2) / 2 - log_sd)
    mass = np.exp(height - height.max()).sum(axis=(1, 2))
    shares = np.interp(
        [row.r_lower, row.r, row.r_upper], rates, (mass.cumsum() - mass / 2) / mass.sum()
    )
    assert below.sum() >= 5
    assert np.all(np.abs(shares - [0.025, 0.5, 0.975]) < [0.015, 0.05, 0.015])


def test_count_noise_applies_to_the_colonies_of_diluted_samples():
    colonies, dilution = np.array([31, 80, 22, 61, 15, 42]), 10.0 ** np.array([2, 2, 3, 3, 4, 4])
    options = {"fixed": {"r": 1.0}, "priors": {"n0": stats.gamma(2, scale=1e4)}}
    fits = fitkit.fit(
        table(colonies * dilution, dilution=dilution), noise="poisson", **DECAY, **options
    )
    exposure = (np.exp(TIME[:6]) / dilution).sum()
    exact = stats.gamma(2 + colonies.sum(), scale=1 / (1e-4 + exposure))
    assert stats.kstest(fits.draws["n0"], exact.cdf).statistic < 0.045
    band = fits.predict([5]).iloc[0]
    plate = stats.poisson(band.fitted / 1e4).interval(0.95)
    assert [band.prediction_lower / 1e4, band.prediction_upper / 1e4] == approx(plate, abs=3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(NOISES)), st.booleans(), st.booleans(), st.booleans())
def test_the_terms_of_loo_sum_to_what_is_sampled(name, has_errors, has_limits, correlated):
    noise, rng = NOISES[name], np.random.default_rng(0)
    value = 10.0 * rng.integers(20, 40, len(TIME))
    readings = Readings(
        noise,
        TIME,
        value,
        error=rng.uniform(5, 50, len(TIME)) if has_errors and not noise.counts else None,
        dilution=np.full(len(TIME), 10.0),
        censored=np.resize([0, 0, -1, 0, 1], len(TIME)) if has_limits else None,
    )
    draws = rng.uniform(250, 350, (3, len(TIME))), np.full(3, 40 if noise.additive else 0.2)
    rho = np.full(3, 0.6) if correlated and not noise.counts else None
    assert readings.terms(*draws, rho).sum(axis=1) == approx(readings.log_likelihood(*draws, rho))


@pytest.mark.parametrize(
    ("name", "columns", "options", "r", "within"),
    [
        ("below_limit", {}, {"model": "exponential", "noise": "lognormal"}, -1.101, 0.03),
        ("od_with_sd", {"error": "sd"}, {}, 0.0251, 0.0002),
        (
            "survey_se",
            {"error": "SE"},
            {"model": "exponential", "noise": "lognormal"},
            0.0273,
            3e-4,
        ),
        ("passages", {"passage": "dilution"}, {}, 0.551, 0.001),
        ("falls_to_zero", {}, {"model": "exponential", "noise": "poisson"}, -0.245, 0.01),
    ],
)
def test_recorded_counts_give_the_rates_of_r(reference_data, name, columns, options, r, within):
    data = fitkit.read(reference_data / f"recorded/{name}.csv", **columns)
    row = fitkit.fit(data, method="mcmc", **options).summary.iloc[0]
    assert row.r == approx(r, abs=within)
