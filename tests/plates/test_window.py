"""The window of a named curve."""

import numpy as np
import pytest
from plate_simulations import (
    HOURS,
    MEDIUM,
    as_table,
    logistic,
    noise,
    time_to_reach,
    with_decline,
    with_second_rise,
)

import fitkit

LONG_RUN = np.arange(145) / 4


def table_of(rng, t, sizes, count=20, sd=0.003, correlation=0.0, **options):
    return as_table(t, MEDIUM + sizes + noise(rng, (count, len(t)), sd, correlation), **options)


@pytest.mark.parametrize(("sd", "correlation"), [(0, 0), (0.003, 0), (0.02, 0), (0.01, 0.8)])
@pytest.mark.parametrize(
    "sizes",
    [
        logistic(HOURS, 0.6, 1, 0.01),
        logistic(HOURS, 2.0, 1, 0.001),
        logistic(HOURS, 0.2, 1, 0.01),
        np.exp(-np.exp(-0.4 * (HOURS - 7))),
        logistic(np.maximum(HOURS - 6, 0), 0.8, 1, 0.05),
        0.01 * np.exp(0.19 * HOURS),
    ],
    ids=["logistic", "fast", "unfinished", "gompertz", "lagged", "exponential"],
)
def test_one_phase_is_not_trimmed(rng, prepared, sizes, sd, correlation):
    found = prepared(table_of(rng, HOURS, sizes, 100, sd, correlation))
    assert found.flags["trimmed"].mean() <= (0.05 if correlation else 0.01)


@pytest.mark.parametrize("step", [1, 2, 4])
@pytest.mark.parametrize("r", [0.5, 0.9])
@pytest.mark.parametrize(
    ("course", "second", "limit"), [(with_decline, False, 0.05), (with_second_rise, True, 0.1)]
)
def test_only_the_first_phase_is_fitted(rng, step, r, course, second, limit):
    t = LONG_RUN[::step]
    fits = fitkit.fit(table_of(rng, t, course(t, r, 0.01)), model="logistic")
    summary = fits.summary
    assert summary.r.median() == pytest.approx(r, rel=limit)
    assert summary.warnings.str.contains("trimmed").all()
    assert (summary.warnings.str.contains("second_phase") == second).all()
    assert summary.window_end.median() == pytest.approx(time_to_reach(0.98, r, 0.01), abs=2 / r)
    readings = fits["w0"].residuals
    assert readings.used.tolist() == (readings.time <= summary.window_end[0]).tolist()


def test_two_equal_phases(rng):
    sizes = with_second_rise(LONG_RUN, 0.8, 0.01, size=1, pace=1)
    summary = fitkit.fit(table_of(rng, LONG_RUN, sizes), model="logistic").summary
    assert summary.r.tolist() == pytest.approx([0.8] * 20, rel=0.05)
    assert summary.K.tolist() == pytest.approx([1] * 20, rel=0.03)


def test_gaps_and_unequal_times(rng):
    table = table_of(rng, LONG_RUN, 0)
    table["time"] += rng.uniform(0, 0.2, len(table))
    table["value"] += with_second_rise(table.time, 0.6, 0.01)
    summary = fitkit.fit(table.sample(frac=0.8, random_state=0), model="logistic").summary
    assert summary.r.tolist() == pytest.approx([0.6] * 20, rel=0.1)


@pytest.mark.parametrize(
    "t", [np.r_[0:8:0.5, 24:32:0.5], np.r_[0:11, 24:32], np.r_[0:8:0.1, 8:48:2]]
)
def test_a_night_without_readings_is_no_second_phase(rng, prepared, t):
    table = table_of(rng, t, logistic(t, rng.uniform(0.5, 0.7, (100, 1)), 1, 0.01), 100)
    assert prepared(table).flags["trimmed"].mean() <= 0.01


def test_the_window_can_be_set_or_turned_off_and_leaves_plain_tables_alone(rng):
    table = table_of(rng, HOURS, with_decline(HOURS, 0.6, 0.01), 1)
    for data, window, expected in [
        (table, None, [0, 24]),
        (table, (2, 13.1), [2, 13]),
        (table.drop(columns="well"), "auto", [0, 24]),
    ]:
        well = fitkit.fit(data, model="logistic", window=window).summary.iloc[0]
        assert [well.window_start, well.window_end] == expected
        assert "trimmed" not in well.warnings


def test_a_window_around_a_death_phase_is_fitted(rng):
    table = table_of(rng, LONG_RUN, with_decline(LONG_RUN, 0.6, 0.01), 1)
    summary = fitkit.fit(table, window=(18, 36), blank=MEDIUM, model="exponential").summary
    assert summary.r[0] == pytest.approx(-0.03, rel=0.05)


def test_spikes_are_marked_and_kept_and_move_no_window(rng):
    table = table_of(rng, HOURS, logistic(HOURS, 0.6, 1, 0.01), 1)
    spikes = [10, 31, 70, 71, 96]
    table.loc[spikes, "value"] += [0.2, 0.3, 0.4, 0.4, -0.3]
    fits = fitkit.fit(table, loss="huber")
    assert np.flatnonzero(fits.residuals.outlier).tolist() == spikes
    assert fits.residuals.used.all()
    assert fits.summary.max_value[0] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("multiplied", [False, True])
def test_plain_noise_has_no_spikes(rng, prepared, multiplied):
    sizes, errors = logistic(HOURS, 1.2, 1, 1e-4), noise(rng, (200, len(HOURS)), 0.05)
    found = prepared(as_table(HOURS, sizes * np.exp(errors) if multiplied else sizes + errors))
    assert found.flags["outliers"].mean() <= 0.01


def test_a_misted_first_reading_is_left_out(rng):
    table = table_of(rng, HOURS, logistic(HOURS, 0.6, 1, 0.05), 1)
    table.loc[0, "value"] += 0.2
    well = fitkit.fit(table, model="logistic").summary.iloc[0]
    assert (well.window_start, well.t0, well.status) == (0.25, 0, "ok")
    assert well.r == pytest.approx(0.6, rel=0.02)
