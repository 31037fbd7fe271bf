"""Ratios of ratios, against linear models and R."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.anova import anova_lm

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

FIGURES = ["estimate", "lower", "upper", "p_value"]


def factorial(strains="ab", media="xy", copies=4, seed=0):
    index = pd.MultiIndex.from_product([list(strains), list(media), range(copies)])
    table = index.to_frame(False, ["strain", "medium", "copy"])
    effect = -0.3 * ((table["strain"] == "b") & (table["medium"] == "y"))
    noise = np.random.default_rng(seed).normal(0, 0.05, len(table))
    return table.assign(r=np.exp(effect + noise - 0.5 * (table["medium"] == "y")))


def interactions(table, **options):
    return fitkit.compare(table, "strain", within="medium", **options).interactions


def changes(table):
    logs = np.log(table.groupby(["strain", "medium", "copy"])["r"].agg(stats.gmean))
    return [(logs[strain, "y"] - logs[strain, "x"]).to_numpy() for strain in "ba"]


def test_the_table_has_its_columns_and_needs_within():
    names = "group reference level reference_level scale estimate lower upper p_value p_adjusted"
    assert list(interactions(factorial())) == [*names.split(), "verdict", "df"]
    assert fitkit.compare(factorial(), "strain").interactions is None
    assert interactions(factorial(media="x")).empty


def test_pooled_is_the_two_way_analysis_of_variance():
    table = factorial("abc", "xyz").drop([0, 13, 14])
    model = smf.ols("np.log(r) ~ strain * medium", table).fit()
    result = fitkit.compare(
        table, "strain", within="medium", control="a", test="pooled", adjust="none"
    )
    assert len(result.interactions) == 4
    for row in result.interactions.itertuples():
        term = f"strain[T.{row.group}]:medium[T.{row.level}]"
        wanted = [*np.exp([model.params[term], *model.conf_int().loc[term]]), model.pvalues[term]]
        assert_allclose([getattr(row, name) for name in FIGURES], wanted)
    wanted = anova_lm(model)["PR(>F)"]["strain:medium"]
    assert result.overall_interaction["p_value"][0] == pytest.approx(wanted)


def test_the_default_gives_each_of_the_four_groups_its_own_variance():
    table = factorial()
    cells = np.log(table["r"]).groupby([table["strain"], table["medium"]])
    errors, effect = cells.var().to_numpy() / 4, cells.mean() @ [1, -1, -1, 1]
    df = errors.sum() ** 2 / (errors**2 / 3).sum()
    row = interactions(table).iloc[0]
    assert row["p_value"] == pytest.approx(2 * stats.t.sf(abs(effect) / errors.sum() ** 0.5, df))
    assert (row["estimate"], row["verdict"]) == (pytest.approx(np.exp(effect)), "different")


def test_a_small_group_does_not_take_the_degrees_of_freedom_of_large_ones():
    table = factorial(copies=6).iloc[:-4]
    cells = np.log(table["r"]).groupby([table["strain"], table["medium"]])
    ax, ay, bx, by = cells.var() / cells.size()
    df = (ax + ay + bx) ** 2 / ((ax**2 + ay**2 + bx**2) / 5)
    critical = np.average(stats.t.isf(0.025, [df, 1]), weights=[ax + ay + bx, by])
    row = interactions(table).iloc[0]
    reach = np.log(row["upper"] / row["estimate"])
    assert reach == pytest.approx(critical * np.sqrt(ax + ay + bx + by))


def test_a_line_grown_in_both_media_is_its_own_control():
    table = pd.concat([factorial(seed=seed) for seed in (1, 2)])
    table["r"] *= np.exp(0.3 * table["copy"] * (table["strain"] == "a"))
    wanted = stats.ttest_ind(*changes(table), equal_var=False).pvalue
    assert interactions(table, unit="copy")["p_value"].item() == pytest.approx(wanted)


def test_days_that_hold_both_media_are_the_replicates():
    table = pd.concat([factorial(seed=seed) for seed in (1, 2)])
    table["r"] *= np.exp(0.2 * table["copy"] * (1 + (table["medium"] == "y")))
    wanted = stats.ttest_rel(*changes(table)).pvalue
    assert interactions(table, block="copy")["p_value"].item() == pytest.approx(wanted)


def test_plates_of_one_medium_each_are_compared_by_their_ratios():
    table = factorial().assign(plate=lambda t: t["medium"] + t["copy"].astype(str))
    logs = np.log(table.set_index(["strain", "medium", "copy"])["r"])
    wanted = stats.ttest_ind(*(logs["b", m] - logs["a", m] for m in "yx"), equal_var=False).pvalue
    assert interactions(table, block="plate")["p_value"].item() == pytest.approx(wanted)


def test_a_lethal_double_mutant_is_an_interaction_against_the_wild_type():
    table = factorial().replace({"a": "wt", "b": "mut", "x": "wt", "y": "mut"})
    double = (table["strain"] == "mut") & (table["medium"] == "mut")
    table = table.assign(r=table["r"].mask(double), status=np.where(double, "no_growth", "ok"))
    result = fitkit.compare(table, "strain", within="medium", control="wt")
    row = result.interactions.iloc[0]
    assert row[["reference_level", "lower", "verdict"]].tolist() == ["wt", 0, "different"]
    assert row["upper"] < 0.3
    assert "the effects of strain and medium multiply" in " ".join(result.sentences)


def test_times_are_compared_by_differences_of_differences():
    table = factorial().rename(columns={"r": "t_shift"})
    row = interactions(table, param="t_shift").iloc[0]
    wanted = table.groupby(["strain", "medium"])["t_shift"].mean() @ [1, -1, -1, 1]
    assert (row["scale"], row["estimate"]) == ("difference", pytest.approx(wanted))


def test_the_figure_draws_each_group_across_the_levels():
    result = fitkit.compare(factorial(), "strain", within="medium")
    (ax,) = result.plot("interaction").axes
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    for name, rows in result.groups.groupby("group"):
        assert_allclose(lines[name], rows["estimate"])
    assert ax.get_yscale() == "log"
    with pytest.raises(fitkit.FitkitError, match="--within"):
        fitkit.compare(factorial(), "strain").plot("interaction")


def test_epistasis_and_yeast_lines_are_those_of_r(reference_data):
    folder = reference_data / "responses"
    wanted = json.loads((folder / "reference.json").read_text())
    result = fitkit.compare(folder / "made_up_epistasis.csv", "A", within="B", test="pooled")
    p = wanted["epistasis_log"]["type_1"][2]["Pr(>F)"]
    assert_allclose(
        [result.interactions["p_value"][0], result.overall_interaction["p_value"][0]], p, 1e-6
    )
    mixed = wanted["lines_media_mixed"]["contrasts"]["interaction"][0]
    design = {"by": "background", "within": "medium", "unit": "line"}
    pooled, default = (
        fitkit.compare(folder / "yeast_lines_media.csv", **design, test=test).interactions.iloc[0]
        for test in ("pooled", "auto")
    )
    ends = np.exp([mixed[name] for name in ("estimate", "lower.CL", "upper.CL")])
    assert_allclose(pooled[FIGURES].tolist(), [*ends, mixed["p.value"]], rtol=1e-5)
    assert default["p_value"] == pytest.approx(0.56, abs=0.01)


def test_strain_by_medium_is_that_of_r(reference_data):
    fits = fitkit.fit(reference_data / "recorded/strain_by_medium.csv")
    row = interactions(fits, control="WT", test="pooled").iloc[0]
    assert_allclose(row[FIGURES].tolist()[:3], [0.782, 0.690, 0.887], atol=0.001)
    assert row["p_value"] == pytest.approx(0.0011, abs=0.0001)
