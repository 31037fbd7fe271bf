"""What every response curve must do."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fitkit
from fitkit.responses.curves import RESPONSE_CURVES

DOSES = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16, 32])
DEGREES = np.array([10, 15, 20, 25, 30, 34, 38, 41, 44.0])


def schoolfield(t):
    """In its usual form, with half the enzyme inactive at 38 C."""
    inverse = 1 / (8.62e-5 * (t + 273.15))
    hot = np.exp(4 * (1 / (8.62e-5 * 311.15) - inverse))
    return 0.2 * np.exp(0.7 * (1 / (8.62e-5 * 288.15) - inverse)) / (1 + hot)


# Each is written as its source has it, and not by the parameters that are reported.
TRUTHS = {
    "log_logistic": (DOSES, lambda x: 0.6 / (1 + (x / 2.6) ** 1.5), {"top": 0.6, "slope": 1.5}),
    "hormesis": (DOSES, lambda x: (0.6 + 0.3 * x) / (1 + (x / 2) ** 2.5), {"f": 0.3}),
    "cardinal": (
        DEGREES,
        lambda t: (t - 45) * (t - 5) ** 2 / (31 * (31 * (t - 36) + 9 * (41 - 2 * t))),
        {"t_min": 5, "t_max": 45, "r_opt": 1},
    ),
    "schoolfield": (DEGREES, schoolfield, {"e": 0.7, "eh": 4}),
    "ratkowsky": (
        DEGREES,
        lambda t: (0.03 * (t - 4) * (1 - np.exp(0.3 * (t - 46)))) ** 2,
        {"t_min": 4, "t_max": 46},
    ),
    "monod": (DOSES, lambda x: 0.5 * x / (3 + x), {"r_max": 0.5, "ks": 3}),
}


@pytest.mark.parametrize("model", RESPONSE_CURVES)
def test_exact_rates_give_back_the_curve_and_its_landmarks(model):
    x, truth, expected = TRUTHS[model]
    result = fitkit.response(pd.DataFrame({"x": x, "r": truth(x)}), "x", model=model)
    found = result.params.set_index("param")["estimate"]
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)
    between = np.linspace(x[0], x[-1], 34_001)
    assert result.predict(between[::2000])["fitted"].tolist() == pytest.approx(
        truth(between[::2000]), abs=1e-6
    )
    if "t_opt" in found:
        assert found["t_opt"] == pytest.approx(between[truth(between).argmax()], abs=1e-3)
    if "ec50" in found:
        shares = truth(found[["ec10", "ec50", "ec90", "gr50"]].to_numpy()) / 0.6
        assert shares == pytest.approx([0.9, 0.5, 0.1, np.log2(1.5)], rel=1e-5)
    assert result.groups["status"].tolist() == ["ok"]


@settings(max_examples=3)
@given(st.integers(-12, 9), st.integers(-9, 9), st.permutations(range(24)))
def test_units_and_the_order_of_rows_change_nothing(rates, dose_power, rate_power, order):
    table, scale = rates(limit=0.1), 10.0**dose_power
    moved = table.assign(dose=table["dose"] * scale).iloc[order]
    moved[["r", "r_upper"]] *= 10.0**rate_power
    plain, scaled = (
        fitkit.response(one, "dose").groups.loc[0, "estimate":"upper"] for one in (table, moved)
    )
    assert (scaled / scale).tolist() == pytest.approx(plain.tolist(), rel=1e-3)


@settings(max_examples=6)
@given(
    st.sampled_from(list(RESPONSE_CURVES)),
    st.lists(st.sampled_from([np.nan, -0.1, 0, 0.02, 0.3, 0.5, 0.5]), min_size=12, max_size=12),
)
def test_any_rates_give_a_status_and_ordered_limits(model, values):
    table = pd.DataFrame({"x": [0, 5, 10, 20, 30, 40] * 2, "r": values, "r_upper": 0.05})
    table["status"] = np.where(table["r"].isna(), "no_growth", "ok")
    result = fitkit.response(table, "x", model=model)
    group = result.groups.iloc[0]
    assert not (group["lower"] > group["estimate"] or group["upper"] < group["estimate"])
    assert group["status"] != "ok" or np.isfinite(group["upper"] - group["lower"])
    assert "nan" not in " ".join([*result.sentences, *result.notes]).lower().split()


def test_a_floor_separates_the_midpoint_from_the_dose_that_halves_the_rate():
    table = pd.DataFrame({"dose": DOSES, "r": 0.2 + 0.4 / (1 + (DOSES / 2) ** 2)})
    params = fitkit.response(table, "dose", fixed={"bottom": None}).params.set_index("param")
    found = params.loc[["bottom", "ec50", "ec50_absolute"], "estimate"]
    assert found.tolist() == pytest.approx([0.2, 2, 2 * np.sqrt(3)], rel=1e-5)


def test_a_fixed_parameter_is_held_and_saves_a_dose(rates):
    table = rates(slope=1, doses=(0, 1, 4), noise=0)
    params = fitkit.response(table, "dose", fixed={"slope": 1}).params.set_index("param")
    assert "slope" not in params.index
    assert params.loc["ec50", "estimate"] == pytest.approx(2.6, rel=1e-5)


def test_the_band_is_that_of_the_delta_method():
    from scipy import optimize, stats

    x = DOSES[1:]
    y = 0.5 * x / (3 + x) + np.random.default_rng(1).normal(0, 0.02, x.size)
    (a, k), covariance = optimize.curve_fit(lambda x, a, k: a * x / (k + x), x, y)
    slopes = np.array([5 / (k + 5), -a * 5 / (k + 5) ** 2])
    reach = stats.t.isf(0.05, 6) * np.sqrt(slopes @ covariance @ slopes)
    result = fitkit.response(pd.DataFrame({"substrate": x, "rate": y}), "substrate", level=0.9)
    band = result.predict(5).loc[0, "fitted":].tolist()
    assert band == pytest.approx(a * slopes[0] + np.array([0, -reach, reach]), rel=1e-4)


def test_ratkowskys_curve_has_its_peak_even_when_it_is_all_but_symmetric():
    t_max = np.linspace(49.9, 50.1, 5000)[:, None]
    peak = {"t_min": 10, "t_opt": 30, "t_max": t_max, "r_opt": 0.7}
    assert RESPONSE_CURVES["ratkowsky"].value(np.array([30.0]), peak) == pytest.approx(0.7)
