"""The page for counts as people record them."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.fitting.result import record_of
from fitkit.plots.series import wants_log
from fitkit.report.methods import methods
from fitkit.report.page import make_page

TIME = np.arange(12.0)
SCATTER = np.exp(np.random.default_rng(1).normal(0, 0.1, 12))


def counts(size, **more):
    return pd.DataFrame({"series": "a", "time": TIME, "value": size * SCATTER, **more})


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<dialog")[0])).split())


def test_a_kill_curve_has_its_halving_time_errors_and_limits():
    size = 1e6 * 10 ** (-TIME / 2)
    data = counts(size.clip(20), value_error=0.1 * size.clip(20), value_censored=-1.0 * (size < 20))
    fits = fitkit.fit(data, model="exponential", noise="lognormal")
    page = make_page(fits, None, [], None, None)
    headings = re.findall(r"<button>(.*?)</button></th>", page)
    row = dict(zip(headings, re.findall(r"<td.*?>(.*?)</td>", page), strict=True))
    assert float(row["D-value"]) == pytest.approx(2, rel=0.03)
    assert float(row["halving time"]) == pytest.approx(2 * np.log10(2), rel=0.03)
    for said in ("ln(10)/|r|", "2 readings beyond a detection limit", "their known errors"):
        assert said in methods(record_of(fits), None)
    (drawn,) = json.loads(re.search(r'"application/json">(.*?)</script>', page)[1])["series"]
    assert drawn["censored"] == [0] * 10 + [-1] * 2
    assert drawn["error"][:10] == pytest.approx(list(data["value_error"][:10]), rel=0.01)
    assert wants_log(fits)


def test_the_remedy_on_the_page_works_and_the_methods_do_not_hide_it():
    data = counts(1e3 * np.exp(1.5 * (TIME - 3).clip(0, 6)))
    fits = fitkit.fit(data)
    assert fits.summary["status"][0] == "check"
    shown = words(make_page(fits, None, [], None, None))
    flags = re.search(r"a : fit with (.*?) \(in Python", shown)[1]
    assert flags == fits.remedies["flags"][0]
    mended = fitkit.fit(data, **fits.remedies["options"][0])
    assert mended.summary["r"][0] == pytest.approx(1.5, rel=0.1)
    assert mended.summary["status"][0] == "ok"
    assert "ricker" not in shown
    assert "did not pass fitkit's checks" in shown
    assert "did not pass" not in words(make_page(mended, None, [], None, None))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "ratio"}, "by regressing"),
        ({"method": "state_space"}, "Kalman"),
        ({"noise": "process"}, "process noise"),
        ({"noise": "poisson"}, "Poisson"),
    ],
)
def test_each_estimator_says_how_it_fitted(options, said):
    assert said in methods(record_of(fitkit.fit("fox", **options)), None)
