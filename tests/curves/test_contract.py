"""What every registered curve must do. A new curve is picked up as it is."""

import lmfit
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import fitkit
from fitkit.estimators.least_squares.units import Units
from fitkit.models.curve import Curve
from fitkit.models.curves import CURVES

TIME = np.linspace(0, 24, 49)
TRUTHS = {name: dict(curve.example) for name, curve in CURVES.items()}


def _baranyi(t, r, K, n0, lag_time):
    h0 = r * lag_time
    adjusted = t + np.log(np.exp(-r * t) + np.exp(-h0) - np.exp(-r * t - h0)) / r
    return n0 * np.exp(r * adjusted) / (1 + (np.exp(r * adjusted) - 1) * n0 / K)


def _logistic(t, r, K, n0):
    return K / (1 + (K / n0 - 1) * np.exp(-r * t))


#: The textbook formulas, written without the package's care for overflow.
FORMULAS = {
    "logistic": _logistic,
    "exponential": lambda t, r, n0: n0 * np.exp(r * t),
    "gompertz": lambda t, max_slope, K, lag_time: (
        K * np.exp(-np.exp(max_slope * np.e / K * (lag_time - t) + 1))
    ),
    "richards": lambda t, r, K, n0, theta: (
        K / (1 + ((K / n0) ** theta - 1) * np.exp(-r * theta * t)) ** (1 / theta)
    ),
    "baranyi": _baranyi,
    "logistic_lag": lambda t, r, K, n0, lag_time: _logistic(np.maximum(t - lag_time, 0), r, K, n0),
}


def formula(name):
    """The textbook's where this file has it, and else the curve's own."""
    curve = CURVES[name]

    def own(t, **parameters):
        return curve.value(np.atleast_2d(t) * 1.0, curve.working(parameters)).reshape(np.shape(t))

    return FORMULAS.get(name, own)


every_curve = pytest.mark.parametrize("name", CURVES)
factors = st.lists(st.floats(0.5, 2), min_size=8, max_size=8)


@pytest.fixture(autouse=True)
def _quiet_as_callers_are():
    with np.errstate(all="ignore"):
        yield


def varied(name, by):
    return {key: value * f for (key, value), f in zip(TRUTHS[name].items(), by, strict=False)}


@every_curve
@settings(max_examples=8)
@given(by=factors)
def test_values_midpoint_and_area_follow_the_formula(name, by):
    curve, truth = CURVES[name], varied(name, by)
    x = curve.working(truth)
    assert curve.value(TIME[None], x)[0] == pytest.approx(formula(name)(TIME, **truth), rel=1e-9)
    area, _ = integrate.quad(lambda t: formula(name)(t, **truth), 1, 24)
    assert curve.area(np.array([1.0]), np.array([24.0]), x) == pytest.approx(area, rel=1e-3)
    if type(curve).half_time is not Curve.half_time:
        assert formula(name)(curve.half_time(x), **truth) == pytest.approx(truth["K"] / 2)


@every_curve
@pytest.mark.parametrize("start", [1, 100], ids=["rising", "from above"])
@settings(max_examples=6)
@given(by=factors)
def test_the_gradient_matches_differences(name, start, by):
    curve, truth = CURVES[name], varied(name, by)
    x = curve.working(truth | {"n0": truth.get("n0", 1) * start})
    t = TIME[np.abs(TIME - truth.get("lag_time", -1)) > 1e-3][None]
    size, slopes = curve.gradient(t, x)
    assert size == pytest.approx(curve.value(t, x))
    for slope, step in zip(slopes, 1e-6 * np.eye(x.shape[1]), strict=True):
        expected = (curve.value(t, x + step) - curve.value(t, x - step)) / 2e-6
        assert slope == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("name", [name for name, curve in CURVES.items() if curve.rate == "r"])
def test_r_is_the_per_capita_rate_at_low_density(name):
    curve = CURVES[name]
    x = curve.working(TRUTHS[name] | {"n0": 1e-40})
    assert np.diff(np.log(curve.value(np.array([[50.0, 51.0]]), x))) == pytest.approx(
        TRUTHS[name]["r"]
    )


@every_curve
@settings(max_examples=4)
@given(
    by=factors, per_hour=st.sampled_from([1 / 8760, 1, 3600]), unit=st.sampled_from([1e-6, 1e10])
)
def test_exact_readings_give_the_truth_in_any_units(name, by, per_hour, unit):
    truth = varied(name, by)
    value = unit * formula(name)(TIME, **truth)
    row = fitkit.fit(pd.DataFrame({"time": 2000 + per_hour * TIME, "value": value}), model=name)
    units = Units(np.zeros(1), np.array([per_hour]), np.array([unit]))
    for parameter in CURVES[name].parameters:
        expected = truth[parameter.name] * units.factor(parameter)[0]
        assert row.summary[parameter.name][0] == pytest.approx(expected, rel=1e-5)


@every_curve
def test_the_fit_is_no_worse_than_lmfit_started_at_the_truth(name):
    data = fitkit.simulate(name, time=TIME, sigma=0.02, replicates=5, **TRUTHS[name])
    summary = fitkit.fit(data, model=name, interval="wald").summary.set_index("series")
    for series, readings in data.groupby("series"):
        peer = lmfit.minimize(
            lambda p, y: formula(name)(TIME, **p.valuesdict()) - y,
            lmfit.create_params(**TRUTHS[name]),
            args=(readings["value"].to_numpy(),),
        )
        assert summary["rss"][series] <= peer.chisqr * (1 + 1e-7)
        if summary["rss"][series] > peer.chisqr * (1 - 1e-6):
            assert dict(summary.loc[series, list(peer.params)]) == pytest.approx(
                peer.params.valuesdict(), rel=1e-3
            )


@every_curve
def test_the_posterior_holds_the_truth(name):
    data = fitkit.simulate(name, time=TIME, sigma=0.01, **TRUTHS[name])
    fits = fitkit.fit(data.assign(value=1e8 * data["value"]), model=name, method="mcmc")
    assert "not_converged" not in fits.summary["warnings"][0]
    params = fits.params.set_index("param")
    for parameter in CURVES[name].parameters:
        truth = TRUTHS[name][parameter.name] * (1e8 if parameter.unit in ("size", "slope") else 1)
        estimate, error = params.loc[parameter.name, ["estimate", "std_error"]]
        assert abs(estimate - truth) < 4 * error < truth


@every_curve
def test_names_leave_the_model_free_columns_alone(name):
    assert not set(CURVES[name].names) & {"mu_max", "lag", "max_value", "auc_data"}


def test_an_exponential_decline_has_a_negative_rate():
    data = fitkit.simulate("exponential", time=TIME, r=-0.3, n0=50)
    row = fitkit.fit(data, model="exponential").summary.iloc[0]
    assert [row.r, row.n0] == pytest.approx([-0.3, 50])
    assert (row.status, row.warnings) == ("ok", "")


def test_nist_rat43_without_start_values(reference_data):
    row = fitkit.fit(reference_data / "counts/nist_rat43.csv", model="richards", t0=0).summary.iloc[
        0
    ]
    ours = [row.K, np.log((row.K / row.n0) ** row.theta - 1), row.r * row.theta, row.theta]
    assert ours == pytest.approx(
        [699.64151270, 5.2771253025, 0.75962938329, 1.2792483859], rel=1e-7
    )
    assert row.rss == pytest.approx(8786.4049080, rel=1e-9)
