import io
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fitkit.core.csv_text import to_csv

EXPORTS = [
    "bioscreen_utf16.csv",
    "bioscreen_yeast_named_columns.csv",
    "bmg_butanol_with_layout.xlsx",
    "bmg_yeast_90h.csv",
    "gen5_384_wells_60h.xlsx",
    "gen5_decimal_comma.csv",
    "gen5_four_channels.csv",
    "gen5_no_growth.txt",
    "icontrol_66h_overflow.xlsx",
    "icontrol_three_strains.xlsx",
    "icontrol_wells_in_columns.xlsx",
    "magellan_death_phase.asc",
    "softmax_eight_blocks.txt",
    "softmax_grid_per_time.txt",
    "spark_four_channels.csv",
]


@pytest.fixture(scope="module")
def plates(reference_data):
    return reference_data / "plates"


@pytest.fixture(scope="module")
def expected(plates):
    return json.loads((plates / "expected.json").read_text(encoding="utf-8"))


def test_no_export_is_forgotten(expected):
    assert sorted(expected) == EXPORTS


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_read_and_come_back_from_our_csv(name, plates, expected, quiet):
    facts = expected[name]
    table = quiet(plates / name, sheet=facts["sheet"] if "joined" in facts else None)
    assert table["series"].nunique() == facts["n_wells"]
    assert (table.groupby("series").size() == facts["n_times"]).all()
    ends = [facts["first_time_h"], facts["last_time_h"]]
    np.testing.assert_allclose(table["time"].agg(["min", "max"]), ends, atol=1e-6)
    assert table["value"].sum(skipna=False) == pytest.approx(facts["sum_of_values"], abs=2e-3)
    for spot in facts["spot_checks"]:
        values = table.loc[table["series"] == spot["well"], "value"]
        assert values.iloc[spot["time_index"]] == pytest.approx(spot["value"], abs=1e-6)
    some = table.iloc[::20].reset_index(drop=True)
    pd.testing.assert_frame_equal(quiet(io.StringIO(to_csv(some))), some, check_exact=True)


def test_a_run_restarted_on_eight_sheets_is_one_run(plates, expected, quiet):
    name = "icontrol_three_strains.xlsx"
    table, facts = quiet(plates / name), expected[name]["joined"]
    assert table.groupby("series").size().tolist() == [facts["n_times"]] * 96
    assert table["time"].max() == pytest.approx(facts["last_time_h"], abs=1e-4)
    assert table["value"].iloc[0] == pytest.approx(facts["first_value_of_A1"], abs=1e-6)
    assert table.groupby("series")["time"].diff().min() > 0.2
    assert [note.code for note in table.attrs["warnings"]] == ["channels_left_out"]


def listed_tables():
    """Every entry, so that one added to the list cannot be forgotten here."""
    listing = Path(os.environ.get("FITKIT_REFERENCE_DATA", "none"), "tables", "expected.json")
    return json.loads(listing.read_text(encoding="utf-8")) if listing.exists() else {"none": {}}


@pytest.mark.parametrize("name", listed_tables())
def test_tables_that_were_misread_or_refused(name, reference_data, quiet):
    folder, facts = reference_data / "tables", listed_tables()[name]
    layout = folder / facts["layout"] if "layout" in facts else None
    table = quiet(folder / name, layout=layout, missing="text" if name == "lpi_wide.csv" else None)
    series = table.groupby("series", sort=False)
    assert series.ngroups == facts["n_series"]
    assert series.size().max() == facts["n_times"]
    assert table["time"].max() == pytest.approx(facts["last_time"], abs=1e-6)
    assert table["value"].sum() == pytest.approx(facts["sum_of_values"], abs=2e-3)
    unit = facts["time_unit"] if facts["time_unit"] in ("h", "year") else None
    assert table.attrs.get("time_unit") == unit
    assert list(series.groups) == facts.get("series", list(series.groups))
    for label, values in facts.get("labels", {}).items():
        assert series[label].first().tolist() == values


@pytest.mark.parametrize("name", ["icontrol_66h_overflow.xlsx", "gen5_four_channels.csv"])
def test_overflow_in_other_channels(name, plates, expected, quiet):
    for channel, count in expected[name]["overflow_in_other_reads"].items():
        table = quiet(plates / name, channel=channel)
        assert table["value"].isna().sum() == count
        assert f"{count:,} overflow readings" in table.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("name", "layout", "well", "labels"),
    [
        (
            "icontrol_three_strains.xlsx",
            "icontrol_three_strains_layout.csv",
            "B5",
            {"strain": "RG"},
        ),
        (
            "magellan_death_phase.asc",
            "magellan_death_phase_layout.txt",
            "G2",
            {"concentration": "None", "group": 2},
        ),
        (
            "gen5_decimal_comma.csv",
            "gen5_decimal_comma_layout.csv",
            "C4",
            {"group": "D50.1 B2", "group_1": "D50.1"},
        ),
        (
            "gen5_384_wells_60h.xlsx",
            "stacked_grids_layout.csv",
            "N3",
            {"strain": "NCDO712", "concentration": 4},
        ),
        ("bmg_butanol_with_layout.xlsx", None, "A2", {"strain": "WT", "medium": "GS2"}),
    ],
)
def test_layouts_join(name, layout, well, labels, plates, quiet):
    table = quiet(plates / name, layout=plates / layout if layout else "Informations")
    assert table.loc[table["well"] == well, list(labels)].iloc[0].to_dict() == labels


@pytest.mark.parametrize(
    ("name", "n_series", "labels"),
    [
        ("plates/long_tetracycline.csv", 72, ["strain", "replicate", "conc"]),
        ("plates/long_time_in_seconds.csv", 2, ["treat"]),
        ("plates/wide_simulated.csv", 96, ["well"]),
        ("counts/gpdd.csv", 1950, []),
        ("counts/arctic_fox.csv", 3, ["county"]),
    ],
)
def test_plain_tables(name, n_series, labels, reference_data, quiet):
    table = quiet(reference_data / name)
    assert table["series"].nunique() == n_series
    assert list(table.columns) == ["series", "time", "value", *labels]
    assert table.attrs["warnings"] == []
