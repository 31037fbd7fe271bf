"""The common trend of many sites, against TRIM, R, statsmodels and known truths."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fitkit


def counts(sites=8, years=15, r=-0.03, shared=0.15, size=30, seed=0, gaps=0.2, **labels):
    rng = np.random.default_rng(seed)
    site, year = np.divmod(np.arange(sites * years), years)
    log_mean = rng.normal(0, 0.7, sites)[site] + r * year + rng.normal(0, shared, years)[year]
    count = rng.poisson(size * np.exp(log_mean))
    table = pd.DataFrame({"site": [f"s{i}" for i in site], "year": 2000 + year, "count": count})
    return table.assign(**labels)[rng.random(len(table)) >= gaps].reset_index(drop=True)


def row(data, **options):
    return fitkit.trend(data, **options).summary.iloc[0]


def test_the_skylarks_agree_with_trim_and_with_r(reference_data):
    known = json.loads((reference_data / "managed/reference.json").read_text())["skylark.csv"]
    result = fitkit.trend(reference_data / "managed/skylark.csv")
    trim = known["values"]["year_effects"]["log_index"]
    assert list(np.log(result.index["index"])) == pytest.approx(trim, abs=1e-6)
    answers = known["values"]["with_shared_years"].values()
    theirs = np.array([[one["slope"], *one.get("wald_t_95", one.get("ci_95"))] for one in answers])
    ours = result.summary.loc[0, ["r", "r_lower", "r_upper"]].to_numpy(float)
    assert np.all((theirs.min(axis=0) < ours) & (ours < theirs.max(axis=0)))
    assert "rose by 5.2 percent a year" in result.sentences[0]


def test_more_watching_is_not_more_birds(reference_data):
    assert row(reference_data / "reported/effort.csv")["r"] == pytest.approx(-0.022, abs=0.003)


def test_the_index_is_that_of_a_poisson_glm_with_the_effort_as_offset():
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    table = counts(size=3)
    table["effort"] = np.random.default_rng(1).uniform(1, 3, len(table))
    years = pd.get_dummies(table["year"], drop_first=True)
    design = np.column_stack([years, pd.get_dummies(table["site"])]).astype(float)
    fitted = GLM(table["count"], design, Poisson(), exposure=table["effort"]).fit()
    index = fitkit.trend(table).index["index"]
    assert list(np.log(index[1:])) == pytest.approx(list(fitted.params[:14]), abs=1e-6)


def test_with_exact_counts_the_interval_is_that_of_a_line_through_the_years():
    from scipy import stats

    table = counts(size=1e7, gaps=0)
    line = stats.linregress(np.arange(15), np.log(table.groupby("year")["count"].sum()))
    found = row(table, level=0.9)
    assert (found["r"], found["p_value"]) == pytest.approx((line.slope, line.pvalue), rel=1e-3)
    reach = stats.t.ppf(0.95, 13) * line.stderr
    assert found["r_upper"] - found["r"] == pytest.approx(reach, rel=1e-3)


def test_three_sites_with_shared_years_cover_their_trend():
    table = pd.concat([counts(3, seed=i, species=f"b{i}") for i in range(150)])
    found = fitkit.trend(table, by="species").summary
    assert 0.91 <= np.mean((found["r_lower"] < -0.03) & (found["r_upper"] > -0.03)) <= 0.99


def test_years_without_any_do_not_hide_a_collapse():
    table = counts(20, 20, r=-0.45, size=8, shared=0.05)
    result = fitkit.trend(table)
    empty = result.index[result.index["index"] == 0]
    assert len(empty) == 3
    assert (empty["upper"] > 0).all()
    assert result.summary["r"][0] == pytest.approx(-0.45, abs=0.05)


def test_sites_that_never_overlap_give_a_trend_but_no_false_index():
    early, late = counts(5, 6, gaps=0, shared=0), counts(5, 8, size=3000, gaps=0, shared=0)
    late = late.assign(site="late " + late["site"], year=late["year"] + 10)
    result = fitkit.trend(pd.concat([early, late]))
    assert result.summary["r"][0] == pytest.approx(-0.03, abs=0.005)
    assert list(result.index["index"].isna()) == [True] * 6 + [False] * 8


def test_runs_of_good_years_widen_the_interval_and_are_named():
    table = counts(years=30, r=0, shared=0, size=300)
    wave = np.exp(0.5 * np.cos((table["year"] - 2014.5) / 5))
    found = row(table.assign(count=np.round(table["count"] * wave)))
    assert (found["status"], found["warnings"]) == ("check", "years_carry_over")
    # Independent years of this size would give 0.016.
    assert found["r_upper"] - found["r"] > 0.022


def test_sites_with_trends_of_their_own_are_named():
    ways = [counts(15, r=r, shared=0, seed=i) for i, r in enumerate((-0.06, 0.06))]
    ways[1]["site"] += "b"
    (note,) = [one for one in fitkit.trend(pd.concat(ways)).notes if one.code == "sites_differ"]
    assert "wider region" in note


def test_a_species_without_a_trend_does_not_stop_the_others():
    common = counts(species="coot")
    once = common.assign(species="rail", count=(common["year"] == 2014) * 3)
    never, brief = common.assign(species="tern", count=0), counts(years=2, species="teal")
    result = fitkit.trend(pd.concat([common, once, never, brief]), by="Species")
    assert list(result.summary["warnings"]) == ["", "too_rare", "too_rare", "few_times"]
    assert result.summary["r"][0] == row(common)["r"]
    assert result.summary["r"][1:].isna().all()
    assert "no trend in rail, tern" in str(result)
    assert [ax.get_title() for ax in result.plot(groups=["coot", "tern"]).axes] == ["coot", "tern"]


def test_doubtful_designs_are_named():
    two = pd.concat([counts(species="coot"), counts(species="teal")])
    assert "pooled_label" in [note.code for note in fitkit.trend(two).notes]
    assert "pooled_label" not in [note.code for note in fitkit.trend(two, by="species").notes]
    dated = counts()
    dated["year"] += dated["site"].str[1].astype(int) / 100
    assert "unshared_times" in row(dated)["warnings"]
    sparse = pd.DataFrame({"year": range(2000, 2008), "count": [0, 1, 0, 0, 2, 0, 1, 0]})
    assert row(sparse)["warnings"] == "few_counts"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"by": "sight"}, "Did you mean 'site'"),
        ({}, {"level": 95}, "between 0 and 1"),
        ({"count": 0}, {}, "all 0"),
        ({"count": lambda t: t["count"] - 12.5}, {}, "cannot be negative"),
        ({"year": lambda t: t["year"] + t.index / 1e4}, {}, "at most 500 different times"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(fitkit.FitkitError, match=message):
        fitkit.trend(counts(60).assign(**change), **options)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(2, 6), st.sampled_from([0.2, 2, 200]), st.floats(0, 0.6))
def test_order_and_the_direction_of_time_do_not_matter(seed, sites, size, gaps):
    table = counts(sites, 10, size=size, seed=seed, gaps=gaps, species="a")
    mirror = table.sample(frac=1, random_state=seed).assign(year=lambda t: 4020 - t["year"])
    tidy = pd.concat([table, mirror.assign(species="b")]).rename(
        columns={"year": "time", "count": "value"}
    )
    tidy["series"] = tidy["species"] + tidy["site"]
    a, b = fitkit.trend(tidy, by="species").summary.to_dict("records")
    assert (a["r"], a["r_lower"]) == pytest.approx((-b["r"], -b["r_upper"]), abs=1e-4, nan_ok=True)
