"""What a comparison says, what it leaves out, and what it refuses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fitkit
from fitkit import FitkitError


def test_tables_have_the_documented_columns_and_are_copies(three):
    result = fitkit.compare(three, "strain")
    pairs = "param group reference scale estimate lower upper p_value p_adjusted test verdict"
    assert list(result.pairs)[:11] == pairs.split()
    assert list(result.groups) == ["group", "n", "n_excluded", "estimate", "lower", "upper"]
    assert list(result.overall) == ["test", "statistic", "df1", "df2", "p_value"]
    changed = result.pairs
    changed.loc[0, "estimate"] = 0
    assert result.pairs["estimate"][0] > 1
    with pytest.raises(AttributeError):
        result.notes = ()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_each_verdict_has_its_sentence(three, fitted):
    assert fitkit.compare(three, "strain", control="WT").sentences == (
        "Against WT, r is lower in slow (by 20%), and equivalent to within 10% in twin.",
    )
    said = fitkit.compare(three[list(three)[:8]], "strain", control="WT").sentences
    assert said[0].startswith("r is 20% lower in slow than in WT (ratio 0.")
    unsure = str(fitkit.compare(fitted({"a": [0.4, 0.5, 0.6], "b": [0.42, 0.5, 0.6]}), "strain"))
    assert "not shown to differ" in unsure and "same" not in unsure


def test_equivalence_needs_the_whole_interval_inside_the_margin(three):
    twins = three[three.summary.query("strain != 'slow'")["series"]]
    pair = fitkit.compare(twins, "strain").pairs.iloc[0]
    edge = max(pair["upper"], 1 / pair["lower"]) - 1
    verdicts = [
        fitkit.compare(twins, "strain", margin=edge * x).pairs["verdict"][0] for x in (0.99, 1.01)
    ]
    assert verdicts == ["inconclusive", "equivalent"]


def test_methods_say_what_was_run(three):
    methods = fitkit.compare(three, "strain", control="WT", adjust="fdr", level=0.9).methods
    for part in ("Welch's t test", "against WT", "2 comparisons was held at 10%", "90% interval"):
        assert part in methods


def test_wells_that_did_not_grow_are_named_and_blanks_stay_out(plate):
    result = fitkit.compare(plate, "strain", control="WT")
    groups, pairs = result.groups.set_index("group"), result.pairs.set_index("group")
    assert set(groups.index) == {"WT", "mutA", "mutB", "mutC", "mutD"}
    assert groups.loc["mutD", ["n", "n_no_growth"]].tolist() == [16, 16]
    assert pairs.loc["mutD", "verdict"] == "different" and pairs.loc["mutD", "upper"] < 0.5
    assert "16 of 16 mutD wells did not grow" in " ".join(result.sentences)
    assert_allclose(pairs["estimate"][:3], [1, 0.75, 1.2], rtol=0.03)


@pytest.mark.parametrize(("param", "scale"), [("mu_max", "ratio"), ("t_mid", "difference")])
def test_other_columns_can_be_compared(plate, param, scale):
    pair = fitkit.compare(plate, "strain", control="WT", param=param).pairs.iloc[1]
    assert pair[["group", "scale", "verdict"]].tolist() == ["mutB", scale, "different"]


def test_a_well_without_growth_still_has_a_greatest_value(plate):
    result = fitkit.compare(plate, "strain", control="WT", param="max_value")
    assert result.pairs.set_index("group").loc["mutD", "verdict"] == "different"


def test_doubtful_series_are_used_and_named_unless_they_have_no_value(cultures):
    data = cultures({"a": [0.5, 0.52, 0.49], "b": [0.5, 0.51, 0.53]}, sigma=0.004)
    fits = fitkit.fit(data[(data["series"] != "s0") | (data["time"] < 6)])
    assert fits.summary["status"][0] == "check"
    kept = fitkit.compare(fits, "strain", param="n0")
    assert kept.groups["n"].tolist() == [3, 3] and "status check (s0;" in kept.notes[0]
    dropped = fitkit.compare(fits, "strain", param="n0", only_ok=True)
    assert "1 of 3 a series had the status check" in " ".join(dropped.sentences)
    assert fitkit.compare(fits, "strain", param="K").replicates["reason"][0] == "undetermined"


def test_a_series_without_a_label_is_reported(fitted):
    fits = fitted({"a": [0.5, 0.52], "b": [0.4, 0.41], None: [0.3]})
    result = fitkit.compare(fits, "strain")
    assert result.groups["group"].tolist() == ["a", "b"]
    assert "label (strain): 1 series (s4)" in " ".join(result.notes)


def test_several_labels_numeric_controls_and_the_warning_on_pooling(fitted):
    rates = {"a": [0.5, 0.52, 0.3, 0.31], "b": [0.51, 0.5, 0.32, 0.3]}
    fits = fitted(rates, dose=[2.0, 2.0, 10.0, 10.0] * 2)
    for control in (("a", 2), "a,2.0", "a / 2"):
        pairs = fitkit.compare(fits, "Strain,dose", control=control).pairs
        assert pairs["group"].tolist() == ["a / 10", "b / 2", "b / 10"]
    assert fitkit.compare(fits, "dose", control="10").pairs["group"].tolist() == [2.0]
    with pytest.warns(fitkit.FitkitWarning, match="pool over dose"):
        assert "within='dose'" in fitkit.compare(fits, "strain").notes[0]


def test_labels_stay_text(fitted):
    result = fitkit.compare(fitted({"<b>": [0.5, 0.51], "\x1b[31m": [0.4, 0.41]}), "strain")
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()
    assert "\x1b" not in str(result)


def test_a_list_of_fits_is_one_experiment(three):
    halves = [three[list(three)[start::2]] for start in (0, 1)]
    whole = fitkit.compare(three, "strain").pairs
    pd.testing.assert_frame_equal(fitkit.compare(halves, "strain").pairs, whole)
    twice = fitkit.compare([halves[0], halves[0]], "fits", within="strain")
    assert_allclose(twice.pairs["estimate"], 1)
    assert twice.replicates["series"].is_unique


def test_different_curves_are_refused_and_gompertz_names_its_rate(three):
    gompertz = fitkit.fit(three.data, model="gompertz")
    with pytest.raises(FitkitError, match=r"different curves \(gompertz, logistic\)"):
        fitkit.compare([three, gompertz], "strain", param="K")
    with pytest.raises(FitkitError, match=r"no parameter r.*max_slope"):
        fitkit.compare(gompertz, "strain")
    pairs = fitkit.compare(gompertz, "strain", param="max_slope", control="WT").pairs
    logs = np.log(gompertz.summary["max_slope"])
    assert np.log(pairs["estimate"][0]) == pytest.approx(logs[4:8].mean() - logs[:4].mean())


@pytest.mark.parametrize(
    "options", [{"method": "ratio"}, {"noise": "process"}, {"method": "state_space"}]
)
def test_fits_of_field_counts_can_be_compared(options):
    truth = {"r": {"a": 0.3, "b": 0.6}, "K": 1000, "n0": 10}
    data = fitkit.simulate(time=range(30), noise="process", sigma=0.03, **truth)
    pair = fitkit.compare(fitkit.fit(data, **options), "group").pairs.iloc[0]
    assert pair["verdict"] == "different"
    assert pair["estimate"] == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "strian"}, "Did you mean 'strain'"),
        ({"by": None}, "Name the label"),
        ({"control": "wt"}, "Did you mean 'WT'"),
        ({"param": "k"}, "Did you mean 'K'"),
        ({"param": "status"}, "Unknown parameter"),
        ({"margin": 10}, "0.1 for 10%"),
        ({"test": "anova"}, "Unknown test"),
        ({"adjust": "holm"}, "Unknown adjustment"),
        ({"block": "strain"}, "both `by` and `block`"),
        ({"within": "series"}, "No level of 'series' has two groups"),
        ({"test": "f", "param": "auc"}, "auc is not one"),
        ({"test": "f", "unit": "series"}, "knows no unit"),
    ],
)
def test_bad_options_get_a_remedy(three, options, message):
    with pytest.raises(FitkitError, match=message):
        fitkit.compare(three, **{"by": "strain"} | options)


def test_one_group_readings_and_a_fixed_parameter_are_refused(three):
    with pytest.raises(FitkitError, match=r"only one group \(WT\)"):
        fitkit.compare(three[["s0", "s1"]], "strain")
    with pytest.raises(FitkitError, match=r"give it to fitkit\.fit first"):
        fitkit.compare(three.data, "strain")
    with pytest.raises(FitkitError, match="K was fixed"):
        fitkit.compare(fitkit.fit("yeast", fixed={"K": 3e8}), "ploidy", param="K")


@settings(max_examples=6)
@given(st.floats(0.01, 3600), st.floats(-1000, 2000), st.sampled_from(["r", "K", "t_mid"]))
def test_units_and_the_order_of_rows_change_no_verdict(three, stretch, shift, param):
    data = three.data.sample(frac=1, random_state=0)
    data = data.assign(time=(data["time"] + shift) * stretch, value=data["value"] * stretch)
    before, after = (
        fitkit.compare(f, "strain", param=param).pairs for f in (three, fitkit.fit(data))
    )
    assert_allclose(after["p_adjusted"], before["p_adjusted"], rtol=1e-3)
    assert after["verdict"].tolist() == before["verdict"].tolist()


def test_a_true_difference_survives_other_choices(plate):
    kept = plate.summary.query("strain in ['WT', 'mutB'] or is_blank")["series"][::3]
    result = fitkit.compare(plate[kept], "strain", control="WT", sensitivity=True)
    table = result.sensitivity.set_index(["choice", "setting"])
    assert set(table.index.get_level_values(0)) == {"as run", "blank", "window", "model"}
    assert "not run" not in set(table["verdict"])
    refit = fitkit.compare(fitkit.fit(plate[kept].data, blank=None), "strain", control="WT")
    assert table.loc[("blank", "none"), "estimate"] == refit.pairs["estimate"][0]
    assert result.sentences[-1].startswith("The verdict survives each")


def test_a_difference_made_by_the_blank_does_not_survive():
    options = {"sigma": 0.002, "baseline": 0.1, "replicates": 4, "variation": 0.01}
    data = fitkit.simulate(time=range(30), r=0.5, K={"a": 1, "b": 0.2}, n0=0.004, **options)
    result = fitkit.compare(fitkit.fit(data, blank=0.1), "group", sensitivity=True)
    assert result.pairs["verdict"][0] == "equivalent"
    assert "does not survive" in str(result) and "lower with blank none" in result.sentences[-1]
