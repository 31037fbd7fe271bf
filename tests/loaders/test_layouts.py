import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from fitkit import FitkitError, FitkitWarning
from fitkit.loaders import read

PLATE = [["time", "A1", "A2", "B1", "B2"], [0, 1, 2, 3, 4], [1, 2, 3, 4, 5]]
STRAINS = {"A1": "007", "A2": "NA", "B1": "WT", "B2": "blank"}
LONG = [["Well", "Strain"], *map(list, STRAINS.items())]
GRID = [["strain", 1, 2], ["A", "007", "NA"], ["B", "WT", "blank"]]


def labels(table, name="strain"):
    return table.groupby("series")[name].first().to_dict()


@pytest.mark.parametrize(
    "rows",
    [
        LONG,
        GRID,
        [
            ["My plate"],
            [],
            ["position", "strain"],
            *([w[0].lower() + "0" + w[1], s] for w, s in STRAINS.items()),
        ],
        [["Row", "Col", "Strain"], *([*well, strain] for well, strain in STRAINS.items())],
        [["row", "column", "strain"], *([" AB".index(w[0]), w[1], s] for w, s in STRAINS.items())],
        [["Strain"], ["", 1, 2], *GRID[1:]],
        [["dose", 1, 2], ["A", 1, 2], ["B", 3, 4], *GRID],
        [
            [*row, "", *other]
            for row, other in zip([["dose", 1, 2], ["A", 1, 2], ["B", 3, 4]], GRID, strict=True)
        ],
    ],
)
@pytest.mark.parametrize("name", ["map.csv", "map.xlsx"])
def test_forms_of_layout(rows, name, save):
    table = read(save(PLATE), layout=save(rows, name))
    assert labels(table) == STRAINS
    assert [source["name"] for source in table.attrs["sources"]] == ["data.csv", name]


def test_stacked_grids_give_a_label_each_and_quantities_are_numbers(save):
    layout = save([*GRID, [], ["dose", 1, 2], ["A", 0, 0.5], ["B", "2.5E-04", 1]], "map.csv")
    assert labels(read(save(PLATE), layout=layout), "dose") == {
        "A1": 0,
        "A2": 0.5,
        "B1": 2.5e-4,
        "B2": 1,
    }


def test_a_sheet_of_the_same_workbook(save):
    path = save({"map": GRID, "readings": PLATE}, "a.xlsx")
    assert (
        labels(read(path))
        == labels(read(path, layout="map"))
        == labels(read(path, layout=path))
        == STRAINS
    )
    with pytest.raises(FitkitError, match="Did you mean 'map'"):
        read(path, layout="mapp")


def test_frames_serve_as_data_and_as_layout(save):
    table = read(read(save(PLATE)), layout=pd.DataFrame(LONG[1:], columns=["well", "strain"]))
    assert labels(table) == STRAINS


def test_a_layout_may_label_series_that_are_not_wells(save):
    layout = save([["site", "habitat"], ["north", "wood"], ["south", "moor"]], "map.csv")
    table = read(save("year,north,south\n1,2,3\n2,3,4\n"), layout=layout)
    assert labels(table, "habitat") == {"north": "wood", "south": "moor"}


def test_gen5s_own_layout(save):
    rows = [["Reader Type:", "x"], ["Layout"], ["", 1, 2], *GRID[1:], [600], *PLATE]
    assert labels(read(save(rows)), "well_id") == STRAINS


def test_wells_that_either_side_lacks_are_reported(save):
    with pytest.warns(FitkitWarning) as caught:
        table = read(save(PLATE), layout=save([*LONG[:-1], ["C5", "x"]], "map.csv"))
    assert [str(warning.message) for warning in caught] == [
        "The layout lacks 1 well of the data, kept without labels: B2.",
        "The data lack 1 well of the layout: C5.",
    ]
    assert table.loc[table["well"] == "B2", "strain"].isna().tolist() == [True, True]


def test_one_layout_may_describe_several_plates(save):
    files = [save(PLATE, "p1.csv"), save(PLATE, "p2.csv")]
    rows = [
        [plate, well, plate + strain] for plate in ("p1", "p2") for well, strain in STRAINS.items()
    ]
    layout = save([["plate", "well", "strain"], *rows], "map.csv")
    for source in (files, read(files)):
        assert labels(read(source, layout=layout)) == {f"{p}/{w}": s for p, w, s in rows}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*LONG, ["A1", "other"]], "A1 more than once"),
        ([["well", "strain"], ["H1", "x"]], "share no well"),
        ([["just", "words"], ["no", "wells"]], "found no layout"),
    ],
)
def test_unusable_layouts(rows, message, save):
    with pytest.raises(FitkitError, match=message):
        read(save(PLATE), layout=save(rows, "map.csv"))


def merged(path, *ranges):
    book = openpyxl.load_workbook(path)
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(path)
    return path


BY_ROW = {"A1": "WT", "A2": "WT", "B1": "mut", "B2": "mut"}


@pytest.mark.parametrize(
    ("rows", "ranges"),
    [
        ([["Strain"], ["", 1, 2], ["A", "WT"], ["B", "mut"]], ["A1:C1", "B3:C3", "B4:C4"]),
        (
            [["My plate"], LONG[0], ["A1", "WT"], ["A2"], ["B1", "mut"], ["B2"]],
            ["A1:B1", "B3:B4", "B5:B6"],
        ),
    ],
)
def test_merged_cells_label_all_their_wells(rows, ranges, save):
    assert labels(read(save(PLATE), layout=merged(save(rows, "map.xlsx"), *ranges))) == BY_ROW


def test_merged_cells_of_an_ods_file(save, tmp_path):
    path = save([["strain", 1, 2], ["A", "WT"], ["B", "mut"]], "plain.ods")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "map.ods", "w") as new:
        for name in old.namelist():
            cell = rb"<table:table-cell(?=[^>]*><text:p>(WT|mut)<)"
            spanned = rb'\g<0> table:number-columns-spanned="2"'
            new.writestr(name, re.sub(cell, spanned, old.read(name)))
    assert labels(read(save(PLATE), layout=tmp_path / "map.ods")) == BY_ROW


def test_a_hidden_layout_gives_way_to_the_one_shown(save):
    path = save({"old": [LONG[0], *BY_ROW.items()], "map": GRID, "readings": PLATE}, "a.xlsx")
    book = openpyxl.load_workbook(path)
    book["old"].sheet_state = "hidden"
    book.save(path)
    assert labels(read(path)) == labels(read(save(PLATE), layout=path)) == STRAINS


def test_the_sheet_of_a_layout_that_is_named_as_the_plate(save):
    layout = save({"monday": [LONG[0], *BY_ROW.items()], "tuesday": GRID}, "map.xlsx")
    assert labels(read(save(PLATE, "tuesday.csv"), layout=layout)) == STRAINS


DOSES = [["dose", 1, 2], ["A", 1, 2], ["B", 3, 4]]


@pytest.mark.parametrize("n_files", [1, 2, 3])
def test_layouts_with_different_labels_all_apply(n_files, save):
    files = [save(PLATE, f"p{i}.csv") for i in range(n_files)]
    table = read(files, layout=[save(LONG, "strains.csv"), save(DOSES, "doses.csv")])
    assert table["strain"].tolist()[::2] == list(STRAINS.values()) * n_files
    assert table["dose"].tolist()[::2] == [1, 2, 3, 4] * n_files


def test_layouts_of_one_label_fill_each_other_in_and_never_replace(save):
    halves = [save(LONG[:3], "top.csv"), save([LONG[0], *LONG[3:]], "bottom.csv")]
    assert labels(read(save(PLATE), layout=halves)) == STRAINS
    other = save([LONG[0], *BY_ROW.items()], "other.csv")
    with pytest.warns(FitkitWarning, match="the later is 'strain_2'"):
        table = read(save(PLATE), layout=[save(LONG, "map.csv"), other])
    assert (labels(table), labels(table, "strain_2")) == (STRAINS, BY_ROW)
    with pytest.raises(FitkitError, match="2 layouts for 3 files"):
        read([save(PLATE)] * 3, layout=[other, other])


@pytest.mark.parametrize(
    ("wells", "header"),
    [
        ([101, 102, 111, 112], [100, 110]),
        ([101, 102, 111, 112], [101, 111]),
        ([101, 102, 111, 112], [1, 2]),
        ([1, 2, 11, 12], [1, 2]),
    ],
)
def test_a_bioscreen_map_counts_down_its_columns(wells, header, save):
    data = [["Time", "Blank", *wells], *([f"{h}:00:00", 0, 1, 2, 3, 4] for h in range(3))]
    table = read(save(data), layout=save([["", *header], [1, "a", "c"], [2, "b", "d"]], "map.csv"))
    assert labels(table, "group") == dict(zip(map(str, wells), "abcd", strict=True))


def test_a_grid_of_well_numbers_places_the_labels(save):
    data = [["Time", "Blank", 1, 2, 3, 4], *([f"{h}:00:00", 0, 1, 2, 3, 4] for h in range(3))]
    rows = [["", 1, 2], [1, "a", "b"], [], [2, "c", "d"], [], ["", 1, 2], [1, 1, 2], [2, 3, 4]]
    table = read(save(data), layout=save(rows, "map.csv"))
    assert labels(table, "group") == dict(zip("1234", "abcd", strict=True))


def test_numbered_rows_for_lettered_wells_and_unused_wells_raise_no_alarm(save, quiet):
    rows = [["strain", 1, 2, 3], [1, "WT", "WT", "NA"], [2, "mut", "mut", "empty"]]
    table = quiet(save(PLATE), layout=save(rows, "map.csv"))
    assert (labels(table), table.attrs["warnings"]) == (BY_ROW, [])


def test_a_well_id_beside_the_well_keeps_its_name(save):
    layout = save([["well_id", "well"], *([s, w] for w, s in BY_ROW.items())], "map.csv")
    assert labels(read(save(PLATE), layout=layout), "well_id") == BY_ROW
