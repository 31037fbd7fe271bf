"""No growth is a result, and whatever is missing leaves the other rows right."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

LIVING = [0.58, 0.6, 0.63, 0.59]
DEAD = [np.nan] * 4


def t_interval(values):
    return np.exp(stats.ttest_1samp(np.log(values), 0).confidence_interval())


@pytest.mark.parametrize("lost", ["failed", "no_growth"])
def test_a_group_keeps_its_interval_when_its_partner_has_no_value(rates, lost):
    table = rates({"WT": LIVING, "mut": DEAD}).replace({"status": {"no_growth": lost}})
    table = table.assign(r_lower=table["r"] - 0.001, r_upper=table["r"].fillna(0.03) + 0.001)
    row = fitkit.compare(table, "strain").groups.set_index("group").loc["WT"]
    assert_allclose([row["lower"], row["upper"]], t_interval(LIVING))


def test_the_wild_type_against_a_dead_strain_on_the_simulated_plate(plate):
    two = plate[plate.summary.query("strain in ['WT', 'mutD']")["series"]]
    result = fitkit.compare(two, "strain", control="WT")
    found = result.groups.loc[1, ["lower", "upper"]].to_numpy(float)
    assert_allclose(found, t_interval(two.summary["r"].dropna()))
    assert result.pairs["verdict"][0] == "different"


def test_a_dead_group_has_a_limit_for_its_ratio_from_either_side(rates):
    table = rates({"WT": LIVING, "dead": DEAD}, r_upper=[np.nan] * 4 + [0.03] * 4)
    pair = fitkit.compare(table, "strain", control="WT").pairs.iloc[0]
    assert pair["verdict"] == "different" and np.isnan(pair["estimate"]) and pair["lower"] == 0
    assert pair["upper"] == pytest.approx(0.03 / t_interval(LIVING)[0])
    assert pair["p_value"] == pytest.approx(stats.ttest_1samp(np.log(LIVING), np.log(0.03)).pvalue)
    back = fitkit.compare(table, "strain", control="dead").pairs.iloc[0]
    assert (back["lower"], back["upper"]) == pytest.approx((1 / pair["upper"], np.inf))


def test_a_run_too_short_to_see_growth_shows_no_difference(rates):
    table = rates({"WT": LIVING, "dead": DEAD}, r_upper=[np.nan] * 4 + [0.9] * 4)
    assert fitkit.compare(table, "strain").pairs["verdict"][0] == "inconclusive"


def test_an_unknown_limit_is_assumed_and_said(rates):
    result = fitkit.compare(rates({"WT": LIVING, "dead": DEAD}), "strain")
    assert result.groups["upper"][0] == pytest.approx(np.median(LIVING) / 10)
    assert [note.series for note in result.notes if note.code == "assumed_limit"] == [
        ("row 5", "row 6", "row 7", "row 8")
    ]


@pytest.mark.parametrize(("param", "dead"), [("Growth rate (1/h)", 4), ("r [1/h]", 4), ("K", 0)])
def test_only_a_rate_is_known_to_be_low_without_growth(rates, param, dead):
    table = rates({"WT": LIVING, "dead": DEAD}).rename(columns={"r": param})
    assert fitkit.compare(table, "strain", param=param).groups["n"].tolist() == [dead, 4]


def test_a_failing_strain_does_not_look_fast(rates):
    living, survivors = np.resize(LIVING, 16), np.full(6, 0.6)
    table = rates({"WT": living, "weak": [*survivors, *[np.nan] * 10]}, r_upper=0.03)
    pair = fitkit.compare(table.assign(r_upper=table["r"].fillna(0.03)), "strain").pairs.iloc[0]
    weak = np.r_[survivors, np.full(10, 0.03)]
    assert pair["verdict"] == "different"
    assert 1 / pair["estimate"] == pytest.approx(weak.mean() / stats.gmean(living))

    def edge(ratio):
        return stats.ttest_ind(living, ratio * weak, equal_var=False).pvalue - 0.05

    ends = [
        optimize.brentq(edge, *span) for span in ((1, pair["estimate"]), (pair["estimate"], 50))
    ]
    assert_allclose([pair["lower"], pair["upper"]], ends, rtol=0.01)


def test_one_dead_control_well_hides_no_plain_difference(rates):
    groups = {"WT": [*np.resize(LIVING, 15), np.nan], "slow": 0.7 * np.resize(LIVING, 16)}
    result = fitkit.compare(rates(groups, day=np.arange(32) % 16 // 4), "strain", control="WT")
    assert result.pairs["verdict"][0] == "different"
    (note,) = (note for note in result.notes if note.code == "partly_grew")
    assert "by deleting their rows: row 16" in note


@pytest.mark.parametrize("control", ["WT", "sick"])
def test_scattered_living_wells_still_differ_from_a_group_that_hardly_grew(rates, control):
    living, sick = [0.3, 0.31, 0.29, 0.12, 0.03, 0.28], [0.02, 0.01, 0.03, 0.015, 0.025]
    table = rates({"WT": living, "sick": [*sick, np.nan]}, r_upper=[np.nan] * 11 + [0.005])
    result = fitkit.compare(table, "strain", control=control, level=0.99)
    pair = result.pairs.iloc[0]
    ends = np.sort(pair[["lower", "upper"]].to_numpy(float) ** (1 if control == "WT" else -1))
    # The ratio of two posterior t distributions: of ln r for the living, and of r for the sick.
    logs, rest = (
        stats.t(5, np.mean(x), stats.sem(x)).rvs(200_000, random_state=len(x) + int(x[0] > 0))
        for x in (np.log(living), [*sick, 0.005])
    )
    assert pair["verdict"] == "different"
    assert ends[1] == pytest.approx(np.quantile(rest / np.exp(logs), 0.995), rel=0.1)
    edge = fitkit.compare(table, "strain", control=control, level=1 - pair["p_value"]).pairs
    assert edge.loc[0, "upper" if control == "WT" else "lower"] == pytest.approx(1)


def test_wells_are_counted_alike_in_the_answer_and_the_notes(rates):
    table = rates({"WT": LIVING, "dead": DEAD}).replace({"status": {"ok": "check"}})
    result = fitkit.compare(table, "strain")
    assert sum("4 of the 8 series used" in one for one in (*result.sentences, *result.notes)) == 2


def test_dead_wells_do_not_blunt_the_other_contrasts(rates):
    living = {"WT": LIVING[:3], "a": [0.5, 0.48, 0.51], "b": [0.6, 0.57, 0.62]}
    with_dead = rates(living | {"c": [0.6, np.nan, 0.6], "d": DEAD[:3]})
    whole, part = (
        fitkit.compare(t, "strain", control="WT").pairs for t in (with_dead, rates(living))
    )
    assert_allclose(whole["p_value"][:2], part["p_value"])


def test_flasks_that_stay_at_the_inoculum_did_not_grow_but_a_full_culture_is_unknown(cultures):
    data = cultures({"a": [0.5, 0.52, 0.49], "b": [0, 0, 0]}, sigma=0.0003)
    sparse = data[data["time"] % 4 == 0]
    for readings in (data, sparse):
        result = fitkit.compare(fitkit.fit(readings), "strain")
        assert result.pairs["verdict"][0] == "different"
        assert result.groups["upper"][1] == pytest.approx(np.log(2) / 24)
    full = sparse.assign(value=sparse["value"] + (sparse["strain"] == "b"))
    assert "n_no_growth" not in fitkit.compare(fitkit.fit(full), "strain").groups


def test_the_top_dose_stopped_growth(reference_data):
    path = reference_data / "recorded/dose_no_growth.csv"
    assert fitkit.compare(fitkit.fit(path), "conc").pairs["verdict"][0] == "different"
    result = fitkit.compare(fitkit.fit(path, model="logistic"), "conc")
    assert_allclose(result.groups.loc[0, ["lower", "upper"]].tolist(), [0.504, 0.675], atol=0.001)
    assert result.pairs["verdict"][0] == "different"
    assert "3 of 3 conc 50 series did not grow" in result.sentences[1]


FATES = st.sampled_from(["ok"] * 6 + ["check", "no_growth", "no_growth", "failed", "falls", "gone"])
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "control": st.just("a"),
        "unit": st.just("culture"),
        "block": st.just("day"),
        "within": st.just("medium"),
        "only_ok": st.just(True),
        "test": st.just("pooled"),
        "adjust": st.sampled_from(["fdr", "none"]),
    },
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(FATES, min_size=24, max_size=24), st.tuples(FATES, FATES), OPTIONS, st.randoms())
def test_whatever_is_missing_estimates_lie_in_their_intervals_in_any_order(
    fates, whole, options, random
):
    index = pd.MultiIndex.from_product([list("abc"), ["x", "y"], [1, 2], [1, 2]])
    table = index.to_frame(False, ["strain", "medium", "day", "culture"]).assign(status=fates)
    for strain, fate in zip("ab", whole, strict=True):
        table.loc[(table["strain"] == strain) & (fate != "ok"), "status"] = fate
    table["r"] = np.random.default_rng(len(set(fates))).lognormal(-0.5, 0.1, 24)
    table["r"] *= table["status"].map({"ok": 1, "check": 1, "falls": -1})
    table = table.assign(r_lower=table["r"] - 0.01, r_upper=table["r"].fillna(0.02) + 0.01)
    table = table[(table["status"] != "gone") | (table.index % 8 == 0)]
    table = table.replace({"status": {"falls": "check", "gone": "failed"}})
    shuffled = table.take(random.sample(range(len(table)), len(table)))
    first, second = (fitkit.compare(one, "strain", **options) for one in (table, shuffled))
    assert 1 <= len(first.sentences) <= 3 and str(first)
    for name in ("groups", "pairs", *["interactions"] * ("within" in options)):
        rows = getattr(first, name)
        pd.testing.assert_frame_equal(rows, getattr(second, name), rtol=1e-5)
        assert not ((rows["estimate"] < rows["lower"]) | (rows["estimate"] > rows["upper"])).any()
        assert not (rows["lower"] > rows["upper"]).any()
        if name != "groups":
            null = (rows["scale"] == "ratio").astype(int)
            excluded = (rows["lower"] > null) | (rows["upper"] < null)
            assert excluded.tolist() == (rows["verdict"] == "different").tolist()
