import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plate_simulations import (
    HOURS,
    MEDIUM,
    as_table,
    logistic,
    noise,
    with_decline,
    with_second_rise,
)

import fitkit


@pytest.mark.parametrize("readings", [8, 25, 200])
def test_exponential_growth_has_its_own_rate_and_no_lag(rng, prepared, readings):
    t = np.sort(rng.uniform(0, 10, readings))
    sizes = 3 * np.exp(0.4 * t)
    found = prepared(as_table(t, sizes[None], wells=False)).columns
    assert found["mu_max"] == pytest.approx(0.4)
    assert found["max_value"] == sizes[-1]
    assert found["auc_data"] == pytest.approx(np.trapezoid(sizes, t))
    assert found["lag"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("lag", [0, 3, 8])
def test_lag_and_mu_max_above_a_blank(rng, prepared, lag):
    sizes = logistic(np.maximum(HOURS - lag, 0), 0.7, 1, 0.02)
    readings = MEDIUM + noise(rng, (24, len(HOURS)), 0.002)
    found = prepared(as_table(HOURS, readings[:20] + sizes, readings[20:])).columns
    assert np.median(found["lag"][:20]) == pytest.approx(lag, abs=0.6)
    assert 0.85 * 0.7 < np.median(found["mu_max"][:20]) < 0.7
    assert np.std(found["mu_max"][:20]) < 0.05


def test_figures_stand_on_the_fitted_baseline(rng):
    sizes = logistic(HOURS, 0.6, 1, 0.05)
    summary = fitkit.fit(as_table(HOURS, 0.3 + sizes + noise(rng, (5, 97), 0.001))).summary
    assert summary.auc_data.tolist() == pytest.approx([np.trapezoid(sizes, HOURS)] * 5, rel=0.005)
    assert summary.max_value.tolist() == pytest.approx([1] * 5, abs=0.01)
    assert summary.mu_max.between(0.5, 0.6).all()


def test_a_start_lost_in_the_noise_is_said_to_be(rng):
    readings = MEDIUM + logistic(HOURS, 1, 1, 1e-6) + noise(rng, (5, 97), 0.003)
    assert any("upper limit" in note for note in fitkit.fit(as_table(HOURS, readings)).notes)


def test_readings_that_outpace_the_fitted_rate_have_a_poor_shape(rng):
    sizes = with_second_rise(HOURS, 1.5, 0.01, size=2, pace=0.4, delay=5)
    readings = MEDIUM + noise(rng, (5, 97), 0.002)
    table = as_table(HOURS, readings[:1] + sizes, readings[1:])
    well = fitkit.fit(table, model="logistic", window=None).summary
    assert "poor_shape" in well.warnings[0]


def mixed_plate(seed):
    rng = np.random.default_rng(seed)
    courses = [logistic(HOURS, 0.7, 1, 0.01), with_decline(HOURS, 0.9, 0.01), 0 * HOURS]
    courses += [with_second_rise(HOURS, 1.0, 0.01), 0 * HOURS, 0 * HOURS, 0 * HOURS]
    courses.append(logistic(HOURS, 0.6, 0.5, 1e-5))
    readings = MEDIUM + np.array(courses) + noise(rng, (8, 97), 0.004)
    readings[0, 60] += 0.2
    return as_table(HOURS, readings[:4], readings[4:])


@given(
    seed=st.integers(0, 1000),
    per_hour=st.sampled_from([1 / 24, 60, 3600]),
    per_unit=st.sampled_from([1e-6, 1e3, 8e8]),
    shift=st.sampled_from([0, 1e6]),
)
def test_no_decision_depends_on_the_units(prepared, seed, per_hour, per_unit, shift):
    table = mixed_plate(seed)
    before = prepared(table)
    after = prepared(table.assign(time=table.time * per_hour + shift, value=table.value * per_unit))
    assert (after.status == before.status).all()
    assert (after.in_window == before.in_window).all()
    assert (after.spikes == before.spikes).all()
    assert all((after.flags[code] == flag).all() for code, flag in before.flags.items())
    factors = {"mu_max": 1 / per_hour, "lag": per_hour, "auc_data": per_hour * per_unit}
    for name, factor in factors.items():
        expected = pytest.approx(before.columns[name], rel=1e-5, abs=1e-6, nan_ok=True)
        assert after.columns[name] / factor == expected


@given(seed=st.integers(0, 1000), count=st.integers(1, 96), plate=st.booleans())
def test_a_short_series_is_judged_alike_alone_and_beside_longer_ones(prepared, seed, count, plate):
    table = mixed_plate(seed).query("series in ['w0', 'w1']").drop(columns="strain")
    table = table.iloc[: 97 + count] if plate else table.iloc[: 97 + count].drop(columns="well")
    together, alone = prepared(table), prepared(table.iloc[97:])
    names = ["max_value", "auc_data"]
    if together.status[1] == alone.status[0]:  # Its plate may show a small rise to be drift.
        names += ["mu_max", "lag", "window_end"]
    for name in names:
        assert together.columns[name][1] == pytest.approx(alone.columns[name][0], nan_ok=True)


@given(
    readings=st.lists(
        st.tuples(st.sampled_from(["A1", "A2", "blank"]), st.integers(0, 12), st.integers(-3, 50)),
        min_size=1,
        max_size=60,
    )
)
def test_any_readings_give_finite_figures_or_none(prepared, readings):
    table = as_table(np.arange(len(readings)), np.zeros((1, len(readings))))
    table["series"], table["time"], table["value"] = zip(*readings, strict=True)
    found = prepared(table)
    assert np.isfinite(found.value).all()
    assert not any(np.isinf(column).any() for column in found.columns.values())
