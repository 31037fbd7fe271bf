"""The default for wells, on simulated plates with a known rate."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plate_simulations import (
    HOURS,
    MEDIUM,
    SHAPES,
    as_table,
    logistic,
    noise,
    plates_of,
    stopping_abruptly,
    with_decline,
    with_second_rise,
    with_slower_phase,
)

import fitkit

R = 0.6


def plate(rng, course=stopping_abruptly, blanks=0, cultures=12, t=HOURS, **options):
    return plates_of(rng, t, lambda t, n0: course(t, R, n0), 1, blanks, cultures, **options)


def plain(t, r, n0):
    return logistic(t, r, 1, n0)


def cultures(table, **options):
    return fitkit.fit(table, **options).summary.query("not is_blank")


@pytest.mark.parametrize("blanks", [0, 4])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_rate_is_right_on_courses_that_no_curve_follows(rng, shape, blanks):
    course, limit = SHAPES[shape]
    summary = cultures(plate(rng, course, blanks, 20))
    assert summary.r.median() == pytest.approx(R, rel=limit)
    assert summary.doubling_time.tolist() == pytest.approx((np.log(2) / summary.r).tolist())
    assert (summary.status == "ok").all()
    assert (summary.model == "first_phase").all()


@pytest.mark.parametrize("course", [plain, stopping_abruptly, with_slower_phase, with_decline])
def test_one_well_alone(rng, course):
    rates = [cultures(plate(rng, course, cultures=1)).r[0] for _ in range(21)]
    assert np.median(rates) == pytest.approx(R, rel=0.1)


@pytest.mark.parametrize("course", [stopping_abruptly, with_slower_phase, with_decline])
def test_the_curve_follows_the_readings_on_both_axes(rng, course):
    sizes = course(HOURS, R, 0.01)
    fits = fitkit.fit(as_table(HOURS, MEDIUM + sizes + noise(rng, (8, len(HOURS)), 0.001)))
    curve = fits["w0"].residuals.fitted.to_numpy() - MEDIUM
    assert curve == pytest.approx(sizes, abs=0.05)
    assert curve == pytest.approx(sizes, rel=0.15)
    assert fits.summary.auc[0] == pytest.approx(np.trapezoid(sizes, HOURS), rel=0.01)


@pytest.mark.parametrize(
    "options", [{"noise": "lognormal"}, {"loss": "huber"}, {"fixed": {"K": 1}}]
)
def test_an_option_of_the_classical_fit_gives_the_logistic_and_says_so(rng, options):
    fits = fitkit.fit(plate(rng, plain, cultures=2), **options)
    assert (fits.summary.model == "logistic").all()
    assert any(f"takes no {next(iter(options))}" in note for note in fits.notes)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "normal"},
        {"loss": "squares"},
        {"fixed": {}},
        {"window": (0, 24)},
        {"window": None},
    ],
)
def test_an_option_that_asks_for_the_default_changes_nothing(rng, options):
    table = plate(rng, cultures=4)
    pd.testing.assert_frame_equal(cultures(table, **options), cultures(table))


def test_an_option_of_the_first_phase_is_not_dropped_in_silence(rng):
    fits = fitkit.fit(plate(rng, cultures=2), model="logistic", floor=0.1)
    assert any(note.startswith("Not used") and "floor" in note for note in fits.notes)


def test_densities_get_the_first_phase_without_wells(rng):
    table = plate(rng).drop(columns="well")
    blanked = table.assign(value=table.value - MEDIUM)
    for densities in (table, blanked.round(4), blanked.rename(columns={"value": "OD600"})):
        assert cultures(densities).r.median() == pytest.approx(R, rel=0.05)
    fits = fitkit.fit(blanked)
    assert (fits.summary.model == "logistic").all()
    assert any("first_phase" in note for note in fits.notes)


def test_other_series_are_not_taken_for_densities(rng):
    table = plate(rng, cultures=3).drop(columns="well").round(3)
    wandering = table.assign(value=rng.lognormal(0, 0.2, len(table)).round(2))
    sparse = table[table.time % 3 == 0].rename(columns={"value": "OD600"})
    yearly = table.assign(time=1900 + 4 * table.time)
    counted = table.assign(value=1e3 * table.value)
    few = table.assign(value=(9 * table.value).round() - 1)
    simulated = fitkit.simulate(time=HOURS, r=R, K=1, n0=0.05, sigma=0.002)
    for other in (wandering, sparse, yearly, counted, few, simulated):
        assert (cultures(other).model == "logistic").all()


def test_the_first_phase_refuses_what_it_cannot_honour(rng):
    with pytest.raises(fitkit.FitkitError, match="takes no `fixed`"):
        fitkit.fit(plate(rng), model="first_phase", fixed={"K": 1})


@pytest.mark.parametrize("blanks", [0, 4])
def test_a_logistic_through_an_abrupt_stop_is_doubted(rng, blanks):
    assert (cultures(plate(rng, plain, blanks), model="logistic").status == "ok").all()
    summary = cultures(plate(rng, blanks=blanks), model="logistic")
    assert (summary.r > 1.3 * R).all()
    assert (summary.status == "check").all()


@pytest.mark.parametrize("level", [MEDIUM, 0.0, -0.02])
def test_one_medium_serves_a_plate_without_blanks(rng, level):
    table = plate(rng, offsets=0.0)
    summary = cultures(table.assign(value=table.value - MEDIUM + level))
    assert summary.baseline.tolist() == pytest.approx([level] * 12, abs=0.002)
    assert summary.baseline.std() < 0.0005
    assert summary.r.median() == pytest.approx(R, rel=0.03)


def test_a_well_with_its_own_background_keeps_it(rng):
    table = plate(rng)
    table.loc[table.series == "p0w0", "value"] += 0.04
    well = cultures(table).iloc[0]
    assert well.baseline == pytest.approx(MEDIUM + 0.04, abs=0.008)
    assert well.r == pytest.approx(R, rel=0.05)


@pytest.mark.parametrize("blanks", [0, 4])
@pytest.mark.parametrize("gain", [0.01, 0.03, 0.06])
def test_a_well_that_hardly_grew_has_no_large_rate(rng, gain, blanks):
    table = plate(rng, plain, blanks, sd=0.001)
    step = 0.03 + gain * logistic(HOURS, 3.0, 1, 1e-4)
    table.loc[table.series == "p0w0", "value"] = MEDIUM + step + noise(rng, (1, 97), 0.001)[0]
    well = cultures(table).iloc[0]
    assert well.status != "ok"
    # The steepest gain, over the least size.
    assert not well.r > 3.0 * gain / 4 / 0.03


def test_a_well_that_did_not_grow_has_an_upper_limit(rng):
    table = plate(rng, plain)
    table.loc[table.series == "p0w0", "value"] = MEDIUM + 0.01 + noise(rng, (1, 97), 0.003)[0]
    well = cultures(table).iloc[0]
    assert (well.status, np.isnan(well.r)) == ("no_growth", True)
    # An inoculum of 0.01 that gained five SDs in 24 hours.
    assert well.r_upper == pytest.approx(np.log(2.5) / 24, rel=0.3)


def test_an_unreached_capacity_is_left_open_and_r_stands(rng):
    summary = cultures(plate(rng, blanks=4, t=HOURS[:29]))
    assert summary.K.isna().all() and np.isinf(summary.K_upper).all()
    assert summary.r.median() == pytest.approx(R, rel=0.05)
    assert (summary.status == "ok").all()


def test_a_misted_start_and_spikes_do_not_move_r(rng):
    table = plate(rng, plain, blanks=4, sd=0.001)
    before = cultures(table).r[0]
    table.loc[[0, 1, 18], "value"] += [0.2, 0.08, 0.3]
    assert cultures(table).r[0] == pytest.approx(before, rel=0.03)


def test_labels_other_than_plate_medium_and_blank_change_nothing(rng):
    table = plate(rng, blanks=4)
    other = table.assign(dose=table.series.map(len), culture=table.series.str[-1])
    other["strain"] = table.strain.where(table.strain == "blank", table.series)
    assert cultures(other).r.tolist() == cultures(table).r.tolist()


def test_plates_do_not_borrow_from_each_other_once_the_choices_are_given(rng):
    first, second = plate(rng), plate(rng, with_slower_phase)
    second = second.assign(plate=1, series="b" + second.series, value=second.value + 0.1)
    given = {"floor": 0.05, "span": 2.5, "crowding": 0.5}
    together = cultures(pd.concat([first, second]), **given)
    assert together.r[:12].tolist() == pytest.approx(cultures(first, **given).r.tolist())


@settings(max_examples=8)
@given(
    seed=st.integers(0, 1000),
    per_hour=st.sampled_from([1 / 24, 60, 3600]),
    per_unit=st.sampled_from([1e-3, 123.456]),
    shift=st.sampled_from([0, 1e4]),
)
def test_r_depends_on_neither_the_units_nor_the_order(seed, per_hour, per_unit, shift):
    table = plate(np.random.default_rng(seed), with_second_rise, blanks=seed % 2 * 3, cultures=6)
    other = table.assign(time=table.time * per_hour + shift, value=table.value * per_unit)
    before = cultures(table).set_index("series")
    after = cultures(other.sample(frac=1, random_state=seed)).set_index("series").loc[before.index]
    for name in ("r", "r_lower", "r_upper"):
        assert (after[name] * per_hour).tolist() == pytest.approx(before[name].tolist(), rel=2e-3)
    assert after.warnings.tolist() == before.warnings.tolist()


@given(st.lists(st.lists(st.floats(-1, 5), min_size=12, max_size=12), min_size=1, max_size=4))
def test_any_readings_give_a_rate_inside_its_interval_or_none(readings):
    summary = cultures(as_table(HOURS[:12], np.round(readings, 3) + 0.0005)).dropna(subset="r")
    assert ((summary.r_lower <= summary.r) & (summary.r <= summary.r_upper)).all()
    assert (summary.r > 0).all()


@pytest.mark.parametrize("interval", ["wald", "profile", "bootstrap"])
def test_other_intervals_agree_where_the_noise_is_independent(rng, interval):
    table = plate(rng, plain, blanks=8, cultures=4, offsets=0.0)
    usual, other = cultures(table), cultures(table, interval=interval)
    assert other.r.tolist() == usual.r.tolist()
    widths = [(found.r_upper - found.r_lower).mean() for found in (usual, other)]
    assert widths[1] == pytest.approx(widths[0], rel=0.4)


@pytest.mark.parametrize(("method", "limit", "wells"), [("mcmc", 0.05, 1), ("ratio", 0.15, 8)])
@pytest.mark.parametrize("course", [plain, stopping_abruptly])
def test_the_other_estimators_find_the_rate(rng, method, limit, wells, course):
    summary = cultures(plate(rng, course, 4, wells, offsets=0.0), method=method)
    assert summary.r.median() == pytest.approx(R, rel=limit)
    assert (summary.status == "ok").mean() > 0.5


def test_excluded_wells_are_left_out_and_named(rng):
    table = plate(rng, cultures=4)
    fits = fitkit.fit(table, exclude=["p0w1", "w3"])
    assert fits.summary.series.tolist() == ["p0w0", "p0w2"]
    assert "Left out, as asked: p0w1, p0w3." in fits.notes
    with pytest.raises(fitkit.FitkitError, match="p0w9"):
        fitkit.fit(table, exclude="p0w9")


def test_a_forecast_goes_on_from_the_plateau(rng):
    fits = fitkit.fit(plate(rng, plain, blanks=4, cultures=2))
    last = fits["p0w0"].forecast(4, runs=200).table.iloc[-1]
    assert last.lower < 1 < last.upper < 1.1
