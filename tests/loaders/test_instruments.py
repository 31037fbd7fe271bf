"""Habits of instruments, each on a small file that we made up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit import FitkitError
from fitkit.core.notes import Note
from fitkit.loaders.plates.instruments import INSTRUMENTS

from .conftest import as_text
from .instrument_forms import (
    EXAMPLES,
    HOURS,
    biolector_pro,
    biolector_workbook,
    magellan_stacked,
    skanit_table,
    victor_list,
)
from .plate_forms import (
    Plate,
    assert_is,
    beside,
    clock,
    tecan_table,
)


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


def test_a_read_repeated_within_the_cycle_is_one_channel(save, quiet):
    rows = [
        ["Plate", "Repeat", "Well", "Type", *["Time", "Abs @ 600 (A)", "Time", "CPS (CPS)"] * 2]
    ]
    for cycle in range(3):
        for well in ("A01", "A02"):
            reads = [(2 * cycle + k, kind) for k in range(2) for kind in (0.1, 900)]
            cells = [c for hour, size in reads for c in (clock(3600 * hour), size * (hour + 1))]
            rows.append([1, cycle + 1, well, "M", *cells[: 4 if cycle == 2 else 8]])
    table = quiet(save(rows, "a.xlsx"))
    assert table["time"].tolist() == [0, 1, 2, 3, 4] * 2
    np.testing.assert_allclose(table["value"], [0.1, 0.2, 0.3, 0.4, 0.5] * 2)
    assert codes(table, "warnings") == ["channels_left_out"]


def test_an_instruments_code_for_a_failed_reading_is_missing(quiet):
    rows = biolector_pro(Plate())
    rows[-1][5] = -9999
    table = quiet(as_text(rows))
    assert table["value"].isna().sum() == 1
    assert "gap_code" in codes(table, "warnings")


def test_settings_that_fill_most_of_a_log_do_not_hide_its_table(quiet):
    rows = biolector_pro(Plate())
    settings = [[f"[{i}_setpoint] {i}"] for i in range(3000)]
    text = as_text([["[hmi_version] 1.1"], *settings, *rows], ";")
    assert_is(quiet(text), Plate())


def test_a_channel_is_known_by_its_name_before_its_number(quiet):
    p = Plate()
    rows = [["No of Filter Channels", 2], ["Well", "Channel"], ["", "", "Time:", *HOURS]]
    for number, (name, plate) in enumerate((("NADH", p.other(2)), ("Biomass", p)), 1):
        rows += beside(p.wells, [number] * len(p.wells), [name] * len(p.wells), plate.by_well)
    assert_is(quiet(as_text(rows)), p)


def test_reads_saved_apart_are_refused_with_a_remedy_that_works(quiet):
    def grid(value):
        return [["<>", 1, 2, 3], ["A", *[value] * 3], ["B", *[value] * 3], []]

    banner = [["Application: SparkControl"], ["Time:", "09:31:00"], []]
    single = [*banner, *grid("None"), ["Start Time", "2024-06-29 09:31:25"], [], *grid(0.1)]
    with pytest.raises(FitkitError, match="paste the grids into one sheet"):
        quiet(as_text(single))
    pasted = quiet(as_text([["0 min"], *grid(0.1), ["30 min"], *grid(0.2)]))
    assert pasted["value"].tolist() == [0.1, 0.2] * 6
