import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fitkit


@pytest.fixture(scope="module")
def fox():
    return fitkit.cross_check("fox")


def test_the_table_holds_what_each_method_gives_alone(fox):
    assert list(fox.table) == ["series", "method", "param", "estimate", "lower", "upper"]
    for method, rows in fox.table.groupby("method"):
        alone = fitkit.fit("fox", method=method).params.set_index("param").loc[["r", "K"]]
        assert_allclose(rows[["estimate", "lower", "upper"]], alone[["estimate", "lower", "upper"]])
    counts = fitkit.read("fox")["value"].to_numpy()
    slope, intercept = np.polyfit(counts[:-1], np.diff(np.log(counts)), 1)
    assert_allclose(
        fox.table.query("method == 'ratio'")["estimate"], [intercept, -intercept / slope]
    )
    assert "all three methods agree on r (0.242 to 0.273) and on K" in fox.sentences[0]


def test_the_figure_draws_the_table(fox):
    curves, rate, _ = fox.plot().axes
    assert len(curves.lines) == 4
    rows = fox.table.query("param == 'r'")
    assert_allclose([line.get_xdata()[0] for line in rate.lines], rows["estimate"])
    assert_allclose([x.get_segments()[0][:, 0] for x in rate.collections], rows[["lower", "upper"]])


def test_readings_far_apart_are_named_as_the_reason():
    time = np.arange(0.0, 30, 2)
    size = 1000 / (1 + 99 * np.exp(-0.8 * time)) + np.random.default_rng(0).normal(0, 0.3, 15)
    result = fitkit.cross_check(pd.DataFrame({"time": time, "value": size}))
    assert tuple(result.agreement.iloc[0][["verdict", "reason"]]) == ("differ", "coarse_steps")
    assert "grows much between readings" in result.sentences[1]


def test_a_prior_goes_to_mcmc_alone_and_is_named_as_the_reason(fox):
    result = fitkit.cross_check("fox", priors={"r": "norm(0.6, 0.01)"})
    others = result.table["method"] != "mcmc"
    assert result.table[others].equals(fox.table[others])
    assert "your prior" in " ".join(result.sentences)


def test_a_method_that_cannot_serve_gives_no_number_and_says_why():
    result = fitkit.cross_check("fox", fixed={"K": 2400})
    assert result.table.query("method == 'ratio'")["estimate"].isna().all()
    assert "no estimate by the ratio method" in result.notes[0]
    with pytest.raises(fitkit.FitkitError, match="all three"):
        fitkit.cross_check("fox", method="nls")


def test_open_intervals_are_no_agreement():
    assert list(fitkit.cross_check("elk").agreement["verdict"])[1] == "undetermined"
