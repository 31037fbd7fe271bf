"""Pieces of one run are joined, and other plates never are. All readings are simulated."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit import FitkitError

from .conftest import as_text

WELLS = [f"{row}{column}" for row in "AB" for column in range(1, 7)]
RATES = np.linspace(0.4, 0.9, 12)
BEGAN = dt.datetime(2024, 2, 3, 20, 0)


def density(hours, rates=RATES):
    return 0.09 + 1 / (1 + 99 * np.exp(-np.outer(hours, rates)))


def table(hours, values):
    body = [
        [i + 1, 3600 * hour, *row]
        for i, (hour, row) in enumerate(zip(hours.tolist(), values.tolist(), strict=True))
    ]
    return [["Cycle Nr.", "Time [s]", *WELLS], *body]


def piece(start, end, age=None, rates=RATES, name="OD", form="%d/%m/%Y %H:%M:%S"):
    """Readings from `start` to `end` h, of cultures that were `age` h old at the first."""
    hours = np.arange(0, end - start + 0.01, 0.5)
    values = density(hours + (start if age is None else age), rates)
    stamp = (BEGAN + dt.timedelta(hours=start)).strftime(form)
    return [["Start Time:", stamp], [], [name], *table(hours, values), []]


def assert_one_run(result, hours):
    assert result["series"].tolist() == np.repeat(WELLS, len(hours)).tolist()
    np.testing.assert_allclose(result["time"], np.tile(hours, 12), atol=1e-9)
    np.testing.assert_allclose(result["value"], density(hours).T.ravel())
    assert [note.code for note in result.attrs["notes"]].count("runs_joined") == 1
    assert result.attrs["warnings"] == []


HOURS = np.r_[0:4.1:0.5, 5:14.1:0.5]


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%Y-%m-%d %H:%M"])
def test_sheets_in_any_order_across_midnight(form, save, quiet):
    path = save({"late": piece(5, 14, form=form), "early": piece(0, 4, form=form)}, "a.xlsx")
    assert_one_run(quiet(path), HOURS)
    assert quiet(path, sheet="late")["time"].max() == 9


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(1, 5), st.sampled_from([0.5, 1, 2])), min_size=2, max_size=4))
def test_tables_of_one_sheet_wherever_the_run_was_cut(quiet, cuts):
    rows, hours, start = [], [], 0
    for length, pause in cuts:
        rows = piece(start, start + length) + rows
        hours += np.arange(start, start + length + 0.01, 0.5).tolist()
        start += length + pause
    assert_one_run(quiet(as_text(rows)), np.array(hours))


def test_a_second_loop_under_another_name(save, quiet):
    path = save([*piece(0, 4, name="Abs600"), *piece(5, 14, name="Abs600_Copy1")])
    assert_one_run(quiet(path), HOURS)
    assert quiet(path, channel="Abs600_Copy1")["time"].max() == 9


def test_files(save, quiet):
    result = quiet([save(piece(5, 14), "b.csv"), save(piece(0, 4), "a.csv")])
    assert_one_run(result, HOURS)
    assert set(result["plate"]) == {"a"}
    assert len(result.attrs["sources"]) == 2


def test_files_dated_as_gen5_dates_them(save, quiet):
    def export(start, end, date, time):
        return [["Date", date], ["Time", time], ["Reader Type:", "x"], *piece(start, end)[2:]]

    early, late = export(0, 4, "2/3/2024", "8:00:00 PM"), export(5, 14, "2/4/2024", "1:00:00 AM")
    assert_one_run(quiet([save(early, "a.csv"), save(late, "b.csv")]), HOURS)


def test_files_without_dates_whose_times_go_on(save, quiet):
    parts = [save(table(h, density(h)), f"{h[0]}.csv") for h in np.split(HOURS, [9])]
    assert_one_run(quiet(parts), HOURS)


FEW = np.r_[0.9, 0.9, np.zeros(10)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        pytest.param(piece(0, 14), piece(14.5, 20, age=0), id="a fresh plate"),
        pytest.param(piece(0, 14, 0, FEW), piece(14.5, 20, 0, FEW), id="fresh, and mostly blanks"),
        pytest.param(piece(0, 6), piece(6.5, 9, rates=RATES[::-1]), id="other cultures"),
        pytest.param(piece(0, 20), piece(48, 52), id="days later"),
        pytest.param(piece(0, 6), piece(0.1, 4, age=6), id="at the same time"),
    ],
)
def test_separate_plates_stay_separate(first, second, save, quiet):
    book = quiet(save({"one": first, "two": second}, "a.xlsx"))
    assert [note.code for note in book.attrs["warnings"]] == ["sheets_left_out"]
    assert quiet([save(first, "a.csv"), save(second, "b.csv")])["series"].nunique() == 24


def test_files_with_other_layouts_are_other_plates(save, quiet):
    files = [save(piece(0, 4), "a.csv"), save(piece(5, 14), "b.csv")]
    maps = [save([["well", "strain"], *([w, s] for w in WELLS)], f"{s}.csv") for s in "xy"]
    assert quiet(files, layout=maps)["series"].nunique() == 24


def hide(path, name):
    book = openpyxl.load_workbook(path)
    book[name].sheet_state = "hidden"
    book.save(path)
    return path


def test_a_hidden_sheet_is_read_only_by_name(save, quiet):
    path = hide(save({"shown": piece(0, 2), "old": piece(0, 9)}, "a.xlsx"), "old")
    assert quiet(path)["time"].max() == 2
    assert "hidden_sheets" in [note.code for note in quiet(path).attrs["notes"]]
    assert quiet(path, sheet="old")["time"].max() == 9
    path = hide(save({"shown": [["words"]], "old": piece(0, 9)}, "b.xlsx"), "old")
    with pytest.raises(FitkitError, match=r"Hidden sheets \('old'\)"):
        quiet(path)


@pytest.mark.parametrize(
    ("names", "ends", "code"),
    [
        (("raw", "cleaned"), [9, 2], "sheets_left_out"),
        (("Sheet2", "Sheet3"), [9, 9], "sheets_differ"),
    ],
)
def test_workbooks_give_the_same_sheet_if_its_name_means_anything(names, ends, code, save, quiet):
    books = [
        save(dict(zip(names, [piece(0, a), piece(0, b)], strict=True)), f"{a}.xlsx")
        for a, b in ((9, 2), (2, 9))
    ]
    result = quiet(books)
    assert result.groupby("plate", sort=False)["time"].max().tolist() == ends
    assert result.attrs["warnings"][0].code == code
