"""The search for remedies, where one reading is wild."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.core.series import SeriesTable
from fitkit.fitting import remedies
from fitkit.fitting.result import record_of
from fitkit.fitting.wild_readings import has_wild_reading


def tidy(*series):
    rows = [(f"s{i}", float(t), y) for i, one in enumerate(series) for t, y in enumerate(one)]
    return pd.DataFrame(rows, columns=["series", "time", "value"])


@pytest.mark.parametrize(
    ("counts", "wild"),
    [
        ([10, 22, 45, 9000, 150, 190, 200], True),
        ([10, 22, 45, 90, 0, 190, 200], True),
        ([10, 22, 45, 90, 150, 190, 20000], True),
        ([10, 22, 45, 90, 150, 190, 200], False),
        ([1, 10, 100, 1000, 100, 10, 1], False),
        ([10, 90, 12, 100, 9, 80, 11], False),
        ([0, 0, 1, 0, 2, 5, 11], False),
        ([0, 0, 0, 0, 0, 0, 0], False),
    ],
)
def test_only_a_lone_reading_is_wild(counts, wild):
    assert list(has_wild_reading(SeriesTable.from_frame(tidy(counts)))) == [wild]


def test_wild_readings_take_two_refits_and_get_remedies_that_find_the_true_rate():
    rng, time = np.random.default_rng(0), np.arange(10)
    counts = 1000 / (1 + 99 * np.exp(-0.9 * time)) * rng.lognormal(0, 0.05, (10, 10))
    counts[np.arange(10), rng.integers(1, 9, 10)] *= [30, 1e3, 1e-2, 50, 1e6] * 2
    data = tidy(*counts)
    record = record_of(fitkit.fit(data))
    with (
        mock.patch.object(remedies, "fit_record", wraps=remedies.fit_record) as refit,
        mock.patch.object(remedies, "try_each", side_effect=AssertionError),
    ):
        found = remedies.find_remedies(record)
    assert refit.call_count <= 2
    assert len(found) >= 3
    for name, remedy in found.items():
        mended = fitkit.fit(data[data["series"] == name], **dict(remedy.options))
        assert mended.summary["r"][0] == pytest.approx(0.9, rel=0.15)
