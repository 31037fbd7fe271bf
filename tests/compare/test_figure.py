from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fitkit


@pytest.mark.parametrize(("groups", "control"), [(2, None), (50, None), (500, "strain 0")])
def test_no_labels_overlap(fitted, groups, control):
    rng = np.random.default_rng(0)
    fits = fitted({f"strain {i}": rng.normal(0.5, 0.02, 3) for i in range(groups)})
    figure = fitkit.compare(fits, "strain", control=control).plot()
    figure.canvas.draw()
    for ax in figure.axes:
        for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
            boxes = [label.get_window_extent() for label in labels]
            assert boxes and not any(a.overlaps(b) for a, b in pairwise(boxes))
    if groups <= 50:
        assert len(figure.axes[0].get_yticklabels()) == groups


def test_the_figure_shows_the_tables(three):
    result = fitkit.compare(three, "strain", control="WT")
    left, right = result.plot().axes
    assert_allclose(left.lines[0].get_xdata(), result.groups["estimate"])
    assert_allclose(left.collections[1].get_offsets()[:, 0], three.summary["r"])
    drawn = [lines.get_segments()[0][:, 0] for lines in right.collections[1:]]
    assert_allclose(drawn, result.pairs[["lower", "upper"]])


def test_it_draws_on_given_axes_with_labels_as_text_and_no_values(fitted):
    result = fitkit.compare(fitted({"$x_$": [0, 0], "b": [0, 0]}, sigma=0), "strain")
    figure = Figure()
    assert result.plot(ax=figure.add_subplot()) is figure
    whole = result.plot()
    whole.canvas.draw()
    assert whole.axes[0].get_yticklabels()[0].get_text() == r"\$x_\$ (n = 0, 2 left out)"
