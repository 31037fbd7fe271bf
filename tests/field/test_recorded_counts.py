"""Field counts as people record them: with errors, zeros, limits, splits, or added up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import fitkit
from fitkit import FitkitError

YEARS = np.array([0.0, 1, 2, 3, 5, 6, 7, 10, 11, 12, 13, 14, 15, 16, 17, 18])
CV = np.resize([0.5, 0.03, 0.1], len(YEARS))
TREND = {"method": "state_space", "model": "exponential"}


def codes(result):
    return {note.code for note in result.notes}


@pytest.fixture(scope="module")
def survey(counts):
    rng = np.random.default_rng(1)
    walk = np.cumsum(0.1 * np.sqrt(np.diff(YEARS, prepend=0)) * rng.normal(size=len(YEARS)))
    value = 500 * np.exp(0.05 * YEARS + walk + CV * rng.normal(size=len(YEARS)))
    return counts(value, YEARS).assign(value_error=CV * value)


def test_known_errors_give_the_likelihood_and_first_size_of_the_dense_normal(survey):
    row = fitkit.fit(survey, **TREND).summary.iloc[0]
    logs = np.log(survey["value"].to_numpy())
    covariance = row.process_variance * np.minimum(YEARS[:, None], YEARS) + np.diag(CV**2)
    changes = np.diff(np.eye(len(YEARS)), axis=0)
    exact = stats.multivariate_normal(row.r * np.diff(YEARS), changes @ covariance @ changes.T)
    assert row.log_lik == approx(exact.logpdf(np.diff(logs)) - logs[1:].sum())
    weights = np.linalg.solve(covariance, np.ones(len(YEARS)))
    assert np.log(row.n0) == approx(weights @ (logs - row.r * YEARS) / weights.sum(), abs=1e-4)
    assert row.observation_variance == approx(0.1**2)
    assert "variances_unresolved" not in row.warnings


def test_a_forecast_discounts_a_last_count_that_is_known_to_be_rough(survey):
    wild = survey.copy()
    wild.loc[wild.index[-1], ["value", "value_error"]] *= 3
    before, after = (fitkit.fit(d, **TREND).forecast(1).table["median"][0] for d in (survey, wild))
    assert 1 < after / before < 1.3


def test_equal_known_errors_are_a_fixed_counting_variance(growing):
    known = fitkit.fit(growing.assign(value_error=0.05 * growing["value"]), method="state_space")
    fixed = fitkit.fit(growing, method="state_space", fixed={"observation_variance": 0.05**2})
    columns = ["r", "r_lower", "K_upper", "aic"]
    assert known.summary[columns].to_numpy() == approx(fixed.summary[columns].to_numpy(), rel=1e-3)


def test_the_density_test_takes_known_errors_as_the_counting_error(counts):
    size = 100 * np.exp(0.3 * np.random.default_rng(0).normal(size=30))
    exact, rough = (
        fitkit.density_dependence(
            counts(size).assign(value_error=cv * size), method="state_space", runs=39
        )["p_value"][0]
        for cv in (0.01, 0.4)
    )
    assert exact < 0.05 < rough


def test_the_survey_with_standard_errors(reference_data):
    data = fitkit.read(reference_data / "recorded/survey_se.csv", error="SE")
    row = fitkit.fit(data, **TREND).summary.iloc[0]
    assert row.r == approx(0.0273, abs=0.002)
    assert row.r_lower < 0.03 < row.r_upper
    assert row.status == "ok"


@pytest.mark.parametrize(
    "options", [{"noise": "process"}, {"method": "ratio"}, {"method": "mcmc", "noise": "process"}]
)
@pytest.mark.parametrize(
    ("column", "message"), [("value_error", "known errors"), ("value_censored", "detection limit")]
)
def test_what_a_step_fit_cannot_honour_is_refused(fox, options, column, message):
    data = fox.assign(**{column: 1.0 * (fox["time"] > 1918)})
    if column == "value_error" and options.get("method") == "mcmc":
        assert fitkit.fit(data, **options).options["noise"] == "state_space"
        return
    with pytest.raises(FitkitError, match=message):
        fitkit.fit(data, **options)
    with pytest.raises(FitkitError, match=message):
        fitkit.density_dependence(data)


def test_a_split_culture_is_fitted_by_its_descendants(counts):
    data = counts(100 * np.exp(0.1 * np.arange(8) + 0.01 * np.cos(np.arange(8))))
    data = data.assign(value_passage=4.0)
    fits = fitkit.fit(data, noise="process")
    assert fits.summary["r"][0] == approx(0.1 + np.log(4), abs=0.005)
    assert "passages_undone" in codes(fits.forecast(1))
    with pytest.raises(FitkitError, match="was split"):
        fitkit.density_dependence(data)


@pytest.mark.parametrize("options", [{"noise": "process", "model": "exponential"}, TREND])
def test_a_forecast_starts_at_the_last_zero_and_from_next_to_nothing(counts, options):
    fits = fitkit.fit(counts([40.0, 33, 25, 26, 17, 12, 13, 8, 5, 0, 0, 0]), **options)
    result = fits.forecast(2)
    assert result.table["time"].tolist() == [12, 13]
    assert result.table["median"][0] < 1
    assert "later_zeros" in codes(result)
    assert result.plot().axes[0].lines[0].get_xdata()[-1] == 11
    with pytest.raises(FitkitError, match="last counted at 11"):
        fits.forecast(until=10)


def test_zeros_outside_the_window_are_not_the_forecasts_start(counts):
    data = counts([40.0, 33, 25, 26, 17, 12, 13, 8, 5, 0, 0, 0])
    fits = fitkit.fit(data, noise="process", model="exponential", window=(None, 8))
    assert fits.forecast(1).table["time"].tolist() == [9]


def test_the_population_that_falls_to_zero(reference_data):
    fits = fitkit.fit(
        reference_data / "recorded/falls_to_zero.csv", noise="process", model="exponential"
    )
    assert fits.summary["status"][0] == "check"
    assert "zeros_left_out" in fits.summary["warnings"][0]
    result = fits.forecast(1)
    assert result.table["time"].tolist() == [2021]
    assert "ignored the later zeros" in " ".join(result.notes)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["normal", "process"]))
def test_the_forecast_of_a_running_total_never_falls(seed, noise):
    added = np.random.default_rng(seed).poisson(1 + 40 * stats.norm.pdf(np.arange(20) / 4 - 2))
    data = pd.DataFrame({"day": range(20), "Cumulative eggs": 5 + np.cumsum(added)})
    result = fitkit.fit(data, noise=noise).forecast(4, threshold=added.sum(), runs=200)
    bands = result.table[["lower", "median", "prediction_lower"]].to_numpy()
    assert (np.diff(bands, axis=0, prepend=5 + added.sum()) >= 0).all()
    assert result.events["probability"][0] == 0
    assert "running_total" in codes(result)
    assert (result.table["prediction_upper"] >= result.table["upper"]).all()


def test_a_total_is_known_by_its_pauses_and_the_user_has_the_last_word(counts, fox):
    total = fitkit.fit(counts([3.0, 8, 21, 21, 40, 66, 66, 90, 101, 101, 104, 110]))
    assert total.forecast(1).table["lower"][0] >= 110
    assert total.forecast(1, running_total=False).table["lower"][0] < 110
    census = fitkit.fit(fox, noise="process")
    assert census.forecast(1).table["lower"][0] < 2182
    assert "never_falls" in codes(census.forecast(1))
    assert census.forecast(1, running_total=True).table["lower"][0] >= 2182


@pytest.mark.parametrize("noise", ["normal", "process"])
def test_the_cumulative_cases(reference_data, noise):
    table = fitkit.fit(reference_data / "recorded/cumulative.csv", noise=noise).forecast().table
    assert table[["lower", "prediction_lower"]].min().min() >= 80995
