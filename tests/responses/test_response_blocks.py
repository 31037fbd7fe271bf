"""Curves on several days and of several lines, against the tests of their known EC50s."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fitkit

DOSES = np.array([0, 0.1, 0.3, 1, 3, 10, 30])
ENDS = ["estimate", "lower", "upper"]


def curves(lines):
    """One row a curve, with its true EC50."""
    index = pd.MultiIndex.from_product([list("ab"), list("xyz")[:lines], ["d1", "d2", "d3"]])
    table = index.to_frame(False, ["strain", "line", "day"])
    table["line"] = table["strain"] + table["line"]
    logs = 0.1 * np.sin(np.arange(len(table)) ** 2.0) + 0.2 * (table["strain"] == "b")
    logs += 0.4 * np.sin(table.groupby("line").ngroup() ** 2.0) + 0.5 * (table["day"] == "d2")
    return table.assign(ec50=np.exp(logs))


def wells(table):
    rows = table.merge(pd.DataFrame({"dose": DOSES}), how="cross")
    r = 0.5 / (1 + (rows["dose"] / rows["ec50"]) ** 1.5) + 1e-5 * np.sin(
        np.arange(len(rows)) ** 2.0
    )
    return rows.drop(columns="ec50").assign(r=r)


def test_groups_are_compared_within_each_day():
    table = curves(1)
    result = fitkit.response(wells(table), "dose", by="strain", block="day")
    wanted = stats.ttest_rel(*np.log(table["ec50"]).to_numpy().reshape(2, 3)[::-1])
    pair = result.pairs.iloc[0]
    assert_allclose(pair[ENDS[1:]].tolist(), np.exp(wanted.confidence_interval()), rtol=1e-3)
    assert pair["test"] == "blocked" and result.groups["n_curves"].tolist() == [3, 3]


def test_lines_on_some_of_the_days_take_the_model_of_compare():
    table, design = curves(3).drop([1, 4, 17]), {"by": "strain", "unit": "line", "block": "day"}
    result = fitkit.response(wells(table), "dose", **design)
    wanted = fitkit.compare(table, param="ec50", **design).pairs
    assert_allclose(result.pairs[[*ENDS, "p_value"]], wanted[[*ENDS, "p_value"]], rtol=2e-3)
    assert "log(ec50) ~ strain + (1|line) + (1|day)" in result.methods
    assert_allclose(fitkit.response(wells(table), **result.options).pairs[ENDS], result.pairs[ENDS])


def test_measuring_a_line_again_does_not_narrow_its_groups_interval():
    table = curves(3).query("strain == 'a'")
    logs = np.log(table["ec50"]).to_numpy().reshape(3, 3)
    by_line, by_day = (logs.mean(axis=axis).var(ddof=1) / 3 for axis in (1, 0))
    left = logs - logs.mean(axis=0) - logs.mean(axis=1, keepdims=True) + logs.mean()
    parts = np.array([by_line, by_day, -np.sum(left**2) / 4 / 9])
    df = parts.sum() ** 2 / np.sum(parts**2 / [2, 2, 4])
    wanted = np.exp(stats.t.interval(0.95, df, logs.mean(), np.sqrt(parts.sum())))
    group = fitkit.response(wells(table), "dose", unit="line", block="day").groups.iloc[0]
    assert_allclose(group[ENDS[1:]].tolist(), wanted, rtol=2e-3)


def test_shared_controls_serve_the_curves_of_their_own_day():
    table = wells(curves(2))
    table["r"] *= np.where(table["day"] == "d2", 1.3, 1)
    design = {"by": "strain", "unit": "line", "block": "day"}
    shared = table.copy()
    shared.loc[table["dose"] == 0, ["strain", "line"]] = None
    own, common = (fitkit.response(one, "dose", **design).groups for one in (table, shared))
    assert_allclose(common[ENDS], own[ENDS], rtol=2e-3)


def test_each_strain_on_its_own_day_is_not_compared():
    table = wells(curves(3).query("day == 'd1'")).assign(day=lambda t: t["strain"])
    result = fitkit.response(table, "dose", by="strain", unit="line", block="day")
    assert result.pairs[ENDS].isna().all(axis=None) and "confounded" in result.sentences[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"block": "flask"}, "unit='flask'"), ({"covariates": "shelf"}, "a whole curve")],
)
def test_groupings_that_cut_across_a_curve_get_a_remedy(options, message):
    table = wells(curves(1)).assign(flask=lambda t: t.index, shelf=lambda t: t.index % 2)
    with pytest.raises(fitkit.FitkitError, match=message):
        fitkit.response(table, "dose", by="strain", **options)
