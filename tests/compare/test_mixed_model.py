"""The mixed model, against lmerTest's answers and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fitkit
from fitkit.cli import main
from fitkit.groups.statistics import equations

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

ENDS = ["estimate", "lower", "upper"]
CALLS = {
    "own_ancestors.csv": {
        "by": "stage",
        "within": "treatment",
        "control": "ancestor",
        "unit": "lineage",
        "block": "day",
    },
    "day_and_reader.csv": {"by": "strain", "control": "WT", "block": ["day", "reader"]},
    "lines_cultures_wells.csv": {
        "by": "ploidy",
        "control": "haploid",
        "unit": "line",
        "random": "culture",
        "covariates": "ring",
    },
}


def crossed(**sizes):
    index = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    return index.to_frame(index=False).apply(lambda x: x.name[0] + x.astype(str))


def with_rates(table, noise=0.02, **spread):
    """Scatter from a formula and no generator, so that R's answers stay those of these numbers."""
    log_r = noise * np.sin(np.arange(len(table)) ** 2.0)
    for i, (term, size) in enumerate(spread.items()):
        log_r += size * np.sin((table.groupby(term.split("_")).ngroup() + 3.0 + 7 * i) ** 2)
    return table.assign(r=np.exp(log_r))


def lines(count=4, **sizes):
    table = crossed(strain=2, line=count, **sizes)
    return table.assign(line=table["strain"] + table["line"])


def gapped_days(**spread):
    table = with_rates(lines(day=3, copy=2), **spread)
    return table[table.index % 7 > 1]


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize("name", CALLS)
def test_the_experiments_are_those_of_lmertest(reference_data, name):
    folder = reference_data / "experiments"
    wanted = json.loads((folder / "reference.json").read_text())[name]
    result = fitkit.compare(folder / name, **CALLS[name], adjust="none")
    rows = result.pairs if result.interactions is None else result.interactions
    contrasts = pd.DataFrame(wanted["contrasts"])
    assert_allclose(rows[ENDS], contrasts[["ratio", "lower", "upper"]], rtol=1e-4)
    assert_allclose(rows[["df", "p_value"]], contrasts[["df", "p_value"]], rtol=2e-3)
    sds = {key.lower(): sd for key, sd in wanted["sd"].items()}
    assert result.variances.set_index("source")["sd"].to_dict() == pytest.approx(sds, rel=1e-3)
    assert all(term in result.methods for term in wanted["formula"].split(" + "))


def test_lines_over_days_and_media_are_those_of_lmertest(reference_data):
    folder = reference_data / "responses"
    wanted = json.loads((folder / "reference.json").read_text())
    columns = ["estimate", "lower.CL", "upper.CL"]
    days = fitkit.compare(
        folder / "made_up_nested.csv", "ploidy", control="haploid", unit="line", block="day"
    ).pairs
    contrast = pd.DataFrame(wanted["nested_mixed"]["contrasts"])
    assert_allclose(days[ENDS], np.exp(contrast[columns]), rtol=1e-4)
    assert_allclose(days["df"], contrast["df"], rtol=1e-3)
    design = {"by": "background", "within": "medium", "unit": "line"}
    media = fitkit.compare(folder / "yeast_lines_media.csv", **design).groups
    means = pd.DataFrame(wanted["lines_media_mixed"]["contrasts"]["means"])
    assert_allclose(media[ENDS], np.exp(means[["emmean", *columns[1:]]]), rtol=1e-4)
    edge = fitkit.compare(folder / "yeast_lines_media.csv", **design, covariates="edge")
    sds = sorted(row["sdcor"] for row in wanted["lines_media_edge"]["variances"])
    assert_allclose(sorted(edge.variances["sd"]), sds, rtol=1e-3)


def test_a_number_and_labels_are_adjusted_for_as_in_lmertest(reference_data):
    table = pd.read_csv(reference_data / "responses/candida_lines.csv", dtype={"clade": str})
    table = table.assign(r=np.exp(table["change_in_od"]), strain="s" + table["strain"].astype(str))
    design = {"unit": "strain", "covariates": "ancestral_od,zygosity"}
    overall = fitkit.compare(table, "clade", **design).overall.iloc[0]
    assert_allclose(overall[1:].tolist(), [0.6436008, 4, 13.64589, 0.640561], rtol=2e-3)


#: lmerTest 3.1: the estimate, its standard error and its df; and the SDs.
@pytest.mark.parametrize(
    ("spread", "wanted", "sds"),
    [
        (
            {"line": 0.08, "day": 0.1, "line_day": 0.04},
            [-0.00344437, 0.0472285, 6.07995],
            [0.06438, 0.11049, 0.02527, 0.01306],
        ),
        (
            {"day": 0.1, "line_day": 0.04},
            [0.0114936, 0.0151511, 15.8723],
            [0, 0.02142, 0.03196, 0.01317],
        ),
    ],
)
def test_lines_on_some_of_the_days_are_those_of_lmertest(spread, wanted, sds):
    result = fitkit.compare(gapped_days(**spread), "strain", unit="line", block="day")
    limits = stats.t.interval(0.95, wanted[2], *wanted[:2])
    assert_allclose(result.pairs.loc[0, ENDS].tolist(), np.exp([wanted[0], *limits]), rtol=1e-4)
    assert result.pairs["df"][0] == pytest.approx(wanted[2], rel=2e-3)
    assert_allclose(result.variances["sd"], sds, atol=2e-5)
    assert ("zero_variance" in codes(result)) == (0 in sds)
    assert "log(r) ~ strain + (1|line) + (1|day) + (1|line:day)." in result.methods
    assert result.sentences[0].endswith("this allows for line and day.")
    assert result.groups["n"].tolist() == [4, 4]


def test_days_that_favour_a_group_get_a_term_if_it_shows_or_is_named():
    design = {"by": "strain", "unit": "line", "block": "day"}
    plain, favoured = (gapped_days(line=0.02, day=0.1, day_strain=size) for size in (0, 0.1))
    for table, random, has_term in (
        (plain, None, 0),
        (plain, "day:strain", 1),
        (favoured, None, 1),
    ):
        result = fitkit.compare(table, **design, random=random)
        assert result.methods.count("(1|day:strain)") == has_term
        assert ("terms_left_out" in codes(result)) != has_term
    assert result.pairs["df"][0] < 6  # What the eight lines alone would give.


def test_plates_that_are_numbered_afresh_each_day_are_found():
    table = with_rates(crossed(strain=2, day=4, plate=3, copy=2), day=0.1, day_plate=0.1)
    assert "(1|day:plate)" in fitkit.compare(table, "strain", block="day,plate").methods


def test_balanced_lines_have_the_variances_and_shrinkage_of_the_analysis_of_variance():
    table = with_rates(lines(6, copy=3), noise=0.05, line=0.05)
    logs = np.log(table["r"]).to_numpy().reshape(2, 6, 3)
    means, within = logs.mean(axis=2), logs.var(axis=2, ddof=1).mean()
    between, centre = 3 * means.var(axis=1, ddof=1).mean(), means.mean(axis=1, keepdims=True)
    result = fitkit.compare(table, "strain", unit="line")
    variances, units = result.variances, result.units
    assert_allclose(variances["sd"] ** 2, [(between - within) / 3, within], rtol=1e-5)
    assert_allclose(variances["share"], variances["sd"] ** 2 / (variances["sd"] ** 2).sum())
    kept = 1 - within / between
    assert list(units) == ["strain", "line", *ENDS]
    assert_allclose(
        np.log(units["estimate"]), (centre + kept * (means - centre)).ravel(), atol=1e-6
    )
    error = np.sqrt(within / 3 * (kept + (1 - kept) / 6))
    critical = np.log(units["upper"] / units["estimate"]) / error
    assert critical.between(*stats.t.isf(0.025, [34, 10])).all()

    def deviance(line, residual):
        total = residual + 3 * line
        return 10 * (np.log(total) + between / total) + 24 * (np.log(residual) + within / residual)

    least = deviance(*variances["sd"] ** 2)
    for sd in variances.loc[0, ["lower", "upper"]]:
        found = optimize.minimize_scalar(lambda x, sd=sd: deviance(sd**2, np.exp(x)), (-8, -6))
        assert found.fun - least == pytest.approx(stats.chi2.isf(0.05, 1), abs=0.02)


def test_named_lines_are_paired_with_their_ancestors_and_numbered_cultures_are_not():
    table = with_rates(crossed(stage=2, line=5), line=0.2)
    after, before = np.log(table["r"]).to_numpy().reshape(2, 5)
    paired = fitkit.compare(table, "stage", unit="line")
    wanted = stats.ttest_rel(after, before).pvalue
    assert paired.pairs["p_value"][0] == pytest.approx(wanted, rel=1e-3)
    numbered = table.assign(line=table.index % 5 + 1)
    counted = fitkit.compare(numbered, "stage", unit="line")
    apart = stats.ttest_ind(after, before, equal_var=False).pvalue
    assert counted.pairs["p_value"][0] == pytest.approx(apart)
    assert "paired_units" in codes(paired) and "numbered_units" in codes(counted)
    # Each note's remedy gives the other reading.
    assert fitkit.compare(table, "stage", unit="stage,line").pairs["p_value"][0] == pytest.approx(
        apart
    )
    assert fitkit.compare(numbered, "stage", block="line").pairs["p_value"][0] == pytest.approx(
        wanted
    )


def test_numbers_that_run_on_from_one_medium_to_the_next_pair_nothing():
    table = with_rates(crossed(strain=2, medium=2, culture=3, copy=2), strain_medium_culture=0.1)
    table["culture"] = table.index // 2 % 6
    pairs = fitkit.compare(table, "strain", within="medium", unit="culture").pairs
    assert set(pairs["test"]) == {"welch"}


def test_the_flags_reach_the_model(tmp_path, capsys):
    table = with_rates(lines(culture=2, copy=2), line=0.05, line_culture=0.03)
    table = table.assign(culture=table["line"] + table["culture"], shelf=table.index % 3)
    table.to_csv(path := tmp_path / "rates.csv", index=False)
    flags = "--by strain --unit line --random culture --covariates shelf --format json"
    with pytest.raises(SystemExit):
        main(["compare", str(path), *flags.split()])
    printed = json.loads(capsys.readouterr().out)
    assert "log(r) ~ strain + shelf + (1|line) + (1|culture)." in printed["methods"]
    assert (len(printed["variances"]), len(printed["units"])) == (3, 8)


def test_a_group_that_is_far_noisier_in_one_medium_is_pointed_out():
    table, design = with_rates(lines(8, medium=2)), {"within": "medium", "unit": "line"}
    noisy = table.assign(r=table["r"] ** np.where(table.index % 2 * (table.index > 15), 6, 1))
    assert "unequal_scatter" in codes(fitkit.compare(noisy, "strain", **design))
    assert "unequal_scatter" not in codes(fitkit.compare(table, "strain", **design))
    assert set(fitkit.compare(noisy, "strain", **design, test="welch").pairs["test"]) == {"welch"}


def test_cultures_that_are_numbered_afresh_in_each_group_count_once():
    table = with_rates(crossed(strain=2, culture=4, copy=3), strain_culture=0.1)
    table["culture"] = table["culture"].str[1].astype(int)
    assert fitkit.compare(table, "strain", random="culture").pairs["df"][0] < 6.01


@pytest.mark.parametrize("option", ["block", "random", "covariates"])
def test_each_strain_on_its_own_day_is_named(option):
    table = with_rates(crossed(strain=2, copy=4)).assign(day=lambda t: "d" + t["strain"])
    result = fitkit.compare(table, "strain", **{option: "day"})
    assert result.pairs.loc[0, [*ENDS, "p_value", "df"]].isna().all()
    assert "no day links s1 and s0, so they are confounded" in result.sentences[0]
    assert f"--{option}" in result.sentences[0]


def test_strains_on_several_days_of_their_own_are_compared_by_the_days():
    table = with_rates(lines(3, copy=2), line=0.1).rename(columns={"line": "day"})
    wanted = stats.ttest_ind(*np.log(table["r"]).to_numpy().reshape(2, 3, 2).mean(axis=2))
    result = fitkit.compare(table, "strain", block="day")
    assert result.pairs["p_value"][0] == pytest.approx(wanted.pvalue, rel=1e-3)
    assert result.groups["n"].tolist() == [3, 3]


def test_where_only_the_control_recurs_the_result_speaks_of_those_plates():
    table = with_rates(crossed(plate=3, strain=2, copy=3), plate=0.1)
    table["strain"] = table["strain"].where(table["strain"] == "s0", "m" + table["plate"])
    result = fitkit.compare(table, "strain", control="s0", block="plate")
    assert "within_blocks" in codes(result) and result.pairs["p_value"].notna().all()
    assert result.variances["source"].tolist() == ["plate", "residual"]


def test_a_group_with_a_dead_well_is_cleared_of_its_days_too():
    table = gapped_days(line=0.01).assign(status="ok", r_upper=np.nan)
    table.loc[table.index[-1], ["status", "r", "r_upper"]] = "no_growth", np.nan, 0.01
    design = {"by": "strain", "unit": "line", "block": "day"}
    days = table["day"].map({"d0": 0.5, "d1": 1, "d2": 2})
    even, uneven = (
        fitkit.compare(one, **design).pairs for one in (table, table.assign(r=table["r"] * days))
    )
    assert_allclose(uneven[ENDS], even[ENDS], rtol=0.01)
    assert uneven["test"][0] == "mean_rate"
    apart = fitkit.compare(table.assign(day=table["strain"]), **design)
    assert "confounded" in apart.sentences[0] and apart.pairs[ENDS].isna().all(axis=None)


def test_the_edge_is_known_for_wells_and_adjusted_for_as_in_least_squares():
    from statsmodels.formula.api import ols

    wells = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]
    table = with_rates(pd.DataFrame({"well": wells, "strain": np.repeat(["a", "b"], [24, 72])}))
    outer = np.array([well[0] in "AH" or well[1:] in ("1", "12") for well in wells])
    table["r"] *= np.where(outer, 0.9, 1)
    model = ols("np.log(r) ~ strain + outer", table.assign(outer=outer)).fit()
    result = fitkit.compare(table, "strain", covariates="edge")
    wanted = np.exp([model.params.iloc[1], *model.conf_int().iloc[1]])
    assert_allclose(result.pairs.loc[0, ENDS].tolist(), wanted, rtol=1e-5)
    assert "edge_effect" in codes(fitkit.compare(table, "strain")) - codes(result)


def test_a_figure_of_the_fits_can_be_a_covariate(three):
    direct = fitkit.compare(three, "strain", covariates="n0").pairs
    assert_allclose(
        direct[ENDS], fitkit.compare(three.summary, "strain", covariates="n0").pairs[ENDS]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "edge"}, "needs a column `well`"),
        ({"covariates": "r"}, "is what is compared"),
        ({"covariates": "dya"}, "Did you mean 'day'"),
        ({"random": "day:lien"}, "Did you mean 'line'"),
        ({"random": "strain"}, "both `by` and `random`"),
        ({"block": "day", "covariates": "day"}, "both `block` and `covariates`"),
        ({"random": "day", "test": "welch"}, "Use test 'auto'"),
    ],
)
def test_bad_groupings_get_a_remedy(options, message):
    with pytest.raises(fitkit.FitkitError, match=message):
        fitkit.compare(gapped_days(), "strain", **options)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_solving_in_clusters_gives_the_inverse_of_the_whole_matrix(seed):
    rng = np.random.default_rng(seed)
    cell = rng.permutation(400) % 120
    plate = rng.permutation(400) % 5
    terms = [plate, pd.factorize(cell * 5 + plate)[0]]
    system, ratios = (
        equations.Equations(cell, terms, rng.normal(size=(400, 1))),
        rng.lognormal(size=2),
    )
    inverse, design = system.inverse(ratios), system.design.toarray()
    whole = design.T @ design + np.diag(np.append(0, 1 / ratios)[system.term])
    assert inverse.clusters is not None
    assert_allclose(inverse.times(whole), np.eye(len(whole)), atol=1e-9)
    scaled = np.linalg.slogdet(whole)[1] + system.sizes[1:] @ np.log(ratios)
    assert inverse.log_determinant == pytest.approx(scaled)
    assert_allclose(
        inverse.variance(system.design), np.diag(design @ np.linalg.solve(whole, design.T))
    )


def test_a_plan_for_lines_takes_its_degrees_of_freedom_from_the_lines():
    pilot = with_rates(lines(6, day=4, copy=2), line=0.08, day=0.1, line_day=0.03)
    plan = fitkit.power(pilot, "strain", unit="line", block="day", difference=0.08)
    means = np.log(pilot["r"]).to_numpy().reshape(2, 6, 8).mean(axis=2)
    sd, n = (
        np.sqrt(means.var(axis=1, ddof=1).mean()),
        np.array([plan.replicates - 1, plan.replicates]),
    )
    power = stats.nct.sf(
        stats.t.isf(0.025, 2 * n - 2), 2 * n - 2, np.log(1.08) / sd * np.sqrt(n / 2)
    )
    assert power[0] < 0.8 < power[1] == pytest.approx(plan.power, rel=1e-4)
    assert "on 10 degrees of freedom" in " ".join(plan.sentences)
    assert "the cheapest to add is line" in " ".join(plan.sentences)
    assert plan.ways.set_index("source")["needed"].dropna().to_dict() == {"line": plan.replicates}


def test_a_plan_for_blocks_is_that_of_the_paired_test():
    from statsmodels.stats.power import TTestPower

    pilot = with_rates(crossed(strain=2, day=5, copy=3), day=0.2, day_strain=0.05)
    changes = np.diff(np.log(pilot["r"]).to_numpy().reshape(2, 5, 3).mean(axis=2), axis=0)
    wanted = TTestPower().solve_power(np.log(1.04) / changes.std(ddof=1), alpha=0.05, power=0.8)
    assert fitkit.power(pilot, "strain", block="day", difference=0.04).replicates == np.ceil(wanted)


def test_where_days_set_a_ceiling_the_plan_adds_days_too():
    pilot = with_rates(lines(4, day=3, copy=2), line=0.03, day_strain=0.1)
    plan = fitkit.power(pilot, "strain", unit="line", block="day", difference=0.1)
    assert plan.power >= 0.8 and np.isnan(plan.ways["needed"][0])
    assert "day, 3 in all" not in " ".join(plan.sentences)
