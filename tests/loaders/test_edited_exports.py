"""Exports with names typed over their wells, and columns that are no wells."""

import openpyxl
import pytest

from fitkit import FitkitError
from fitkit.core.notes import Level

from .instrument_forms import HOURS, incucyte
from .plate_forms import (
    GEN5,
    SECONDS,
    Plate,
    assert_is,
    beside,
    clock,
    gen5_across,
    gen5_table,
    tecan_table,
    turned,
)


def codes(table, key="notes"):
    return [note.code for note in table.attrs[key]]


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize(
    "places", [[2, 3, 4], [0, 1, 2], [21, 22, 23], list(range(22)), list(range(24))]
)
def test_wells_that_the_lab_renamed_are_kept_under_those_names(places, turn, save, quiet):
    rows, expected = tecan_table(Plate()), list(Plate().wells)
    for j in places:
        rows[0][3 + j] = expected[j] = f"strain {j}"
    table = quiet(save(turn(rows)))
    assert list(table["series"].unique()) == list(table["well"].unique()) == expected
    assert table["value"].tolist() == Plate().values.T.ravel().tolist()
    assert table["group"].nunique() == len(places)


def test_a_column_after_the_wells_is_a_culture_only_if_the_plate_has_room(save, quiet):
    rows = [[*row, 0.1 + i / 10 if i else "wt"] for i, row in enumerate(tecan_table(Plate(6)))]
    assert_is(quiet(save(rows)), Plate(6))
    table = quiet(save([[*row[:-2], row[-1]] for row in rows]))
    assert table["series"].iloc[-1] == "wt"
    assert codes(table, "warnings") == ["cultures_beside_wells"]


def test_reads_stay_apart_when_every_well_is_renamed(save, quiet):
    rows = [[f"wt {c}" if c in Plate().wells else c for c in row] for row in gen5_across(Plate())]
    assert quiet(save(rows))["value"].tolist() == Plate().values.T.ravel().tolist()


def test_tables_and_grids_under_a_counter(save, quiet):
    p = Plate()
    table = [["run.skax"], ["Reading", *p.wells], *beside(range(6), p.by_time)]
    grids = [
        r for i in range(6) for r in [["Cycle Nr.", i + 1], ["<>", *p.columns], *p.lettered(i)]
    ]
    for rows in (table, grids):
        result = quiet(save(rows), step="2 h")
        assert result["time"].tolist() == [0, 2, 4, 6, 8, 10] * 24
        assert result["value"].tolist() == p.values.T.ravel().tolist()


def test_times_under_the_heading_of_a_counter(save, quiet):
    p = Plate()
    clock = [f"0{i}:30:00" for i in range(6)]
    result = quiet(save([["Kinetic read", *p.wells], *beside(clock, p.by_time)]))
    assert result["time"].tolist() == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5] * 24
    assert result["value"].tolist() == p.values.T.ravel().tolist()
    assert result.attrs["notes"][0].startswith("Format: BioTek Gen5")


def test_a_name_typed_twice_is_two_replicates(save, quiet):
    rows = tecan_table(Plate(6))
    rows[0][4:6] = "wt", "wt"
    assert quiet(save(rows)).groupby("group")["series"].nunique().to_dict() == {"wt": 2}


def test_another_table_shows_which_wells_were_renamed(save, quiet):
    rows = gen5_across(Plate())
    next(row for row in rows if "T° OD:750" in row)[4] = "wt"
    for channel in (600, 750):
        table = quiet(save(rows), channel=channel)
        assert set(table.loc[table["group"] == "wt", "well"]) == {"A3"}


@pytest.mark.parametrize("banner", [GEN5, []])
@pytest.mark.parametrize("at", [1, 4, 7])
@pytest.mark.parametrize(
    ("name", "first"), [("Air temp.", 30), ("Humidity", 0.8), ("mean", 0.5), ("SD", 0.01)]
)
def test_columns_that_are_no_cultures(banner, at, name, first, save, quiet):
    p = Plate(6)
    rows = [["Time", *p.wells], *beside(map(clock, SECONDS), p.by_time)]
    for i, row in enumerate(rows):
        row.insert(at, first + i / 100 if i else name)
    table = quiet(save([*banner, *rows]))
    assert_is(table, p)
    assert [n.level for n in table.attrs["notes"] if name in n] == [Level.CHOICE]


def test_an_unknown_column_far_larger_than_the_wells_is_left_out_with_a_warning(save, quiet):
    rows = [[*row, 900 + i if i else "lamp"] for i, row in enumerate(tecan_table(Plate(6)))]
    table = quiet(save(rows))
    assert_is(table, Plate(6))
    assert codes(table, "warnings") == ["not_wells"]


def test_first_readings_without_a_time_are_not_a_label(save, quiet):
    rows = gen5_table(Plate(), "600")
    rows[1][0] = ""
    table = quiet(save([*GEN5, *rows]))
    assert list(table.columns) == ["series", "time", "value", "well"]
    assert codes(table, "warnings") == ["untimed"]


def test_each_of_incucytes_images_is_a_series_in_its_well(save, quiet):
    rows = incucyte(Plate(6))
    rows[2][2:] = [f"B{j}, Image {i}" for j in (2, 3) for i in (1, 2, 3)]
    table = quiet(save(rows), layout=save("well,drug\nB2,no\nB3,yes\n", "map.csv"))
    last = table.iloc[-1][["series", "well", "image", "drug"]].tolist()
    assert last == ["B3, Image 3", "B3", "3", "yes"]
    assert table.attrs["value_name"] == "Confluence"
    assert "images" in codes(table)


def test_options_that_name_columns_are_obeyed_or_refused(save, quiet):
    path = save(gen5_across(Plate()))
    assert_is(quiet(path, time="Time", series="well"), Plate())
    assert_is(quiet(path, value="OD:750"), Plate().other(2))
    assert list(quiet(path, value=["A2", "B01"])["series"].unique()) == ["A2", "B1"]
    with pytest.raises(FitkitError, match="its own times and wells"):
        quiet(path, time="T° OD:600")
    single = quiet(save(tecan_table(Plate())), time="Cycle Nr.", value="A1")
    assert single["time"].tolist() == [1, 2, 3, 4, 5, 6]


def test_a_label_merged_over_its_wells(save, quiet):
    path = save([["Strain", "", "", "wt", "", "", "mut"], *tecan_table(Plate(6))], "a.xlsx")
    book = openpyxl.load_workbook(path)
    book.active.merge_cells("D1:F1")
    book.active.merge_cells("G1:I1")
    book.save(path)
    assert quiet(path).groupby("well")["strain"].first().tolist() == ["wt"] * 3 + ["mut"] * 3


def test_a_bioscreen_table_with_a_renamed_well_and_a_row_of_totals(save, quiet):
    head = ["Time", "Blank", "1.0", "wt", *range(3, 13), "mean"]
    body = [[clock(s), 0, *(i + j / 100 for j in range(13))] for i, s in enumerate(SECONDS)]
    table = quiet(save([head, *body, ["Total", *[9] * 14]]))
    assert list(table["series"].unique()) == ["1", "wt", *map(str, range(3, 13))]
    assert (table["value"].max(), codes(table, "warnings")) == (5.11, ["untimed"])


def test_a_row_of_totals_is_no_reading_though_its_times_add_up(save, quiet):
    table = quiet(save([*incucyte(Plate(6)), ["Total", sum(HOURS), *[5] * 6]]))
    assert_is(table, Plate(6))
    assert codes(table, "warnings") == ["untimed"]
