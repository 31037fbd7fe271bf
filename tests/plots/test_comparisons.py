import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gmean

import fitkit
from fitkit import plots

EFFECTS = {"WT": 1.0, "slow": 0.5, "fast": 1.5}


@pytest.fixture(scope="module")
def rates():
    rng = np.random.default_rng(1)
    rows = [
        (strain, medium, f"{strain}{culture}", base * effect * shift * rng.lognormal(0, 0.02))
        for strain, effect in EFFECTS.items()
        for culture, shift in enumerate(rng.lognormal(0, 0.03, 3))
        for medium, base in {"rich": 0.8, "poor": 0.3, "salt": 0.4, "acid": 0.2}.items()
        for _ in range(4)
    ]
    return pd.DataFrame(rows, columns=["strain", "medium", "culture", "r"])


@pytest.fixture(scope="module")
def screen(rates):
    return fitkit.compare(rates, by="strain", within="medium", unit="culture", control="WT")


def test_the_counted_replicates_are_drawn_with_their_wells_faint_behind(rates):
    rich = rates[rates["medium"] == "rich"]
    result = fitkit.compare(rich, by="strain", unit="culture", control="WT")
    figure = result.plot(p_values=True)
    left, right = figure.axes
    wells, cultures = left.collections[1:]
    assert_allclose(wells.get_offsets()[:, 0], rich["r"])
    expected = rich.groupby("culture", sort=False)["r"].agg(gmean)
    assert_allclose(cultures.get_offsets()[:, 0], expected)
    assert len(expected) == result.groups["n"].sum()
    assert wells.get_alpha() < cultures.get_alpha() and wells.get_sizes() < cultures.get_sizes()
    for text, p in zip(right.texts, result.pairs["p_adjusted"], strict=True):
        _, sign, shown = text.get_text().split()
        assert p < float(shown) if sign == "<" else p == pytest.approx(float(shown), rel=0.05)
    assert_allclose(plots.numbers(figure).query("part == 'replicate'")["estimate"], expected)


def test_the_heat_map_holds_each_ratio_to_the_control_under_its_names(rates, screen):
    ax = screen.plot("screen", order=["slow", "salt"]).axes[0]
    columns, rows = ([x.get_text() for x in a.get_ticklabels()] for a in (ax.xaxis, ax.yaxis))
    assert (columns, rows[0]) == (["slow", "fast"], "salt")
    means = rates.groupby(["medium", "strain"])["r"].agg(gmean).unstack()
    assert_allclose(
        ax.collections[0].get_array(), means.div(means["WT"], axis=0).loc[rows, columns]
    )


def test_the_ranked_plot_rises_and_names_each_point(screen):
    (ax,) = screen.plot("ranked").axes
    names = [label.get_text() for label in ax.get_xticklabels()]
    pairs = screen.pairs.sort_values("estimate")
    assert names == [f"{row.medium}: {row.group}" for row in pairs.itertuples()]
    drawn = next(line for line in ax.lines if line.get_label() == "different")
    assert_allclose(drawn.get_ydata(), pairs["estimate"])


def test_a_heat_map_needs_two_labels(rates):
    with pytest.raises(fitkit.FitkitError, match="second label"):
        fitkit.compare(rates.query("medium == 'rich'"), by="strain", unit="culture").plot("screen")
    crossed = fitkit.compare(rates, by=["strain", "medium"], unit="culture")
    assert crossed.plot("screen").axes[0].collections[0].get_array().shape == (4, 3)
