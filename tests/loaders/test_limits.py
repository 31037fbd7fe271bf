import io
import tracemalloc
import zipfile

import openpyxl
import pytest

from fitkit import FitkitError
from fitkit.core import inputs
from fitkit.loaders import limits, read

ROWS = [["time", "n"], [0, 1], [1, 2]]


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(inputs.MAX_FILE_BYTES + 1)
    with pytest.raises(FitkitError, match="over the limit of 500 MB"):
        read(tmp_path / "a.csv")


def test_a_stream_is_refused_once_it_passes_the_limit(monkeypatch):
    monkeypatch.setattr(inputs, "MAX_FILE_BYTES", 10)
    with pytest.raises(FitkitError, match="over the limit"):
        read(io.BytesIO(b"time,n\n0,1\n1,2\n"))


def peak_megabytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_one_very_long_row_does_not_fill_a_huge_rectangle(quiet):
    text = "time,n\n" + "".join(f"{i},1\n" for i in range(2000)) + "," * 10_000
    table, peak = peak_megabytes(lambda: quiet(text))
    assert len(table) == 2000
    assert peak < 20  # the rectangle alone would take 80


def test_lines_after_a_long_gap_keep_their_numbers(quiet):
    text = "time,n" + "," * 60 + "\n0,1\n1,2\n" + "\n" * 20_000 + "2,3\n3,x1x\n4,5\n"
    with pytest.raises(FitkitError, match="line 20005, column 2"):
        quiet(text)


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_too_many_columns(separator, quiet):
    with pytest.raises(FitkitError, match="line 2: it has more columns than the limit of 100,000"):
        quiet(f"time{separator}n\n" + f"1{separator}" * 150_000)


def test_filled_cells_that_span_too_large_a_rectangle(monkeypatch, quiet):
    monkeypatch.setattr(limits, "MAX_CELLS", 100_000)
    with pytest.raises(FitkitError, match="cells or more"):
        quiet("time,n\n" + "0,1\n" * 1000 + "1," * 1000)


def test_a_workbook_that_unpacks_to_a_huge_size(save, monkeypatch):
    path = save(ROWS, "a.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding.xml", " " * 3_000_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2_000_000)
    with pytest.raises(FitkitError, match="unpacks to 3 MB"):
        read(path)


@pytest.mark.parametrize("stray", ["A1048576", "XFD1048576"])
def test_a_stray_cell_far_away_costs_nothing(stray, tmp_path, quiet):
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "notes", "see the next sheet"
    sheet = book.create_sheet("run")
    for row in [["Reader Type:"], ["Time", *(f"A{i}" for i in range(1, 13))]]:
        sheet.append(row)
    for hour in range(3):
        sheet.append([f"{hour}:00:00", *range(hour, hour + 12)])
    sheet[stray] = "stray"
    book.save(tmp_path / "a.xlsx")
    table, peak = peak_megabytes(lambda: quiet(tmp_path / "a.xlsx"))
    assert table["value"].tolist() == [well + hour for well in range(12) for hour in range(3)]
    assert peak < 20


def test_cells_beyond_a_gap_are_named_by_their_place_in_the_workbook(tmp_path, quiet):
    book = openpyxl.Workbook()
    for i, row in enumerate([*ROWS, [2, "x1x"], [3, 4]]):
        for j, cell in enumerate(row):
            book.active.cell(900_000 + i, 5000 + j, cell)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(FitkitError, match="row 900003, column 5001"):
        quiet(tmp_path / "a.xlsx")


@pytest.mark.parametrize(("rows", "message"), [(900_000_000, "cells or more"), (9_000_000, "only")])
def test_rows_that_an_ods_file_repeats(rows, message, save, tmp_path):
    repeated = b'<table:table-row table:number-rows-repeated="%d">' % rows
    with (
        zipfile.ZipFile(save(ROWS, "a.ods")) as old,
        zipfile.ZipFile(tmp_path / "b.ods", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<table:table-row>", repeated, 1))
    with pytest.raises(FitkitError, match=message):
        read(tmp_path / "b.ods")
