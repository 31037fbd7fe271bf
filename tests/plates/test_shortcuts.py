"""What is done only for speed gives what the plain way gives."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fitkit
from fitkit.core.arrays import row_median
from fitkit.core.series import SeriesTable
from fitkit.plates.first_phase.stretch import Stretch
from fitkit.plates.roles import roles_of
from fitkit.plates.rows import running
from fitkit.plates.trace import Trace

quick = settings(max_examples=40, deadline=None, derandomize=True)
shapes = st.tuples(st.integers(1, 60), st.integers(1, 12))
TIME = np.linspace(0, 24, 73)


@quick
@given(shapes, st.sampled_from([np.add, np.minimum, np.maximum]))
def test_running_is_numpys_accumulation(shape, operation):
    values = np.random.default_rng(0).normal(size=shape)
    assert np.array_equal(running(operation, values), operation.accumulate(values, axis=1))


@quick
@given(shapes, st.sampled_from([0, 0.05, 0.5, 1]))
def test_row_median_is_that_of_the_used_entries(shape, share):
    rng = np.random.default_rng(0)
    values, used = rng.normal(size=shape), rng.random(shape) < share
    expected = pd.DataFrame(np.where(used, values, np.nan)).median(axis=1)
    np.testing.assert_allclose(row_median(values, used), expected)


def test_a_stretch_holds_the_marked_readings_and_repeats_its_last():
    inside = np.array([[0, 1, 0, 1, 1], [0, 0, 0, 0, 0], [1, 0, 1, 0, 0]], dtype=bool)
    with np.errstate(all="ignore"):
        stretch = Stretch(np.arange(5.0)[None], np.ones((3, 5)), inside)
    assert stretch.place.tolist() == [[1, 3, 4], [0, 0, 0], [0, 2, 2]]


def readings(wells):
    rng = np.random.default_rng(0)
    rate, noise = rng.uniform(0.3, 0.9, (wells, 1)), rng.uniform(0.001, 0.03, (wells, 1))
    return 0.1 + 1 / (1 + 99 * np.exp(-rate * TIME)) + noise * rng.normal(size=(wells, len(TIME)))


def test_neither_a_shared_clock_nor_a_neighbour_changes_a_trace():
    value = readings(12)
    time, used = np.tile(TIME, (12, 1)), np.ones(value.shape, dtype=bool)
    together, own_clocks = Trace(time, value, used), Trace(time, value, used)
    own_clocks.clock = time
    assert len(together.clock) == 1
    assert len(set(together.course.reach)) > 1
    for ours, plain in zip(together.course, own_clocks.course, strict=True):
        np.testing.assert_allclose(ours, plain)
    for row in range(12):
        alone = Trace(time[[row]], value[[row]], used[[row]])
        assert np.array_equal(alone.smooth[0], together.smooth[row])
        for name, figure in alone.figures().items():
            assert figure[0] == pytest.approx(together.figures()[name][row])


def test_recalled_figures_are_those_that_the_estimator_would_find():
    value = readings(12)
    value[::2, [5, 40]] += 0.5
    wells = np.repeat([f"A{i + 1}" for i in range(12)], len(TIME))
    data = pd.DataFrame({"well": wells, "time": np.tile(TIME, 12), "value": value.ravel()})
    recalled = fitkit.fit(data).summary
    assert recalled["warnings"].str.contains("outliers").sum() >= 6
    with mock.patch("fitkit.plates.first_phase.preparation._trace_figures", return_value={}):
        pd.testing.assert_frame_equal(recalled, fitkit.fit(data).summary, rtol=1e-9)


def test_a_new_table_never_gets_the_roles_of_one_that_is_gone():
    for name in ("blank", "culture") * 10:
        data = pd.DataFrame({"series": name, "time": [0.0, 1.0], "value": 0.1})
        assert roles_of(SeriesTable.from_frame(data)).is_blank[0] == (name == "blank")
