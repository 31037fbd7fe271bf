"""The files of `recorded/`, against the values that R gave for them."""

import numpy as np
import pytest
from pytest import approx

import fitkit

LINE = {"model": "exponential", "noise": "lognormal"}
pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


@pytest.fixture
def read(reference_data):
    return lambda name, **how: fitkit.read(reference_data / "recorded" / f"{name}.csv", **how)


def first(data, **options):
    return fitkit.fit(data, **options).summary.iloc[0]


def mended(data, **options):
    """The fit is doubted, and its remedy is followed."""
    fits = fitkit.fit(data, **options)
    assert fits.summary["status"][0] == "check"
    row = first(data, **options | fits.remedies["options"][0])
    assert row.status == "ok"
    return row


def test_a_missed_lag_leads_to_baranyi(read):
    data = read("cfu_lag")
    assert "missed_lag" in first(data, noise="lognormal").warnings
    row = mended(data)
    assert [row.r, row.lag_time] == approx([2.38, 5.3], rel=0.01)


def test_bands_over_powers_of_ten_are_those_of_the_delta_method(read):
    band = fitkit.fit(read("cfu_lag"), noise="lognormal").predict([0, 7])
    assert list(band.loc[0, ["prediction_lower", "prediction_upper"]]) == approx([3.2, 2.9e5], 0.15)
    assert list(band.loc[1, ["lower", "upper"]]) == approx([5.6e5, 2.8e7], rel=0.15)


def test_logarithms_are_fitted_on_their_own_scale(read):
    data = read("log10_cfu")
    row = first(data, model="baranyi", interval="wald")
    assert [row.r, row.r_lower, row.r_upper] == approx([0.0483, 0.0454, 0.0512], rel=2e-3)
    assert [row.doubling_time, row.lag_time] == approx([14.3, 45.4], rel=5e-3)
    assert 0.0454 < mended(data).r < 0.0512


@pytest.mark.parametrize(
    ("name", "how", "options", "right"),
    [
        ("od_with_sd", {"error": "sd"}, {}, (0.0251, 0.0242, 0.0260)),
        ("survey_se", {"error": "SE"}, LINE, (0.0273, 0.0218, 0.0327)),
        ("passages", {"passage": "dilution"}, {}, (0.551, 0.547, 0.555)),
        ("death", {}, LINE, (-1.097, -1.197, -0.997)),
        ("slow_trend", {}, LINE, (0.0258, 0.0203, 0.0314)),
        ("exponential_cfu", {}, LINE, (1.45, 1.33, 1.57)),
    ],
)
def test_rates_and_intervals_are_those_of_r(read, name, how, options, right):
    data = read(name, **how)
    classical, row = first(data, interval="wald", **options), first(data, **options)
    assert [classical.r, classical.r_lower, classical.r_upper] == approx(right, rel=4e-3)
    assert row.status == "ok"
    assert 0.95 < (row.r_upper - row.r_lower) / (classical.r_upper - classical.r_lower) < 1.4


def test_a_death_curve_leads_to_its_d_value(read):
    assert mended(read("death")).d_value == approx(2.10, abs=0.005)


def test_normal_noise_over_powers_of_ten_leads_to_logarithms(read):
    assert mended(read("exponential_cfu"), model="exponential").r == approx(1.45, abs=0.005)


def test_an_unused_dilution_is_doubted(read):
    row = first(read("passages"), **LINE)
    assert (row.status, row.warnings) == ("check", "unused_dilution")


@pytest.mark.parametrize("options", [{}, {"noise": "lognormal"}, {"model": "exponential"}, LINE])
def test_a_kill_with_a_tail_is_doubted_and_never_doubles(read, options):
    row = first(read("kill_tail"), **options)
    assert row.status == "check"
    assert np.isnan(row.doubling_time) and not row.r > 0


def test_counts_below_a_limit_give_tobins_estimate(read):
    row = first(read("below_limit"), **LINE)
    assert (row.status, row.r) == ("ok", approx(-1.101, abs=5e-4))
    # R's error is that of maximum likelihood: ours allows for the 2 of 12 degrees of freedom.
    error = fitkit.fit(read("below_limit"), **LINE).params["std_error"][0]
    assert error == approx(0.055 * np.sqrt(12 / 10), rel=0.03)


def test_dropped_zeros_lead_to_poisson(read):
    data = read("falls_to_zero")
    assert "zeros_left_out" in first(data, model="exponential", noise="process").warnings
    assert mended(data, **LINE).r == approx(-0.245, abs=1e-3)


def test_scattered_replicates_are_no_lack_of_fit(read):
    summary = fitkit.fit(read("destructive"), **LINE).summary
    assert list(summary["status"]) == ["ok", "ok"]
    assert summary["r"][0] - summary["r"][1] == approx(0.552, abs=1e-3)


def test_a_logistic_through_slowing_growth_is_doubted(read):
    assert first(read("slowing_well"), model="logistic").status == "check"


def test_a_running_total_is_named(read):
    assert "running_total" in [note.code for note in fitkit.fit(read("cumulative")).notes]


def test_cell_counts_in_wells_get_no_baseline_and_give_the_paired_ratio(read):
    data = read("cell_counts_well")
    assert "baseline" not in set(fitkit.fit(data).params["param"])
    fits = fitkit.fit(data, **LINE)
    pair = fitkit.compare(fits, by="line", block="experiment").pairs.iloc[0]
    assert [pair.estimate, pair.lower, pair.upper] == approx([0.843, 0.794, 0.895], abs=2e-3)
