"""Contrasts, intervals and tests of responses, each against its textbook formula."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fitkit


def hill(dose, top, log_ec50, slope):
    return top / (1 + (dose / np.exp(log_ec50)) ** slope)


def curve_fit(table):
    """The parameters and the residuals."""
    best, _ = optimize.curve_fit(hill, table["dose"], table["r"], [0.6, 1, 2])
    return best, (table["r"] - hill(table["dose"], *best)).to_numpy()


def log_ec50s(table):
    return np.array([curve_fit(one)[0][1] for _, one in table.groupby("culture")])


@pytest.mark.parametrize(
    ("ratio", "margin", "verdict"),
    [
        (1.03, 0.1, "inconclusive"),
        (1 / 1.03, 0.1, "inconclusive"),
        (1.03, 0.2, "equivalent"),
        (1.15, 0.5, "different"),
    ],
)
def test_equivalence_needs_both_limits_inside_the_margin(rates, ratio, margin, verdict):
    table = pd.concat([rates(strain="A"), rates(2.6 * ratio, strain="B")])
    pair = fitkit.response(table, "dose", by="strain", margin=margin).pairs.iloc[0]
    inside = [pair["lower"] > 1 / (1 + margin), pair["upper"] < 1 + margin]
    assert sum(inside) == (1 if verdict == "inconclusive" else 2)
    assert pair["verdict"] == verdict


def test_cultures_get_students_interval_and_welchs_test_with_sidaks_rule(cultures):
    ec50s = {"A": [2, 2.6, 3.3, 2.2], "B": [3, 4.5, 3.6, 5.2], "C": [1, 1.2, 1.5, 1.1]}
    tables = [cultures(each, strain=name) for name, each in ec50s.items()]
    result = fitkit.response(pd.concat(tables), "dose", by="strain", unit="culture")
    a, b, _ = map(log_ec50s, tables)
    student = stats.ttest_1samp(a, 0).confidence_interval()
    assert result.groups.loc[0, ["lower", "upper"]].tolist() == pytest.approx(
        np.exp(student), rel=1e-4
    )
    welch = stats.ttest_ind(b, a, equal_var=False)
    expected = *np.exp(welch.confidence_interval(0.95 ** (1 / 3))), 1 - (1 - welch.pvalue) ** 3
    found = result.pairs.loc[0, ["lower", "upper", "p_adjusted"]]
    assert found.tolist() == pytest.approx(expected, rel=1e-4)


def test_a_single_culture_takes_the_scatter_of_the_other_group(cultures):
    tables = [cultures([2, 2.6, 3.3, 2.2], strain="A"), cultures([5], strain="B")]
    pair = fitkit.response(pd.concat(tables), "dose", by="strain", unit="culture").pairs.iloc[0]
    expected = stats.ttest_ind(*map(log_ec50s, tables)).pvalue
    assert (pair["test"], pair["p_value"]) == ("borrowed", pytest.approx(expected, rel=1e-3))


def test_the_band_of_cultures_is_students_where_they_differ(cultures):
    table = cultures([2.2, 2.6, 3.1])
    each = [hill(2.5, *curve_fit(one)[0]) for _, one in table.groupby("culture")]
    band = fitkit.response(table, "dose", unit="culture").predict(2.5).loc[0, ["lower", "upper"]]
    expected = list(stats.ttest_1samp(each, 0).confidence_interval())
    assert band.tolist() == pytest.approx(expected, rel=1e-4)


def test_lack_of_fit_of_cultures_is_tested_against_their_own_misses(cultures):
    table = cultures([2, 2.6, 3.3])
    misses = np.array([curve_fit(one)[1] for _, one in table.groupby("culture")])
    misses = misses.reshape(3, 8, -1).mean(axis=2)
    common = misses.mean(axis=0)
    statistic = 3 * common @ common / 5 / (np.sum((misses - common) ** 2) / 10)
    tests = fitkit.response(table, "dose", unit="culture").tests.set_index("test")
    found = tests.loc["lack_of_fit", ["statistic", "df1", "df2"]]
    assert found.tolist() == pytest.approx([statistic, 5, 10], rel=1e-4)


def test_a_group_gets_the_same_answer_in_any_company(rates):
    """More groups than are fitted at once, with unlike doses and dead wells."""
    mine = rates(limit=0.1, strain="z")
    others = [rates(1 + i / 20, doses=range(5 + i % 7), seed=i, strain=f"s{i}") for i in range(85)]
    together = fitkit.response(pd.concat([*others, mine]), "dose", by="strain").groups.iloc[-1]
    alone = fitkit.response(mine, "dose").groups.iloc[0]
    figures = ["estimate", "lower", "upper"]
    assert together[figures].tolist() == pytest.approx(alone[figures].tolist(), rel=1e-4)


def test_cultures_with_a_dead_well_at_every_dose_have_no_test_of_fit(cultures):
    table = cultures([2, 2.6, 3.3], limit=0.01)
    table.loc[[0, 3, 30, 33, 60, 63, 66, 69], ["r", "r_upper", "status"]] = (
        np.nan,
        0.01,
        "no_growth",
    )
    result = fitkit.response(table, "dose", unit="culture")
    assert result.tests["test"].tolist() == ["response"]
    assert "stray_wells" in result.groups["warnings"][0]
