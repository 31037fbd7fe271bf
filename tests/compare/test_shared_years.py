"""Sites of one region share their good and bad years."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitkit

LINE = {"model": "exponential", "noise": "lognormal"}


def regions(own_years, time="year"):
    rng = np.random.default_rng(2)
    years = rng.normal(0, 0.2, (2 if own_years else 1, 1, 20))
    noise = years + rng.normal(0, 0.002, (2, 4, 20))
    region, site, year = np.indices(noise.shape).reshape(3, -1)
    count = 500 * np.exp((-0.05 - 0.003 * region) * year + noise.ravel())
    labels = {"region": np.array(["north", "south"])[region], "site": [f"s{i}" for i in site]}
    return pd.DataFrame({**labels, time: year, "count": count})


def test_sites_in_lockstep_count_as_one_line_through_their_years():
    table = regions(own_years=True)
    result = fitkit.compare(fitkit.fit(table, **LINE), "region")
    north = table[table["region"] == "north"].groupby("year")["count"].mean()
    line = stats.linregress(north.index, np.log(north))
    found = result.groups.iloc[0]
    reach = stats.t.ppf(0.975, 18) * line.stderr
    assert found["upper"] - found["estimate"] == pytest.approx(reach, rel=0.15)
    assert result.pairs["verdict"][0] == "inconclusive"
    assert "share good and bad years" in result.methods


def test_years_that_both_regions_share_drop_out_of_their_difference():
    result = fitkit.compare(fitkit.fit(regions(own_years=False), **LINE), "region")
    assert result.pairs["p_value"][0] < 0.01
    assert result.groups["upper"][0] - result.groups["estimate"][0] > 0.01


def test_cultures_are_left_alone():
    result = fitkit.compare(fitkit.fit(regions(own_years=True, time="hour"), **LINE), "region")
    assert result.groups["upper"][0] - result.groups["estimate"][0] < 0.001
    assert "years" not in result.methods
