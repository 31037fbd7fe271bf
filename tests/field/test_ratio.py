import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import fitkit
from fitkit import FitkitError
from fitkit.estimators.steps.ratio import regress


def row(data, **options):
    return fitkit.fit(data, method="ratio", **options).summary.iloc[0]


def test_fox(fox):
    fit = row(fox)
    assert (fit["r"], fit["K"]) == approx((0.2732159, 2133.029), rel=3e-7)
    assert fit["status"] == "ok"


def test_regressions_match_r(reference, reference_data):
    for entry in reference["ratio"]:
        year, count = pd.read_csv(reference_data / entry["file"]).to_numpy(float).T
        yearly = np.diff(year) == 1  # R left out the elk's one two-year step
        line, covariance = regress(
            count[:-1][yearly], np.diff(np.log(count))[yearly], np.ones(entry["steps"])
        )
        found = line[0], covariance[0, 0] ** 0.5, -line[1], -line[1] / covariance[1, 1] ** 0.5
        assert found == approx([entry[k] for k in ("r", "r_std_error", "slope", "slope_t")])


def test_grizzlies_have_no_capacity(reference_data):
    fit = row(reference_data / "counts/grizzly.csv")
    assert fit["r"] == approx(0.005996461135) and fit["slope"] > 0
    assert np.isnan(fit["K"]) and fit["K_upper"] == np.inf and "no_plateau" in fit["warnings"]


def test_uneven_steps_are_weighted_and_the_likelihood_is_on_the_counts_scale(elk):
    time, count = elk.dropna()[["time", "value"]].to_numpy().T
    interval = np.diff(time)
    slope, r = np.polyfit(count[:-1], np.diff(np.log(count)) / interval, 1, w=interval**0.5)
    fit = row(elk)
    assert (fit["r"], fit["K"]) == approx((r, -r / slope))
    median = count[:-1] * np.exp(interval * (r + slope * count[:-1]))
    spread = np.sqrt(fit["rss"] / len(interval) * interval)
    assert fit["log_lik"] == approx(stats.lognorm.logpdf(count[1:], spread, scale=median).sum())


@given(seed=st.integers(0, 10_000), r=st.floats(0, 0.8))
def test_fiellers_interval_ends_where_a_t_test_of_that_capacity_does(counts, seed, r):
    size = fitkit.models.Population("ricker", r=r, K=100, n0=40).simulate(
        range(12), sigma=0.2, seed=seed
    )[0]
    fit = row(counts(size))
    assert not fit["K"] <= 0 and not fit["K_lower"] < 0
    assert not fit["K"] < fit["K_lower"] and not fit["K"] > fit["K_upper"]
    for end in (fit["K_lower"], fit["K_upper"]):
        if 0 < end < np.inf:
            line = stats.linregress(size[:-1] - end, np.diff(np.log(size)))
            assert abs(line.intercept / line.intercept_stderr) == approx(stats.t.ppf(0.975, 9))


def test_the_curve_is_the_logistic_from_the_first_count(fox):
    fits = fitkit.fit(fox, method="ratio", t0=1895)
    r, capacity, n0 = fits.summary.loc[0, ["r", "K", "n0"]]
    time = np.array([-5, *range(21)])
    curve = capacity / (1 + (capacity / 201 - 1) * np.exp(-r * time))
    assert_allclose([n0, *fits.residuals["fitted"]], curve)


def test_zeros_are_left_out_with_a_warning(fox):
    with_zero = row(fox.assign(value=fox["value"].mask(fox["time"] == 1910, 0)))
    assert "dropped_values" in with_zero["warnings"]
    assert with_zero["r"] == approx(row(fox[fox["time"] != 1910])["r"])


def test_readings_at_one_time_count_once(fox):
    doubled = pd.concat([fox.assign(value=fox["value"] * factor) for factor in (0.8, 1.25)])
    columns = ["r", "r_lower", "K_upper"]
    assert row(doubled)[columns].tolist() == approx(row(fox)[columns].tolist())


@pytest.mark.parametrize("factor", [2.0, 0.5])
def test_exact_exponential_change_has_no_capacity(counts, factor):
    fit = row(counts(100 * factor ** np.arange(9)))
    assert fit["r"] == approx(np.log(factor)) and np.isnan(fit["K"]) and fit["status"] == "check"
    assert ("declining" in fit["warnings"]) == (factor < 1)


def test_the_printed_result_has_the_bootstrap_test_and_its_caveat(elk):
    fits = fitkit.fit(elk, method="ratio", seed=3)
    p_value = fits.summary["density_p_value"].item()
    assert p_value == fitkit.density_dependence(elk, seed=3)["p_value"].item()
    assert f"{p_value:.3f}"[:4] in str(fits) and "Counting error" in str(fits)


@pytest.mark.parametrize(
    "options",
    [{"model": "ricker"}, {"fixed": {"K": 9}}, {"interval": "profile"}, {"loss": "huber"}],
)
def test_options_that_cannot_be_honoured_are_refused(fox, options):
    with pytest.raises(FitkitError, match="ratio method"):
        row(fox, **options)
