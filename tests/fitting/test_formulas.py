"""Statistics against statsmodels, or against their definitions in dense matrices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pytest import approx
from scipy import linalg, stats

import fitkit
from fitkit.estimators.base import Batch
from fitkit.estimators.bootstrap import expanded_percentiles
from fitkit.estimators.least_squares import sandwich
from fitkit.estimators.least_squares.estimator import LeastSquares
from fitkit.estimators.least_squares.huber import Huber
from fitkit.estimators.noise import NOISES
from fitkit.estimators.posterior.summaries import summarise
from fitkit.estimators.settings import Settings

TIME = np.arange(40.0)


def test_hubers_weights_and_loss_are_those_of_statsmodels():
    residual, scale = np.array([[-9.0, -2.8, -0.5, 0.1, 2.6, 4.0, 30.0]]), np.array([[2.0]])
    norm, huber = sm.robust.norms.HuberT(), Huber(NOISES["normal"])
    weighted, root = huber.linearise(residual, 0 * residual, scale)
    assert_allclose(root**2, norm.weights(residual / 2))
    assert_allclose(weighted, root * residual)
    assert_allclose(huber.deviance(residual, 0 * residual, scale), 8 * norm.rho(residual / 2))


@pytest.mark.parametrize("seed", range(3))
def test_a_robust_line_and_its_error_are_those_of_statsmodels(seed):
    log_size = 1 + 0.1 * TIME + 0.05 * np.random.default_rng(seed).standard_t(2, len(TIME))
    data = pd.DataFrame({"series": "a", "time": TIME, "value": np.exp(log_size)})
    fits = fitkit.fit(data, model="exponential", noise="lognormal", loss="huber", interval="wald")
    rate = fits.params.set_index("param").loc["r"]
    peer = sm.RLM(log_size, sm.add_constant(TIME)).fit()
    # statsmodels adds Huber's small-sample factor.
    inside = np.mean(np.abs(peer.sresid) <= 1.345)
    error = peer.bse[1] / (1 + 2 / len(TIME) * (1 - inside) / inside)
    assert rate.estimate == approx(peer.params[1], abs=0.01 * error)
    assert rate.std_error == approx(error, rel=0.01)


def test_the_blanks_error_is_added_with_satterthwaites_degrees_of_freedom():
    value = fitkit.simulate(time=TIME, sigma=0.01, r=0.3, K=1, n0=0.03)["value"].to_numpy()[None]
    batch = Batch(TIME[None], value, value == value, np.zeros(1), np.zeros(1, dtype=int))

    @np.errstate(all="ignore")
    def capacity(**changes):
        return LeastSquares(Settings()).estimate(replace(batch, **changes)).quantities["K"]

    own, joint = capacity(), capacity(blank_error=np.array([[0.004, 3.0]]))
    added = (capacity(value=value + 0.004).estimate - own.estimate) ** 2
    total = own.std_error**2 + added
    assert_allclose(joint.std_error**2, total, rtol=0.01)
    assert_allclose(joint.df, total**2 / (own.std_error**4 / own.df + added**2 / 3), rtol=0.01)


@pytest.mark.parametrize("padding", [0, 5])
def test_the_sandwich_is_the_average_over_its_working_models(padding):
    n, rng = 30, np.random.default_rng(1)
    size = np.linspace(0.05, 1, n)
    slopes = np.column_stack([np.ones(n), size])
    influence = np.linalg.pinv(slopes)
    noise = np.convolve(rng.standard_normal(n + 1), [1, 0.6], "valid") * size**0.5
    residual = noise - slopes @ influence @ noise
    shapes, rhos = sandwich.variance_shapes(size[None], None)[:, 0], sandwich._correlations(False)
    correlations = [linalg.toeplitz(rho ** np.arange(n)) for rho in rhos]

    scale, log_lik = np.empty((2, len(rhos), len(shapes)))
    for i, j in np.ndindex(scale.shape):
        dense = correlations[i] * np.sqrt(np.outer(shapes[j], shapes[j]))
        peer = sm.GLS(residual, slopes, dense).fit()
        determinants = (
            np.linalg.slogdet(dense)[1] - np.linalg.slogdet(peer.normalized_cov_params)[1]
        )
        scale[i, j], log_lik[i, j] = peer.scale, -(determinants + (n - 2) * np.log(peer.scale)) / 2
    weight = np.exp(log_lik) * sandwich._prior(rhos, np.array([n - 2]), 0.5)[:, :, 0]
    weight /= weight.sum()
    typical = np.exp((weight * np.log(scale)).sum(axis=0) / weight.sum(axis=0))
    variance = weight.sum(axis=0) * typical @ shapes
    spread = influence[1] * np.sqrt(variance)
    by_rho = np.array([spread @ each @ spread for each in correlations]) / (spread @ spread)
    logs = np.log(scale * by_rho[:, None] * (shapes @ influence[1] ** 2))
    mean = np.sum(weight * logs)
    doubt = np.sum(weight * (logs - mean) ** 2)

    design = np.pad(np.vstack([slopes.T, residual]), ((0, 0), (0, padding)))
    found = sandwich.sandwich(
        np.array([3 * design, design]),
        np.linalg.inv([9 * slopes.T @ slopes, slopes.T @ slopes]),
        np.tile(np.pad(size, (0, padding), "edge"), (2, 1)),
        None,
        np.tile(np.arange(n + padding) < n, (2, 1)),
        relative=False,
    )
    assert_allclose(found.correlation, rhos @ weight.sum(axis=1))
    assert_allclose(found.residual_variance[1, :n], variance)
    assert_allclose(found.covariance[:, 1, 1], np.exp(mean - doubt / 2))
    assert_allclose(found.df[:, 1], 2 / (2 / (n - 2) + doubt))


def test_expanded_percentiles_of_normal_refits_are_students_limits():
    refits, critical = stats.norm.ppf(np.arange(1, 20_000) / 20_000), stats.t.ppf(0.975, 6)
    ends = expanded_percentiles(refits[None], np.array([critical]))
    assert_allclose(np.ravel(ends), [-critical, critical], rtol=1e-3)


@np.errstate(all="ignore")
def test_a_posterior_summary_is_open_where_draws_are_infinite_and_empty_where_most_lack():
    draws = np.tile(np.arange(1001.0), (3, 1))
    draws[1, 900:], draws[2, 400:] = np.inf, np.nan
    found = summarise(draws, 0.9)
    expected = [[500, 500, np.nan], [50, 50, np.nan], [950, np.inf, np.nan]]
    assert_allclose([found.estimate, found.lower, found.upper], expected)
    assert found.std_error[0] == approx(np.sqrt(1001 * 1002 / 12))
