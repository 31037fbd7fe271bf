"""The harvest, the effort and covariates travel with the counts."""

import numpy as np
import pandas as pd
import pytest

from fitkit import FitkitError
from fitkit.core.series import SeriesTable
from fitkit.core.tidy import label_names

YEARS = range(2000, 2008)
COUNTS = [110, 131, 128, 160, 171, 155, 190, 214]
BESIDE = [12, 30, 7, 0, 41, 18, 25, 9]


def table(header, *columns):
    rows = zip(YEARS, *columns, strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize(
    ("heading", "column"),
    [
        ("Total catch (t)", "value_harvest"),
        ("culled", "value_harvest"),
        ("effort hours", "value_effort"),
        ("Trap nights", "value_effort"),
        ("hours", "value_effort"),
    ],
)
@pytest.mark.parametrize("counted", ["count", "elk"])
def test_a_plain_header_is_taken_with_a_note(quiet, heading, column, counted):
    data = quiet(table(f"year,{heading},{counted}", BESIDE, COUNTS))
    assert list(data) == ["series", "time", "value", column]
    assert (data["value"].tolist(), data[column].tolist()) == (COUNTS, BESIDE)
    assert data["time"].tolist() == list(YEARS)
    assert any(heading in note and "was taken as" in note for note in data.attrs["notes"])
    assert not data.attrs["warnings"]


def test_a_catch_with_no_other_count_is_what_was_counted(quiet):
    data = quiet(table("year,catch", COUNTS))
    assert data["value"].tolist() == COUNTS
    assert any("no other count" in note for note in data.attrs["notes"])
    data = quiet(table("year,catch,effort", COUNTS, BESIDE))
    assert (data["value"].tolist(), data["value_effort"].tolist()) == (COUNTS, BESIDE)


def test_an_index_beside_a_catch_is_the_abundance(quiet):
    data = quiet(table("year,catch,index,sst", BESIDE, COUNTS, COUNTS[::-1]))
    assert (data["value"].tolist(), data["value_harvest"].tolist()) == (COUNTS, BESIDE)


def test_an_index_is_not_divided_by_the_effort_twice(quiet):
    data = quiet(table("year,catch,effort,cpue", COUNTS[::-1], BESIDE, COUNTS))
    assert list(data) == ["series", "time", "value", "value_harvest"]
    assert "effort='effort'" in data.attrs["warnings"][0]


def test_none_leaves_the_column_out(quiet):
    data = quiet(table("year,elk,harvest", COUNTS, BESIDE), harvest="none")
    assert list(data) == ["series", "time", "value"]
    assert data["value"].tolist() == COUNTS


def test_a_wide_table_shares_its_effort_but_not_its_harvest(quiet):
    text = table("year,elk,deer,effort,harvest", COUNTS, COUNTS[::-1], BESIDE, BESIDE[::-1])
    data = quiet(text)
    assert data["series"].unique().tolist() == ["elk", "deer"]
    assert data["value_effort"].tolist() == BESIDE * 2
    assert "value_harvest" not in data
    assert "harvest='harvest'" in data.attrs["warnings"][0]
    assert quiet(text, harvest="harvest,effort")["value_harvest"].tolist() == BESIDE[::-1] + BESIDE


def test_named_columns_keep_their_gaps_and_survive_our_csv(quiet):
    rain = [-1.5, "", 0.3, 2, -999, 1, 0, 4]
    text = table("year,N,shot,days,Rain", COUNTS, ["NA", *BESIDE[1:]], BESIDE, rain)
    data = quiet(text, harvest="shot", effort="days", covariates="Rain")
    assert list(data)[3:] == ["value_harvest", "value_effort", "covariate_Rain"]
    np.testing.assert_array_equal(data["covariate_Rain"], [-1.5, np.nan, 0.3, 2, np.nan, 1, 0, 4])
    assert np.isnan(data["value_harvest"][0])
    for again in (quiet(data.to_csv(index=False)), quiet(data), quiet(data, covariates="Rain")):
        pd.testing.assert_frame_equal(again, data)
    assert label_names(data) == []
    assert list(SeriesTable.from_frame(data).labels) == ["series"]


def test_in_a_long_table_a_steady_harvest_is_a_treatment(quiet):
    sites = pd.DataFrame({"site": list("aaaaaaaabbbbbbbb"), "year": [*YEARS] * 2})
    sites["count"] = COUNTS + COUNTS[::-1]
    assert label_names(quiet(sites.assign(harvest=[0] * 8 + [20] * 8))) == ["site", "harvest"]
    varying = sites.assign(harvest=BESIDE * 2, effort=[1, 2] * 8)
    tidy = varying.rename(columns={"site": "series", "year": "time", "count": "value"})
    for data in (quiet(varying), quiet(tidy), quiet(tidy.to_csv(index=False))):
        assert data["series"].nunique() == 2
        assert data["value_harvest"].tolist() == BESIDE * 2
        assert data["value_effort"].tolist() == [1, 2] * 8


def test_bad_columns_are_refused_with_their_place(quiet):
    with pytest.raises(FitkitError, match="line 3, column 3: an effort in 'effort' is negative"):
        quiet(table("year,count,effort", COUNTS, [3, -2, *BESIDE[2:]]))
    with pytest.raises(FitkitError, match="rain"):
        quiet(table("year,count,rain", COUNTS, BESIDE), covariates="rian")
