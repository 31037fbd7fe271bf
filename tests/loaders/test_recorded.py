"""Counts as people record them: logarithms, dilutions, errors and detection limits."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit import FitkitError
from fitkit.core.csv_text import to_csv

from .typed import codes, lines

NAN = float("nan")


@pytest.mark.parametrize(
    ("base", "scale", "headers"),
    [
        (10, "log10", "log10 CFU/ml|Log10(CFU/mL)|log_10 N|log₁₀ cfu|LOG10N|lg CFU|lgN"),
        (
            10,
            "log10",
            "CFU (log10)|cfu_log10|log 10 count|log base 10 of cells|Count [log10 CFU/g]",
        ),
        (2, "log2", "log2 OD|Log2(cells)|OD600_log2"),
        (math.e, "ln", "ln(OD)|lnOD|LnN|ln|ln_count|loge N|log_e(N)|natural log of count|ln(N/N0)"),
    ],
)
def test_a_header_that_names_the_base_gives_sizes(quiet, base, scale, headers):
    for header in headers.split("|"):
        table = quiet(lines(f"day;{header} / 0;1 / 1;2.5 / 2;-1"))
        np.testing.assert_allclose(table["value"], [base, base**2.5, 1 / base], err_msg=header)
        assert (table.attrs["scale"], table.attrs["value_header"]) == (scale, header)
        assert "log" not in str(table.attrs.get("value_name")).lower()
        pd.testing.assert_frame_equal(quiet(table), table)


@pytest.mark.parametrize("header", ["log CFU/g", "logCFU", "Log(N)", "logc", "count (log)"])
def test_a_logarithm_without_its_base_is_a_question(quiet, header):
    text = lines(f"day,{header} / 0,1 / 1,3")
    with pytest.raises(FitkitError, match="scale=") as caught:
        quiet(text)
    assert caught.value.choices == {"scale": ("log10", "log2", "ln", "none")}
    assert quiet(text, scale="log2")["value"].tolist() == [2, 8]
    assert quiet(text, scale="none")["value"].tolist() == [1, 3]


@pytest.mark.parametrize(
    "header", ["Logan,logger", "LN229,U87", "LN,spleen", "Log 1,Log 2", "log phase,stationary"]
)
def test_names_that_are_no_logarithms(quiet, header):
    assert quiet(lines(f"day,{header} / 0,1,5 / 1,3,9"))["value"].tolist() == [1, 3, 5, 9]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("day,fox,ln fox / 0,10,2.30 / 1,20,3.00", [10, 20]),
        ("day,log10 CFU,pH / 0,1,7 / 1,2,6", [10, 100]),
        ("day,log10(N+1) / 0,0 / 1,2", [0, 99]),
        ("day,log10 reduction / 0,0 / 1,2", [1, 0.01]),
        ("log10 CFU/ml / day,a,b / 0,1,2 / 1,2,3", [10, 100, 100, 1000]),
        ("strain,log10 CFU 0h,log10 CFU 2h,log10 CFU 4h / a,1,2,3", [10, 100, 1000]),
        ("day,log10 cfu / 0,3 / 1,<2", [1000, 100]),
    ],
)
def test_logarithms_in_other_shapes(quiet, text, values):
    np.testing.assert_allclose(quiet(lines(text))["value"], values)


def test_scale_is_obeyed_by_plates_and_frames_but_only_once(quiet):
    plate = quiet(lines("time,A1,A2 / 0,1,2 / 1,2,3"), scale="log10")
    assert plate["value"].tolist() == [10, 100, 100, 1000]
    frame = pd.DataFrame({"series": "a", "time": [0.0, 1], "value": [1.0, 3]})
    assert quiet(frame, scale="log2")["value"].tolist() == [2, 8]
    assert frame["value"].tolist() == [1, 3]
    with pytest.raises(FitkitError, match="already converted"):
        quiet(plate, scale="log10")


@pytest.mark.parametrize(
    "cells",
    [
        "1|100|1000",
        "1|0.01|1e-3",
        "neat|1:100|1:1,000",
        "0|-2|-3",
        "|10^-2|10⁻³",
        "1x|1/100|1000-fold",
    ],
)
def test_a_dilution_multiplies_the_colonies(quiet, cells):
    rows = [
        f"{t};{d};{n}" for t, (d, n) in enumerate(zip(cells.split("|"), (50, 30, 40), strict=True))
    ]
    table = quiet("\n".join(["hour;Dilution;colonies", *rows]), dilution="dilution")
    assert table["value"].tolist() == [50, 3000, 40000]
    assert table["value_dilution"].tolist() == [1, 100, 1000]
    assert list(table) == ["series", "time", "value", "value_dilution"]


def test_a_passage_is_recorded_and_not_undone(quiet):
    table = quiet(lines("day,cells,split / 0,100,1:4 / 3,120, / 6,500,1:10"), passage="split")
    assert table["value"].tolist() == [100, 120, 500]
    assert table["value_passage"].tolist() == [4, 1, 10]


@pytest.mark.parametrize(
    ("text", "options", "errors"),
    [
        ("day,n,SE / 0,10,1 / 1,20,", {"error": "se"}, [1, NAN]),
        ("day,n,CV (%) / 0,10,10 / 1,20,20", {"error": "CV"}, [1, 4]),
        ("day,n,var / 0,10,4 / 1,20,9", {"error": "var"}, [2, 3]),
        ("day,ln N,sd / 0,0,0.5 / 1,1,0.1", {"error": "sd"}, [0.5, 0.1 * math.e]),
        ("day,n,sd,df / 0,10,1,10 / 1,20,2,100", {"error": "sd", "dilution": "df"}, [10, 200]),
        ("day,a,SD,b,SD / 0,10,1,30,3 / 1,20,2,40,4", {"error": "SD"}, [1, 2, 3, 4]),
    ],
)
def test_errors_are_standard_deviations_of_the_size(quiet, text, options, errors):
    np.testing.assert_allclose(quiet(lines(text), **options)["value_error"], errors)


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("day,cells,dilution / 0,5,4 / 1,6,4", {"passage": "dilution", "dilution": "dilution"}),
        ("day,DF,n / 0,10,50 / 1,10,90 / 2,100,20 / 3,100,45", {"passage": "DF", "dilution": "DF"}),
        ("day,HeLa,split ratio / 0,5,1:4 / 1,6,1:8", {"passage": "split ratio"}),
        ("year,estimate,SE / 1,50,4 / 2,60,5", {"error": "SE"}),
        ("year,whales,SD of count / 1,50,4 / 2,60,5", {"error": "SD of count"}),
        ("series,time,value,sd / a,0,5,1 / a,1,6,2", {"error": "sd"}),
    ],
)  # fmt: skip
def test_unused_companions_are_pointed_out_and_the_advice_works(quiet, text, unused):
    table = quiet(lines(text))
    assert table["series"].nunique() == 1
    assert table.attrs["unused"] == unused
    assert codes(table) == ["unused_error" if "error" in unused else "unused_dilution"]
    for keyword, column in unused.items():
        mended = quiet(lines(text), **{keyword: column})
        assert f"value_{keyword}" in mended
        assert codes(mended) == []


def test_a_frame_read_again_with_the_advice_stops_asking(quiet):
    frame = pd.DataFrame({"series": "a", "time": [0.0, 1], "value": [5.0, 6], "sd": [1.0, 2]})
    first = quiet(frame)
    assert codes(first) == ["unused_error"]
    again = quiet(first, error="sd")
    assert (again["value_error"].tolist(), codes(again)) == ([1, 2], [])


def test_on_a_plate_a_dilution_is_a_label(quiet, save):
    layout = save(lines("well,dilution / A1,10 / A2,100"))
    table = quiet(lines("time,A1,A2 / 0,1,2 / 1,2,4"), layout=layout)
    for one in (table, quiet(to_csv(table))):
        assert (one["dilution"].tolist(), codes(one)) == ([10, 10, 100, 100], [])


def test_limits_are_censored_readings(quiet):
    table = quiet(lines("day;a;b / 0;>3,5e2;< 10 / 1;20,5;≤10 / 2;<10^1;<10"))
    assert table["value"].tolist() == [350, 20.5, 10, 10, 10, 10]
    assert table["value_censored"].tolist() == [1, 0, -1, -1, -1, -1]
    assert codes(quiet(lines("day,n / 0,5 / 1,<LOD / 2,BDL"))) == ["limit_unknown"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("day,n,d / 0,5,10 / 1,6,0.1", {"dilution": "d"}, "'0.1' is not a dilution factor"),
        ("day,n,e / 0,5,1 / 1,6,-1", {"error": "e"}, "line 3, column 3.*negative"),
        ("day,n,CI / 0,5,1 / 1,6,1", {"error": "CI"}, "part of an interval"),
        ("day,n,e / 0,5,1 / 1,6,1", {"error": "e", "passage": "e"}, "two things"),
        ("day,n / 0,5 / 1,600", {"scale": "log10"}, "too large"),
        ("day,n / 0,5 / 1,6", {"step": "10 min"}, "times of its own"),
        ("cycle,n / 0,5 / 1,6", {"step": "10"}, "not a length of time"),
        ("day,n / 0,5 / 1,6", {"time_unit": "min to h"}, "already known"),
        ("day,n / 0,5 / 1,x / 2,y / 3,4 / 4,5", {}, "'x' is not a number, nor is 'y'.*missing="),
    ],
)
def test_options_that_cannot_be_obeyed_are_refused(quiet, text, options, message):
    with pytest.raises(FitkitError, match=message):
        quiet(lines(text), **options)


@pytest.mark.parametrize("missing", ["lost,-1", ["LOST", -1], ["text", "-1"]])
def test_missing_names_words_and_codes(quiet, missing):
    table = quiet(lines("day,n / -1,5 / 0,Lost / 1,-1 / 2,8"), missing=missing)
    np.testing.assert_array_equal(table["value"], [5, NAN, NAN, 8])
    assert table["time"].tolist() == [-1, 0, 1, 2]


@pytest.mark.parametrize("options", [{"step": "30 min"}, {"step": "0.5h"}])
def test_a_step_times_numbered_readings(quiet, options):
    table = quiet(lines("cycle,n / 1,5 / 2,6 / 4,9"), **options)
    assert (table["time"].tolist(), table.attrs["time_unit"]) == ([0, 0.5, 1.5], "h")


def test_time_unit_can_both_name_and_convert(quiet):
    table = quiet(lines("time,n / 0,5 / 90,6"), time_unit="min to h")
    assert (table["time"].tolist(), table.attrs["time_unit"]) == ([0, 1.5], "h")


@settings(max_examples=25, derandomize=True)
@given(
    st.lists(
        st.tuples(st.integers(1, 300), st.integers(1, 6), st.booleans()), min_size=2, max_size=6
    )
)
def test_what_is_known_of_a_reading_survives_our_csv(quiet, readings):
    rows = [
        f"{t},{'<' * below}{n},{10**power},2,1.5" for t, (n, power, below) in enumerate(readings)
    ]
    table = quiet("\n".join(["day,n,d,p,e", *rows]), dilution="d", passage="p", error="e")
    assert table["value"].tolist() == [n * 10**power for n, power, _ in readings]
    pd.testing.assert_frame_equal(quiet(to_csv(table)), table)
    pd.testing.assert_frame_equal(quiet(to_csv(table[table.columns[::-1]])), table)
