"""What every registered step model must do. A new one is tested by being registered."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats

import fitkit
from fitkit.models.steps import STEP_MODELS

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
SIGMA = 0.02


@pytest.fixture(scope="module", params=STEP_MODELS)
def model(request):
    return STEP_MODELS[request.param]


@pytest.fixture(scope="module")
def data(model):
    options = {"noise": "process", "sigma": SIGMA, "n0": 0.03, **model.example}
    return fitkit.simulate(model.name, time=range(30), **options)


@pytest.fixture(scope="module")
def fits(model, data):
    return fit(data, model)


def fit(data, model, **options):
    return fitkit.fit(data, model=model.name, noise="process", **options)


def table(fits, model):
    return fits.params.set_index("param").loc[list(model.names)]


def misses(model, data, named):
    log_size = np.log(data["value"].to_numpy())
    return log_size[1:] - model.advance(log_size[:-1], 1.0, model.rates(named, 1.0))[0]


@given(size=st.floats(0.01, 1.4), stride=st.floats(0.2, 1.4))
def test_it_knows_its_slope_and_rests_at_its_capacity(model, size, stride):
    rates = model.rates(model.example, 1.0)
    with np.errstate(all="ignore"):
        later, slope = model.advance(np.log(size) + np.array([-1e-6, 0, 1e-6]), stride, rates)
        assert np.mean(slope) == approx((later[2] - later[0]) / 2e-6, abs=1e-6)
        if "K" in model.names:
            rates = model.rates({**model.example, "K": 50.0}, 1.0)
            assert np.exp(model.log_capacity(rates)) == approx(50)
            assert np.exp(model.advance(np.log(50), stride, rates)[0]) == approx(50)


def test_the_estimates_are_scipys_and_lie_near_the_truth(model, data, fits):
    truth, found = [model.example[name] for name in model.names], table(fits, model)
    peer = optimize.least_squares(
        lambda p: misses(model, data, dict(zip(model.names, p, strict=True))), truth, xtol=1e-12
    )
    assert_allclose(found["estimate"], peer.x, rtol=1e-4)
    assert (np.abs(found["estimate"] - truth) < 4 * found["std_error"]).all()


def test_a_fit_held_at_a_profile_limit_is_worse_by_the_f_limit(model, data, fits):
    least, df = fits.summary["rss"][0], 29 - len(model.names)
    for name, row in table(fits, model).iterrows():
        for limit in row[["lower", "upper"]]:
            held = fit(data, model, fixed={name: limit}, interval="wald").summary["rss"][0]
            assert (held / least - 1) * df == approx(stats.f.ppf(0.95, 1, df), rel=0.01)


@pytest.mark.parametrize("options", [{"interval": "bootstrap"}, {"method": "mcmc"}], ids=str)
def test_the_bootstrap_and_the_posterior_agree_with_the_profile(model, data, fits, options):
    profile, other = table(fits, model), table(fit(data, model, **options), model)
    for column in ("estimate", "lower", "upper"):
        gap = (other[column] - profile[column]) / (profile["upper"] - profile["lower"])
        assert gap.abs().max() < 0.1


def test_the_estimates_follow_the_units(model, data, fits):
    other = fit(data.assign(time=12 * data["time"], value=1000 * data["value"]), model)
    factors = np.array([[parameter.factor(12.0, 1000.0)] for parameter in model.parameters])
    columns = ["estimate", "lower", "upper"]
    assert_allclose(table(other, model)[columns], table(fits, model)[columns] * factors, rtol=1e-3)


def test_without_counting_error_the_state_space_fit_is_the_same(model, data, fits):
    if model.stationary:
        pytest.skip("Its state-space likelihood scores the first count too.")
    exact = fit(data, model, method="state_space", fixed={"observation_variance": 0})
    assert_allclose(table(exact, model)["estimate"], table(fits, model)["estimate"], rtol=1e-3)


def test_select_ranks_it_near_the_top_on_its_own_counts(model, data, fits):
    ranking = fitkit.select(data, noise="process").ranking.set_index("model")
    row = ranking.loc[{"beverton_holt": "logistic"}.get(model.name, model.name)]
    assert row["score"] == approx(fits.summary["aicc"][0]) and row["delta"] < 6


def test_it_is_saved_whole_and_forecasts(model, data, fits, tmp_path):
    fits.save(tmp_path / "fits.fitkit")
    opened = fitkit.load(tmp_path / "fits.fitkit")
    assert_frame_equal(opened.predict([5, 40]), fits.predict([5, 40]))
    rates = model.rates(table(fits, model)["estimate"], 1.0)
    expected = np.exp(model.advance(np.log(data["value"].iloc[-1]), 1.0, rates)[0])
    assert opened.forecast(1, runs=1000).table["median"].iloc[-1] == approx(expected, rel=SIGMA)
