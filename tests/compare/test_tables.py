"""Comparisons that start from a table of estimates."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fitkit
from fitkit import FitkitError
from fitkit.groups.spreadsheets import holds_estimates
from fitkit.loaders.context import Options

FORMS = {
    "summary.csv": lambda table, path: table.to_csv(path, index=False),
    "excel.csv": lambda t, path: t.to_csv(path, sep=";", decimal=",", encoding="utf-8-sig"),
    "summary.xlsx": lambda table, path: table.to_excel(path, index=False, startrow=2),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_summary_gives_what_its_fits_give(plate, tmp_path, name):
    FORMS[name](plate.summary, tmp_path / name)
    wanted, found = (fitkit.compare(x, "strain", control="WT") for x in (plate, tmp_path / name))
    pd.testing.assert_frame_equal(found.pairs, wanted.pairs)
    pd.testing.assert_frame_equal(found.groups, wanted.groups)


def test_saved_fits_and_a_dataframe_serve_compare_and_power(three, tmp_path):
    three.save(tmp_path / "three.fitkit")
    for source in (tmp_path / "three.fitkit", three.summary, three.summary.set_index("strain")):
        assert_allclose(
            fitkit.compare(source, "strain").pairs["upper"],
            fitkit.compare(three, "strain").pairs["upper"],
        )
        plans = (fitkit.power(x, "strain", difference=0.05) for x in (source, three))
        assert len({plan.cv for plan in plans}) == 1


def test_another_tools_rates_keep_their_labels():
    text = "Strain,growth rate\n007,0.5\n007,0.52\nNA,0.4\nNA,0.41\nNA,\n"
    result = fitkit.compare(io.StringIO(text), "strain", param="growth rate")
    assert result.groups[["group", "n", "n_excluded"]].values.tolist() == [
        ["007", 2, 0],
        ["NA", 2, 1],
    ]
    assert result.pairs["estimate"][0] == pytest.approx(np.sqrt(0.4 * 0.41 / (0.5 * 0.52)))


def test_an_open_interval_in_a_file_still_leaves_its_series_out():
    text = "strain,K,K_upper\na,1,1.1\na,1.1,1.2\na,900,inf\nb,2,2.1\nb,2.1,2.2\n"
    assert fitkit.compare(io.StringIO(text), "strain", param="K").groups["n"].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("strain,rate\na,1\nb,2\n", {}, "Choose from: strain, rate.*--param"),
        ("strain,r\na,1\nb,fast\n", {}, "line 3, column 2: 'fast' is not a number"),
        ("strain,r,r\na,1,1\nb,2,2\n", {}, "two columns called r"),
        ("strain,r\n", {}, "no rows"),
        ("strain,status,r\na,ok,1\nb,nogrowth,\n", {}, "row 2.*Did you mean 'no_growth'"),
        ("strain,r\na,1\nb,2\n", {"test": "f"}, "a table does not have"),
        ("strain,r\na,1\nb,2\n", {"sensitivity": True}, "Give the fits"),
    ],
)
def test_bad_tables_get_a_remedy(text, options, message):
    with pytest.raises(FitkitError, match=message):
        fitkit.compare(io.StringIO(text), "strain", **options)


def test_the_command_tells_rates_from_readings_of_a_strain_called_r():
    rates, readings = "day,strain,r\n1,a,1\n1,b,2\n2,a,1\n", "day,r,s\n1,1,1\n2,2,3\n3,4,9\n"
    found = [holds_estimates(io.StringIO(text), "r", Options()) for text in (rates, readings)]
    assert found == [True, False]
