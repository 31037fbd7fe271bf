"""Logarithms as doses, doubling times as rates, and answers that name what was tested."""

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.core.parallel import progress_listener
from fitkit.responses.logarithms import in_heading


def estimates(result):
    return result.params.set_index("param")["estimate"]


@pytest.mark.parametrize(
    ("heading", "logarithm", "unit"),
    [
        ("log10 dose (nM)", np.log10, "nM"),
        ("Log Conc", np.log10, None),
        ("log[drug], M", np.log10, "M"),
        ("logDose", np.log10, None),
        ("log(dose) (µM)", np.log10, "µM"),
        ("dose (log₁₀ nM)", np.log10, "nM"),
        ("dose_log2", np.log2, None),
        ("ln_dose", np.log, None),
        ("-log10 (M)", lambda dose: -np.log10(dose), "M"),
    ],
)
def test_a_logarithm_in_the_heading_is_undone(rates, heading, logarithm, unit):
    table = rates()
    with np.errstate(divide="ignore"):
        logged = table.assign(dose=logarithm(table["dose"])).rename(columns={"dose": heading})
    result = fitkit.response(logged, heading)
    plain = fitkit.response(table, "dose")
    assert result.groups["estimate"][0] == pytest.approx(plain.groups["estimate"][0], rel=1e-5)
    assert result.x_unit == unit
    assert "log_doses" in [note.code for note in result.notes]


@pytest.mark.parametrize(
    "heading", ["analog", "Analog 2", "catalog dose", "dose (log scale)", "logger", "Gln", "LNA"]
)
def test_other_headings_name_no_logarithm(heading):
    assert in_heading(heading) is None


def test_a_word_marks_the_untreated_among_logarithms(rates):
    table = rates()
    table["log2 dose"] = [f"{np.log2(one):g}" if one else "DMSO" for one in table.pop("dose")]
    result = fitkit.response(table, "log2 dose", control="DMSO")
    assert sorted(set(result.replicates["x"])) == [0, 0.25, 0.5, 1, 2, 4, 8, 16]


@pytest.mark.parametrize("heading", ["log dose", "log(dose + 1)"])
def test_what_cannot_be_a_plain_logarithm_is_refused(rates, heading):
    table = rates(doses=(0, 1, 10, 100, 1000)).rename(columns={"dose": heading})
    with pytest.raises(fitkit.FitkitError, match="doses themselves"):
        fitkit.response(table, heading)


def test_the_reported_logarithms_give_100_nanomolar(reference_data):
    result = fitkit.response(reference_data / "reported/log_dose.csv", "log10 dose (nM)")
    assert result.groups["estimate"][0] == pytest.approx(100, rel=0.05)
    assert result.x_unit == "nM"


@pytest.mark.parametrize("bottom", [-0.3, 0.03, 0.2])
def test_a_free_floor_gives_both_kinds_of_effective_dose(rates, bottom):
    table = rates(noise=1e-4, doses=(0, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64))
    table["r"] = bottom + table["r"] * (0.6 - bottom) / 0.6
    found = estimates(fitkit.response(table, "dose", fixed={"bottom": None}))
    for percent in (10, 50, 90):
        odds = percent / (100 - percent)
        assert found[f"ec{percent}"] == pytest.approx(2.6 * odds**0.5, rel=0.005)
        left = 0.6 * (1 - percent / 100)
        dose = 2.6 * ((0.6 - left) / (left - bottom)) ** 0.5 if left > bottom else np.nan
        assert found[f"ec{percent}_absolute"] == pytest.approx(dose, rel=0.005, nan_ok=True)


def test_doubling_times_give_the_ec50_of_the_rate(rates):
    table = rates(limit=0.08).drop(columns="r_upper")
    times = table.drop(columns="r").assign(**{"Doubling time (h)": np.log(2) / table["r"]})
    result = fitkit.response(times, "dose", param="Doubling time (h)")
    assert result.groups["n_censored"][0] > 0
    assert estimates(result)["ec50"] == pytest.approx(
        estimates(fitkit.response(table, "dose"))["ec50"]
    )


def test_the_doubling_time_of_fits_gives_the_answer_of_r():
    fits = fitkit.fit("doses_simulated")
    by_time = fitkit.response(fits, "dose", by="strain", param="doubling_time")
    assert by_time.groups.equals(fitkit.response(fits, "dose", by="strain").groups)
    assert "doubling_as_rate" in [note.code for note in by_time.notes]


def test_a_measure_that_rises_has_no_ec50_anywhere(rates):
    table = pd.concat([rates(strain="a"), rates(5, strain="b")], ignore_index=True)
    result = fitkit.response(table.assign(lag=2 - table.pop("r")), "dose", by="strain", param="lag")
    assert "above" not in " ".join(result.sentences)
    assert list(result.groups["upper"] - result.groups["lower"]) == [np.inf] * 2
    assert list(result.groups["lower"]) == [0, 0]


def test_doses_that_gave_no_value_are_not_called_untested(rates):
    table = rates(6, doses=(0, 0.5, 1, 2, 4, 30, 100), noise=0.005)
    table.loc[table["dose"] > 4, "r"] = np.nan
    result = fitkit.response(table, "dose")
    assert "above 4, the highest dose with a usable value, since 30, 100" in result.sentences[0]
    assert "top dose" not in str(result)
    assert "Extend the series" not in str(result)


def test_progress_reaches_its_end_before_the_comparisons(rates):
    seen = []
    token = progress_listener.set(lambda *step: seen.append(step))
    try:
        fitkit.response(rates(), "dose")
    finally:
        progress_listener.reset(token)
    assert ("Fitting responses", 1, 1) in seen
