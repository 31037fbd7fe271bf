"""r of the first phase, done again from the readings as a reviewer would in a spreadsheet."""

import json

import numpy as np
import pandas as pd
import pytest
from plate_simulations import HOURS, MEDIUM, after_gradual_lag, as_table, logistic, noise, plates_of

import fitkit
from fitkit.plates.first_phase.noise import variance_of_sum


@pytest.fixture(params=[0, 4], ids=["no blanks", "blanks"])
def table(rng, request):
    whole = plates_of(rng, HOURS, lambda t, n0: after_gradual_lag(t, 0.6, n0), 1, request.param, 8)
    uneven = whole.assign(time=whole.time + rng.uniform(0, 0.1, len(whole)))
    return uneven.sample(frac=0.9, random_state=0) if request.param else whole


def test_the_summary_leads_from_the_readings_to_r(table):
    fits = fitkit.fit(table)
    for well in fits.summary.query("not is_blank").itertuples():
        readings = fits[well.series].residuals.query("used")
        time, size = readings.time.to_numpy(), readings.value.to_numpy() - well.baseline
        windows = [
            (time >= t) & (time <= t + well.span) for t in time[time + well.span <= time[-1]]
        ]
        clear = [w for w in windows if (size[w] > well.floor).all()]
        slopes = [np.polyfit(time[w], np.log(size[w]), 1)[0] for w in clear]
        best = clear[np.argmax(slopes)]
        assert (well.window_start, well.window_end) == (time[best][0], time[best][-1])
        assert well.window_slope == pytest.approx(max(slopes))
        assert well.window_fullness <= 1.02 * size[best].mean() / size.max()
        assert well.window_fullness >= 0.98 * min(size[best].mean() / size.max(), 0.2)
        assert well.r == pytest.approx(max(slopes) / (1 - well.crowding * well.window_fullness))


def test_the_choices_can_be_given_back(table):
    first = fitkit.fit(table).summary
    again = fitkit.fit(table, **first[["floor", "span", "crowding"]].iloc[0]).summary
    np.testing.assert_allclose(again.r, first.r)
    bare = fitkit.fit(table, crowding=0).summary
    np.testing.assert_allclose(bare.r, first.window_slope)


def test_given_the_choices_and_the_blanks_no_other_culture_counts(rng):
    table = plates_of(rng, HOURS, lambda t, n0: logistic(t, 0.6, 1, n0), 1, 6, offsets=0.01)
    given = {"floor": 0.05, "span": 2.5, "crowding": 1}
    alone = table[(table.strain == "blank") | (table.series == "p0w0")]
    rates = [fitkit.fit(each, **given).summary.r[0] for each in (alone, table)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-9)


def test_the_floor_follows_the_doubt_about_the_background():
    def floor(offsets, medium=MEDIUM, n0=0.01):
        readings = medium + np.c_[[-offsets, 0, offsets]] + logistic(HOURS, 0.6, 1, n0)
        return fitkit.fit(as_table(HOURS, readings)).summary.floor[0]

    assert floor(0) == pytest.approx(0.75 * 0.003**0.5, rel=0.02)
    assert floor(0.008) == pytest.approx(0.75 * np.hypot(0.003, 1.48 * 0.008) ** 0.5, rel=0.02)
    assert floor(0.05) == pytest.approx(0.1, rel=0.02)
    assert floor(0, medium=0, n0=1e-4) == pytest.approx(0.01, rel=0.02)


def test_a_run_that_ends_early_gets_no_correction_from_its_last_reading(rng):
    rates = np.c_[[0.6] * 6 + [0.12] * 2]
    readings = MEDIUM + logistic(HOURS, rates, 1, 0.01) + noise(rng, (8, len(HOURS)), 2e-4)
    summary = fitkit.fit(as_table(HOURS, readings), blank=MEDIUM).summary
    assert summary.r[6:].tolist() == pytest.approx([0.12, 0.12], rel=0.1)


def test_blanked_readings_of_the_exponential_phase_are_taken_as_they_are(rng):
    time = np.linspace(0, 3, 16)
    sizes = 0.04 * np.exp(0.75 * time) * rng.lognormal(0, 0.02, (6, len(time)))
    fits = fitkit.fit(as_table(time, sizes.round(3), wells=False))
    assert (fits.summary.baseline == 0).all()
    assert fits.summary.r.median() == pytest.approx(0.75, rel=0.05)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_variance_of_a_slope_is_the_quadratic_form(rng, correlation):
    terms, lag = rng.normal(size=(3, 9)), np.abs(np.subtract.outer(*[np.arange(9)] * 2))
    expected = np.einsum("wi,ij,wj->w", terms, correlation**lag, terms)
    assert variance_of_sum(terms, np.full(3, correlation)) == pytest.approx(expected)


def test_the_draws_hold_the_rate_of_a_clean_well_with_a_heavy_inoculum(rng):
    readings = MEDIUM + logistic(HOURS, 0.6, 1, 0.16) + noise(rng, (1, len(HOURS)), 0.001)
    fits = fitkit.fit(as_table(HOURS, readings), blank=MEDIUM, method="mcmc")
    low, middle, high = fits.draws.r.quantile([0.025, 0.5, 0.975])
    assert low < 0.6 < high < low * 1.2
    assert fits.summary.r[0] == pytest.approx(middle)


def test_the_posterior_of_a_straight_stretch_is_the_regressions(rng):
    """With no crowding, a known medium and even noise, only the curve's two parameters are free."""
    from scipy.optimize import curve_fit

    readings = np.minimum(0.01 * np.exp(0.6 * HOURS), 1) + noise(rng, (1, len(HOURS)), 0.003)
    fits = fitkit.fit(as_table(HOURS, readings), blank=None, crowding=0, method="mcmc")
    well = fits.summary.iloc[0]
    inside = (well.window_start <= HOURS) & (well.window_end >= HOURS)
    time, size = HOURS[inside], readings[0, inside]
    best, covariance = curve_fit(
        lambda t, r, n: n * np.exp(r * t), time, size, [0.6, 0.01], 0.003 + 0 * time, True
    )
    error = covariance[0, 0] ** 0.5
    assert well.r == pytest.approx(best[0], abs=0.5 * error)
    # The noise is the larger of two estimates of it.
    assert 0.9 < fits.draws.r.std() / error < 1.8


@pytest.fixture
def reported(reference_data):
    folder = reference_data / "reported"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    return lambda name: (fitkit.fit(folder / f"{name}.csv"), expected[f"{name}.csv"].get("r"))


@pytest.mark.parametrize("name", ["one_od_column", "strains_in_rows", "blanks_named_bl1"])
def test_densities_in_any_table_get_their_rate(reported, name):
    fits, truth = reported(name)
    cultures = fits.summary.query("not is_blank")
    assert (cultures.status == "ok").all()
    np.testing.assert_allclose(cultures.r, truth, rtol=0.1)
    assert fits.summary.is_blank.sum() == 2 * (name == "blanks_named_bl1")


@pytest.mark.parametrize(
    ("name", "limit"), [("short_first_phase", 0.25), ("lag_and_plateau_cells", 0.2)]
)
def test_a_rate_is_right_or_doubted_before_and_after_its_remedy(reported, name, limit):
    fits, truth = reported(name)
    mended = [fitkit.fit(fits.data, **options) for options in fits.remedies["options"][:3]]
    summary = pd.concat(each.summary for each in (fits, *mended))
    np.testing.assert_allclose(summary.r[summary.status == "ok"], truth, rtol=limit)
    assert bool(mended) == (name == "lag_and_plateau_cells")


def test_a_small_rise_and_a_long_fall_get_no_remedy(reference_data):
    fits = fitkit.fit(reference_data / "hard" / "rise_then_fall.csv")
    assert (fits.summary.status[0], len(fits.remedies)) == ("check", 0)


@pytest.mark.parametrize("model", ["first_phase", "logistic"])
def test_a_lag_counts_from_the_start_of_the_run(rng, model):
    sizes = logistic(np.maximum(HOURS - 5, 0), 0.6, 1, 0.02)
    readings = MEDIUM + sizes + noise(rng, (2, len(HOURS)), 0.0005)
    readings[1, :12] = np.nan
    lags = fitkit.fit(as_table(HOURS, readings), blank=MEDIUM, model=model).summary.lag
    assert lags.tolist() == pytest.approx([5, 5], abs=0.3)


def test_magellans_blanks_are_told_from_the_strain_bl21(rng):
    table = as_table(HOURS, MEDIUM + noise(rng, (3, len(HOURS)), 0.001), wells=False)
    table["series"] = table.series.map({"w0": "BL1", "w1": "BL21", "w2": "SM1_1"})
    assert fitkit.fit(table).summary.is_blank.tolist() == [True, False, False]
