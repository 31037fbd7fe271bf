"""Habits of lab books and field records that could be misread."""

import numpy as np
import pytest

from fitkit import FitkitError

from .typed import lines

NAN = float("nan")


@pytest.mark.parametrize(
    ("text", "series"),
    [
        ("day,a,b,Average,StDev / 0,4,6,5,1 / 1,9,12,11,2 / 2,18,22,20,3", ["a", "b"]),
        ("day,a,b,ab mean,c,d,cd mean / 0,1,3,2,5,7,6 / 1,2,6,4,20,30,25", ["a", "b", "c", "d"]),
        ("day,a,b,mean c / 0,1,3,50 / 1,2,6,90", ["a", "b", "mean c"]),
        ("day,a mean,a SD,b mean,b SD / 0,1,.1,2,.1 / 1,2,.2,4,.3", ["a mean", "b mean"]),
        ("day,N,,name,Value / 0,1,,K,9 / 1,2,,, / 2,4,,, / 3,6,,,", ["N"]),
        ("Timestamp,Day,Fox / 2024-03-14 10:00,0,5 / 2024-03-14 10:05,0,6 / 2024-03-16 9:00,2,9",
         ["Fox"]),
        ("time,Well A1,Well A02 / 0,1,2 / 1,2,4", ["A1", "A2"]),
        ("time,A1 (WT),A2 (K12) / 0,1,2 / 1,2,4", ["A1", "A2"]),
        ("site,1990,1991,1992 / a,1,2,3 / b,2,3,4 / Total,3,5,7", ["a", "b"]),
        ("site,day,n / a,0,1 / ditto,1,2 / b,0,5 / ditto,1,6", ["a", "b"]),
        ("WT / day,n / 0,1 / 1,2 / mut / day,n / 0,1 / 1,3", ["WT", "mut"]),
        ("WT / day,a,b / 0,1,1 / 1,2,2 / mut / day,a,b / 0,1,1 / 1,3,4",
         ["WT/a", "mut/a", "WT/b", "mut/b"]),
        ("# day fox / 0 5 / 2 9 / 4 14", ["fox"]),
        ("time,WT (A01),WT (A02) / 0,1,2 / 1,2,4", ["A1", "A2"]),
    ],
)  # fmt: skip
def test_only_measurements_become_series(quiet, text, series):
    assert quiet(lines(text))["series"].unique().tolist() == series


@pytest.mark.parametrize(
    ("cells", "values", "warned"),
    [
        (["1.2 x 10^5", "3*10^-2", "5\xd710\u2076"], [1.2e5, 0.03, 5e6], False),
        (["1,5x10^3", "2,5", "7"], [1500, 2.5, 7], False),
        (["1", "no count", "Not surveyed"], [1, NAN, NAN], False),
        (["1", "2", "TNTC"], [1, 2, NAN], True),
        (["1", "-999", "3"], [1, NAN, 3], True),
        (["-120", "-99", "3"], [-120, -99, 3], False),
    ],
)
def test_spellings_of_values(quiet, cells, values, warned):
    table = quiet("day;n\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells)))
    np.testing.assert_allclose(table["value"], values)
    assert bool(table.attrs.get("warnings")) == warned


@pytest.mark.parametrize(
    ("text", "times", "unit"),
    [
        ("time (h:mm),od / 11:00,1 / 12:30,2 / 1:30,3 / 3:00,4", [11, 12.5, 13.5, 15], "h"),
        ("time,od / 30 min,1 / 1h,2 / 1h30,3", [0.5, 1, 1.5], "h"),
        ("strain,OD_0h,OD_2h,OD_24h / a,1,2,3", [0, 2, 24], "h"),
        ("strain,OD600 (0 min),OD600 (30 min),OD600 (60 min) / a,1,2,3", [0, 0.5, 1], "h"),
        ("site,N_1990,N_1991,N_1995 / a,1,2,3", [1990, 1991, 1995], "year"),
    ],
)
def test_spellings_of_times(quiet, text, times, unit):
    table = quiet(lines(text))
    assert (table["time"].tolist(), table.attrs["time_unit"]) == (times, unit)


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        ("1990 1991 1929 1993 1994", "'1929' at line 4, column 1 is far out of order"),
        ("1990 1991 19992 1993 1994", "'19992' at line 4"),
        ("1990 1992 1991 1993 1994", ""),
        ("1994 1993 1992 1991 1990", ""),
        ("0.30 1.00 1.30 2.00 2.30", "look like hours and minutes"),
        ("0.5 1.0 1.5 2.0 2.5", ""),
        ("0.1 0.2 0.3 0.4 0.5", ""),
    ],
)
def test_suspect_times_are_pointed_out(quiet, times, warning):
    table = quiet("time,n\n" + "".join(f"{time},1\n" for time in times.split()))
    said = " ".join(table.attrs.get("warnings", []))
    assert warning in said if warning else not said


def test_grids_are_read_by_their_times_or_refused(quiet):
    def grids(caption):
        return lines(" / ".join(f"{caption % t} / ,1,2,3 / C,1,2,3 / D,4,5,{t}" for t in (1, 2, 4)))

    table = quiet(grids("Time %d h"))
    assert table.query("well == 'D3'")[["time", "value"]].to_numpy().T.tolist() == [[1, 2, 4]] * 2
    with pytest.raises(FitkitError, match="their times were not found"):
        quiet(grids("Plate number %d"))


def test_a_gap_in_aligned_text_stays_in_its_column(quiet):
    table = quiet(
        lines("time   a      b / 0      0.1    0.5 / 1             0.6 / 2      0.3    0.7")
    )
    np.testing.assert_array_equal(table["value"], [0.1, NAN, 0.3, 0.5, 0.6, 0.7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Day,Count / 0,5 \xb1 1 / 1,9 \xb1 2", "line 2, column 2: '5 \xb1 1' is not a number"),
        ("Day,Cover / 0,5% / 1,9%", "line 2, column 2: '5%' is not a number"),
        ("Day,N / 0, / 1,", "no values under 'N'. If they are formulas"),
        ("site,OD_0h,OD_1h,CFU_0h,CFU_1h / a,1,2,3,4", "several measurements"),
    ],
)
def test_refusals_name_the_cause(quiet, text, message):
    with pytest.raises(FitkitError, match=message):
        quiet(lines(text))


@pytest.mark.parametrize(
    "text",
    [
        "Strain,WT,mut / Time,A1,A2 / 0:00:00,1,2 / 1:00:00,2,4",
        "Strain,Well,0 h,1 h,2 h / WT,A1,1,2,3 / mut,A2,2,4,5",
    ],
)
def test_labels_before_the_well_names_are_kept(quiet, text):
    table = quiet(lines(text))
    assert dict(zip(table["well"], table["strain"], strict=True)) == {"A1": "WT", "A2": "mut"}


def test_a_layout_needs_no_header(quiet, save):
    table = quiet(lines("time,A1,A2 / 0,1,2 / 1,2,4"), layout=save(lines("A01,WT / A02,blank")))
    assert dict(zip(table["well"], table["group"], strict=True)) == {"A1": "WT", "A2": "blank"}
