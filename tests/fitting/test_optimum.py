"""The optimum is found without start values, whatever the shape and the units."""

import lmfit
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import fitkit
from fitkit.estimators.least_squares import optimum

TIME = np.linspace(0, 24, 25)


def logistic(t, r, K, n0):
    return K / (1 + (K / n0 - 1) * np.exp(-r * t))


def noisy(seed=0, **options):
    truth = {"r": 0.5, "K": 100, "n0": 2, "sigma": 3} | options
    return fitkit.simulate(time=TIME, seed=seed, **truth)


def row(data, **options):
    return fitkit.fit(data, **options).summary.iloc[0]


def test_the_batched_solver_agrees_with_lmfit():
    data = noisy(replicates=8, variation={"r": 0.2, "K": 0.5})
    found = fitkit.fit(data, interval="wald").params.set_index(["series", "param"])
    for name, series in data.groupby("series"):
        peer = lmfit.Model(logistic).fit(series["value"], t=TIME, r=0.5, K=100, n0=2)
        for key, parameter in peer.params.items():
            assert found["estimate"][name, key] == pytest.approx(parameter.value, rel=1e-4)
            assert found["std_error"][name, key] == pytest.approx(parameter.stderr, rel=1e-3)


@given(
    seed=st.integers(0, 1000),
    stretch=st.sampled_from([1e-3, 1 / 24, 60, 3600]),
    shift=st.sampled_from([-50, 0, 1900, 1e6]),
    scale=st.sampled_from([1e-6, 0.37, 1e10]),
    noise=st.sampled_from(["normal", "lognormal"]),
)
def test_units_and_row_order_change_only_what_they_must(seed, stretch, shift, scale, noise):
    data = noisy(seed, noise="lognormal", sigma=0.05)
    moved = data.assign(time=(data["time"] + shift) * stretch, value=data["value"] * scale)
    before = row(data, noise=noise)
    after = row(moved.sample(frac=1, random_state=seed), noise=noise)
    factors = {"r": 1 / stretch, "K": scale, "n0": scale, "auc": scale * stretch}
    for name, factor in factors.items():
        for column in (name, f"{name}_lower", f"{name}_upper"):
            assert after[column] == pytest.approx(before[column] * factor, rel=1e-6, abs=0)
    assert after["t_mid"] / stretch - shift == pytest.approx(before["t_mid"], rel=1e-6)
    assert after["log_lik"] == pytest.approx(before["log_lik"] - len(TIME) * np.log(scale))
    assert (after["status"], after["warnings"]) == (before["status"], before["warnings"])


@given(st.integers(0, 1000))
def test_the_order_of_repeated_times_does_not_matter(seed):
    pooled = noisy(replicates=3)[["time", "value"]].assign(series="pooled")
    shuffled = pooled.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(fitkit.fit(pooled).summary, fitkit.fit(shuffled).summary)


def test_a_series_is_fitted_the_same_alone_and_among_others():
    data = noisy(replicates=6).sample(frac=0.8, random_state=0).sort_index()
    together = fitkit.fit(data).summary.set_index("series")
    for name, series in data.groupby("series"):
        columns = ["r", "r_lower", "K_upper", "aicc"]
        assert list(row(series)[columns]) == pytest.approx(list(together.loc[name, columns]))


@pytest.mark.parametrize(
    ("r", "K", "n0"),
    [(0.3, 100, 250), (0.05, 10, 400), (3, 1, 1e-20), (-0.3, 100, 80), (-1.2, 5, 4.99999)],
)
def test_exact_rises_and_falls_are_recovered(r, K, n0):
    time = np.linspace(0, 24, 97)
    found = row(pd.DataFrame({"time": time, "value": logistic(time, r, K, n0)}))
    assert [found["r"], found["K"], found["n0"]] == pytest.approx([r, K, n0], rel=1e-6, abs=0)
    assert ("declining" in found["warnings"]) == (r < 0)


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_decay_toward_zero_has_a_negative_rate(noise):
    data = noisy(r=-0.2, K=1e9, n0=100, noise="lognormal", sigma=0.03, replicates=40)
    summary = fitkit.fit(data, noise=noise).summary
    assert (summary["r"] < 0).all()
    assert summary["r"].median() == pytest.approx(-0.2, rel=0.05)
    assert summary["warnings"].str.contains("declining").all()
    assert summary["doubling_time"].isna().all()


@given(st.integers(0, 1000))
def test_no_curve_on_a_fine_grid_beats_the_fit_of_a_random_walk(seed):
    value = np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.3, len(TIME))))
    rates = np.geomspace(0.01, 5, 40)[:, None, None]
    middles = np.linspace(-12, 36, 97)[:, None]
    shapes = np.vstack(
        [
            (1 / (1 + np.exp(sign * rates * (TIME - middles)))).reshape(-1, len(TIME))
            for sign in (1, -1)
        ]
    )
    best = value @ value - np.max((shapes @ value) ** 2 / (shapes**2).sum(axis=1))
    assert (
        row(pd.DataFrame({"time": TIME, "value": value}), model="logistic", interval="wald")["rss"]
        <= best * 1.0001
    )


@pytest.mark.parametrize("fixed", [{"K": 110.0}, {"r": 0.45}, {"n0": 1.5}, {"K": 99.0, "n0": 2.0}])
def test_fixed_parameters_agree_with_scipy(fixed):
    data = noisy()
    start = {name: x for name, x in {"r": 0.5, "K": 100, "n0": 2}.items() if name not in fixed}
    peer, covariance = optimize.curve_fit(
        lambda t, *x: logistic(t, **dict(zip(start, x, strict=True)), **fixed),
        TIME,
        data["value"],
        list(start.values()),
    )
    found = fitkit.fit(data, fixed=fixed, interval="wald").params.set_index("param")
    assert list(found["estimate"][list(start)]) == pytest.approx(peer, rel=1e-4)
    assert list(found["std_error"][list(start)]) == pytest.approx(
        np.diag(covariance) ** 0.5, rel=1e-3
    )
    for name, value in fixed.items():
        assert list(found.loc[name, ["estimate", "lower", "upper"]]) == pytest.approx([value] * 3)
        assert found["interval"][name] == "fixed"


def test_a_fall_is_found_with_n0_fixed():
    found = row(noisy(r=-0.3, K=100, n0=80, sigma=0.5), fixed={"n0": 80})
    assert [found["r"], found["K"]] == pytest.approx([-0.3, 100], rel=0.05)


def test_lmfit_rescues_a_search_that_is_cut_short(monkeypatch):
    data = noisy()
    expected, minimise = row(data, interval="wald"), optimum.minimise
    monkeypatch.setattr(optimum, "minimise", lambda *a, **_: minimise(*a, max_steps=0))
    monkeypatch.setattr(
        optimum, "finish", lambda p, x, *_: minimise(p, x, p.lower, p.upper, max_steps=0)
    )
    found = row(data, interval="wald")
    assert found["r"] == pytest.approx(expected["r"], rel=1e-4)
    assert "not_converged" not in found["warnings"]


def test_n0_is_the_size_at_t0_however_far_off():
    data = noisy()
    near, far = row(data), row(data, t0=-100)
    assert far["r"] == pytest.approx(near["r"])
    assert far["n0"] == pytest.approx(
        logistic(-100, near["r"], near["K"], near["n0"]), rel=1e-6, abs=0
    )


@pytest.mark.parametrize("noise", ["poisson", "negbin"])
def test_counts_reach_scipys_maximum_likelihood(noise):
    data = noisy(K=400, noise=noise, sigma=0.2)

    def cost(x):
        mean, size = logistic(TIME, *np.exp(x[:3])), np.exp(x[3])
        law = (
            stats.poisson(mean) if noise == "poisson" else stats.nbinom(size, size / (size + mean))
        )
        return -law.logpmf(data["value"]).sum()

    peer = optimize.minimize(cost, np.log([0.5, 400, 2, 25]), method="BFGS")
    found = row(data, noise=noise)
    assert [found["r"], found["K"], found["n0"]] == pytest.approx(np.exp(peer.x[:3]), rel=1e-4)
    assert found["aic"] == pytest.approx(2 * peer.fun + (6 if noise == "poisson" else 8), abs=1e-5)


def test_a_fitted_baseline_agrees_with_scipy():
    data = noisy(baseline=30, sigma=1)
    peer, _ = optimize.curve_fit(
        lambda t, r, K, n0, base: base + logistic(t, r, K, n0),
        TIME,
        data["value"],
        [0.5, 100, 2, 30],
    )
    assert list(row(data, blank="fit")[["r", "K", "n0", "baseline"]]) == pytest.approx(
        peer, rel=1e-4
    )


def test_the_huber_loss_shrugs_off_a_spike():
    data = noisy(sigma=1, replicates=50)
    data.loc[data["time"] == 6, "value"] += 40
    plain, robust = (fitkit.fit(data, loss=loss).summary for loss in ("squares", "huber"))
    assert abs(robust["r"].median() - 0.5) < 0.01
    assert abs(robust["t_mid"].median() - np.log(49) / 0.5) < 0.05
    assert abs(plain["t_mid"].median() - np.log(49) / 0.5) > 0.2
    assert robust["warnings"].str.contains("outliers").all()
