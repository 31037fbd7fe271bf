"""Each threshold decides a case; falls are results; and remedies work when they are typed."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx

import fitkit
from fitkit.diagnostics import residuals, thresholds
from fitkit.fitting.remedies import shared_remedy
from fitkit.fitting.result import record_of

LOGS = {"noise": "lognormal"}
LINE = {"model": "exponential", "noise": "lognormal"}
DAY = np.linspace(0, 24, 49)
BY_HAND = np.array([0, 2, 4, 6, 8, 10, 12, 16, 20, 24.0])


def noisy(time, size, cv=0.0, sd=0.0):
    noise = np.random.default_rng(1).standard_normal(len(time))
    return pd.DataFrame({"time": time, "value": size * np.exp(cv * noise) + sd * noise})


def logistic(time, r=0.5, K=100.0, n0=1.0):
    return K / (1 + (K / n0 - 1) * np.exp(-r * time))


def line(points, r, cv=0.1):
    time = np.arange(points * 1.0)
    return noisy(time, 1e4 * np.exp(r * time), cv)


def plate_counts(lag=3.0):
    return noisy(BY_HAND, logistic(np.maximum(BY_HAND - lag, 0), 1.2, 4e9, 1e4), cv=0.2)


def census(data):
    return data.assign(value=data["value"].round())


def spiked():
    data = noisy(BY_HAND, logistic(BY_HAND, 1.2, 4e9, 1e4), cv=0.01)
    data.loc[4, "value"] *= 2
    return data


def with_zeros():
    data = line(12, -0.1)
    data.loc[[4, 8], "value"] = 0
    return data


HUMP = logistic(DAY) * np.exp(-0.1 * np.maximum(DAY - 14, 0))
OFTEN = np.linspace(0, 24, 193)
RIPPLE = logistic(OFTEN) + 6.5 * np.sin(OFTEN)
ABRUPT = 100 / (1 + (100**4 - 1) * np.exp(-2 * DAY)) ** 0.25
LAGGING = noisy(np.arange(9.0), 1e4 * np.exp(np.maximum(np.arange(9.0) - 1, 0)), cv=0.45)

#: A threshold, a value that switches it off, and a case in which it raises a warning.
CASES = [
    ("SPARE_READINGS", 1, "few_points", noisy(DAY[::12], logistic(DAY[::12]), sd=1), {}),
    ("NEAR_CAPACITY", 0.1, "no_plateau", noisy(DAY[:20], logistic(DAY[:20]), sd=0.2), {}),
    ("VAGUE_RATE", 1e9, "rate_unresolved", census(noisy(DAY, logistic(DAY, 0.3), sd=20)), {}),
    ("KILL", 1e9, "declining", noisy(DAY, logistic(DAY, 0.1, n0=1e4), cv=0.01), LOGS),
    ("POOR_SHAPE", 1, "poor_shape", noisy(DAY, HUMP, sd=1), {"model": "gompertz"}),
    ("NOISELESS", 1, "poor_shape", noisy(OFTEN, RIPPLE), {"model": "gompertz"}),
    ("LEAST_EXPLAINED", 0, "poor_shape", noisy(DAY, logistic(DAY), sd=45), {}),
    ("LARGE_MISS", 9, "check", spiked(), LOGS),
    ("FALSE_ALARM", 1e-15, "uneven_noise", noisy(OFTEN, logistic(OFTEN), cv=0.1), {}),
    ("LAG_RISK", 1e-9, "missed_lag", plate_counts(), LOGS),
    ("CULTURE_GROWTH", 1e9, "missed_lag", LAGGING, LINE),
    ("PAUSE_SHIFT", 99, "missed_lag", plate_counts(), LOGS),
    ("SHAPE_SHIFT", 9, "poor_shape", noisy(DAY, ABRUPT, sd=0.5), {}),
    ("BETTER_NOISE", 1e9, "wrong_noise", plate_counts(0).round(), {"noise": "poisson"}),
    ("POWERS_OF_TEN", 1e99, "wrong_noise", line(9, 1.0), {"model": "exponential"}),
    ("LONE_READING", 1, "wrong_noise", line(9, 1.0), {"model": "exponential"}),
    ("HANDFUL", 0, "wrong_noise", line(4, 1.4), {"model": "exponential"}),
    ("SPAN_OF_A_HANDFUL", 1e9, "wrong_noise", line(4, 1.4), {"model": "exponential"}),
    ("MANY_ZEROS", 0.5, "zeros_left_out", with_zeros(), LINE),
]  # fmt: skip


def verdict(data, **options):
    row = fitkit.fit(data, **options).summary.iloc[0]
    return {row.status, *row.warnings.split(";")}


@pytest.mark.parametrize(
    ("name", "off", "word", "data", "options"), CASES, ids=[c[0] for c in CASES]
)
def test_each_threshold_decides_a_case(monkeypatch, name, off, word, data, options):
    assert word in verdict(data, **options)
    monkeypatch.setattr(thresholds, name, off)
    assert word not in verdict(data, **options)


def test_every_threshold_has_a_case():
    assert {case[0] for case in CASES} == set(filter(str.isupper, vars(thresholds)))


def many(time, size, cv, runs=200):
    noise = np.random.default_rng(0).standard_normal((runs, len(time)))
    names = np.arange(runs).repeat(len(time)).astype(str)
    value = (size * np.exp(cv * noise)).ravel()
    return pd.DataFrame({"series": names, "time": np.tile(time, runs), "value": value})


@pytest.mark.parametrize(("lag", "options"), [(3, LOGS), (0, {})], ids=["lag", "noise"])
def test_few_biased_fits_are_ok(lag, options):
    data = many(BY_HAND, logistic(np.maximum(BY_HAND - lag, 0), 1.2, 4e9, 1e4), 0.3)
    found = fitkit.fit(data, **options).summary
    assert ((found.status == "ok") & ~((found.r_lower < 1.2) & (found.r_upper > 1.2))).mean() <= 0.1


@pytest.mark.parametrize(("points", "r", "cv"), [(20, 0.03, 0.07), (7, -2.3, 0.4), (4, 0.7, 0.1)])
def test_straight_lines_are_ok(points, r, cv):
    time = np.arange(points * 1.0)
    status = fitkit.fit(many(time, 1e7 * np.exp(r * time), cv), **LINE).summary["status"]
    assert (status == "ok").mean() >= 0.9


def test_lack_of_fit_is_the_pure_error_f_test():
    time = np.arange(6.0).repeat(3)
    data = noisy(time, np.exp(time + 0.3 * (time % 2)), cv=0.08)
    straight, free = (smf.ols(f"np.log(value) ~ {x}", data).fit() for x in ("time", "C(time)"))
    ones = np.ones((1, len(time)))
    ours = residuals.lack_of_fit(straight.resid.to_numpy()[None], ones, time[None], ones > 0, 2)
    assert ours[0] == approx(free.compare_f_test(straight)[1])
    assert {"check", "poor_shape"} <= verdict(data, **LINE)


def test_a_fall_has_a_halving_time_and_a_d_value():
    row = fitkit.fit(line(7, -1.1), **LINE).summary.iloc[0]
    assert row.status == "ok" and np.isnan(row.doubling_time)
    assert [row.halving_time, row.d_value] == approx(np.log([2, 10]) / -row.r)
    assert [row.d_value_lower, row.d_value_upper] == approx(
        -np.log(10) / [row.r_lower, row.r_upper]
    )


@pytest.mark.parametrize(
    "options",
    [
        *(LOGS | {"model": model} for model in ("logistic", "baranyi", "gompertz")),
        {"model": "theta_logistic"},
        {"method": "state_space"},
    ],
    ids=str,
)
def test_a_kill_never_grows(options):
    time = np.array([0, 1, 2, 3, 4, 6, 8, 24.0])
    data = noisy(time, 1e8 * np.exp(-2.5 * time) + 5e3, cv=0.2)
    row = fitkit.fit(data, **options).summary.iloc[0]
    assert row.status == "check" and "declining" in row.warnings
    assert not row.r > 0 and np.isnan(row.doubling_time)


def test_a_cycle_that_ends_in_a_trough_is_no_kill():
    size = [2.9]
    for shock in np.random.default_rng(0).normal(0, 0.02, 40):
        size.append(size[-1] * np.exp(3.2 * (1 - size[-1]) + shock))
    end = 15 + np.argmin(size[15:])
    assert size[end] * thresholds.KILL < size[0]
    data = pd.DataFrame({"time": range(end + 1), "value": size[: end + 1]})
    assert fitkit.fit(data, model="ricker").summary["r"][0] == approx(3.2, rel=0.02)


def test_readings_that_only_rise_are_not_sent_to_process_noise():
    time = np.arange(31.0)
    fits = fitkit.fit(noisy(time, (0.015 + 0.0002 * time**1.5).round(3)))
    assert fits.summary["status"][0] == "check"
    assert "process" not in " ".join(fits.remedies["flags"])


def test_the_printed_remedy_works_when_typed_and_auto_agrees(tmp_path):
    data, path = plate_counts(), tmp_path / "counts.csv"
    data.to_csv(path, index=False)
    flags = re.search(r"fit with\s+(--.*?)\s+\(in", str(fitkit.fit(data)), re.DOTALL)[1]
    command = [sys.executable, "-m", "fitkit", "fit", path, *shlex.split(flags), "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        row = pd.read_csv(process.stdout).iloc[0]
    assert row.status == "ok" and row.r_lower < 1.2 < row.r_upper
    assert fitkit.fit(data, model="auto", noise="auto").summary["r"][0] == approx(row.r)


def test_one_remedy_serves_a_group():
    data = pd.concat([line(7, r).assign(series=f"r{r}") for r in (1.2, 1.5, -2.0)])
    assert dict(shared_remedy(record_of(fitkit.fit(data))).options) == LINE


def test_growth_and_then_death_gets_a_window():
    data = noisy(DAY, logistic(DAY, 1.0) * np.exp(-0.5 * np.maximum(DAY - 14, 0)), sd=1)
    options = fitkit.fit(data).remedies["options"][0]
    row = fitkit.fit(data, **options).summary.iloc[0]
    assert "window" in options and row.status == "ok" and row.r == approx(1.0, rel=0.15)


def test_the_remedy_that_is_best_for_all_is_named_for_each():
    time = np.arange(5.0)
    data = many(time, 3e4 * np.exp(0.7 * time), 0.1, runs=40)
    # Judged alone, a quarter of such series would prefer normal noise.
    named = fitkit.fit(data).remedies.set_index("series")["options"]
    mended = fitkit.fit(data, **LINE).summary.query("status == 'ok'")["series"]
    assert len(mended) > 30 and all(options == LINE for options in named[mended])


def test_an_abrupt_stop_is_not_called_a_lag():
    """The diploids' per-capita rate is highest in their first interval."""
    assert list(fitkit.fit("yeast").summary["status"]) == ["ok", "ok"]


def test_normal_noise_is_ok_over_powers_of_ten_where_its_interval_is_honest():
    time = np.arange(0, 32, 2.0)
    found = fitkit.fit(many(time, logistic(time, 0.55, 4e8, 5e5), 0.04)).summary
    assert (found.status == "ok").mean() > 0.8
    assert ((found.r_lower < 0.55) & (found.r_upper > 0.55))[found.status == "ok"].mean() > 0.93


def test_rough_counts_with_known_errors_do_not_make_the_shape_poor():
    error = np.where(np.arange(len(DAY)) % 4 == 1, 100.0, 1.0)
    data = noisy(DAY, logistic(DAY), sd=error).assign(value_error=error)
    assert fitkit.fit(data).summary["r_squared"][0] < thresholds.LEAST_EXPLAINED
    assert "poor_shape" not in verdict(data)
