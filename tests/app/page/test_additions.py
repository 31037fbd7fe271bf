"""The design's groupings, equations, harvests and the figure's options, each against its call."""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


def table(content):
    return pd.read_csv(io.BytesIO(content))


def test_the_mean_curves_lead_and_take_the_figures_options(page, six_wells):
    layout = "well,strain\nA1,p\nA2,p\nA3,p\nB1,q\nB2,q\nB3,q\n"
    page.start({"a.txt": six_wells, "m.csv": layout}, "compare")
    assert page.text("#figure-kind [aria-pressed=true]") == "mean curves"
    page.press("Change the figure")
    page.fill("[data-key='New names']", "p=parent\n")
    page.fill("[data-key=Size]", "big\n")
    page.shows("#figure-notes", "'big' is not a number")
    page.fill("[data-key=Size]", "127 x 60 mm\n")
    figure = page.saved("Figure as SVG").decode()
    assert 'width="360pt"' in figure and ">parent" in figure
    numbers = table(page.saved("Figure as numbers"))
    readings = pd.read_csv(io.StringIO(six_wells), sep="\t")
    gap = np.subtract(*numbers.groupby(numbers.columns[0], sort=False).last()["mean"])
    last = readings.iloc[-1]
    assert gap == pytest.approx(last[1:4].mean() - last[4:].mean(), abs=0.01)


def test_groupings_and_covariates_reach_the_comparison(page, export, run_here):
    truth = fitkit.datasets.load("plate_simulated").groupby("well")["strain"].first()
    layout = truth.reset_index().assign(line=lambda t: t["strain"] + t["well"].str[0])
    page.start({"run.csv": export, "m.csv": layout.to_csv(index=False)}, "compare")
    page.press("More of the design")
    page.click(page.find("input", "Further groupings: line"))
    page.click(page.find("input", "Adjust for: edge"))
    shown = table(page.saved("Table of the answer"))
    Path("run.csv").write_bytes(export)
    Path("fitkit-layout.csv").write_bytes(page.saved("Layout"))
    command = page.text("#command")
    assert "--random line --covariates edge" in command
    run_here(shlex.split(command))
    pd.testing.assert_frame_equal(pd.read_csv("fitkit-report/pairs.csv"), shown)


def test_typed_equations_are_fitted_and_their_faults_pointed_at(page):
    page.click(page.find("[data-key=carlson_yeast]"))
    page.go("check")
    page.press("Fit another way")
    page.fill("#equations", "dN/dt = g*2N")
    page.press("Fit these")
    page.shows("#problem pre", "^")
    page.fill("#equations", "dN/dt = g*N*(1 - N/top)")
    page.press("Fit these")
    logistic = fitkit.fit("carlson_yeast").summary.iloc[0]
    page.shows("#series-facts", f"top{logistic['K']:.0f}")
    assert f"{logistic['r']:.3f}" in page.text("#series-facts")


def test_field_counts_lead_with_the_trend_and_take_their_effort(page):
    """Simulated: the population grows 5% a year, and the hours of watching fall."""
    year, rng = np.arange(2000, 2020), np.random.default_rng(0)
    watched = np.linspace(200, 50, 20).round()
    count = rng.poisson(5 * watched * 1.05 ** (year - 2000))
    counts = pd.DataFrame({"year": year, "count": count, "watched": watched})
    page.drop({"birds.csv": counts.to_csv(index=False)})
    page.press("Read it another way")
    page.fill("[data-key='Effort column']", "watched\n")
    page.go("compare")
    assert "--effort watched" in page.text("#command")
    assert " 1.05" in page.text("#answer p")
    page.press("forecast")
    page.find("#figure")
