"""Position on the plate, and remedies for what cannot be compared."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fitkit

WELLS = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]
OUTER = np.array([well[0] in "AH" or well[1:] in ("1", "12") for well in WELLS])


def wells(effect=1.0, **columns):
    r = np.random.default_rng(0).lognormal(-0.5, 0.03, 96) * effect
    return pd.DataFrame({"well": WELLS, "strain": np.resize(["a", "b", "c"], 96), "r": r} | columns)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        return fitkit.compare(*arguments, **options)


def codes(*arguments, **options):
    return {note.code for note in quietly(*arguments, **options).notes}


def test_outer_wells_that_differ_are_pointed_out():
    with pytest.warns(fitkit.FitkitWarning, match=r"r is \d\.\d% lower in the outer wells"):
        fitkit.compare(wells(np.where(OUTER, 0.95, 1)), "strain")
    assert "edge_effect" not in codes(wells(), "strain")


def test_a_slow_strain_at_the_edge_is_not_an_edge_effect():
    strain = np.where(OUTER | (np.arange(96) % 5 == 0), "slow", "WT")
    assert not codes(wells(np.where(strain == "slow", 0.7, 1), strain=strain), "strain")


def test_the_last_wells_used_are_not_taken_for_the_edge():
    corner = wells(np.where([well[0] == "D" for well in WELLS], 0.8, 1))
    assert "edge_effect" not in codes(corner.iloc[12:48], "strain")


def test_a_group_confounded_with_a_plate_is_pointed_out():
    apart = wells().assign(plate=lambda t: np.where(t["strain"] == "c", 2, 1))
    with pytest.warns(fitkit.FitkitWarning, match="c and a were never on one plate"):
        fitkit.compare(apart, "strain", control="a")
    assert "confounded_with_plate" not in codes(wells(plate=np.arange(96) // 48), "strain")


def test_empty_wells_are_no_group_but_an_empty_vector_is():
    table = wells().replace({"c": "empty"})
    assert "empty" in set(quietly(table, "strain").groups["group"])
    empty = table["strain"] == "empty"
    table = table.assign(r=table["r"].mask(empty), status=np.where(empty, "no_growth", "ok"))
    result = quietly(table, "strain")
    assert result.groups["group"].tolist() == ["a", "b"]
    assert "empty_wells" in {note.code for note in result.notes}


def after_remedy(data, **question):
    """Compare, type what the answer says, and compare again."""
    said = " ".join(quietly(fitkit.fit(data), **question).sentences)
    options = dict(re.findall(r"--(model|noise) (\w+)", said))
    assert options, said
    return quietly(fitkit.fit(data, **options), **question).pairs.iloc[0]


def test_cultures_without_a_plateau_get_a_remedy_that_works():
    truth = {"r": {"a": 0.7, "b": 0.5}, "n0": 1000, "noise": "lognormal", "sigma": 0.2}
    data = fitkit.simulate("exponential", time=range(5), replicates=4, **truth)
    pair = after_remedy(data, by="group")
    assert pair["verdict"] == "different" and pair["lower"] < 0.5 / 0.7 < pair["upper"]


def test_destructive_samples_reach_the_regression_of_r(reference_data):
    pair = after_remedy(reference_data / "recorded/destructive.csv", by="Tx")
    assert_allclose(pair[["estimate", "lower", "upper"]].tolist(), [0.552, 0.21, 0.893], atol=0.01)
    assert pair["p_value"] == pytest.approx(0.0027, abs=0.0012)


def test_cell_counts_in_wells_reach_the_paired_test_of_r(reference_data):
    question = {"by": "line", "control": "control", "block": "experiment"}
    pair = after_remedy(reference_data / "recorded/cell_counts_well.csv", **question)
    assert_allclose(
        pair[["estimate", "lower", "upper"]].tolist(), [0.843, 0.794, 0.895], atol=0.002
    )


@pytest.mark.parametrize(
    ("groups", "change", "remedy", "mended"),
    [
        ({"a": [0.5], "b": [0.4]}, {}, "a column r_se", {"r_se": 0.01}),
        ({"a": [0.5, 0.51], "b": [0.4, 0.41]}, {"status": "check"}, "leave out only_ok", {}),
    ],
)
def test_other_causes_have_their_remedies(rates, groups, change, remedy, mended):
    table = rates(groups).assign(**change)
    said = quietly(table, "strain", only_ok=True).sentences[0]
    assert said.startswith("r cannot be compared between b and a: ") and remedy in said
    assert quietly(table.assign(**mended), "strain").pairs["verdict"][0] == "different"
