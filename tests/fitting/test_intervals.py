"""Intervals against known truth. The full table is `benchmarks/calibration.py`."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import fitkit
from fitkit.estimators.quantiles import critical_t

TRUTH = {"r": 0.5, "K": 500, "n0": 5}
RUNS = 600
#: 92-98%, and two standard errors of this smaller simulation.
LOW, HIGH = 0.90, 0.99


def curve(t):
    return 500 / (1 + 99 * np.exp(-0.5 * t))


def simulated(points, runs=RUNS, **noise):
    return fitkit.simulate(
        time=np.linspace(0, 24, points), replicates=runs, seed=7, **TRUTH, **noise
    )


def coverage(summary, name, truth):
    return ((summary[f"{name}_lower"] <= truth) & (truth <= summary[f"{name}_upper"])).mean()


@pytest.mark.parametrize(
    ("points", "noise"),
    [
        (12, {"sigma": 15}),
        (49, {"sigma": 15}),
        (49, {"noise": "lognormal", "sigma": 0.1}),
        (49, {"noise": "poisson"}),
        (97, {"sigma": 10, "correlation": 0.5}),
        (97, {"sigma": 10, "correlation": 0.8}),
    ],
)
def test_the_default_intervals_cover(points, noise):
    fits = fitkit.fit(simulated(points, **noise))
    summary = fits.summary
    derived = {"doubling_time": np.log(2) / 0.5, "t_mid": np.log(99) / 0.5}
    derived["auc"] = integrate.quad(curve, 0, 24)[0]
    for name, truth in (TRUTH | derived).items():
        assert LOW <= coverage(summary, name, truth) <= HIGH, name
    band = fits.predict([10.0])
    assert LOW <= ((band["lower"] <= curve(10)) & (curve(10) <= band["upper"])).mean() <= HIGH


def test_the_classical_interval_fails_on_correlated_noise_and_says_so():
    summary = fitkit.fit(simulated(97, sigma=10, correlation=0.8), interval="wald").summary
    assert coverage(summary, "r", 0.5) < 0.6
    assert (summary["status"] == "check").all()


@pytest.mark.parametrize("points", [12, 49])
def test_the_default_is_not_much_wider_than_the_profile(points):
    data = simulated(points, runs=200, sigma=15)
    auto, profile = (fitkit.fit(data, interval=kind).summary for kind in ("auto", "profile"))
    for name in ("r", "K"):
        widths = [(s[f"{name}_upper"] - s[f"{name}_lower"]).median() for s in (auto, profile)]
        assert widths[0] <= 1.25 * widths[1]


@pytest.mark.parametrize(
    ("noise", "sigma"), [("lognormal", 0.1), ("poisson", 0), ("negbin", 0.15), ("normal", 10)]
)
def test_each_noise_covers_predicts_and_is_recognised(noise, sigma):
    data = simulated(37, runs=400, noise=noise, sigma=sigma)
    fits = fitkit.fit(data, noise=noise)
    for name in ("r", "K"):
        assert LOW <= coverage(fits.summary, name, TRUTH[name]) <= HIGH
    band = fits.predict([12.0])
    new = fitkit.simulate(time=[0, 12], replicates=400, seed=8, noise=noise, sigma=sigma, **TRUTH)
    inside = (
        new["value"][1::2]
        .reset_index(drop=True)
        .between(band["prediction_lower"], band["prediction_upper"])
    )
    assert LOW <= inside.mean() <= HIGH
    chosen = fitkit.fit(data.head(37 * 10), noise="auto")
    assert set(chosen.summary["noise"]) == {noise}
    assert any(noise in note.lower() and "chosen" in note for note in chosen.notes)


@pytest.mark.parametrize(
    ("end", "options"),
    [
        (24, {"K": 500, "n0": 10, "sigma": 40}),
        (8, {"K": 500, "n0": 10, "sigma": 10}),
        (8, {"K": 1e9, "n0": 10, "sigma": 10}),
        (6, {"K": 500, "n0": 1000, "sigma": 25}),
    ],
    ids=["noisy", "stops early", "no plateau", "from above"],
)
def test_profile_ends_of_loose_fits_lie_on_the_f_limit(end, options):
    time = np.linspace(0, end, 15)
    data = fitkit.simulate(time=time, r=0.5, replicates=6, **options)
    summary = fitkit.fit(data, interval="profile").summary
    limit = 1 + stats.f.ppf(0.95, 1, 12) / 12
    for row, value in zip(
        summary.itertuples(), data["value"].to_numpy().reshape(6, -1), strict=True
    ):
        for r in (row.r_lower, row.r_upper):
            least = min(
                optimize.least_squares(
                    lambda x, r=r, y=value: 1000 / (x[0] + (x[1] - x[0]) * np.exp(-r * time)) - y,
                    [start, 1000 / options["n0"]],
                    bounds=(0, np.inf),
                ).cost
                for start in (0.01, 2)
            )
            assert 2 * least / row.rss == pytest.approx(limit, rel=2e-3)


def test_the_bootstrap_is_seeded_and_follows_the_true_spread():
    data = simulated(97, sigma=10, correlation=0.7)
    true_width = (
        2
        * stats.t.ppf(0.975, 97 * (1 - 0.7) / (1 + 0.7) - 3)
        * fitkit.fit(data, interval="wald").summary["r"].std()
    )
    few = data.head(97 * 30)
    summary = fitkit.fit(few, interval="bootstrap").summary
    assert (summary["r_upper"] - summary["r_lower"]).median() == pytest.approx(true_width, rel=0.3)
    again, other = (fitkit.fit(few.head(97), interval="bootstrap", seed=s).summary for s in (0, 1))
    assert again["r_lower"][0] == pytest.approx(summary["r_lower"][0], rel=1e-9)
    assert other["r_lower"][0] != pytest.approx(summary["r_lower"][0], rel=1e-9)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
def test_critical_values_are_students(level):
    df = np.array([1, 2, 2.5, 5, 11, 15.5, 44, 300, np.inf])
    assert critical_t(level, df) == pytest.approx(stats.t.ppf(0.5 + level / 2, df), rel=1e-8)
