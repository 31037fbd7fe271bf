import warnings

import pandas as pd
import pytest

import fitkit


@pytest.fixture(scope="module")
def plates(reference_data):
    return reference_data / "plates"


def summary_of(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        return fitkit.fit(path, **options).summary


def test_yeast_is_fitted_on_its_first_phase_above_its_clean_blanks(plates):
    summary = summary_of(plates / "bioscreen_yeast_named_columns.csv", model="logistic")
    blanks, cultures = summary[summary.is_blank], summary[~summary.is_blank]
    marked = blanks.warnings.str.contains("contaminated_blank")
    assert (len(blanks), marked.sum()) == (22, 4)
    assert marked.tolist() == (blanks.max_value > 0.5).tolist()
    assert cultures.warnings.str.contains("trimmed;second_phase").all()
    assert cultures.window_end.tolist() == pytest.approx([10, 10, 14] + [10] * 9, abs=0.8)
    rates = cultures.groupby("group").r
    assert (rates.std() / rates.mean())[["WT", "Strain 2"]].max() < 0.1
    assert rates.mean()["WT"] == pytest.approx(0.52, abs=0.03)


def test_a_plate_on_which_nothing_grew(plates):
    assert (summary_of(plates / "gen5_no_growth.txt").status == "no_growth").all()


def test_spoilt_blanks_do_not_spoil_the_cultures(plates):
    summary = summary_of(plates / "bmg_butanol_with_layout.xlsx").set_index("series")
    assert summary[summary.is_blank].warnings.str.contains("contaminated_blank").all()
    assert summary.blank.isna().all()
    assert (summary.status[summary.strain == "Empty"] == "no_growth").all()
    replicates = summary.r[["A7", "A8", "A9", "A10", "A11", "A12"]]
    assert replicates.std() / replicates.mean() < 0.1


def test_uninoculated_wells_are_found_without_a_layout(plates):
    summary = summary_of(plates / "magellan_death_phase.asc")
    assert (summary.status == "no_growth").tolist() == summary.well.str.startswith("H").tolist()


def test_growthcurvers_numbers_are_reproduced(plates):
    wide = pd.read_csv(plates / "wide_simulated.csv", usecols=["time", "A1"])
    wide["A1"] -= wide.A1.min()
    well = summary_of(wide, blank=None, window=None).iloc[0]
    assert [well.r, well.K] == pytest.approx([1.1186573, 0.3358696], rel=2e-6)
