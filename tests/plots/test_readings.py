"""Known errors, detection limits, and wells on a log axis."""

import numpy as np
import pandas as pd
import pytest

import fitkit

TIME = np.arange(10.0)
SCATTER = np.exp(np.random.default_rng(1).normal(0, 0.1, 10))
FALL = pd.DataFrame({"series": "a", "time": TIME, "value": 1e5 * np.exp(-TIME) * SCATTER})


def fitted(data):
    return fitkit.fit(data, model="exponential", noise="lognormal")


def test_known_errors_are_bars_that_the_axes_hold():
    data = FALL.assign(value_error=0.4 * FALL["value"])
    figure = fitted(data).plot(log=False)
    (ax,) = figure.axes
    ends = np.array(ax.containers[0].lines[2][0].get_segments())[:, :, 1]
    np.testing.assert_allclose(ends, np.outer(data["value"], [0.6, 1.4]))
    assert ax.get_ylim()[1] > ends.max()
    assert "Bars" in figure.get_supxlabel()


def test_a_fall_through_powers_of_ten_gets_a_log_axis_unasked():
    assert fitted(FALL).plot().axes[0].get_yscale() == "log"
    assert fitted(FALL).plot(log=False).axes[0].get_yscale() == "linear"
    assert fitted(FALL.head(5)).plot().axes[0].get_yscale() == "linear"


def test_a_limit_is_an_arrow_to_its_side_and_not_a_reading():
    sides = np.select([FALL["value"] < 60, FALL["value"] > 5e4], [-1.0, 1.0])
    data = FALL.assign(value=FALL["value"].clip(60, 5e4), value_censored=sides)
    (ax,) = fitted(data).plot(log=True).axes
    assert list(ax.lines[0].get_xdata()) == list(TIME[sides == 0])
    for line, side in zip(ax.lines[3:5], (-1, 1), strict=True):
        np.testing.assert_array_equal(line.get_xydata(), data[["time", "value"]][sides == side])
        assert np.sign(np.array(line.get_marker())[:, 1].sum()) == side


def test_a_well_on_a_log_axis_is_straight_in_the_stretch_that_gave_its_rate():
    time = np.arange(0, 20, 0.25)
    size = 1 / (1 + 199 * np.exp(-0.6 * time)) + np.random.default_rng(0).normal(0, 2e-4, 80)
    fits = fitkit.fit(
        pd.DataFrame({"series": "A1", "well": "A1", "time": time, "value": size + 0.1})
    )
    (ax,) = fits.plot(log=True).axes
    x, y = ax.lines[-1].get_data()
    early = (x > x[0]) & (x < 5)
    assert np.polyfit(x[early], np.log(y[early]), 1)[0] == pytest.approx(0.6, rel=0.1)
    green, row = ax.patches[-1], fits.summary.iloc[0]
    assert green.get_x() == row["window_start"]
    assert green.get_x() + green.get_width() == pytest.approx(row["window_end"])


def test_the_rates_plot_shows_both_phases_against_time_and_size():
    time = np.arange(0, 24, 0.2)
    true_rate = np.select([time < 6, time < 8, time < 16], [0.7, 0, 0.15])
    size = 0.003 * np.exp(np.r_[0, np.cumsum(true_rate[:-1]) * 0.2])
    value = size + np.random.default_rng(0).normal(0, 2e-4, len(time))
    well = pd.DataFrame({"series": "A1", "well": "A1", "time": time, "value": value})
    fits = fitkit.fit(well, blank=None)
    by_time, by_size = fits.plot("rates").axes
    assert np.interp([3, 12], *by_time.lines[1].get_data()) == pytest.approx([0.7, 0.15], rel=0.1)
    assert np.interp([0.02, 0.4], *by_size.lines[1].get_data()) == pytest.approx([0.7, 0.15], 0.1)
    band = by_time.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (fits.rates["lower"].min(), fits.rates["upper"].max())
    assert [line.get_ydata()[0] for line in by_time.lines[2:]] == pytest.approx([0.7, 0.15], 0.15)
    assert by_size.patches[1].get_x() == pytest.approx(0.003 * np.exp(4.2), rel=0.1)
