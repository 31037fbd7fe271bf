"""Each test against another implementation, or against R."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_oneway

import fitkit
from fitkit.groups.statistics.contrasts import Observations, Pairs
from fitkit.groups.statistics.multiplicity import adjusted
from fitkit.groups.statistics.replicates import GroupMoments, by_replicates, variance_prior

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

FIGURES = ["estimate", "lower", "upper", "p_value"]


def figures(result, row=0):
    return result.pairs.loc[row, FIGURES].to_numpy(dtype=float)


def expected_from(test, difference):
    return [*np.exp([difference, *test.confidence_interval()]), test.pvalue]


@pytest.fixture(scope="module")
def tetracycline(reference_data):
    data = fitkit.read(reference_data / "plates" / "long_tetracycline.csv")
    return fitkit.fit(data[data["conc"] <= 0.49], model="logistic", blank=None, window=None)


@pytest.mark.parametrize(
    ("entry", "block"), [("welch_R_over_D", None), ("blocked_by_conc_R_over_D", "conc")]
)
def test_tetracycline_contrasts_are_those_of_r(tetracycline, reference, entry, block):
    result = fitkit.compare(tetracycline, "strain", block=block, adjust="none")
    wanted = reference["tetracycline"][entry]
    assert result.pairs.loc[0, ["group", "reference"]].tolist() == ["R", "D"]
    assert_allclose(figures(result), [wanted["ratio"], *wanted["interval_95"], wanted["p"]], 1e-5)


def test_tetracycline_overall_test_is_that_of_r(tetracycline, reference):
    wanted = reference["tetracycline"]["welch_anova_log_r_by_strain"]
    found = fitkit.compare(tetracycline, "strain").overall.iloc[0, 1:].to_numpy(dtype=float)
    assert_allclose(found, [wanted["F"], *wanted["df"], wanted["p"]], rtol=1e-5)


def test_yeast_differ_in_capacity_but_are_not_shown_to_in_rate(yeast):
    rate, capacity = (fitkit.compare(yeast, "ploidy", param=name) for name in ("r", "K"))
    assert rate.pairs["verdict"].tolist() == ["inconclusive"]
    assert capacity.pairs["verdict"].tolist() == ["different"]
    assert "only of these two cultures" in " ".join(rate.sentences)
    assert_allclose(rate.groups[["lower", "upper"]], yeast.summary[["r_lower", "r_upper"]][::-1])


def test_single_fits_are_compared_by_their_standard_errors():
    fits = fitkit.fit("yeast", interval="wald")
    r, error, df = fits.params.query("param == 'r'")[["estimate", "std_error", "df"]].to_numpy().T
    spread = error / r * np.sqrt(df + 1)
    sides = zip(np.log(r), spread, df + 1, strict=True)
    wanted = stats.ttest_ind_from_stats(*np.ravel(list(sides)), equal_var=False)
    assert figures(fitkit.compare(fits, "ploidy"))[3] == pytest.approx(wanted.pvalue)


def test_f_test_of_yeast_is_that_of_r(yeast):
    result = fitkit.compare(yeast, "ploidy", test="f")
    found = result.overall.iloc[0, 1:].to_numpy(dtype=float)
    assert_allclose(found, [1.751643039, 1, 13, 0.2084747276], rtol=1e-6)
    assert "F(1, 13) = 1.7516, p = 0.2085" in result.sentences[0]
    # At the level of its own p-value, the interval just reaches a ratio of 1.
    edge = fitkit.compare(yeast, "ploidy", test="f", level=1 - 0.2084747276)
    assert edge.pairs["upper"][0] == pytest.approx(1, abs=1e-3)


def test_f_test_with_replicates_matches_one_large_fit_and_warns(cultures):
    from scipy.optimize import least_squares

    data = cultures({"a": [0.5, 0.52], "b": [0.53, 0.51]}, sigma=0.02)
    time, value = (data[name].to_numpy().reshape(4, -1) for name in ("time", "value"))

    def rss(which):
        def residuals(x):
            k, n0, r = x[:4, None], x[4:8, None], x[8:][which, None]
            return (k / (1 + (k / n0 - 1) * np.exp(-r * time)) - value).ravel()

        start = [1] * 4 + [0.01] * 4 + [0.5] * (max(which) + 1)
        return 2 * least_squares(residuals, start, ftol=1e-13, xtol=1e-13).cost

    separate = rss([0, 0, 1, 1])
    result = fitkit.compare(fitkit.fit(data), "strain", test="f")
    wanted = (rss([0, 0, 0, 0]) - separate) / (separate / 90)
    assert_allclose(result.overall.iloc[0, 1:4].to_numpy(dtype=float), [wanted, 1, 90], rtol=1e-4)
    assert "counts every reading" in str(result)


def test_welch_pairs_groups_and_overall(three, log_rates):
    result = fitkit.compare(three, "strain", control="WT", adjust="none")
    wild, slow, twin = (log_rates(three, name) for name in ("WT", "slow", "twin"))
    wanted = stats.ttest_ind(slow, wild, equal_var=False)
    assert_allclose(figures(result), expected_from(wanted, slow.mean() - wild.mean()))
    assert result.pairs["verdict"].tolist() == ["different", "equivalent"]
    own = np.exp(stats.ttest_1samp(slow, 0).confidence_interval())
    assert_allclose(result.groups.loc[0, ["lower", "upper"]].to_numpy(dtype=float), own)
    assert result.overall["p_value"][0] == pytest.approx(anova_oneway([wild, slow, twin]).pvalue)


def test_two_against_eight_takes_cochran_and_cox(fitted, log_rates):
    fits = fitted({"a": np.linspace(0.47, 0.53, 8), "b": [0.55, 0.57]})
    a, b = log_rates(fits, "a"), log_rates(fits, "b")
    weights = np.array([a.var(ddof=1) / 8, b.var(ddof=1) / 2])

    def reach(alpha):
        return np.average(stats.t.isf(alpha / 2, [7, 1]), weights=weights) * weights.sum() ** 0.5

    estimate, _, upper, p = figures(fitkit.compare(fits, "strain"))
    assert np.log(upper / estimate) == pytest.approx(reach(0.05))
    assert np.log(estimate) == pytest.approx(reach(p))
    plain = fitkit.compare(fits, "strain", test="welch")
    assert figures(plain)[3] == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)


def test_a_lone_series_takes_crawford_and_howell(fitted, log_rates):
    fits = fitted({"a": [0.46, 0.5, 0.52, 0.55], "b": [0.6]})
    a, b = log_rates(fits, "a"), log_rates(fits, "b")
    t = (b[0] - a.mean()) / (a.std(ddof=1) * np.sqrt(5 / 4))
    result = fitkit.compare(fits, "strain")
    assert figures(result)[3] == pytest.approx(2 * stats.t.sf(t, 3), rel=0.01)
    assert "Only one replicate: b" in " ".join(result.notes)


def test_technical_wells_count_once(fitted, log_rates):
    rates = {"a": np.repeat([0.45, 0.5, 0.55], 3), "b": np.repeat([0.5, 0.57, 0.6], 3)}
    fits = fitted(rates, culture=np.tile(np.repeat([1, 2, 3], 3), 2))
    a, b = (log_rates(fits, name).reshape(3, 3).mean(axis=1) for name in "ab")
    result = fitkit.compare(fits, "strain", unit="culture")
    wanted = stats.ttest_ind(b, a, equal_var=False)
    assert_allclose(figures(result), expected_from(wanted, b.mean() - a.mean()))
    assert result.groups["n"].tolist() == [3, 3]
    with pytest.warns(fitkit.FitkitWarning, match="pool over culture, which plainly"):
        fitkit.compare(fits, "strain")


def test_complete_blocks_match_a_linear_model(fitted):
    rates = {"a": [0.4, 0.5, 0.6], "b": [0.45, 0.54, 0.5], "c": [0.52, 0.6, 0.47]}
    fits = fitted(rates, run=[1, 2, 3] * 3)
    model = smf.ols("np.log(r) ~ C(run) + strain", fits.summary).fit()
    result = fitkit.compare(fits, "strain", block="run", adjust="none")
    for row, term in enumerate(["strain[T.b]", "strain[T.c]"]):
        ends = np.exp([model.params[term], *model.conf_int().loc[term]])
        assert_allclose(figures(result, row), [*ends, model.pvalues[term]])
    assert result.overall["p_value"][0] == pytest.approx(anova_lm(model)["PR(>F)"]["strain"])
    assert result.pairs["df"].tolist() == [4, 4, 4]


def test_groups_confounded_with_blocks_get_no_number(fitted):
    fits = fitted({"a": [0.4, 0.41, 0.42], "b": [0.6, 0.61, 0.62]}, run=[1, 1, 1, 2, 2, 2])
    result = fitkit.compare(fits, "strain", block="run")
    assert np.isnan(figures(result)).all()
    assert "confounded" in result.sentences[0]


def test_measuring_the_same_cultures_again_adds_no_replicates(fitted, log_rates):
    a, b, run = np.array([0.45, 0.5, 0.55]), np.array([0.48, 0.55, 0.57]), np.array([1, 1.1, 0.9])
    fits = fitted(
        {"a": np.outer(run, a).ravel(), "b": np.outer(run, b).ravel()},
        run=np.tile(np.repeat([1, 2, 3], 3), 2),
        culture=np.tile([1, 2, 3], 6),
    )
    wanted = stats.ttest_ind(*(log_rates(fits, x).reshape(3, 3).mean(axis=0) for x in "ab"))
    result = fitkit.compare(fits, "strain", unit="culture", block="run")
    assert figures(result)[3] == pytest.approx(wanted.pvalue, rel=1e-3)
    assert result.pairs["df"][0] == pytest.approx(4, rel=1e-2)
    assert result.groups["n"].tolist() == [3, 3]


def test_within_repeats_the_comparison_and_adjusts_over_all_levels(fitted):
    rates = {"a": [0.5, 0.52, 0.49, 0.3, 0.31, 0.33], "b": [0.51, 0.5, 0.53, 0.4, 0.42, 0.43]}
    fits = fitted(rates, dose=[0, 0, 0, 2.5, 2.5, 2.5] * 2)
    pairs = fitkit.compare(fits, "strain", within="dose").pairs.set_index("dose")
    for dose, rows in fits.summary.groupby("dose"):
        alone = figures(fitkit.compare(fits[rows["series"]], "strain"))
        assert_allclose(pairs.loc[dose, ["estimate", "p_value"]].tolist(), alone[[0, 3]])
    assert_allclose(pairs["p_adjusted"], multipletests(pairs["p_value"], method="sidak")[1])


@given(st.lists(st.floats(1e-12, 0.999), min_size=1, max_size=30))
def test_adjustments_match_statsmodels_and_skip_untested_contrasts(p):
    for ours, theirs in (("family", "sidak"), ("fdr", "fdr_bh")):
        found, _ = adjusted(np.array([*p, np.nan]), ours, 0.05)
        assert_allclose(found, [*multipletests(p, method=theirs)[1], np.nan], rtol=1e-9)


@given(
    st.lists(st.integers(1, 6), min_size=2, max_size=6),
    st.integers(0, 10_000),
    st.sampled_from(["family", "fdr", "none"]),
)
def test_an_interval_excludes_zero_exactly_when_its_p_value_is_small(counts, seed, adjust):
    group = np.repeat(np.arange(len(counts)), counts)
    value = np.random.default_rng(seed).normal(size=len(group)) + 3 * group
    ones = np.ones(len(group))
    sample = Observations(value, 0.3 * ones, 20 * ones, group, np.arange(len(group)), 0 * group)
    with np.errstate(all="ignore"):
        contrasts = by_replicates(sample, Pairs(*np.triu_indices(len(counts), 1))).contrasts
    p, alpha = adjusted(contrasts.p_value(), adjust, 0.05)
    lower, upper = contrasts.limits(alpha)
    assert np.array_equal(p < 0.05, lower * upper > 0)


def test_the_prior_of_a_screen_is_recovered():
    rng, size = np.random.default_rng(0), 20_000
    variance = 0.01 * 3 / rng.chisquare(3, size) * rng.chisquare(2, size) / 2
    prior = variance_prior(GroupMoments(np.full(size, 3), None, variance, None, None), 20)
    assert_allclose(prior, (0.01, 3), rtol=0.07)


def test_a_screen_of_500_strains_finds_the_slow_ones():
    rates = {f"s{i}": 0.35 if i % 20 == 1 else 0.5 for i in range(501)}
    options = {"sigma": 0.01, "replicates": 3, "variation": 0.04}
    fits = fitkit.fit(fitkit.simulate(time=range(25), r=rates, K=1, n0=0.01, **options))
    result = fitkit.compare(fits, "group", control="s0", adjust="fdr")
    hits = set(result.pairs.query("verdict == 'different'")["group"])
    slow = {name for name, r in rates.items() if r < 0.5}
    assert slow <= hits and len(hits - slow) <= 3
    assert len(str(result).splitlines()) < 130


def test_falling_series_are_compared_by_difference_and_the_rest_by_ratio():
    rates = {"a": 0.2, "b": 0.25, "dying": -0.1}
    options = {"noise": "lognormal", "sigma": 0.02, "replicates": 3, "variation": 0.03}
    data = fitkit.simulate("exponential", time=range(12), r=rates, n0=100, **options)
    fits = fitkit.fit(data, model="exponential", noise="lognormal")
    result = fitkit.compare(fits, "group", control="a", adjust="none")
    a, _, dying = fits.summary["r"].to_numpy().reshape(3, 3)
    wanted = stats.ttest_ind(dying, a, equal_var=False)
    assert result.pairs["scale"].tolist() == ["ratio", "difference"]
    difference = dying.mean() - a.mean()
    assert_allclose(figures(result, 1), [difference, *wanted.confidence_interval(), wanted.pvalue])
