import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose
from scipy import stats

import fitkit
from fitkit import plots
from fitkit.plots.mean_curves import common_times, mean_curve


@pytest.fixture(scope="module")
def plate():
    return fitkit.fit("plate_simulated", exclude="A1")


@pytest.fixture(scope="module")
def doses():
    return fitkit.fit("doses_simulated")


def line_of(ax, name):
    return next(line for line in ax.lines if line.get_label() == name)


@pytest.mark.parametrize("band", ["sd", "se", "ci"])
def test_the_curves_are_the_means_of_the_wells_less_the_blank(plate, band):
    data = fitkit.read("plate_simulated").query("series != 'A1'")
    strain = fitkit.read("plate_simulated").query("series == 'A1'")["strain"].iloc[0]
    blank = data.query("strain == 'blank'")["value"].median()
    wells = data[data["strain"] == strain].groupby("time")["value"]
    assert set(wells.count()) == {15}
    reach = {"sd": wells.std(), "se": wells.sem(), "ci": stats.t.ppf(0.975, 14) * wells.sem()}[band]

    figure = plate.plot("curves", by="strain", band=band)
    (ax,) = figure.axes
    assert "blank" not in [line.get_label() for line in ax.lines]
    line = line_of(ax, strain)
    assert_allclose(line.get_xdata(), wells.mean().index)
    assert_allclose(line.get_ydata(), wells.mean() - blank, atol=1e-3)
    outline = pd.DataFrame(ax.collections[ax.lines.index(line)].get_paths()[0].vertices)
    assert_allclose(outline.groupby(0)[1].max() - line.get_ydata(), reach)
    table = plots.numbers(figure).query("strain == @strain")
    assert_allclose(table["mean"], line.get_ydata())
    assert_allclose(table["mean"] - table["lower"], reach)


def test_the_wells_of_a_unit_count_once():
    time = np.arange(12.0)
    sizes = {"a1": 1.0, "a2": 1.0, "a3": 4.0, "b1": 6.0}
    data = pd.concat(
        pd.DataFrame({"series": name, "flask": name[0], "strain": "x", "time": time}).assign(
            value=size * 100 / (1 + 50 * np.exp(-time))
        )
        for name, size in sizes.items()
    )
    fits, shape = fitkit.fit(data), 100 / (1 + 50 * np.exp(-time))
    table = plots.numbers(fits.plot("curves", by="strain", unit="flask"))
    assert set(table["n"]) == {2}
    assert_allclose(table["mean"], 4 * shape)
    assert_allclose(table["upper"] - table["mean"], np.std([2, 6], ddof=1) * shape)
    assert_allclose(plots.numbers(fits.plot("curves", by="strain"))["mean"], 3 * shape)


def test_unasked_a_dose_gets_ordered_colours_and_a_strain_its_panel(doses):
    figure = doses.plot("curves", log=True)
    assert [ax.get_title() for ax in figure.axes] == ["resistant", "WT"]
    for ax in figure.axes:
        amounts = [float(line.get_label().split()[0]) for line in ax.lines]
        lightness = [np.dot(to_rgb(line.get_color()), (0.3, 0.59, 0.11)) for line in ax.lines]
        assert len(amounts) == 11 and amounts == sorted(amounts)
        assert (np.diff(lightness) > 0).all()
        assert ax.get_yscale() == "log"
    assert "Pooled over strain" in doses.plot("curves", by="dose").get_supxlabel()


def test_a_culture_that_is_a_treatment_is_not_taken_for_a_repeat():
    table = plots.numbers(fitkit.fit("gause").plot("curves"))
    assert set(table["n"]) == {1} and {"culture", "species"} <= set(table)


def test_a_spike_is_left_out_and_said_to_be():
    data = fitkit.read("plate_simulated")
    data.loc[data.query("series == 'A1' and time == 20").index, "value"] = 9999
    figure = fitkit.fit(data).plot("curves", by="strain")
    assert plots.numbers(figure)["upper"].max() < 1.2
    assert "1 spike" in figure.get_supxlabel()


@given(st.lists(st.floats(0, 0.45), min_size=2, max_size=5), st.floats(-2, 2))
def test_series_read_at_slightly_different_times_share_a_grid(delays, slope):
    times = [np.arange(10.0) + delay for delay in delays]
    curve = mean_curve([[(t, i + slope * t)] for i, t in enumerate(times)], "sd", 0.95)
    assert list(curve["n"]) == [len(delays)] * 10
    inner = curve.iloc[1:-1]
    assert_allclose(inner["mean"], (len(delays) - 1) / 2 + slope * inner["time"], atol=1e-9)


def test_no_series_is_carried_beyond_its_readings():
    short, late = np.arange(5.0), np.arange(3.0, 12)
    assert list(common_times([short, late])) == list(range(12))
    curve = mean_curve([[(short, 0 * short)], [(late, 2 + 0 * late)]], "se", 0.95)
    assert list(curve["mean"]) == [0] * 3 + [1] * 2 + [2] * 7
    assert list(curve["upper"].notna()) == list(curve["n"] == 2)


@pytest.mark.parametrize("option", [{"band": "sdd"}, {"by": "strian"}, {"unit": "x"}])
def test_a_misspelt_option_is_refused(plate, option):
    with pytest.raises(fitkit.FitkitError, match="Unknown"):
        plate.plot("curves", **option)
