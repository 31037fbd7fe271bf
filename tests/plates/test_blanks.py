import numpy as np
import pandas as pd
import pytest
from plate_simulations import HOURS, MEDIUM, as_table, logistic, noise

import fitkit

CURVE = logistic(HOURS, 0.6, 1, 0.01)
#: The first phase reads r from a dozen readings, and the logistic from them all.
TOLERANCE = {"first_phase": 0.05, "logistic": 0.01}


def wells(rng, count, sizes=0.0, medium=MEDIUM):
    return medium + sizes + noise(rng, (count, len(HOURS)), 0.002)


def plate(rng, name="", level=MEDIUM, blanks=3, **labels):
    """Two cultures, then the blanks."""
    table = as_table(HOURS, wells(rng, 2, CURVE, level), wells(rng, blanks, 0, level))
    return table.assign(series=name + table.series, **labels)


@pytest.mark.parametrize("model", ["first_phase", "logistic"])
def test_blanks_are_subtracted_and_readings_below_zero_kept(rng, model):
    sizes = logistic(HOURS, 0.6, 1, 1e-4)
    table = as_table(HOURS, wells(rng, 2, sizes), wells(rng, 6))
    fits = fitkit.fit(table, model=model)
    assert fits.summary.is_blank.tolist() == [False] * 2 + [True] * 6
    assert fits.summary.status.tolist() == ["ok"] * 2 + ["no_growth"] * 6
    assert fits.summary.blank.tolist() == pytest.approx([MEDIUM] * 8, abs=4e-4)
    assert fits.summary.r[:2].tolist() == pytest.approx([0.6] * 2, rel=TOLERANCE[model])
    assert ("baseline" in fits.summary) == (model == "first_phase")
    readings = fits["w0"].residuals
    assert readings.used.all() and (readings.value < 0).any()
    assert any("6 blanks was subtracted" in note for note in fits.notes)


@pytest.mark.parametrize("blanks", [1, 2, 8])
def test_a_drifting_medium_is_followed_and_its_spikes_are_not(rng, blanks):
    medium = MEDIUM + 0.003 * HOURS
    controls = wells(rng, blanks, medium=medium)
    controls[0, 30] += 0.5
    fits = fitkit.fit(as_table(HOURS, wells(rng, 4, CURVE, medium), controls))
    assert fits["w0"].residuals.value.to_numpy() == pytest.approx(CURVE, abs=0.01)
    assert "contaminated_blank" not in "".join(fits.summary.warnings)


def test_blanks_read_at_other_times_and_with_gaps(rng):
    table = as_table(HOURS, wells(rng, 1, CURVE), wells(rng, 3, medium=np.c_[[0.07, 0.09, 0.11]]))
    table["time"] += np.repeat([0.1, 0, 0.05, 0.2], len(HOURS))
    table["value"] += 0.002 * table.time
    table.loc[(table.series == "w1") & (table.time > 10), "value"] = np.nan
    assert fitkit.fit(table)["w0"].residuals.value.to_numpy() == pytest.approx(CURVE, abs=0.01)


@pytest.mark.parametrize(("clean", "grown"), [(6, 1), (1, 1), (1, 3), (0, 1), (0, 3)])
def test_blanks_that_grow_are_marked_and_left_out(rng, clean, grown):
    late = logistic(HOURS, 0.6, 0.6, 1e-5)
    controls = np.vstack([wells(rng, clean), wells(rng, grown, late)])
    summary = fitkit.fit(as_table(HOURS, wells(rng, 2, CURVE), controls)).summary
    marked = summary.warnings.str.contains("contaminated_blank")
    assert marked.tolist() == [False] * (2 + clean) + [True] * grown
    assert (summary.status[marked] == "check").all()
    assert summary.K[:2].tolist() == pytest.approx([1, 1], abs=0.005)


def test_blanks_far_more_turbid_than_the_cultures_are_not_subtracted(rng):
    table = as_table(HOURS, wells(rng, 3, CURVE), wells(rng, 2, medium=1.5))
    summary = fitkit.fit(table).summary
    assert summary.warnings.str.contains("contaminated_blank").tolist() == [False] * 3 + [True] * 2
    assert summary.baseline[:3].tolist() == pytest.approx([MEDIUM] * 3, abs=0.003)


@pytest.mark.parametrize("column", ["plate", "Plate_ID", "file", "medium", "Media"])
def test_each_plate_or_medium_has_its_own_blank(rng, column):
    parts = [plate(rng, "a", 0.05, **{column: "a"}), plate(rng, "b", 0.2, **{column: "b"})]
    parts.append(plate(rng, "c", 0.4, blanks=0, **{column: "c"}))
    summary = fitkit.fit(pd.concat(parts)).summary.query("not is_blank")
    expected = np.repeat([0.05, 0.2, np.nan], 2)
    assert summary.blank.to_numpy() == pytest.approx(expected, abs=1e-3, nan_ok=True)
    assert summary.baseline[-2:].tolist() == pytest.approx([0.4, 0.4], abs=0.003)
    assert summary.r.tolist() == pytest.approx([0.6] * 6, rel=TOLERANCE["first_phase"])


def test_a_blank_with_no_medium_named_serves_them_all(rng, prepared):
    table = plate(rng)
    table["medium"] = table.series.map({"w0": "LB", "w1": "M9"})
    assert prepared(table).columns["blank"] == pytest.approx(MEDIUM, abs=1e-3)


@pytest.mark.parametrize(
    ("label", "is_blank"),
    [(label, True) for label in ("BLANK", "Blank B", "blank_2", "BLK", "LB blank", "medium only")]
    + [(label, False) for label in ("blanket", "not blank", "Blank corrected", "medium", "ctrl")],
)
def test_which_labels_name_a_blank(rng, prepared, label, is_blank):
    table = plate(rng, blanks=1).replace({"strain": {"blank": label}})
    assert prepared(table).columns["is_blank"].tolist() == [False, False, is_blank]


def test_a_yes_or_no_column_names_blanks_and_a_file_name_does_not(rng, prepared):
    table = plate(rng, "blank test/", blanks=1, file="blank test")
    table["blank"] = table.pop("strain") == "blank"
    assert prepared(table).columns["is_blank"].tolist() == [False, False, True]


@pytest.mark.parametrize(("model", "usual"), [("first_phase", 0), ("logistic", np.nan)])
def test_a_well_that_starts_below_its_blank_gets_a_baseline(rng, model, usual):
    cultures = wells(rng, 2, CURVE, np.c_[[MEDIUM, 0.03]])
    summary = fitkit.fit(as_table(HOURS, cultures, wells(rng, 4)), model=model).summary[:2]
    assert summary.baseline.tolist() == pytest.approx([usual, -0.06], abs=0.007, nan_ok=True)
    assert summary.r.tolist() == pytest.approx([0.6, 0.6], rel=TOLERANCE[model])
    assert (summary.status == "ok").all()


def test_blanks_that_differ_are_reported(rng, prepared):
    for spread, said in [(0, False), (0.01, True)]:
        controls = wells(rng, 8, medium=rng.normal(MEDIUM, spread, (8, 1)))
        notes = prepared(as_table(HOURS, wells(rng, 2, CURVE), controls)).notes
        assert any("differ among themselves" in note for note in notes) == said


def test_the_interval_allows_for_backgrounds_that_differ(rng):
    covered = []
    for _ in range(30):
        media = rng.normal(MEDIUM, 0.003, (18, 1))
        table = as_table(HOURS, wells(rng, 10, CURVE, media[:10]), wells(rng, 8, medium=media[10:]))
        summary = fitkit.fit(table).summary[:10]
        covered += ((summary.r_lower <= 0.6) & (summary.r_upper >= 0.6)).tolist()
    assert np.mean(covered) >= 0.9


def test_no_blank_where_the_curve_cannot_place_the_baseline(rng):
    sizes = logistic(HOURS, 0.6, 1, np.c_[[0.01, 0.1, 0.6]])
    summary = fitkit.fit(as_table(HOURS, wells(rng, 3, sizes)), model="logistic").summary
    assert summary.warnings.str.contains("no_blank").tolist() == [False, False, True]
    assert summary.status.tolist() == ["ok", "ok", "check"]


def test_lognormal_noise_loses_no_reading_to_the_blank(rng):
    cultures = (MEDIUM + logistic(HOURS, 0.6, 1, 1e-4)) * rng.lognormal(0, 0.02, (4, len(HOURS)))
    fits = fitkit.fit(as_table(HOURS, cultures, wells(rng, 4)), noise="lognormal")
    assert fits.residuals.used.all()
    assert fits.summary.r[:4].tolist() == pytest.approx([0.6] * 4, rel=0.03)
    assert any("were not subtracted" in note for note in fits.notes)


@pytest.mark.parametrize(("blank", "subtracted"), [(None, 0), ("fit", 0), (0.05, 0.05)])
def test_a_stated_blank_overrides_the_blank_wells(rng, blank, subtracted):
    table = plate(rng)
    for model in ("first_phase", "logistic"):
        fits = fitkit.fit(table, blank=blank, model=model)
        assert fits.residuals.value.to_numpy() == pytest.approx(table.value - subtracted)
        baseline = fits.summary.get("baseline", [0])[0]
        assert baseline == pytest.approx(MEDIUM * (blank == "fit"), abs=0.003)
        assert fits.summary.is_blank.sum() == 3


def test_a_plain_table_of_other_sizes_is_fitted_as_it_is(rng):
    summary = fitkit.fit(as_table(HOURS, 100 * wells(rng, 1, CURVE), wells=False)).summary
    assert "baseline" not in summary
    assert summary.blank.isna().all()


def test_a_curve_with_its_own_baseline_gets_no_second_one(rng, prepared):
    def line(t, slope=1.0, baseline=0.1):
        return baseline + slope * t

    assert not prepared(as_table(HOURS, wells(rng, 1, CURVE)), model=line).baseline.any()
