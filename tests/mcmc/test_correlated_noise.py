"""AR(1) noise against dense matrices, and its posterior against numerical integration."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fitkit
from fitkit.estimators.noise import NOISES
from fitkit.estimators.posterior import autocorrelation
from fitkit.estimators.posterior.autocorrelation import AR1
from fitkit.estimators.posterior.mcmc import CurvePosterior
from fitkit.estimators.posterior.readings import Readings
from fitkit.fitting.result import record_of

TRUTH = {"r": 0.5, "K": 500.0, "n0": 5.0}
TIME = np.linspace(0, 24, 97)


def matrix(time, rho):
    return rho ** (np.abs(time[:, None] - time) / np.median(np.diff(time)))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([1, 2, 4]), min_size=2, max_size=12), st.floats(0, 0.99))
def test_the_likelihood_is_the_multivariate_normal(gaps, rho):
    time = np.cumsum([0.0, *gaps])
    residual = np.random.default_rng(0).normal(size=(1, len(time)))
    noise, dense = AR1(time), matrix(time, rho)
    exact = stats.multivariate_normal(cov=4 * dense).logpdf(residual[0])
    assert noise.log_likelihood(residual, np.log([2]), np.array([rho])) == pytest.approx(
        exact, rel=2e-3
    )
    mean, share = noise.given_the_last(residual, np.array([rho]))
    assert stats.norm(mean, 2 * share).logpdf(residual).sum() == pytest.approx(exact, rel=2e-3)


def test_replicates_at_one_time_are_not_taken_for_copies():
    residual, rho = np.array([[1.0, -1, 2, 0]]), np.array([0.7])
    tied, even = (AR1(np.array(time)) for time in ([0.0, 0, 1, 1], [0.0, 1, 2, 3]))
    assert np.allclose(tied.squares(residual, rho), even.squares(residual, rho))


def test_every_series_that_is_warned_of_correlation_has_it_allowed_for():
    data = fitkit.simulate(time=TIME[::2], sigma=10, correlation=0.25, replicates=60, **TRUTH)
    fits = fitkit.fit(data, interval="wald")
    residuals = fits.residuals["residual"].to_numpy().reshape(60, -1)
    warned = fits.summary["warnings"].str.contains("correlated_residuals").tolist()
    assert [autocorrelation.is_correlated(residual, 3) for residual in residuals] == warned
    assert 5 < sum(warned) < 55


def line(t, a, b):
    return a + b * t


@pytest.fixture(scope="module")
def uneven():
    """A line with gaps, and the exact posterior of rho and of the slope on a grid of rho."""
    whole = fitkit.simulate(line, time=range(90), a=5, b=2, sigma=3, correlation=0.7, seed=3)
    data = whole[np.random.default_rng(0).random(90) < 0.7]
    time, value = data["time"].to_numpy(), data["value"].to_numpy()
    design, df = np.vander(time, 2), len(time) - 2
    rho = 1 - ((np.arange(300) + 0.5) / 300) ** 2  # the quantiles of its prior
    heights, slopes, errors = np.zeros((3, len(rho)))
    for i, dense in enumerate(matrix(time, one) for one in rho):
        weights = np.linalg.inv(dense)
        gram = design.T @ weights @ design
        best = np.linalg.solve(gram, design.T @ weights @ value)
        squares = (value - design @ best) @ weights @ (value - design @ best)
        heights[i] = -(np.linalg.slogdet(dense)[1] + np.log(np.linalg.det(gram))) / 2
        heights[i] -= df / 2 * np.log(squares)
        slopes[i], errors[i] = best[0], np.sqrt(squares / df * np.linalg.inv(gram)[0, 0])
    mass = np.exp(heights - heights.max())
    return data, rho, mass / mass.sum(), stats.t(df, slopes, errors)


def test_the_posterior_agrees_with_numerical_integration(uneven):
    data, rho, mass, slope = uneven
    row = fitkit.fit(data, model=line, method="mcmc").summary.iloc[0]
    assert mass[rho < row.correlation].sum() == pytest.approx(0.5, abs=0.06)
    assert [mass @ slope.cdf(end) for end in (row.b_lower, row.b_upper)] == pytest.approx(
        [0.025, 0.975], abs=0.015
    )


@pytest.fixture(scope="module")
def mixed():
    kinds = {"independent": 0, "correlated": 0.8}
    tables = [
        fitkit.simulate(time=TIME, sigma=10, correlation=rho, **TRUTH).assign(
            series=name, group=name
        )
        for name, rho in kinds.items()
    ]
    return fitkit.fit(pd.concat(tables, ignore_index=True), method="mcmc")


def test_each_series_gets_the_noise_that_it_shows(mixed):
    summary = mixed.summary.set_index("series")
    assert list(summary["status"]) == ["ok", "ok"]
    assert np.isnan(summary["correlation"]["independent"])
    assert summary["correlation_lower"]["correlated"] < 0.8
    assert summary["correlation_upper"]["correlated"] > 0.8
    assert fitkit.compare(mixed, "group").pairs["test"][0] == "posterior"
    band = mixed.predict([24]).set_index("series").loc["correlated"]
    assert 30 < band.prediction_upper - band.prediction_lower < 70


def test_a_correlation_fixed_at_zero_gives_narrow_intervals_and_says_so(mixed):
    aware = mixed["correlated"]
    naive = fitkit.fit(aware.data, method="mcmc", fixed={"correlation": 0}).summary.iloc[0]
    row = aware.summary.iloc[0]
    assert naive.status == "check"
    assert row.r_upper - row.r_lower > 2 * (naive.r_upper - naive.r_lower)
    assert row.aic < naive.aic - 50


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_the_terms_of_loo_sum_to_the_likelihood(noise):
    time = np.arange(30.0)
    data = fitkit.simulate(time=time, sigma=0.1, noise="lognormal", correlation=0.6, **TRUTH)
    record = record_of(fitkit.fit(data, method="mcmc", noise=noise, fixed={"correlation": 0.6}))
    draws, value = CurvePosterior(record.settings).draws_of(record.state, 0), data["value"].values
    scale = np.log if noise == "lognormal" else np.asarray
    residual = scale(value) - scale(draws.sizes(time)[0])
    dense = matrix(time, 0.6) * record.state["spread"][0, 0] ** 2
    exact = stats.multivariate_normal(cov=dense).logpdf(residual)
    exact -= np.log(value).sum() * (noise == "lognormal")
    assert next(draws.log_likelihoods(Readings(NOISES[noise], time, value)))[
        0
    ].sum() == pytest.approx(exact)


def test_loo_finds_the_curve_under_correlated_noise():
    data = fitkit.simulate(time=TIME, sigma=3, correlation=0.7, **TRUTH)
    selection = fitkit.select(data, models=["gompertz", "logistic"], method="mcmc")
    assert selection.best == "logistic"
    assert selection.ranking["delta"][1] > 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"correlation": 1}}, "to below 1"),
        ({"fixed": {"correlation": 0.5}, "noise": "poisson"}, "has no correlation"),
    ],
)
def test_an_impossible_correlation_is_explained(options, message):
    with pytest.raises(fitkit.FitkitError, match=message):
        fitkit.fit("fox", method="mcmc", **options)
