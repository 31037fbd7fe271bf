"""What the page is given to draw and to say."""

import re

import numpy as np
import pandas as pd
import pytest

from fitkit.app.sketches import sketches
from fitkit.report import Content

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


@pytest.mark.parametrize(
    ("wells", "shapes", "last"),
    [
        (["A1", "A2", "B3"], [(2, 3)], (1, 2)),
        (["A1", "C7"], [(8, 12)], (2, 6)),
        (["A1", "AF48"], [(32, 48)], (31, 47)),
        (["101", "200", "212"], [(10, 10), (10, 10)], (1, 1)),
    ],
)
def test_wells_are_drawn_where_they_lie(wells, shapes, last):
    grids = [p["grid"] for p in Content(pd.DataFrame({"series": wells, "well": wells})).plates]
    assert [np.shape(grid) for grid in grids] == shapes
    assert grids[-1][last[0]][last[1]] == len(wells) - 1


def test_sketches_share_a_scale_and_pass_over_gaps():
    data = pd.DataFrame({"series": [*"aaabbc"], "time": [2.0, 0, 1, 0, 2, 0]})
    data["value"] = [4, 0, np.nan, 0, 0.8, np.nan]
    points = sketches(data, [*"abc"], one_scale=True)
    assert points == [[[0, 0], [100, 100]], [[0, 0], [100, 20]], []]


def test_a_sketch_on_its_own_scale_starts_from_zero():
    data = pd.DataFrame({"series": [*"aabb"], "time": [0.0, 1] * 2, "value": [9.0, 10, -1, 1]})
    points = sketches(data, [*"ab"], one_scale=False)
    assert points == [[[0, 90], [100, 100]], [[0, 0], [100, 100]]]


def test_a_rate_that_the_data_do_not_bound_is_not_shown(client):
    request = {"inputs": {"example": "elk"}, "fit": {"model": "logistic"}}
    assert client.result("fit", **request)["rates"] == [None]
    assert client.result("series", name="count", **request)["facts"][0] == ["r", "not known"]


def test_no_growth_is_a_finding_once_the_blanks_are_labelled(client, export):
    def warns(inputs):
        warnings = client.result("series", inputs=inputs, name="A5")["warnings"]
        return [item["warns"] for item in warnings if item["text"].startswith("No growth")]

    assert warns(client.inputs({"run.csv": export})) == [True]
    assert warns({"example": "plate_simulated"}) == [False]


def test_the_legend_counts_the_wells_as_the_sentence_does(client, export):
    """Two cultures that were labelled blank count as neither ok nor check."""
    inputs = client.inputs({"run.csv": export})
    labels = [{"name": "strain", "values": ["blank"] * 2 + ["x"] * 94}]
    fits = client.result("fit", inputs=inputs, labels=labels, fit={"window": [None, 6]})
    assert fits["statuses"][:2] == ["grown", "grown"]
    for status, words in {"ok": "can be quoted", "check": "should be checked"}.items():
        said = re.search(rf"(\d+) {words}", fits["answer"][0])
        assert fits["statuses"].count(status) == (int(said[1]) if said else 0)


@pytest.mark.parametrize("fit", [{}, {"method": "mcmc"}])
def test_the_remedy_works_as_it_is_offered_and_leads_to_no_other(client, fit):
    request = {"inputs": {"example": "elk"}, "fit": fit}
    request["fit"] = fit | client.result("remedy", **request)["settings"]
    assert client.result("fit", **request)["statuses"] == ["ok"]
    assert client.result("remedy", **request) is None
