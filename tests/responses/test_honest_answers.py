"""Cultures, dead wells, plates, and answers that the data do not support."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fitkit


def answer(table, x="dose", **options):
    return fitkit.response(table, x, **options).groups.iloc[0]


def codes(result):
    return [note.code for note in result.notes]


def test_cultures_give_students_interval_and_welchs_test(cultures):
    truths = {"A": [2.0, 2.6, 3.1], "B": [4.0, 6.5, 5.0]}
    table = pd.concat([cultures(ec50s, noise=1e-5, strain=name) for name, ec50s in truths.items()])
    result = fitkit.response(table, "dose", by="strain", unit="culture")
    a, b = np.log(list(truths.values()))
    welch, pair = stats.ttest_ind(b, a, equal_var=False), result.pairs.iloc[0]
    limits = np.exp(stats.ttest_1samp(a, 0).confidence_interval())
    assert result.groups.loc[0, ["lower", "upper"]].tolist() == pytest.approx(limits, rel=1e-3)
    assert pair[["lower", "upper", "p_value"]].tolist() == pytest.approx(
        [*np.exp(welch.confidence_interval()), welch.pvalue], rel=1e-3
    )
    assert (pair["group"], pair["scale"], pair["verdict"]) == ("B", "ratio", "different")
    assert "no_unit" not in codes(result)


def test_cultures_that_agree_by_luck_keep_the_standard_error_of_their_wells(rates):
    one = fitkit.response(rates(), "dose").params.set_index("param").loc["ec50"]
    twins = answer(pd.concat([rates(culture="a"), rates(culture="b")]), unit="culture")
    reach = np.log(twins["upper"] / twins["estimate"])
    assert reach == pytest.approx(one["std_error"] / one["estimate"] / np.sqrt(2))


def test_pooled_strains_are_named(rates):
    table = pd.concat([rates(1, strain="A"), rates(5, seed=1, strain="B")])
    with pytest.warns(fitkit.FitkitWarning, match="also depends on 'strain'"):
        assert "no_unit" in codes(fitkit.response(table, "dose"))


def test_dead_wells_give_the_tobit_estimate(rates):
    table = rates(limit=0.2, wells=40, noise=0.05)
    dead = table["r"].isna()

    def deviance(p):
        mean = p[0] / (1 + (table["dose"].to_numpy() / p[1]) ** p[2])
        alive = stats.norm.logpdf(table["r"][~dead], mean[~dead], p[3])
        return -alive.sum() - stats.norm.logcdf(0.2, mean[dead], p[3]).sum()

    best = optimize.minimize(deviance, [0.6, 2.6, 2, 0.05], method="Nelder-Mead", tol=1e-6).x
    found = answer(table)
    assert found["estimate"] == pytest.approx(best[1], rel=1e-3)
    assert (found["status"], found["n_censored"]) == ("ok", dead.sum())
    assert answer(table[["dose", "r"]].fillna(0))["upper"] < 2.6 < found["upper"]


def test_dead_wells_typed_as_zero_are_pointed_out_and_the_remedy_works(rates):
    typed = rates(limit=0.15).drop(columns="r_upper").fillna(0)
    assert "zero_rates" in codes(fitkit.response(typed.drop(columns="status"), "dose"))
    marked = fitkit.response(typed, "dose")
    assert "zero_rates" not in codes(marked)
    assert marked.groups["n_censored"][0] == np.sum(typed["r"] == 0)


def test_an_unknown_limit_is_the_slowest_growth_seen(rates):
    table = rates(limit=0.15).drop(columns="r_upper")
    limits = fitkit.response(table, "dose").replicates["limit"].dropna()
    assert set(limits) == {table["r"].min()}


def test_the_mic_lies_between_two_tested_doses(rates):
    mic = fitkit.response(rates(limit=0.1), "dose").params.set_index("param").loc["mic"]
    assert mic[["lower", "estimate", "upper"]].tolist() == [4, 8, 8]


@pytest.mark.parametrize("unit", [None, "culture"])
@pytest.mark.parametrize(
    ("ec50", "limits", "words"),
    [
        (25, (16, np.inf), "is above the top dose, 16"),
        (0.12, (0, 0.25), "is below the lowest dose, 0.25"),
    ],
)
def test_an_ec50_beyond_the_doses_is_only_a_limit(cultures, unit, ec50, limits, words):
    result = fitkit.response(cultures([ec50] * 3, wells=1, noise=0.01), "dose", unit=unit)
    found = result.groups.iloc[0]
    assert np.isnan(found["estimate"])
    assert (found["lower"], found["upper"]) == pytest.approx(limits)
    assert (found["status"], found["warnings"]) == ("check", "beyond_range")
    assert words in result.sentences[0]


def test_an_ec50_whose_interval_reaches_the_doses_only_seems_beyond_them(rates):
    result = fitkit.response(rates(19, noise=0.1, wells=2, seed=1), "dose")
    assert result.groups["lower"][0] < 16
    assert "seems to be above the top dose" in result.sentences[0]


def test_a_missing_contrast_gives_its_own_cause(rates):
    parts = [rates(25, strain="a"), rates(30, strain="b"), rates(doses=(0, 1), strain="c")]
    sentences = fitkit.response(pd.concat(parts), "dose", by="strain", control="a").sentences
    assert sentences[-2].endswith("in both it lies above the tested doses.")
    assert sentences[-1].endswith("it has no value in c.")


def test_the_band_of_a_steep_fall_stays_between_the_floor_and_the_top(rates):
    band = fitkit.response(rates(slope=9, noise=0.05), "dose").predict(np.linspace(0, 16, 200))
    assert band["lower"].min() == 0 and band["upper"].max() == band["upper"][0]


@pytest.mark.parametrize("fixed", [None, {"bottom": None}])
def test_an_inert_drug_has_no_ec50(rates, fixed):
    found = [answer(rates(np.inf, seed=seed), fixed=fixed) for seed in range(2)]
    assert all(np.isnan(one["estimate"]) and one["upper"] == np.inf for one in found)


@pytest.mark.parametrize("unit", [None, "culture"])
def test_a_strain_beyond_the_doses_still_differs_from_a_sensitive_one(cultures, unit):
    ec50s = {"WT": [2, 2.1, 2.2], "R1": [np.inf] * 3, "R2": [np.inf] * 3}
    table = pd.concat([cultures(each, wells=1, strain=name) for name, each in ec50s.items()])
    pairs = fitkit.response(table, "dose", by="strain", unit=unit).pairs
    assert pairs["verdict"].tolist() == ["inconclusive", "different", "different"]
    assert pairs["test"][0] == "none"
    assert pairs["lower"][1] == 0 and 2.1 / 16 < pairs["upper"][1] < 0.2


def test_a_fall_between_two_doses_is_bracketed_however_alike_the_cultures(cultures):
    table = cultures([1.5, 2, 6], slope=40, doses=(0, 0.01, 0.1, 1, 10, 100), noise=0.005)
    found = answer(table, unit="culture")
    assert found["lower"] < 1.2 and found["upper"] > 8


def test_two_cultures_that_disagree_bound_little_or_nothing(cultures):
    wide, none = (answer(cultures(ec50s), unit="culture") for ec50s in ([1.5, 3], [0.5, 9]))
    assert wide["warnings"].startswith("wide_interval") and np.isfinite(wide["upper"])
    assert (none["lower"], none["upper"]) == (0, np.inf)


def test_verdicts_follow_the_margin_and_the_adjusted_interval(rates):
    ec50s = {"WT": 2.6, "same": 2.6, "other": 3.4}
    parts = [rates(x, noise=0.005, seed=i, strain=s) for i, (s, x) in enumerate(ec50s.items())]
    table = pd.concat(parts)
    pairs = fitkit.response(table, "dose", by="strain", control="WT").pairs.set_index("group")
    assert pairs["verdict"].to_dict() == {"other": "different", "same": "equivalent"}
    p, adjusted = pairs.loc["same", ["p_value", "p_adjusted"]]
    assert adjusted == pytest.approx(1 - (1 - p) ** 2)
    two = pd.concat(parts[:2])
    touching = fitkit.response(two, "dose", by="strain", level=1 - p, margin=1e-6).pairs.iloc[0]
    assert np.abs(np.log([touching["lower"], touching["upper"]])).min() < 1e-4


def test_a_noisy_group_does_not_borrow_a_quiet_ones_variance(rates):
    table = pd.concat([rates(noise=0.002, wells=12, strain="A"), rates(noise=0.05, strain="B")])
    result = fitkit.response(table, "dose", by="strain")
    pair, noisy = result.pairs.iloc[0], result.groups.iloc[1]
    assert pair["upper"] / pair["lower"] == pytest.approx(noisy["upper"] / noisy["lower"], rel=0.01)


def test_controls_of_no_group_serve_every_group(rates):
    treated = [rates(x, doses=(1, 2, 4, 8), drug=name) for name, x in {"a": 2, "b": 4}.items()]
    controls = rates(doses=[0], drug="none")
    groups = fitkit.response(pd.concat([*treated, controls]), "dose", by="drug").groups
    assert groups[["group", "n_series"]].to_numpy().tolist() == [["a", 15], ["b", 15]]
    assert groups["estimate"][1] == pytest.approx(
        answer(pd.concat([treated[1], controls])).estimate
    )


@pytest.fixture(scope="module")
def incubators():
    t, rng = np.repeat([12, 17, 22, 27, 32, 36, 39, 42], 4), np.random.default_rng(0)
    true = (t - 45) * (t - 5) ** 2 / (31 * (31 * (t - 36) + 9 * (41 - 2 * t)))
    r = true + np.repeat(rng.normal(0, 0.08, 8), 4) + rng.normal(0, 0.01, t.size)
    return pd.DataFrame({"temp": t, "r": r, "plate": [f"p{x}" for x in t], "clone": [*"abcd"] * 8})


def test_wells_of_one_plate_a_temperature_count_once(incubators):
    wells = incubators[["temp", "r"]]
    result, means = fitkit.response(incubators, "temp"), wells.groupby("temp").mean().reset_index()
    expected = pytest.approx(answer(means, "temp")["estimate":"upper"].tolist())
    assert result.groups.loc[0, "estimate":"upper"].tolist() == expected
    assert answer(wells, "temp", unit="temp")["estimate":"upper"].tolist() == expected
    assert "plate_a_dose" in codes(result)
    assert answer(wells, "temp")["warnings"] == "lack_of_fit"
    by_clone = answer(incubators, "temp", unit="clone")
    assert by_clone["lower"] == pytest.approx(result.groups["lower"][0], abs=0.3)


def test_a_rate_that_only_rises_with_temperature_has_no_optimum():
    t = np.repeat([10, 14, 18, 22, 26.0], 2)
    r = (0.03 * (t - 3)) ** 2 + np.random.default_rng(0).normal(0, 0.01, t.size)
    for model in ("cardinal", "schoolfield"):
        result = fitkit.response(pd.DataFrame({"temp": t, "r": r}), "temp", model=model)
        found = result.params.set_index("param")
        assert found.loc[["t_opt", "r_opt"], "estimate"].isna().all()
        assert found.loc["t_opt", "upper"] == np.inf
        assert "the highest temperature" in result.sentences[0]


def test_no_optimum_is_bounded_by_the_shape_of_the_curve_alone():
    t = np.array([10, 15, 20, 25, 30, 35.5])
    r = (t - 45) * (t - 5) ** 2 / (30 * (30 * (t - 35) + 10 * (40 - 2 * t)))
    found = answer(pd.DataFrame({"temp": t, "r": r}), "temp")
    assert (found["status"], found["upper"]) == ("check", np.inf)


def test_a_rate_that_only_rises_with_dose_says_so(rates):
    result = fitkit.response(rates().assign(r=lambda table: 0.8 - table["r"]), "dose")
    assert result.groups.loc[0, ["status", "warnings"]].tolist() == ["check", "wrong_way"]
    assert result.params["estimate"].isna().all() and result.predict(1)["fitted"].isna().all()
    assert "rises with dose" in result.sentences[0] and "--model monod" in result.notes[0]


def test_a_slight_drift_upward_is_an_inert_drug(rates):
    table = rates(np.inf, noise=0.003).assign(r=lambda table: table["r"] + table.index / 1000)
    assert "above the top dose" in fitkit.response(table, "dose").sentences[0]


def test_the_loss_of_most_wells_at_one_dose_is_flagged(rates):
    scattered, together = (
        rates().assign(r=lambda t, i=i: t["r"].drop(i)) for i in ([3, 9], [15, 16])
    )
    assert (answer(scattered)["warnings"], answer(together)["warnings"]) == ("", "lost_wells")


def test_cultures_whose_curves_coincide_keep_the_error_of_their_wells(rates):
    twins = pd.concat([rates(culture=name) for name in "abcd"])
    one, four = (
        fitkit.response(table, "dose", unit="culture").predict(2).iloc[0]
        for table in (rates(culture="a"), twins)
    )
    narrowing = stats.t.isf(0.025, 84) / stats.t.isf(0.025, 21) / 2
    assert four["upper"] - four["lower"] == pytest.approx(narrowing * (one["upper"] - one["lower"]))


@pytest.mark.parametrize("unit", [None, "culture"])
def test_lack_of_fit_is_flagged_and_its_remedy_works(cultures, unit):
    table = cultures([1, 1.02, 0.98], noise=0.01).assign(r=lambda table: 0.2 + table["r"])
    assert answer(table, unit=unit)["warnings"] == "lack_of_fit"
    assert answer(table, unit=unit, fixed={"bottom": None})["status"] == "ok"


def test_a_slight_miss_among_tight_replicates_raises_no_alarm(rates):
    result = fitkit.response(rates(noise=0.001).assign(r=lambda table: 0.01 + table["r"]), "dose")
    assert result.tests.set_index("test").loc["lack_of_fit", "p_value"] < 0.001
    assert result.groups["status"][0] == "ok"


def test_a_well_that_was_not_inoculated_is_named(rates):
    table = rates(limit=0.05)
    table.loc[4, ["r", "r_upper", "status"]] = np.nan, 0.05, "no_growth"
    notes = {note.code: note for note in fitkit.response(table, "dose").notes}
    assert "(row 5)" in notes["stray_wells"]


def test_groups_and_cultures_without_a_curve_do_not_stop_the_rest(rates, cultures):
    parts = [
        cultures([2, 2.5, 3], limit=0.05, strain="a").query("culture < 2 or dose < 1"),
        rates(limit=9, strain="b", culture=0),
        rates(doses=(0, 1), limit=0.05, strain="c", culture=0),
        rates(limit=0.05, strain="d", culture=0).assign(r=lambda t: t["r"].mask(t.index % 3 == 0)),
    ]
    result = fitkit.response(pd.concat(parts), "dose", by="strain", unit="culture", control="a")
    assert result.groups[["status", "warnings"]].to_numpy().tolist() == [
        ["check", "lost_cultures"],
        ["no_growth", "no_growth"],
        ["failed", "few_doses"],
        ["check", "lost_wells"],
    ]
    assert result.pairs["test"].tolist() == ["none", "none", "borrowed"]
    assert "one_culture" in codes(result)


@pytest.mark.parametrize(("doubted", "cautioned"), [(12, False), (13, True)])
def test_the_answer_says_when_most_of_a_group_is_doubted(rates, doubted, cautioned):
    table = pd.concat([rates(strain=name, seed=i, status="ok") for i, name in enumerate("ABC")])
    table.iloc[-doubted:, table.columns.get_loc("status")] = "check"
    answer = " ".join(fitkit.response(table, "dose", by="strain").sentences)
    assert ("Take care" in answer) == cautioned
    assert ("of the 72 series used, and for most of those in C (13 of 24)." in answer) == cautioned
    alone = fitkit.response(table[table["strain"] == "C"], "dose").sentences
    assert ("in the experiment (13 of 24)." in alone[-1]) == cautioned
