import numpy as np
import pandas as pd
import pytest
from calibration_field import NEXT, K
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import fitkit
from fitkit import FitkitError

ENDS = ["r", "r_lower", "r_upper", "K", "K_lower", "K_upper"]


def row(data, **options):
    return fitkit.fit(data, noise="process", **options).summary.iloc[0]


@pytest.mark.parametrize("model", ["logistic", "ricker", "discrete_logistic"])
def test_estimates_errors_and_profile_limits_are_those_of_least_squares(growing, model):
    size = growing["value"].to_numpy()

    def log_next(before, r, capacity):
        return np.log(NEXT[model](before * K / capacity, r) * capacity / K)

    def squares(r, capacity):
        return np.sum((np.log(size[1:]) - log_next(size[:-1], r, capacity)) ** 2)

    best, covariance = optimize.curve_fit(
        log_next, size[:-1], np.log(size[1:]), [0.3, 1000], xtol=1e-13, ftol=1e-13
    )
    fits = fitkit.fit(growing, noise="process", model=model)
    r, capacity = (fits.params.set_index("param").loc[name] for name in ("r", "K"))
    assert [r.estimate, capacity.estimate] == approx(best, rel=1e-6)
    assert [r.std_error, capacity.std_error] == approx(np.diag(covariance) ** 0.5, rel=1e-4)
    limit = squares(*best) * (1 + stats.f.ppf(0.95, 1, 27) / 27)
    for end in ("lower", "upper"):
        at_r = optimize.minimize_scalar(lambda k, r=r[end]: squares(r, k), bounds=(700, 2000))
        at_k = optimize.minimize_scalar(lambda r, k=capacity[end]: squares(r, k), bounds=(0, 1))
        assert [at_r.fun, at_k.fun] == approx([limit, limit], rel=3e-4)


def test_gompertz_with_gaps_has_the_exact_likelihood_of_an_autoregression(counts):
    time = np.array([0, 1, 2, 5, 6, 7, 8, 12, 13, 14, 16, 17, 18, 19])
    for c in (0.6, -0.6):
        options = {"noise": "process", "sigma": 0.2, "c": c, "K": 50, "n0": 9}
        size = fitkit.simulate("gompertz", time=time, **options)["value"].to_numpy()

        def cost(x, size=size):
            memory = x[0] ** np.diff(time)
            median = x[1] * (size[:-1] / x[1]) ** memory
            spread = abs(x[2]) * np.sqrt((1 - memory**2) / (1 - x[0] ** 2))
            return -stats.lognorm.logpdf(size[1:], spread, scale=median).sum()

        best = optimize.minimize(cost, [c, 50, 0.2], method="Nelder-Mead", tol=1e-7)
        fit = row(counts(size, time), model="gompertz")
        assert [fit["c"], fit["K"], fit["log_lik"]] == approx([*best.x[:2], -best.fun], rel=1e-5)
        assert fit["a"] == approx((1 - fit["c"]) * np.log(fit["K"]))


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("logistic", {"r": 0.4, "K": 80}),
        ("beverton_holt", {"r": 1.1, "K": 80}),
        ("ricker", {"r": 2.9, "K": 80}),
        ("theta_logistic", {"r": 0.5, "K": 80, "theta": 3}),
        ("discrete_logistic", {"r": 2.7, "K": 80}),
        ("exponential", {"r": -0.2}),
    ],
)
def test_counts_without_noise_give_back_their_parameters_across_gaps(model, truth):
    time = np.delete(np.arange(25), [4, 9, 10, 11, 20])
    fit = row(fitkit.simulate(model, time=time, noise="process", n0=3, **truth), model=model)
    assert fit[list(truth)].tolist() == approx(list(truth.values()), rel=1e-5)


def test_the_flow_is_exact_over_uneven_steps(counts):
    time = np.array([0, 0.7, 1.1, 3.9, 4, 5.6, 9.3, 10.2, 14, 22.5])
    fit = row(counts(fitkit.models.Population(r=0.5, K=80, n0=2).size(time), time))
    assert [fit["r"], fit["K"]] == approx([0.5, 80])


def test_a_discrete_fit_reports_its_regime_for_the_step_that_was_used():
    options = {"noise": "process", "sigma": 0.002, "r": 2.7 / 7, "K": 80, "n0": 30}
    data = fitkit.simulate("discrete_logistic", time=range(0, 280, 7), **options)
    fit = row(data, model="discrete_logistic")
    assert (fit["regime"], fit["step"]) == ("chaos", 7)
    assert fit["lyapunov"] == approx(0.354 / 7, rel=0.15)


@settings(max_examples=8)
@given(per_time=st.floats(1e-3, 1e5), per_size=st.floats(1e-7, 1e9), shift=st.floats(-3e3, 3e3))
def test_units_change_the_estimates_only_as_they_must(growing, per_time, per_size, shift):
    data = growing.drop(index=[3, 11, 12])
    moved = data.assign(time=(data["time"] + shift) * per_time, value=data["value"] * per_size)
    expected = row(data)[ENDS].to_numpy(float) * np.repeat([1 / per_time, per_size], 3)
    assert row(moved.sample(frac=1, random_state=0))[ENDS].tolist() == approx(expected, rel=1e-4)


def test_company_does_not_change_a_fit(fox, elk, counts):
    together = fitkit.fit(pd.concat([fox, counts([5.0] * 9), elk]), model="ricker")
    for data in (fox, elk):
        alone = row(data, model="ricker")
        found = together[alone["series"]].summary.iloc[0]
        assert found[ENDS].tolist() == approx(alone[ENDS].tolist(), rel=1e-6)


def test_a_fixed_capacity_leaves_a_regression_through_the_origin(fox):
    size = fox["value"].to_numpy()
    room, growth = 1 - size[:-1] / 3000, np.diff(np.log(size))
    fit = row(fox, model="ricker", fixed={"K": 3000})
    assert (fit["r"], fit["K"]) == approx((room @ growth / (room @ room), 3000))


def test_growth_that_speeds_up_has_no_capacity(counts):
    fit = row(counts(np.exp(0.01 * np.arange(15) ** 2)))
    assert np.isnan(fit["K"]) and fit["K_upper"] == np.inf and "no_plateau" in fit["warnings"]


@pytest.mark.parametrize("options", [{"method": "ratio"}, {"model": "ricker"}])
def test_random_walks_are_seldom_passed_as_regulated(options):
    walk = {"noise": "process", "sigma": 0.1, "r": 0, "n0": 100, "replicates": 150}
    summary = fitkit.fit(fitkit.simulate("exponential", time=range(21), **walk), **options).summary
    assert summary["warnings"].str.contains("density_unproven").mean() > 0.1
    assert (summary["status"] == "ok").mean() < 0.08


def test_the_posterior_agrees_with_numerical_integration(fox):
    priors = {"r": stats.gamma(3, scale=0.1), "K": stats.lognorm(0.4, scale=2500)}
    fits = fitkit.fit(fox, method="mcmc", model="ricker", priors=priors)
    r, capacity = np.linspace(0.002, 0.7, 150)[:, None], np.linspace(800, 12_000, 400)
    sigma, size = np.linspace(0.07, 0.4, 60)[:, None, None], fox["value"].to_numpy()
    misses = np.diff(np.log(size)) - r[..., None] * (1 - size[:-1] / capacity[:, None])
    weight = sigma**-20 * np.exp(-(misses**2).sum(axis=-1) / (2 * sigma**2) - sigma**2 / 8)
    weight *= priors["r"].pdf(r) * priors["K"].pdf(capacity)
    for name, grid in {"r": r, "K": capacity, "sigma": sigma}.items():
        draws, mean = fits.draws[name], np.sum(weight * grid) / weight.sum()
        assert draws.mean() == approx(mean, abs=0.1 * draws.std())
        assert draws.var() == approx(np.sum(weight * (grid - mean) ** 2) / weight.sum(), rel=0.2)
    assert "r ~ gamma(3, scale=0.1)" in " ".join(fits.notes)
    band = fits.predict(1901).iloc[0]
    assert band["prediction_lower"] < band["lower"] < 201 * np.exp(0.27 * 0.9) < band["upper"]


def test_a_prior_does_not_hide_that_the_counts_have_no_plateau(counts):
    size = np.exp(0.2 * np.arange(15) + 0.05 * np.cos(np.arange(15) ** 2))
    assert "no_plateau" in row(counts(size), method="mcmc")["warnings"]


@pytest.mark.parametrize(
    "options", [{"method": "ratio"}, {"noise": "process"}, {"method": "state_space"}]
)
def test_compare_tells_sites_apart(options):
    sites = {"r": {"north": 0.25, "south": 0.5}, "K": 900, "n0": 10, "sigma": 0.04}
    data = fitkit.simulate(time=range(25), noise="process", replicates=3, **sites)
    pair = fitkit.compare(fitkit.fit(data, **options), by="group", control="north").pairs.iloc[0]
    assert pair["verdict"] == "different" and pair["estimate"] == approx(2, rel=0.2)


@pytest.mark.parametrize("options", [{"method": "ratio"}, {"noise": "process"}])
def test_wild_series_never_pass_with_an_unbounded_estimate(reference_data, options):
    data = pd.read_csv(reference_data / "counts/gpdd.csv")
    some = data[data["series"].isin(data["series"].unique()[::25])]
    passed = fitkit.fit(some, **options).summary.query("status == 'ok'")
    assert len(passed) and np.isfinite(passed[ENDS]).all(axis=None) and (passed["K"] > 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "richards"}, "Unknown step-by-step model"),
        ({"interval": "bootstrap", "method": "state_space"}, "no bootstrap interval"),
        ({"fixed": {"k": 5}}, "Did you mean 'K'"),
        ({"fixed": {"K": -5}}, "above zero"),
        ({"priors": {"r": stats.norm()}}, "priors"),
        ({"method": "mcmc", "priors": {"r": stats.uniform(-2, 1)}}, "allows no value"),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(fox, options, message):
    with pytest.raises(FitkitError, match=message):
        row(fox, **options)
