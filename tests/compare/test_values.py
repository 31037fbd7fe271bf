"""Degrees of freedom, intervals and adjustments, each against its textbook formula."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import fitkit
from fitkit.groups.statistics.contrasts import Observations, Pairs, Studentised, satterthwaite_df
from fitkit.groups.statistics.replicates import by_replicates, two_at_a_time

LOGS = {"a": [0.0, 0.1, -0.05], "b": [0.3, 0.5, 0.2], "c": [0.1, 0.11, 0.13]}


def observations(samples):
    value = np.concatenate(samples)
    group = np.repeat(np.arange(len(samples)), list(map(len, samples)))
    unit = np.arange(len(value))
    return Observations(value, value * np.nan, value * np.nan, group, unit, 0 * unit)


def test_satterthwaites_df_is_scipys():
    a, b = [1.0, 1.4, 0.7, 1.1], [2.0, 2.9, 1.2, 2.4, 3.3, 0.9, 2.2]
    found = satterthwaite_df([stats.sem(a) ** 2, stats.sem(b) ** 2], [3, 6])
    assert found == pytest.approx(stats.ttest_ind(a, b, equal_var=False).df)


def test_the_df_of_a_cochran_cox_contrast_weighs_each_part_by_its_own():
    contrast = Studentised(*np.array([[0.0], [1], [2], [9], [0.75]]))
    assert contrast.joint_df == pytest.approx([1 / (0.75**2 / 2 + 0.25**2 / 9)])


@given(st.lists(st.integers(2, 8), min_size=2, max_size=4), st.booleans(), st.integers(0, 99))
def test_pairs_tested_two_at_a_time_see_no_other_group(sizes, lone, seed):
    rng = np.random.default_rng(seed)
    samples = [rng.normal(0, rng.uniform(0.1, 1), n) for n in [*sizes, *[1] * lone]]
    pairs = Pairs.among(np.arange(len(samples)), None)
    with np.errstate(all="ignore"):
        contrasts, tests = two_at_a_time(observations(samples), pairs)
        for a, b, p, test in zip(*pairs, contrasts.p_value(), tests, strict=True):
            alone = by_replicates(
                observations([samples[b], samples[a]]), Pairs.among(np.arange(2), 0)
            )
            assert (test, p) == (alone.test[0], pytest.approx(alone.contrasts.p_value()[0]))


def test_fdr_intervals_widen_by_the_share_of_discoveries(rates):
    logs = {
        k: np.array(LOGS["a"]) + shift for k, shift in zip("abcde", [0, 1, 2, 0.01, 0], strict=True)
    }
    table = rates({k: np.exp(v) for k, v in logs.items()})
    pairs = fitkit.compare(table, "strain", control="a", test="welch", adjust="fdr").pairs
    usual = stats.ttest_ind(logs["b"], logs["a"], equal_var=False)
    assert (pairs["verdict"] == "different").sum() == 2
    limits = np.exp(usual.confidence_interval(1 - 0.05 * 2 / 4))
    assert pairs.loc[0, ["lower", "upper"]].tolist() == pytest.approx(limits)


def test_tukeys_test_at_two_levels_is_adjusted_for_both(rates):
    table = rates({k: np.exp(v) for k, v in LOGS.items()})
    both = pd.concat([table.assign(medium=name) for name in ("LB", "M9")])
    pairs = fitkit.compare(both, "strain", within="medium", test="pooled").pairs
    tukey = stats.tukey_hsd(*LOGS.values()).pvalue[[0, 0, 1], [1, 2, 2]]
    assert pairs["p_adjusted"][:3].tolist() == pytest.approx(1 - (1 - tukey) ** 2, rel=1e-6)


@pytest.mark.parametrize("t", [2.5, 8, 12])
def test_dunnetts_tail_is_the_sum_of_two_contrasts_less_their_overlap(t):
    """Given one statistic, the other is a t on one more degree of freedom."""
    df, rho = 12, 0.5

    def both(x):
        other = stats.t(df + 1, rho * x, np.sqrt((1 - rho**2) * (df + x**2) / (df + 1)))
        return 2 * stats.t.pdf(x, df) * (other.sf(t) + other.cdf(-t))

    wanted = 4 * stats.t.sf(t, df) - integrate.quad(both, t, np.inf, epsabs=0)[0]
    noise = np.array([-2, -1, 0, 1, 2]) / np.sqrt(2.5)
    logs = np.concatenate([noise, noise + t * np.sqrt(2 / 5), noise])
    table = pd.DataFrame({"strain": np.repeat(list("abc"), 5), "r": np.exp(0.05 * logs)})
    pairs = fitkit.compare(table, "strain", control="a", test="pooled").pairs
    assert pairs["p_adjusted"][0] == pytest.approx(wanted, rel=1e-5, abs=0)


def test_all_pairs_of_too_many_groups_are_refused_with_a_remedy_that_works():
    r = np.random.default_rng(0).lognormal(0, 0.05, 10_000)
    table = pd.DataFrame({"strain": np.arange(10_000) // 2, "r": r})
    with pytest.raises(fitkit.FitkitError, match=r"12,497,500 .* limit is 2,000,000.*--control"):
        fitkit.compare(table, "strain")
    assert len(fitkit.compare(table, "strain", control=0).pairs) == 4999


def test_an_interaction_with_dead_wells_uses_the_delta_method(rates):
    steady, mixed = np.array([0.99, 1.0, 1.01, 1.0] * 3), np.array([0.5, 0.6, 0.55, np.nan] * 3)
    media = [{"a": steady, "b": steady}, {"a": steady, "b": mixed}]
    table = pd.concat(rates(one, medium=i, r_upper=0.01) for i, one in enumerate(media))
    row = fitkit.compare(table, "strain", within="medium").interactions.iloc[0]
    filled = np.nan_to_num(mixed, nan=0.01)
    error = np.sqrt((stats.sem(filled) / filled.mean()) ** 2 + 3 * stats.sem(steady) ** 2)
    limits = stats.t.interval(0.95, 11, np.log(filled.mean()), error)
    assert [row["lower"], row["upper"]] == pytest.approx(np.exp(limits), rel=0.005)


def test_the_interval_of_the_f_test_ends_where_f_is_critical(fitted):
    fits = fitted({"a": [0.5], "b": [0.45]}, sigma=0.04)
    pair = fitkit.compare(fits, "strain", test="f").pairs.iloc[0]
    t, y = (fits.data[name].to_numpy().reshape(2, -1) for name in ("time", "value"))

    def squares(ratio=None):
        def residuals(p):
            r, k, n0 = p.reshape(3, 2, 1)
            r = r if ratio is None else r[0] * np.array([[1], [ratio]])
            return (k / (1 + (k / n0 - 1) * np.exp(-r * t)) - y).ravel()

        return 2 * optimize.least_squares(residuals, [0.5, 0.45, 1, 1, 0.01, 0.01]).cost

    found = [(squares(pair[end]) / squares() - 1) * 44 for end in ("lower", "upper")]
    assert found == pytest.approx([stats.f.isf(0.05, 1, 44)] * 2, rel=0.01)
