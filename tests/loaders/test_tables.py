"""Tables as people type them."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from fitkit import FitkitError, FitkitWarning, datasets
from fitkit.loaders import read

NAN = float("nan")


def content(text):
    """Tables are written on one line here, with ` / ` between the rows."""
    return io.BytesIO(text.replace(" / ", "\n").encode())


def as_dict(table):
    return {
        name: dict(zip(rows["time"], rows["value"], strict=True))
        for name, rows in table.groupby("series")
    }


TWO = {"a": {0: 1, 1: 2, 2: 4}, "b": {0: 5, 1: 6, 2: 8}}


@pytest.mark.parametrize(
    "text",
    [
        "time,a,b / 0,1,5 / 1,2,6 / 2,4,8",
        "b,a,Time (h) / 8,4,2 / 5,1,0 / 6,2,1",
        "t,a,b,Temp / 0,1,5,37.1 / 1,2,6,37.0 / 2,4,8,36.9",
        "time,0,1,2 / a,1,2,4 / b,5,6,8",
        "site,0,1,2 / a,1,2,4 / b,5,6,8",
        "site,t0,t1,t2 / a,1,2,4 / b,5,6,8",
        ",0h,60 min,2:00:00 / a,1,2,4 / b,5,6,8",
        "time,a,time,b / 0,1,2,8 / 1,2,0,5 / 2,4,1,6",
        "site,a,a,a,b,b,b / time,0,1,2,0,1,2 / count,1,2,4,5,6,8",
        "site,day,n / a,0,1 / ,1,2 / ,2,4 / b,0,5 / ,1,6 / ,2,8",
        "site,day,n,temp / a,0,1,9.5 / b,0,5,9.7 / a,1,2,9.1 / b,1,6,9.5 / a,2,4,9 / b,2,8,9.9",
        "site name  day  n / a  0  1 / a  1  2 / a  2  4 / b  0  5 / b  1  6 / b  2  8",
        '"",time,a,b / 1,0,1,5 / 2,1,2,6 / 3,2,4,8',
        "time a b / 1 0 1 5 / 2 1 2 6 / 3 2 4 8",
        "sep=; / time;a;b / 0;1,0;5 / 1;2;6 / 2;4;8",
        "| time | a | b | / |---|---|---| / | 0 | 1 | 5 | / | 1 | 2 | 6 | / | 2 | 4 | 8 |",
        "Date,2024-01-01 / Year,2024 / , / time,a,b / h,OD,OD / 0,1,5 / 1,2,6 / 2,4,8 / By Al",
    ],
)
def test_shapes(text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = as_dict(read(content(text)))
    assert {name.removesuffix(" (OD)"): values for name, values in found.items()} == TWO


@pytest.mark.parametrize(
    ("header", "cells", "options", "times", "unit"),
    [
        ("Time_s", "0|900", {}, [0, 900], "s"),
        ("Time (min)", "0|90", {"time_unit": "hours"}, [0, 1.5], "h"),
        ("time", "0|90", {"time_unit": "day"}, [0, 90], "day"),
        ("YEAR", "1990|1992", {}, [1990, 1992], "year"),
        ("year", "2000-01|2001-02", {}, [2000, 2001], "year"),
        ("time", "0:30:00|49:15:00|2.03:00:00", {}, [0.5, 49.25, 51], "h"),
        ("time", "0|900s|1 h 30 min|1d 2h", {}, [0, 0.25, 1.5, 26], "h"),
        ("time", "Day 1|3 days", {}, [1, 3], "day"),
        ("time", "0:00|30:00|1:30:00", {}, [0, 0.5, 1.5], "h"),
        ("time", "0:00|23:30|24:30:00", {}, [0, 23.5, 24.5], "h"),
        ("time", "0:00|58:30", {"clock": "h:mm"}, [0, 58.5], "h"),
        ("time", "0:00|45:00", {"clock": "m:ss"}, [0, 0.75], "h"),
        ("Time (hh:mm)", "0:00|58:30", {}, [0, 58.5], "h"),
        ("date", "03/04/2020|13/04/2020", {}, [0, 10], "day"),
        ("date", "03/04/2020|03/13/2020", {}, [0, 9], "day"),
        ("date", "03.04.2020|04.04.2020", {}, [0, 1], "day"),
        ("date", "03/04/2020|04/04/2020", {"date_order": "mdy"}, [0, 31], "day"),
        ("date", "3 Apr 2020|April 13, 2020|14-Apr-2020", {}, [0, 10, 11], "day"),
        ("date", "20200228|20200301", {}, [0, 2], "day"),
        ("date", "1900-01-01|1901-01-01", {}, [1900, 1901], "year"),
        ("when", "2020-01-01T10:00:00Z|2020-01-02T13:30:00+01:00", {}, [0, 26.5], "h"),
        ("date;time", "2020-01-01;10:00 PM|2020-01-02;02:00", {}, [0, 4], "h"),
        ("year;month", "2020;Jan|2020;Mar|2021;Jan", {}, [0, 60, 366], "day"),
    ],
)
def test_times(header, cells, options, times, unit):
    rows = [f"{header};count", *(f"{cell};5" for cell in cells.split("|"))]
    table = read(content("\n".join(rows)), **options)
    assert (table["time"].tolist(), table.attrs["time_unit"]) == (times, unit)


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ("1,234|1,234,567", {}, [1234, 1234567]),
        ("1,234|0,5", {}, [1.234, 0.5]),
        ("1.234|1.234,5", {}, [1234, 1234.5]),
        ("1\xa0234,5|1'234", {}, [1234.5, 1234]),
        ("1,234|2,345", {"decimal": ","}, [1.234, 2.345]),
        ("1,234|2,345", {"decimal": "."}, [1234, 2345]),
        ("1.5E3|\u22122|NA|n/a|-|", {}, [1500, -2, NAN, NAN, NAN, NAN]),
    ],
)
def test_numbers(cells, options, values):
    rows = ["day;count", *(f"{i};{cell}" for i, cell in enumerate(cells.split("|")))]
    np.testing.assert_array_equal(read(content("\n".join(rows)), **options)["value"], values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,value", "no rows of data"),
        ("time / 0 / 1", "only one column"),
        ("time,strain / 0,a / 1,a", "no column of values"),
        ("strain,replicate,value / a,1,1 / a,1,2 / a,2,3", "no time column.*time="),
        ("time,value / 0,1 / 1,abc / 2,3", "line 3, column 2: 'abc' is not a number"),
        ("time,value / 0,1 / 1,10\u2076 / 2,3", "is not a number"),
        ("time,value / 0,1 / x,2 / 2,3", "line 3, column 1: 'x' is not a time"),
        ("time,value / 5,1 / 1:00:00,2", "bare number"),
        ("year;count / 1990;1,234 / 1991;1,534", "'1,234' could be 1234 or 1.234.*decimal="),
        ("year;count / 1990;1.234 / 1991;1.534", "decimal="),
        ("year;count / 1990;1.5 / 1991;1,5", "one decimal mark"),
        ("year,count / 1990,1,234 / 1991,1,534", "3 fields, but the header has 2"),
        ("time,od / 58:00,1 / 59:00,2", "clock="),
        ("date,n / 03/04/2020,1 / 04/04/2020,2", "date_order="),
        ("date,n / 2020-02-30,1 / 2020-03-01,2", "'2020-02-30' is not a date"),
        ("year,count,density / 1990,1,2 / 1991,2,3", "'count', 'density'.*value="),
        ("site,year,fox,hare / a,1,1,2 / a,2,2,3 / b,1,5,6 / b,2,7,8", "'fox', 'hare'.*value="),
        ("time,a / 0,1 / 1,2 / time,b / 0,1 / 1,2", "line 4: a second table"),
        ("%PDF-1.7", "a PDF"),
    ],
)
def test_what_cannot_be_read_says_why(text, message):
    with pytest.raises(FitkitError, match=message):
        read(content(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "cuont"}, "Did you mean 'count'"),
        ({"time": "yaer"}, "Did you mean 'year'"),
        ({"time_unit": "dys"}, "Did you mean 'day'"),
        ({"decimal": "x"}, "Unknown decimal"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"sheet": "a"}, "not a workbook"),
        ({"channel": "a"}, "not a plate export"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(FitkitError, match=message):
        read("elk", **options)


@pytest.mark.parametrize(
    ("text", "message", "n_rows"),
    [
        ("year,count,rain / 1,1,2 / 2,2,3", "Left out 'rain'", 2),
        ("site,year,n / a,1,1 / a,2,2 / Total,3,3", "1 row below the table", 2),
        ("site,year,n / a,,  / a,2,2 / a,3,3", "1 row without a time", 2),
        ("year,n / 1,#DIV/0! / 2,2", "1 invalid reading", 2),
        ("0,1 / 1,2 / 2,4", "No column is named as time", 3),
        ("site,t,n / x,0,1 / x,1,1 / X,0,1 / X,1,2", "differ only in letter case", 4),
        ("year,a,b / 1,1,2 / 2,2,3 / 3,4", "cut short", 6),
        ("t,n / 0,1 / 1,2 / 2,3 / 3,4 / 0,2 / 1,3 / 2,4 / 3,5", "separate series", 8),
    ],
)
def test_nothing_is_lost_in_silence(text, message, n_rows):
    with pytest.warns(FitkitWarning, match=message):
        table = read(content(text))
    assert len(table) == n_rows
    assert set(table.attrs["warnings"]) <= set(table.attrs["notes"])


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("day,hour,n / 1,6,1 / 1,18,2 / 2,6,3 / 2,18,4", [1.25, 1.75, 2.25, 2.75]),
        ("day,time,n / 1,6:00:00,1 / 1,18:00:00,2 / 2,6:00:00,3", [1.25, 1.75, 2.25]),
        ("day,hour,n / 1,0,1 / 1,30,2 / 1,60,3 / 2,0,1 / 2,30,2 / 2,60,4", [0, 30, 60] * 2),
    ],
)
def test_two_time_columns_that_differ_are_never_settled_in_silence(text, times):
    with pytest.warns(FitkitWarning, match="time="):
        assert read(content(text))["time"].tolist() == times


@pytest.mark.parametrize(
    "header", ["Tübingen,Tempe", "Temp 30,Temp 37", "control,treatment", "SD,YPD", "D,H", "1 h,2 h"]
)
def test_series_whose_names_resemble_other_things(header):
    table = read(content(f"t,{header} / 0,1,5 / 1,2,6 / 2,4,8"))
    assert list(table["series"].unique()) == header.split(",")


def test_labels_together_name_a_series_and_quantities_are_numbers():
    rows = [
        f"{s},{c},{t},{t + 1}" for s in ("007", "NA", "1E5") for c in (0, 0.49) for t in (0, 1, 2)
    ]
    table = read(content("\n".join(["Strain,conc,time,OD", *rows])))
    assert list(table["series"].unique()[:3]) == ["007/0", "007/0.49", "NA/0"]
    assert list(table.loc[table["conc"] <= 0.1, "strain"].unique()) == ["007", "NA", "1E5"]


@pytest.mark.parametrize(
    "text", ["time,WT,WT,mut,mut", "time,WT,,mut,", ",WT,,mut, / time,1,2,1,2"]
)
def test_replicate_columns_share_a_group(text, quiet):
    table = quiet(content(f"{text} / 0,1,2,3,4 / 1,2,3,4,5"))
    assert table.groupby("series", sort=False)["group"].first().tolist() == [
        "WT",
        "WT",
        "mut",
        "mut",
    ]


@pytest.mark.parametrize(
    ("header", "is_plate"), [("A01,B2", True), ("S1,S2", False), ("N1,N2", False)]
)
def test_sites_are_not_taken_for_wells(header, is_plate):
    assert ("well" in read(content(f"time,{header} / 0,1,2 / 1,2,3"))) == is_plate


def test_options_name_the_columns():
    text = "site,when,fox,hare / a,1,1,2 / a,2,2,3 / b,1,5,6 / b,2,7,8"
    table = read(content(text), time="WHEN", value="fox,hare", series="site")
    assert as_dict(table)["b/hare"] == {1: 6, 2: 8}


@pytest.mark.parametrize("name", ["fox", "yeast", "carlson_yeast", "elk"])
@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_bundled_tables_saved_as_workbooks(name, suffix, save):
    frame = pd.read_csv(datasets.path(name))
    rows = [
        ["A title"],
        [],
        ["", *frame.columns],
        *(["", *row] for row in frame.astype(object).fillna("").to_numpy()),
    ]
    path = save({"about": [["Counted by hand"]], "counts": rows}, f"a.{suffix}")
    pd.testing.assert_frame_equal(read(path), datasets.load(name))


def test_a_fault_in_the_main_sheet_does_not_lead_to_another(save):
    main = [["year", "n"], *([year, "x" if year == 5 else 1] for year in range(20))]
    path = save({"small": [["year", "n"], [1, 2], [2, 3]], "main": main}, "a.xlsx")
    with pytest.raises(FitkitError, match="sheet 'main', row 7, column 2"):
        read(path)


def test_a_guessed_encoding_is_stated_and_can_be_overridden(save):
    path = save("site,year,n\nМосква,1,2\nМосква,2,3\n", encoding="cp1251")  # noqa: RUF001
    with pytest.warns(FitkitWarning, match="encoding="):
        read(path)
    assert read(path, encoding="cp1251")["site"][0] == "Москва"


def test_standard_input_and_missing_files(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(content("day,n / 0,1 / 1,2")))
    assert read("-")["value"].tolist() == [1, 2]
    with pytest.raises(FitkitError, match="Did you mean 'yeast'"):
        read("yeats")
    with pytest.raises(FitkitError, match="it is a folder"):
        read(tmp_path)
