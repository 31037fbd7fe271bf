"""Smoothed sizes, the state-space posterior, quotas, and the report of field counts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import fitkit
from fitkit import FitkitError
from fitkit.cli import main
from fitkit.plots.series import series_of

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
SIZES = ["size", "lower", "upper"]


@pytest.fixture(scope="module")
def rough():
    """A simulated walk, counted with known errors and with one year missed."""
    rng = np.random.default_rng(5)
    error = rng.uniform(0.05, 0.3, 20)
    value = 200 * np.exp(np.cumsum(rng.normal(0.03, 0.15, 20)) + error * rng.standard_normal(20))
    columns = {"time": np.arange(20.0), "value": value, "value_error": error * value}
    return pd.DataFrame({"series": "a", **columns}).drop(7)


def test_the_redstarts_are_smoothed_as_in_r(reference_data):
    fits = fitkit.fit(
        reference_data / "counts/redstart.csv", method="state_space", model="exponential"
    )
    known = pd.read_csv(reference_data / "managed/redstart_smoothed.csv")
    assert_allclose(fits.states[SIZES], known[["reml", "reml_lower", "reml_upper"]], rtol=1e-3)


def test_the_smoother_is_the_conditional_normal_and_the_plot_draws_it(rough):
    fixed = {"r": 0.03, "process_variance": 0.02}
    fits = fitkit.fit(rough, method="state_space", model="exponential", fixed=fixed)
    time, seen = np.arange(20), rough["time"].astype(int)
    prior = 1e5 + 0.02 * np.minimum.outer(time, time)
    noise = np.diag((rough["value_error"] / rough["value"]) ** 2)
    gain = np.linalg.solve(prior[np.ix_(seen, seen)] + noise, prior[seen]).T
    mean = 0.03 * time + gain @ (np.log(rough["value"]) - 0.03 * seen)
    half = stats.norm.ppf(0.975) * np.sqrt(np.diag(prior - gain @ prior[seen]))
    assert_allclose(fits.states[SIZES].T, np.exp([mean, mean - half, mean + half]), rtol=1e-4)
    assert_allclose(series_of(fits, 20)[0].curve.fitted, np.exp(mean), rtol=1e-4)
    assert_allclose(fits.plot("states").axes[0].lines[0].get_ydata(), np.exp(mean), rtol=1e-4)


def test_exact_counts_have_no_states(elk):
    with pytest.raises(FitkitError, match="state_space"):
        _ = fitkit.fit(elk, model="ricker").states


@pytest.mark.parametrize(
    "options", [{"method": "state_space"}, {"method": "mcmc", "noise": "process"}]
)
def test_priors_and_known_errors_go_together(rough, options):
    """With the variances known, the posterior of r is normal."""
    known = {"model": "exponential", "fixed": {"process_variance": 0.02}}
    fits = fitkit.fit(rough, priors={"r": "norm(0.1, 0.02)"}, **known, **options)
    span, error = np.diff(rough["time"]), (rough["value_error"] / rough["value"]) ** 2
    change = np.diff(np.eye(19), axis=0)
    weight = np.linalg.solve(np.diag(0.02 * span) + change @ np.diag(error) @ change.T, span)
    precision = weight @ span + 0.02**-2
    mean = (weight @ np.diff(np.log(rough["value"])) + 0.1 / 0.02**2) / precision
    assert fits.draws["r"].mean() == approx(mean, abs=0.1 * precision**-0.5)
    assert fits.draws["r"].std() == approx(precision**-0.5, rel=0.06)
    assert len(fits.states) == 20 and len(fits.forecast(2, runs=200).table) == 2


def test_the_grizzlies_risk_is_the_averaged_one(reference_data):
    fits = fitkit.fit(reference_data / "counts/grizzly.csv", model="exponential", noise="process")
    known = pd.read_csv(reference_data / "managed/grizzly_risk.csv")
    for threshold, rows in known.groupby("threshold"):
        found = fits.forecast(50, threshold=threshold, runs=20_000).table.iloc[rows["years"] - 1]
        assert_allclose(found["p_below"], rows["at_yearly_counts_averaged"], rtol=0.1, atol=0.002)
        # R's bootstrap is of a population that is watched all year, so it lies a little higher.
        assert found["p_below_upper"].iloc[-1] == approx(rows["upper"].iloc[-1], abs=0.07)
        assert found["p_below_lower"].iloc[-1] < 0.005


@pytest.fixture(scope="module")
def walk():
    """With no trend, and so long that its noise is as good as known."""
    shocks = stats.norm.ppf((np.random.default_rng(0).permutation(2000) + 0.5) / 2000)
    log_size = np.cumsum(np.r_[0, 0.1 * shocks])
    data = pd.DataFrame({"time": np.arange(2001), "value": 100 * np.exp(log_size - log_size[-1])})
    return fitkit.fit(data, model="exponential", noise="process", fixed={"r": 0})


def test_one_step_under_a_quota_has_its_closed_form(walk):
    future = walk.forecast(1, harvest=[0, 20, 200], threshold=75, risk=0.1, runs=40_000)
    table = future.table.set_index("harvest")
    assert table["median"].tolist() == approx([100, 80, 0], rel=3e-3)
    risk = stats.norm.cdf(np.log(75 / 80) / 0.1)
    assert table.loc[20, "p_below"] == approx(risk, abs=0.01)
    assert (
        risk - 0.07 < table.loc[20, "p_below_lower"] < table.loc[20, "p_below_upper"] < risk + 0.07
    )
    most = 100 - 75 * np.exp(0.1 * stats.norm.ppf(0.9))
    assert future.safe_harvest["harvest"][0] == approx(most, abs=0.25)
    assert "largest harvest" in future.answers[-1] and len(future.plot().axes) == 2


def test_the_largest_harvest_is_safe_and_a_little_more_is_not(walk):
    asked = {"steps": 8, "threshold": 40, "runs": 2000}
    most = walk.forecast(risk=0.2, **asked).safe_harvest["harvest"][0]
    within, beyond = walk.forecast(harvest=[most, 1.02 * most], **asked).events["probability"]
    assert within <= 0.2 < beyond
    assert "even with no further" in walk.forecast(8, threshold=99, risk=0.2).answers[-1]


def test_listed_harvests_and_weather_come_before_the_quota(counts):
    rain = np.r_[np.tile([1.0, -1.0], 5), 1, 1]
    harvest, size = np.r_[np.full(10, 5.0), 30, 20], [100.0]
    for t in range(12):
        size.append((size[-1] - harvest[t]) * np.exp(0.1 + 0.2 * rain[t] + 1e-5 * np.sin(t * t)))
    data = counts([*size[:11], np.nan]).assign(value_harvest=harvest, covariate_rain=rain)
    fits = fitkit.fit(data, model="exponential")
    table = fits.forecast(3, harvest=50).table
    assert table["median"][:2].tolist() == approx(size[11:], rel=1e-3)
    either = (size[12] - 50) * np.exp([-0.1, 0.3])
    assert table.loc[2, ["lower", "upper"]].tolist() == approx(either, rel=1e-3)
    assert fits.forecast(3).table["harvest"].unique().tolist() == [20]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 100_000_000}, "over the limit of 1,000,000.*--runs 100000"),
        ({"harvest": [-1]}, "zero or more"),
        ({"harvest": "ten"}, "finite number"),
        ({"risk": 0.1}, "Give threshold"),
        ({"risk": 10, "threshold": 5}, "between 0 and 1"),
    ],
)
def test_mistakes_are_explained(walk, options, message):
    with pytest.raises(FitkitError, match=message):
        walk.forecast(**options)


def test_a_smooth_curve_takes_no_quota(fox):
    with pytest.raises(FitkitError, match="cannot answer a harvest"):
        fitkit.fit(fox).forecast(harvest=10)


def run(line, capsys):
    with pytest.raises(SystemExit):
        main(line.split())
    return " ".join(" ".join(capsys.readouterr()).split())


def test_the_command_takes_quotas_and_refuses_too_many_runs_before_reading(capsys):
    printed = run("forecast albacore --fixed n0=K --harvest 10,20 --threshold 40", capsys)
    assert "with a harvest of 20" in printed and "largest harvest" in printed
    assert "over the limit" in run("forecast no_such_file.csv --runs 100000000", capsys)


def test_a_field_report_leads_with_the_trend_and_a_cultures_does_not(elk, tmp_path):
    fits = fitkit.fit(elk)
    trend, abundance, forecast, _ = fitkit.report.Content(fits).sentences
    smooth = fitkit.fit(elk, method="state_space", model="exponential")
    assert f"yearly multiplier of {np.exp(smooth.summary['r'][0]):.3f}" in trend
    assert "smoothed abundance of count in 1985" in abundance and "in 1995" in forecast
    page = fitkit.report(fits, tmp_path).read_text("utf-8")
    assert page.index("states.png") < page.index("forecast.png") < page.index("fit.png")
    assert "exponential state-space model" in page and (tmp_path / "forecast.csv").exists()
    assert fitkit.report.Content(fitkit.fit("carlson_yeast")).field.sentences == []


def test_counts_that_look_exact_still_get_a_band(fox):
    fits = fitkit.fit(fox, method="state_space", model="exponential", interval="wald")
    assert fits.summary["observation_variance"][0] == 0
    assert (fits.states["upper"] > 1.01 * fits.states["lower"]).all()
