import itertools

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from statsmodels.tsa.stattools import acf

import fitkit
from fitkit.plots import style
from fitkit.plots.plate_map import plates_of
from fitkit.plots.residuals import autocorrelation
from fitkit.plots.saving import render


@pytest.fixture(scope="module")
def fox():
    return fitkit.fit("fox")


@pytest.fixture(scope="module")
def plate():
    return fitkit.fit("plate_simulated")


def cultures(names):
    time = np.arange(0.0, 25)
    rng = np.random.default_rng(0)
    tables = [
        pd.DataFrame({"series": name, "time": time, "value": 1 / (1 + 99 * np.exp(-0.5 * time))})
        for name in names
    ]
    data = pd.concat(tables, ignore_index=True)
    return data.assign(value=data["value"] + rng.normal(0, 0.01, len(data)))


def test_the_fit_shows_the_readings_the_curve_and_both_bands(fox):
    (ax,) = fox.plot().axes
    readings, curve = ax.lines[0], ax.lines[-1]
    np.testing.assert_array_equal(readings.get_xydata(), fox.data[["time", "value"]])
    row, time = fox.summary.iloc[0], curve.get_xdata()
    logistic = row.K / (1 + (row.K / row.n0 - 1) * np.exp(-row.r * (time - row.t0)))
    np.testing.assert_allclose(curve.get_ydata(), logistic, rtol=1e-9)
    predicted = fox.predict(time)
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in ax.collections]
    np.testing.assert_allclose(tops, predicted[["prediction_upper", "upper"]].max())
    assert "year" in ax.get_xlabel().lower()
    assert "per year" in ax.get_legend().get_texts()[0].get_text()


def test_readings_outside_the_window_are_hollow_and_shaded():
    (ax,) = fitkit.fit(cultures(["a"]), window=(0, 18)).plot().axes
    assert list(ax.lines[1].get_xdata()) == [19, 20, 21, 22, 23, 24]
    assert ax.lines[1].get_markerfacecolor() == "none"
    assert [patch.get_x() for patch in ax.patches] == [18]
    assert ax.lines[-1].get_xdata()[-1] == 18


def test_an_outlier_is_ringed():
    data = cultures(["a"])
    data.loc[20, "value"] += 0.3
    (ax,) = fitkit.fit(data).plot().axes
    assert list(ax.lines[2].get_xdata()) == [20]


def test_a_log_axis_says_what_it_cannot_show():
    data = cultures(["a"])
    data.loc[:1, "value"] = [0, -0.01]
    figure = fitkit.fit(data).plot(log=True)
    assert figure.axes[0].get_yscale() == "log"
    assert "zero or less (2)" in " ".join(figure.get_supxlabel().split())


@pytest.mark.parametrize(("count", "axes"), [(2, 1), (5, 5), (300, 24)])
def test_the_arrangement_follows_the_number_of_series(count, axes):
    figure = fitkit.fit(cultures([f"s{i}" for i in range(count)])).plot()
    assert len(figure.axes) == axes
    assert ("24 of 300 series" in figure.get_supxlabel()) == (count == 300)


def test_panels_have_no_overlapping_titles():
    figure = fitkit.fit(cultures([f"a rather long name for culture {i}" for i in range(6)])).plot()
    figure.draw_without_rendering()
    boxes = [ax.title.get_window_extent() for ax in figure.axes]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("kind", ["fit", "plate", "heatmap"])
def test_given_axes_are_used_and_global_state_is_left_alone(plate, kind):
    before = dict(matplotlib.rcParams.copy())
    figure = Figure()
    ax = figure.add_subplot()
    assert plate.plot(kind, ax=ax) is figure
    assert ax.collections
    assert b"<svg" in render(figure, "svg")
    assert dict(matplotlib.rcParams.copy()) == before


def test_a_figure_displays_in_a_notebook_though_pyplot_does_not_know_it(fox):
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    assert fox.plot()._repr_png_().startswith(b"\x89PNG")
    assert pyplot.get_fignums() == before


def test_the_heat_map_leaves_out_a_rate_that_has_no_limit():
    time = np.arange(0, 48.0)
    rates = {"A1": 0.5, "A2": 30}
    data = fitkit.simulate(time=time, r=rates, K=1, n0={"A1": 0.01, "A2": 1e-140}, sigma=0.005)
    fits = fitkit.fit(data.assign(well=data["series"]), model="logistic", blank=None)
    assert fits.summary["r"].notna().all()
    grid = fits.plot("heatmap").axes[0].collections[0].get_array().filled(np.nan).ravel()
    assert list(grid[:2]) == pytest.approx([0.5, np.nan], rel=0.02, nan_ok=True)


def test_the_heat_map_puts_each_rate_in_its_well(plate):
    figure = plate.plot("heatmap")
    grid = figure.axes[0].collections[0].get_array().filled(np.nan).reshape(8, 12)
    for well, r in plate.summary[["well", "r"]].itertuples(index=False):
        np.testing.assert_equal(grid["ABCDEFGH".index(well[0]), int(well[1:]) - 1], r)
    assert figure.axes[1].get_ylabel() == "r (per h)"
    assert "Simulated" in figure.get_supxlabel()


@pytest.mark.parametrize(
    ("wells", "shape"),
    [(["B2", "G11"], (8, 12)), (["A1", "D6"], (4, 6)), (["I1"], (16, 24)), (["AF48"], (32, 48))],
)
def test_the_plate_is_the_standard_one_that_holds_the_wells(wells, shape):
    assert [plate.shape for plate in plates_of(pd.DataFrame({"well": wells}), ())] == [shape]


def test_wells_of_one_name_go_on_separate_plates():
    summary = pd.DataFrame({"well": ["A1", "A1"], "day": ["1", "2"]})
    assert [plate.name for plate in plates_of(summary, ("well", "day"))] == ["day 1", "day 2"]
    assert plates_of(summary.assign(well=["tube", "A1"]), ("well",)) == []


def test_the_diagnostics_show_the_residuals(fox):
    over_time, over_fitted, quantiles, memory = fox.plot("diagnostics").axes
    residuals = fox.residuals
    for ax, column in ((over_time, "time"), (over_fitted, "fitted")):
        np.testing.assert_allclose(ax.lines[1].get_xydata(), residuals[[column, "scaled_residual"]])
    np.testing.assert_allclose(quantiles.lines[1].get_ydata(), np.sort(residuals.scaled_residual))
    heights = [bar.get_height() for bar in memory.containers[0]]
    np.testing.assert_allclose(heights, acf(residuals.scaled_residual, nlags=10)[1:], atol=1e-12)


def test_constant_residuals_have_no_autocorrelation():
    assert np.isnan(autocorrelation(np.zeros(5), 2)).all()


def test_series_without_a_curve_are_still_drawn():
    data = cultures(["grows", "flat", "empty"])
    data.loc[data["series"] == "flat", "value"] = 1.0
    data.loc[data["series"] == "empty", "value"] = np.nan
    fits = fitkit.fit(data)
    for log in (False, True):
        figure = fits[["flat", "empty"]].plot(log=log)
        assert [ax.get_title().endswith("no rate") for ax in figure.axes] == [True, True]
    with pytest.raises(fitkit.FitkitError, match="no residuals"):
        fits["flat"].plot("diagnostics")


def test_labels_stay_text():
    names = ["$x_$", "_first", r"$\frac$", "<script>"]
    figure = fitkit.fit(cultures(names)).plot()
    figure.draw_without_rendering()
    shown = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert [text.replace(r"\$", "$").lstrip("\u200b").split(":")[0] for text in shown] == names


@given(st.text(alphabet="$\\_^{}x \n\x1b"), st.integers(5, 60))
def test_no_label_is_read_as_mathematics(label, limit):
    shown = style.safe_text(label, limit)
    assert not is_math_text(shown)
    assert shown.lstrip("\u200b").isprintable()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "diagnostic"}, "Did you mean 'diagnostics'"),
        ({"kind": "comparison"}, "Unknown kind"),
        ({"kind": "plate"}, "no places on a plate"),
        ({"by": "strain"}, "Unknown label"),
        ({"kind": "diagnostics", "log": True}, "option of the diagnostics plot"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(fox, options, message):
    with pytest.raises(fitkit.FitkitError, match=message):
        fox.plot(**options)
