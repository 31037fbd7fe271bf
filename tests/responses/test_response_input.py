"""Doses as people type them, the kinds of source, and what is refused."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fitkit
from fitkit.responses.curves.base import DOSE, TEMPERATURE
from fitkit.responses.doses import read_doses


@pytest.mark.parametrize(
    ("typed", "values", "unit"),
    [
        (["0% butanol", "0.25% butanol", "1 % Butanol"], [0, 0.25, 1], "%"),
        (["0", "500 nM", "1 uM", "10 \u03bcM", "20µM", "0.1 mM"], [0, 0.5, 1, 10, 20, 100], "µM"),
        (["1 µg/mL", "2 ug / ml", "4 mg/L", "0,5 mcg/mL", "1 g/L"], [1, 2, 4, 0.5, 1000], "µg/mL"),
        (["Amp 1e-3 M", "amp_2M", None, ""], [0.001, 2, np.nan, np.nan], "M"),
        (["1 mg/L 5-FC", "2 mg/L 5-FC"], [1, 2], "mg/L"),
        (["0", "0.5x MIC", "2x MIC"], [0, 0.5, 2], "x MIC"),
        (["5 ppm", "7 ppm", "200 ppb"], [5, 7, 0.2], "ppm"),
    ],
)
def test_typed_doses(typed, values, unit):
    doses = read_doses(pd.Series(typed, name="dose"), DOSE)
    np.testing.assert_allclose(doses.value, values)
    assert doses.unit == unit


@pytest.mark.parametrize(
    ("heading", "axis", "unit"),
    [
        ("Conc (ug/ml)", DOSE, "µg/mL"),
        ("butanol [%]", DOSE, "%"),
        ("dose (final)", DOSE, ""),
        ("Temp (°C)", TEMPERATURE, "°C"),
    ],
)
def test_a_unit_in_the_heading_is_shown(heading, axis, unit):
    assert read_doses(pd.Series([0, 10], name=heading), axis).unit == unit


def test_typed_temperatures():
    typed = pd.Series(["-2 °C", "30C", "37ºC", "303.15 K", "68 °F", "25℃"], name="temp")
    assert read_doses(typed, TEMPERATURE).value.tolist() == [-2, 30, 37, 30, 20, 25]


@given(st.floats(1e-9, 1e9), st.sampled_from(["", " "]), st.sampled_from(["%", "mM", "ng/mL"]))
def test_any_number_with_a_unit_is_read_back(number, gap, unit):
    doses = read_doses(pd.Series([f"{number!r}{gap}{unit}"]), DOSE)
    assert (doses.value[0], doses.unit) == (pytest.approx(number, rel=1e-9), unit)


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ("high", "not a dose: 'high'.*control='high'"),
        *((word, "not a dose") for word in ["<1 µM", "1:2", "1-2 µM", "D3", "1,000 µM", "inf"]),
        ("1 µM + 2 µM", "not a dose"),
        ("-1 µM", "negative dose"),
        ("1 mg/L", "mixes units"),
        ("3", "mixes units"),
        ("3 µM kan", "different substances"),
    ],
)
def test_doses_that_cannot_be_used_are_refused(rates, odd, message):
    table = rates().assign(dose=lambda table: table["dose"].astype(str) + " µM amp")
    table.loc[5, "dose"] = odd
    with pytest.raises(fitkit.FitkitError, match=message):
        fitkit.response(table, "dose")


def test_control_names_the_word_for_no_dose(rates):
    typed = rates().assign(dose=lambda t: t["dose"].astype(str).replace("0.0", "DMSO"))
    found = fitkit.response(typed, "dose", control="DMSO").groups
    pd.testing.assert_frame_equal(found, fitkit.response(rates(), "dose", control=0).groups)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "doze"}, "Did you mean 'dose'"),
        ({"model": "hormeses"}, "Did you mean 'hormesis'"),
        ({"model": "exponential"}, r"fitkit.fit\(data, model='exponential'\)"),
        ({"fixed": {"slop": 1}}, "Did you mean 'slope'"),
        ({"fixed": {"slope": -1}}, "positive number"),
        ({"fixed": {"ec50": 1}}, "cannot be fixed"),
        ({"by": "dose"}, "both `by` and `x`"),
        ({"control": "WT"}, "needs `by`"),
        ({"level": 95}, "between 0 and 1"),
        ({"margin": 0}, "positive number"),
        ({"param": "height"}, "no column 'height'"),
    ],
)
def test_bad_options_are_refused(rates, options, message):
    with pytest.raises(fitkit.FitkitError, match=message):
        fitkit.response(rates(), **{"x": "dose"} | options)


def test_too_few_doses_are_refused(rates):
    with pytest.raises(fitkit.FitkitError, match=r"Too few doses.*needs 4.*3 \(0, 1, 4\)"):
        fitkit.response(rates(doses=(0, 1, 4)), "dose")


def test_too_few_doses_for_want_of_rates_gives_a_remedy_that_works(rates):
    table = rates(0.6, slope=4, limit=0.1)
    with pytest.raises(fitkit.FitkitError, match=r"Too few doses.*no_growth .* named status"):
        fitkit.response(table[["dose", "r"]], "dose")
    found = fitkit.response(table[["dose", "r", "status"]], "dose").groups
    assert found["estimate"][0] == pytest.approx(0.6, rel=0.1)


def test_bare_kelvins_are_refused(rates):
    with pytest.raises(fitkit.FitkitError, match="degrees Celsius"):
        fitkit.response(rates(doses=range(290, 320, 5)), "dose", model="schoolfield")


def test_a_stream_of_rates_with_decimal_commas_is_read(rates):
    typed = (
        rates().rename(columns={"r": "Growth rate (1/h)"}).to_csv(sep=";", decimal=",", index=False)
    )
    found, expected = (fitkit.response(one, "dose") for one in (io.StringIO(typed), rates()))
    assert found.groups["estimate"][0] == pytest.approx(expected.groups["estimate"][0])


def test_readings_are_fitted_first(rates):
    flasks = rates(noise=0.005, doses=(0, 0.5, 1, 2, 4), wells=2).reset_index(names="flask")
    readings = flasks.merge(pd.Series(np.arange(0, 80.0, 2), name="hour"), how="cross")
    size = 1e4 / (1 + 99 * np.exp(-readings.pop("r") * readings["hour"]))
    readings["cells"] = size * np.random.default_rng(0).lognormal(0, 0.005, len(size))
    found = fitkit.response(io.StringIO(readings.to_csv(index=False)), "dose").groups
    assert found["estimate"][0] == pytest.approx(2.6, rel=0.05)
