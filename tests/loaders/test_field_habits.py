"""What field tables, long lists of wells and spreadsheets do that once was misread."""

import datetime as dt
import io
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fitkit import FitkitError

WELLS = [f"{row}{column}" for row in "AB" for column in range(1, 4)]


def warned(table):
    return [note.code for note in table.attrs["warnings"]]


def yearly(header, *columns):
    rows = ((2001 + i, *row) for i, row in enumerate(zip(*columns, strict=True)))
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize("name", ["footnoted_counts", "species_at_one_site", "minus_one_missing"])
def test_reported_files(name, reference_data, quiet):
    folder = reference_data / "reported"
    right = json.loads((folder / "expected.json").read_text())[f"{name}.csv"]
    table = quiet(folder / f"{name}.csv")
    found = {"n_values": table["value"].count(), "n_series": table["series"].nunique()}
    found["sum_of_values"] = table["value"].sum()
    assert [found[key] for key in right if key in found] == [right[k] for k in right if k in found]
    expected = {"footnoted_counts": ["footnotes"], "minus_one_missing": ["gap_code"]}
    assert warned(table) == expected.get(name, [])


def test_the_reported_effort_turns_the_trend(reference_data, quiet):
    table = quiet(reference_data / "reported" / "effort.csv")
    slope = np.polyfit(table["time"], np.log(table["value"] / table["value_effort"]), 1)[0]
    assert slope == pytest.approx(-0.022, abs=0.003)


@pytest.mark.parametrize("heading", ["Season", "Breeding season"])
def test_seasons_and_footnotes(quiet, heading):
    table = quiet(yearly(f"{heading},pairs", ["12a", "130d", "14 (b)", '"1,500†"', 160, 17]))
    assert table["value"].tolist() == [12, 130, 14, 1500, 160, 17]
    assert (table.attrs["time_unit"], warned(table)) == ("year", ["footnotes"])


def test_months_written_after_their_year(quiet):
    assert quiet("month,n\n2010 Jan,3\n2010 Feb,4\n2010 Mar,9\n")["time"].tolist() == [0, 31, 59]


def test_a_date_beside_its_parts_is_no_loss(quiet):
    rows = "".join(f"2000-04-{day},{day},4,2000,{day + 3}\n" for day in (11, 14, 19))
    table = quiet(f"date,day,month,year,count\n{rows}")
    assert (table["time"].tolist(), warned(table)) == ([0, 3, 8], [])


def test_a_rate_among_stocks_is_pointed_out(quiet):
    stock = [310.5, 288.1, 301.9, 350.2]
    assert warned(quiet(yearly("year,ssb,f", stock, [0.2, 0.3, 0.25, 0.1]))) == ["doubtful_series"]
    assert not warned(quiet(yearly("year,north,south", stock, [1, 0, 1, 1])))


def test_a_multiplier_is_no_footnote(quiet):
    with pytest.raises(FitkitError, match="'12k' is not a number"):
        quiet(yearly("year,count", [900, "12k", 15000]))


@pytest.mark.parametrize(
    ("heading", "values", "right"),
    [
        ("count", [5, -1, 0, -999], [5, np.nan, 0, np.nan]),
        ("density", [0.5, -9, 2, 3], [0.5, np.nan, 2, 3]),
        ("signal", [-1, -2, 30, 40], [-1, -2, 30, 40]),
        ("log10 count", [-1, 0, 1, 2], [0.1, 1, 10, 100]),
    ],
)
def test_codes_for_a_missed_visit(quiet, heading, values, right):
    np.testing.assert_allclose(quiet(yearly(f"year,{heading}", values))["value"], right)


@pytest.mark.parametrize("home", [0, 1, 3])
def test_a_species_at_one_site_is_a_series_and_a_dose_is_not(quiet, home):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"site": np.repeat(list("wxyz"), 8), "year": [*range(2001, 2009)] * 4})
    here = frame["site"] == "wxyz"[home]
    frame = frame.assign(tern=rng.integers(5, 60, 32) * here, fertiliser=5 * here)
    frame[["coot", "teal", "swan"]] = rng.integers(20, 200, (32, 3))
    table = quiet(frame.to_csv(index=False))
    assert table["group"].unique().tolist() == ["tern", "coot", "teal", "swan"]
    assert "fertiliser" in table


def test_words_in_a_column_that_is_left_out_do_no_harm(quiet):
    wolves, moose, shares = [20, 22, 23, 26], [538, 564, 572, 579], [6, 12, 21, "to come"]
    text = yearly("year,wolves,moose,% senescent", wolves, [*moose[:3], "NA yet"], shares)
    np.testing.assert_array_equal(quiet(text)["value"], [*wolves, *moose[:3], np.nan])


@pytest.mark.parametrize(
    "counts", [[12, 45, 80, "1.050", "1.200"], ["1.050", "1.320", "2.100", "2.640", "3.010"]]
)
def test_a_point_among_counts_is_not_silently_a_decimal(quiet, counts):
    text = yearly("year,count", counts)
    assert warned(quiet(text)) == ["decimal_mark"]
    right = [int(str(count).replace(".", "")) for count in counts]
    assert quiet(text, decimal=",")["value"].tolist() == right


def test_thousands_that_a_spreadsheet_made_decimals(quiet, save):
    rows = [["year", "count"], [1, 640], [2, 910], [3, 1.05], [4, 1.32]]
    assert warned(quiet(save(rows, "a.xlsx"))) == ["decimal_mark"]
    assert not warned(quiet(yearly("year,OD", ["1.050", "1.320", "2.100"])))


def measures(well_heading, headings, own_times):
    rows = [
        [well, 14198.4 + i, 10, 600 * t + own_times * i, *(k + (1 + i / 7) ** t for k in (1, 2, 3))]
        for i, well in enumerate(WELLS)
        for t in range(1, 9)
    ]
    return pd.DataFrame(rows, columns=[well_heading, "Focus", "Images", "time (s)", *headings])


@pytest.mark.parametrize("own_times", [False, True])
@pytest.mark.parametrize("well_heading", ["Well", "ScanArea.Name"])
@pytest.mark.parametrize(
    "headings", [["TA", "BCA", "BCANormalized"], ["GFP", "OD600", "OD450"], ["x", "Cells", "y"]]
)
def test_several_measures_of_a_well_are_channels(quiet, own_times, well_heading, headings):
    frame = measures(well_heading, headings, own_times)
    table = quiet(text := frame.to_csv(index=False))
    assert table["series"].unique().tolist() == table["well"].unique().tolist() == WELLS
    assert table["value"].tolist() == frame[headings[1]].tolist()
    assert table.attrs["choices"]["channel"]["values"] == headings
    assert "channels_left_out" in warned(table)
    assert list(table) == ["series", "time", "value", "well"]
    assert quiet(text, channel=headings[0])["value"].tolist() == frame[headings[0]].tolist()


def test_settings_are_no_series_where_each_flask_has_its_own_times(quiet):
    frame = measures("flask", ["signal", "b", "c"], own_times=True).drop(columns=["b", "c"])
    frame["flask"] = "flask " + frame["flask"]
    assert quiet(frame.to_csv(index=False))["value"].tolist() == frame["signal"].tolist()


PLATE = f"time,{','.join(WELLS)}\n" + "".join(f"{t}{f',0.{t + 1}' * 6}\n" for t in range(3))


@pytest.mark.parametrize(
    "text",
    [
        "a,b,c\nd,e,f\n",
        "A,a,b,c\nB,d,e,f\n",
        "".join(f"{well},{name},5\n" for well, name in zip(WELLS, "abcdef", strict=True)),
    ],
)
def test_a_plate_map_without_a_header(quiet, text):
    table = quiet(PLATE, layout=io.StringIO(text))
    assert table["group"][::3].tolist() == list("abcdef")


def test_a_batch_in_which_the_wells_repeat_is_the_plate(quiet):
    rows = [(b, well, t, 0.1 + t / 7) for b in "xy" for well in WELLS for t in range(4)]
    frame = pd.DataFrame(rows, columns=["Batch", "well", "time", "OD"])
    assert quiet(frame.to_csv(index=False))["plate"].tolist() == frame["Batch"].tolist()
    layout = frame[["Batch", "well"]].drop_duplicates().assign(strain=list("abcdefghijkl"))
    table = quiet(frame.to_csv(index=False), layout=io.StringIO(layout.to_csv(index=False)))
    assert table["strain"][::4].tolist() == list("abcdefghijkl")
    apart = frame[(frame["Batch"] == "x") == (frame["well"] < "B")]
    assert "plate" not in quiet(apart.to_csv(index=False))


def test_one_reading_a_well_is_no_time_course(quiet):
    listed = "".join(f"{well},0.{i + 1},{i}00\n" for i, well in enumerate(WELLS))
    for text in (f"well,OD600,GFP\n{listed}", f"{','.join(WELLS)}\n1,2,3,4,5,6\n"):
        with pytest.raises(FitkitError, match="no time course") as refusal:
            quiet(text)
        assert not refusal.value.choices
    for text in (
        f"well,OD600,time\n{re.sub('.00', '0', listed)}",
        f"time,{','.join(WELLS)}\n0,1,2,3,4,5,6\n",
    ):
        assert "one_time" in warned(quiet(text))


def book(path, rows, formats=None):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for cell in workbook.active["A"][1:] if formats else ():
        cell.number_format = formats
    workbook.save(path)
    return path


@pytest.mark.parametrize(
    ("levels", "formats", "told"),
    [
        (["WT", dt.date(2024, 10, 1)], None, "a date"),
        (["WT", "1-Oct"], None, "a date"),
        (["neat", dt.time(1, 10)], None, "a time"),
        ([0, 0.05], "0%", "5% is 0.05"),
        ([0, 0.025], "0.0%", "2.5% is 0.025"),
        ([0, 0.05], "0.00", None),
        ([dt.date(2024, 9, 1), dt.date(2024, 10, 1)], None, None),
    ],
)
def test_labels_that_a_spreadsheet_changed(quiet, tmp_path, levels, formats, told):
    rows = [[level, t, 0.1 + t / 7 + i] for i, level in enumerate(levels) for t in range(4)]
    data = quiet(book(tmp_path / "a.xlsx", [["treatment", "time", "OD"], *rows], formats))
    rows = [[levels[i % 2], well] for i, well in enumerate(WELLS)]
    plate = quiet(PLATE, layout=book(tmp_path / "b.xlsx", [["treatment", "well"], *rows], formats))
    for table in (data, plate):
        notes = [note for note in table.attrs["warnings"] if note.code == "mangled_labels"]
        assert [told in note for note in notes] == [True] * bool(told)


def test_error_cells_are_counted_as_such(quiet, tmp_path):
    table = quiet(book(tmp_path / "a.xlsx", [["time", "OD"], [0, 0.1], [1, "#DIV/0!"], [2, 0.4]]))
    np.testing.assert_array_equal(table["value"], [0.1, np.nan, 0.4])
    assert "1 invalid reading ('#DIV/0!')" in table.attrs["warnings"][0]
