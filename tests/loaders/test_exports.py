"""One known plate, written in the forms that instruments use, must always read the same."""

import datetime as dt
import random
import warnings
from io import BytesIO

import numpy as np
import pytest

from fitkit import FitkitError, FitkitWarning
from fitkit.loaders import read

from .plate_forms import (
    FORMS,
    GEN5,
    SECONDS,
    TECAN,
    Plate,
    assert_is,
    beside,
    bmg_grids,
    clock,
    gen5_across,
    softmax_grids,
    tecan_down,
    tecan_table,
    tecan_without_banner,
    turned,
    unknown_maker_grids,
)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("size", "name", "separator"), [(6, "a.csv", ","), (96, "a.txt", "\t"), (24, "a.xlsx", "")]
)
def test_every_form_reads_to_the_same_plate(form, size, name, separator, save, quiet):
    assert_is(quiet(save(form(Plate(size)), name, separator)), Plate(size))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_saved_again_by_a_german_spreadsheet(form, save, quiet):
    rows = turned(turned(form(Plate())))
    rows = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in rows]
    assert_is(quiet(save(rows, separator=";", encoding="cp1252")), Plate())


@pytest.mark.parametrize("form", [tecan_down, gen5_across, bmg_grids, softmax_grids])
@pytest.mark.parametrize("size", [384, 1536])
def test_large_plates(form, size, save, quiet):
    assert_is(quiet(save(form(Plate(size)))), Plate(size))


def test_other_channels_are_listed_and_can_be_chosen(save):
    path = save(gen5_across(Plate()))
    with pytest.warns(FitkitWarning, match="'OD:600', not 'OD:750', 'GFP:485,528'; channel="):
        read(path)
    assert_is(read(path, channel="gfp"), Plate().other(900))
    assert_is(read(path, channel=750), Plate().other(2))
    with pytest.raises(FitkitError, match="could be 'OD:750', 'OD:600'"):
        read(path, channel="OD")
    with pytest.raises(FitkitError, match="Did you mean 'OD:600'"):
        read(path, channel="OD600")


def test_gen5s_unquoted_comma_does_not_shift_the_wells(save):
    text = save(gen5_across(Plate())).read_text(encoding="utf-8").replace('"', "")
    assert_is(read(save(text), channel="GFP:485,528"), Plate().other(900))


def test_the_longest_run_is_read_and_the_rest_are_listed(save):
    path = save(
        {"short": tecan_table(Plate().other(2))[:4], "long": tecan_table(Plate())}, "a.xlsx"
    )
    with pytest.warns(FitkitWarning, match=r"sheet 'long', not those on 'short' \(3 times\)"):
        assert_is(read(path), Plate())
    assert read(path, sheet="short")["time"].max() == read(path, sheet=1)["time"].max() == 1


def test_a_run_continued_in_a_second_table_is_one_run(save):
    head, *body = tecan_table(Plate())
    assert_is(read(save([["OD"], head, *body[:3], [], ["OD"], head, *body[3:]])), Plate())


def test_overflow_is_missing_and_counted_and_empty_wells_are_left_out(save):
    plate = Plate(6)
    plate.by_time = [
        ["OVER" if i > 3 else 1.0, "", *row[2:]] for i, row in enumerate(plate.by_time)
    ]
    with pytest.warns(FitkitWarning, match=r"2 overflow readings \('OVER'\)"):
        table = read(save(tecan_table(plate)))
    assert table["value"].isna().tolist()[:7] == [False] * 4 + [True] * 2 + [False]
    assert "A2" not in set(table["well"])
    assert "Left out 1 empty well: A2." in table.attrs["notes"]


def test_unread_rows_of_a_grid_without_letters_keep_their_place(save, quiet):
    rows = softmax_grids(Plate())
    rows = [row[:2] if len(row) > 3 and row[1] == 37.0 else row for row in rows]
    table = quiet(save(rows, separator="\t"))
    assert table["value"].tolist() == Plate().values[:, 6:].T.ravel().tolist()
    assert table["well"].iloc[0] == "B1"


@pytest.mark.parametrize("number_format", ["h:mm:ss", "[h]:mm:ss", "General"])
def test_spreadsheet_times_past_a_day(number_format, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Start Kinetic", "Runtime 25:30:00 (HH:MM:SS), Interval 1:30:00"])
    book.active.append(["Time", *Plate().wells])
    for i, row in enumerate(beside([s / 86400 for s in SECONDS], Plate().by_time), 3):
        book.active.append(row)
        book.active.cell(i, 1).number_format = number_format
    book.save(tmp_path / "a.xlsx")
    assert_is(read(tmp_path / "a.xlsx"), Plate())


def test_a_clock_that_starts_again_at_24_hours(save):
    rows = [[dt.time(hour % 24).isoformat(), 0.1, 0.2] for hour in range(0, 60, 2)]
    with pytest.warns(FitkitWarning, match="starts again"):
        table = read(save([*GEN5, ["Time", "A1", "A2"], *rows]))
    assert table["time"].tolist() == 2 * list(range(0, 60, 2))


@pytest.mark.parametrize("wells", [range(1, 13), range(101, 104), ["Well 101", "Well 102"]])
def test_bioscreen(wells, save):
    rows = [[clock(s), 0.0, *(s / 1e5 + i for i in range(len(wells)))] for s in SECONDS]
    table = read(save([["Label"], ["Info"], ["Time", "Blank", *wells], *rows], encoding="utf-16"))
    assert list(table["well"].unique()) == [str(well).removeprefix("Well ") for well in wells]
    assert table.iloc[-1][["time", "value"]].tolist() == [25.5, 0.918 + len(wells) - 1]


def test_a_single_read_is_not_taken_for_a_time_course(save):
    with pytest.raises(FitkitError, match="without times"):
        read(save([*TECAN, ["<>", *Plate(96).columns], *Plate(96).lettered(0)]))


def test_a_garbled_time_is_an_error_and_not_the_end_of_the_table(save):
    rows = tecan_table(Plate())
    rows[3][1] = "36x0"
    with pytest.raises(FitkitError, match="line 4, column 2: '36x0' is not a time"):
        read(save(rows))


def test_several_files_give_one_table(save):
    paths = [save(tecan_table(Plate(6, scale)), f"day{scale}.csv") for scale in (1, 2)]
    table = read(paths)
    assert table["series"].nunique() == 12
    assert table.iloc[-1][["series", "well", "plate"]].tolist() == ["day2/B3", "B3", "day2"]
    assert [source["name"] for source in table.attrs["sources"]] == ["day1.csv", "day2.csv"]


def damaged(data, rng):
    at = rng.randrange(len(data))
    return rng.choice(
        [
            data[:at],
            data[at:],
            data[:at] + rng.randbytes(6) + data[at + 6 :],
            data[:at] + data[at + 40 :],
        ]
    )


@pytest.mark.parametrize("form", FORMS)
def test_damaged_files_give_our_error_or_a_table(form, save):
    rng = random.Random(0)
    for name, repeats in (("a.csv", 12), ("a.xlsx", 2)):
        data = save(form(Plate(6)), name).read_bytes()
        for _ in range(repeats):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FitkitWarning)
                try:
                    assert np.isfinite(read(BytesIO(damaged(data, rng)))["time"]).all()
                except FitkitError as error:
                    assert str(error).startswith("the open file")


@pytest.mark.parametrize("form", [tecan_table, tecan_without_banner, unknown_maker_grids])
def test_a_file_cut_within_its_last_line_is_noticed(form, save):
    with pytest.warns(FitkitWarning, match="cut short"):
        read(BytesIO(save(form(Plate())).read_bytes()[:-20]))
