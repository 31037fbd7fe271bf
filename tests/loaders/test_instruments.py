"""Habits of instruments and of their users, each on a small file that we made up."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.loaders.plates.instruments import INSTRUMENTS

from .conftest import as_text
from .test_exports import (
    GEN5,
    SECONDS,
    Plate,
    assert_is,
    beside,
    bmg_across,
    clock,
    gen5_across,
    gen5_table,
    magellan_down,
    softmax_grids,
    tecan_across,
    tecan_table,
    turned,
)

HOURS = [s / 3600 for s in SECONDS]


def readings(p):
    """The number of each reading, its time, the padded well and the value."""
    return [
        (i + 1, s, f"{well[0]}{int(well[1:]):02}", value)
        for i, s in enumerate(SECONDS)
        for well, value in zip(p.wells, p.by_time[i], strict=True)
    ]


def victor_list(p):
    head = ["Plate", "Repeat", "Well", "Type", "Time", "GFP (Counts)", "Time", "Abs @ 600 (A)"]
    body = [[1, n, w, "M", clock(s + 60), 900, clock(s), v] for n, s, w, v in readings(p)]
    trailer = [["Plate", "Repeat", "End time"], [1, 1, "10:00:00 AM"], [0.1] * 12, ["Protocol"]]
    return [head, *body, *trailer]


def victor_nivo(p):
    head = [["WELL RESULTS"], ["", "Cycle", *range(1, 7)], ["", "Plate", *[1] * 6]]
    body = beside(p.wells, [""] * len(p.wells), p.by_well)
    return [*head, ["Well", "Time(s)", *SECONDS], *body, ["PARAMETERS"], ["version", "5.0.0"]]


def biolector_one(p):
    sets = [["FILTERSET", "NAME", "EX", "EM"], [1, "GFP", 488, 520], [2, "Scatter", 620, 620], []]
    head = ["READING", "WELLNUM", "FILTERSET", "TIME [h]", "AMPLITUDE", "ACT TEMP [°C]"]
    body = [
        line
        for n, s, w, v in readings(p)
        for line in (
            [f"C{n}", w, 1, s / 3600, 0.5, 30],
            ["R", "", 2, s / 3600, 150, 30],
            [f"C{n}", w, 2, s / 3600, v, 30],
        )
    ]
    return [["DEVICE", "x"], *sets, head, *body]


def biolector_pro(p):
    number = {well: len(p.wells) - i for i, well in enumerate(p.wells)}
    rows = [["[mtp-rows] 4"], ["[01_name] pH"], ["[01_filter_type] pH"], ["[02_name] BS5"]]
    rows += [[f"[{n:03}_well] {well}"] for well, n in number.items()]
    rows.append(["Type", "Cycle", "Well", "Filterset", "Time", "Amp_1", "Cal"])
    for n, s, w, v in readings(p):
        at = f"{number[w[0] + w[1:].lstrip('0')]:03}"
        rows += [["M", n, at, "01", s, 98, 6.5], ["P", n, "", "", s], ["M", n, at, "02", s, v, 0]]
    return rows


def biolector_workbook(p):
    rows = [["No of Filter Channels", 2], ["Well", "Channel"], ["", "Time:", *HOURS]]
    for name, plate in (("[1] NADH", p.other(2)), ("[2] Biomass Gain=3", p)):
        rows += beside(p.wells, [name] * len(p.wells), plate.by_well)
    return rows


def cerillo(p):
    head = ["Date and Time", "Duration (Hours)", "Duration (Minutes)", "UNIX Timestamp", "Air Temp"]
    body = [
        [f"01/02/2024 {i + 1}:00 PM", round(s / 3600), s / 60, 1.6e9 + s, 36 + i, *row, 0.3 + i]
        for i, (s, row) in enumerate(zip(SECONDS, p.by_time, strict=True))
    ]
    return [["Interval (s):", 60], [*head, *p.wells, "group 1 standard deviation"], *body]


def incucyte(p):
    body = beside([f"01/02/2024 0{i}:00:00" for i in range(6)], HOURS, p.by_time)
    return [["Metric: Confluence"], ["Notes:"], ["Date Time", "Elapsed", *p.wells], *body]


def skanit_table(p):
    rows = [["run.skax"]]
    for nm, plate in ((450, p.other(2)), (600, p)):
        head = ["Reading", "avg. time [s]", *(f"Un{i:04} ({w})" for i, w in enumerate(p.wells))]
        rows += [[f"Wavelength: {nm} nm"], [], ["Plate 1"], [], head]
        rows += [*beside(range(1, 7), SECONDS, plate.by_time), []]
    return rows


def skanit_list(p):
    head = ["Well", "Wavelength(s) [nm]", "Raw absorbance", "Measurement time(s)"]
    both = ((450, p.other(2)), (600, p))
    return [head, *([w, nm, v, s] for nm, plate in both for _, s, w, v in readings(plate))]


def bmg_text(p):
    rows = [["Testname: growth"]]
    for i, plate in enumerate((p.other(900), p), 1):
        rows += [[f"Chromatic: {i}"], ["Cycle: 1...6"], ["Time [s]:"], SECONDS]
        rows += [["T[°C]:"], [30.1] * 6]
        for well, (first, *rest) in zip(p.wells, plate.by_well, strict=True):
            rows.append([f"{well[0]}{int(well[1:]):02}:   {first}", *rest])
    return rows


def magellan_stacked(p):
    parts = [beside([f"{s}s" for s in SECONDS], q.by_time) for q in (p.other(2), p, p.other(900))]
    head = [["Well positions"], ["OD750"], ["OD600"], ["green"], ["", *p.wells]]
    return [*head, *(row for part in parts for row in part)]


def magellan_side_by_side(p):
    head = [["Well positions", "OD750", "OD600"], ["", *[f"{s}s" for s in SECONDS] * 2]]
    both = [[*a, *b] for a, b in zip(p.other(2).by_well, p.by_well, strict=True)]
    return [*head, *beside(p.wells, both)]


EXAMPLES = {
    "Tecan i-control": [tecan_across],
    "Tecan Spark": [lambda p: [["Application: SparkControl"], *tecan_table(p)]],
    "Tecan": [tecan_table],
    "Tecan Magellan": [magellan_down, magellan_stacked, magellan_side_by_side],
    "SoftMax Pro": [softmax_grids],
    "BioTek Gen5": [gen5_across],
    "BMG": [bmg_across, bmg_text],
    "Thermo SkanIt": [skanit_table, skanit_list],
    "PerkinElmer Victor": [victor_list, victor_nivo],
    "BioLector": [biolector_one, biolector_pro, biolector_workbook],
    "Cerillo": [cerillo],
    "Incucyte": [incucyte],
}


def codes(table, key="notes"):
    return [note.code for note in table.attrs[key]]


@pytest.mark.parametrize("name", [one.name for one in INSTRUMENTS if one.name != "Bioscreen C"])
@pytest.mark.parametrize("file", ["a.csv", "a.xlsx"])
def test_every_instrument_is_named_and_reads_the_known_plate(name, file, save, quiet):
    for form in EXAMPLES[name]:
        table = quiet(save(form(Plate()), file))
        assert_is(table, Plate())
        assert table.attrs["notes"][0].startswith(f"Format: {name} export")
        assert all(isinstance(n, Note) and n.code != "reading" for n in table.attrs["notes"])
        assert set(codes(table, "warnings")) <= {"channels_left_out"}


@pytest.mark.parametrize(
    ("form", "channel", "scale"),
    [(magellan_stacked, "green", 900), (skanit_table, 450, 2), (biolector_workbook, "NADH", 2)],
)
def test_their_other_channels(form, channel, scale, save, quiet):
    assert_is(quiet(save(form(Plate())), channel=channel), Plate().other(scale))


def test_a_listed_well_keeps_its_own_times_and_a_last_cycle_may_be_cut_short(save, quiet):
    rows = victor_list(Plate(6))[:-6]
    rows[2][6] = "0:00:36"
    table = quiet(save(rows))
    assert table.groupby("well")["time"].min()[["A1", "A2"]].tolist() == [0, 0.01]
    assert table.groupby("well").size().tolist() == [6, 6, 6, 6, 5, 5]


def test_unnamed_reads_under_one_header_are_not_merged(save, quiet):
    rows = [*tecan_table(Plate()), *tecan_table(Plate().other(900))[1:]]
    table = quiet(save(rows))
    assert_is(table, Plate())
    assert codes(table, "warnings") == ["channels_left_out"]


def softmax_part(top, height, left, width, stated=True, empty_lines=True, beside_a=False):
    size = [left + 1, width, 96, *[top + 1, height] * stated]
    line = ["Plate:", "P", 1.3, "PlateFormat", "Kinetic", "Absorbance", *[""] * 8, 1, 600, *size]
    rows = [["##BLOCKS= 1"], line, ["", "Temperature(°C)", *range(1, 13)]]
    for hour in range(3):
        grid = [[""] * 14 for _ in range(8)]
        for i in range(top, top + height):
            for j in range(left, left + width):
                grid[i][j + 2] = hour + (100 * (i + 1) + j + 1) / 1000
        grid[0 if beside_a else top][:2] = f"{hour}:00:00", 37
        rows += [*(row for row in grid if empty_lines or any(row)), []]
    return as_text([*rows, ["~End"]], "\t")


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, 7),
    st.integers(1, 8),
    st.integers(0, 9),
    st.sampled_from(
        [{}, {"stated": False}, {"empty_lines": False}, {"beside_a": True, "stated": False}]
    ),
    st.sampled_from(["\n", "\r\r\n"]),
)
def test_a_softmax_read_of_any_part_of_the_plate(quiet, top, height, left, how, ending):
    height = min(height, 8 - top)
    table = quiet(softmax_part(top, height, left, 3, **how).replace("\n", ending))
    assert len(table) == 9 * height
    place = [100 * ("ABCDEFGH".index(w[0]) + 1) + int(w[1:]) for w in table["well"]]
    np.testing.assert_allclose(table["value"], table["time"] + np.array(place) / 1000)


def numbered_grids(p, lettered):
    rows = [["Results of Photometric1"]]
    for i in range(6):
        if lettered:
            names = [[letter, *["Un_1"] * p.n_columns] for letter in p.letters]
            rows += [[f"Plate 1: 1, reading {i + 1}"], ["Sample", *p.columns], *names, []]
            rows += [["Value", *p.columns], *p.lettered(i)]
        else:
            rows += [[f"Reading: {i + 1}"], *p.grid(i), []]
    return rows


@pytest.mark.parametrize("lettered", [True, False])
def test_readings_that_are_only_numbered(lettered, save, quiet):
    path = save(numbered_grids(Plate(), lettered))
    bare, timed = quiet(path), quiet(path, step="30 min")
    assert bare["time"].tolist() == [1, 2, 3, 4, 5, 6] * 24
    assert codes(bare, "warnings") == ["numbered_readings"]
    assert timed["time"].tolist() == [0, 0.5, 1, 1.5, 2, 2.5] * 24
    assert (timed.attrs["time_unit"], timed.attrs["warnings"]) == ("h", [])
    assert timed["value"].tolist() == Plate().values.T.ravel().tolist()


def test_step_is_refused_for_an_export_with_times(save, quiet):
    with pytest.raises(FitkitError, match="times of its own"):
        quiet(save(tecan_table(Plate())), step="10 min")


def test_part_of_a_plate_without_letters_is_placed_only_by_its_empty_fields(save, quiet):
    def grids(grid):
        rows = [row for i in range(4) for row in [[f"Reading: {i + 1}"], *grid, []]]
        return save([["Results of Photometric1"], *rows], separator="\t")

    padded = [[""] * 6, ["", 0.1, 0.2, 0.3, "", ""], ["", 0.4, 0.5, 0.6, "", ""], [""] * 6]
    assert list(quiet(grids(padded))["well"].unique()) == ["B2", "B3", "B4", "C2", "C3", "C4"]
    with pytest.raises(FitkitError, match="wells cannot be known"):
        quiet(grids([[0.1] * 5] * 2))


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
