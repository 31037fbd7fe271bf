"""Shared and pooled variances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fitkit

GROUPS = {
    "WT": [0.50, 0.53, 0.48],
    "a": [0.42, 0.40, 0.44],
    "b": [0.52, 0.49, 0.55],
    "c": [0.46, 0.47, 0.45],
}
UNEVEN = GROUPS | {"WT": [0.50, 0.53, 0.48, 0.51, 0.5], "c": [0.46, 0.47]}


def logs(groups):
    return [np.log(values) for values in groups.values()]


def test_triplicates_share_their_variance_but_the_control_is_never_steadied(rates):
    groups = GROUPS | {"WT": [0.50, 0.56, 0.45]}
    wild, a, *_ = each = logs(groups)
    mean = np.mean([values.var(ddof=1) for values in each])
    spreads = np.sqrt([(3 * mean + 2 * a.var(ddof=1)) / 5, wild.var(ddof=1)])
    # Six replicates with half the variance have the same error, on 2 + 3 degrees of freedom.
    sides = [a.mean(), spreads[0] * 2**0.5, 6, wild.mean(), spreads[1] * 2**0.5, 6]
    pair = fitkit.compare(rates(groups), "strain", control="WT").pairs.iloc[0]
    assert pair["test"] == "shared"
    wanted = stats.ttest_ind_from_stats(*sides, equal_var=False).pvalue
    assert pair["p_value"] == pytest.approx(wanted)


def test_two_groups_larger_groups_and_welch_by_name_share_nothing(rates):
    two = {name: GROUPS[name] for name in ("WT", "a")}
    fours = {name: [*values, values[0]] for name, values in GROUPS.items()}
    for groups, test in ((two, "auto"), (fours, "auto"), (GROUPS, "welch")):
        pair = fitkit.compare(rates(groups), "strain", control="WT", test=test).pairs.iloc[0]
        wanted = stats.ttest_ind(*logs(groups)[:2], equal_var=False).pvalue
        assert pair["p_value"] == pytest.approx(wanted)


def test_pooled_is_student_for_two_groups(rates):
    two = {name: UNEVEN[name] for name in ("WT", "c")}
    pair = fitkit.compare(rates(two), "strain", test="pooled").pairs.iloc[0]
    wanted = stats.ttest_ind(*logs(two))
    assert_allclose([pair["lower"], pair["upper"]], np.exp(wanted.confidence_interval()))
    assert pair["p_adjusted"] == pytest.approx(wanted.pvalue)


def test_pooled_is_dunnett_against_a_control(rates):
    result = fitkit.compare(rates(UNEVEN), "strain", control="WT", test="pooled")
    wild, *others = logs(UNEVEN)
    wanted = stats.dunnett(*others, control=wild, random_state=0)
    assert_allclose(result.pairs["p_adjusted"], wanted.pvalue, atol=5e-4)
    assert_allclose(result.pairs[["lower", "upper"]].T, np.exp(wanted.confidence_interval()), 1e-3)
    assert result.overall["p_value"][0] == pytest.approx(stats.f_oneway(wild, *others).pvalue)
    assert "Dunnett's method" in result.methods


def test_pooled_is_tukey_for_all_pairs(rates):
    result = fitkit.compare(rates(UNEVEN), "strain", test="pooled")
    wanted, names = stats.tukey_hsd(*logs(UNEVEN)), list(UNEVEN)
    places = tuple(result.pairs[side].map(names.index) for side in ("group", "reference"))
    assert_allclose(result.pairs["p_adjusted"], wanted.pvalue[places], rtol=1e-5)
    assert_allclose(result.pairs["lower"], np.exp(wanted.confidence_interval().low[places]), 1e-5)
    assert "Tukey's method" in result.methods


def test_a_far_noisier_group_is_named(rates, recwarn):
    fitkit.compare(rates(GROUPS), "strain")
    assert not [one for one in recwarn if one.category is fitkit.FitkitWarning]
    with pytest.warns(fitkit.FitkitWarning, match=r"replicates of b scatter .*test='welch'"):
        fitkit.compare(rates(GROUPS | {"b": [0.3, 0.5, 0.75]}), "strain")
