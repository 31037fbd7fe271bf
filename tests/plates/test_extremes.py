"""Readings far beyond the rest, or beyond what arithmetic can hold."""

import numpy as np
import pytest
from plate_simulations import HOURS, MEDIUM, as_table, logistic, noise

import fitkit

SIZES = logistic(HOURS, 0.6, 1, 0.01)


@pytest.mark.parametrize("model", ["first_phase", "logistic"])
@pytest.mark.parametrize("place", [0, 60, -1])
def test_a_spike_adds_nothing_to_the_area(rng, model, place):
    readings = MEDIUM + SIZES + noise(rng, (2, len(HOURS)), 0.002)
    readings[0, place] = 9999
    # A shorter well is padded with its last reading.
    table = as_table(HOURS, readings).drop(index=95 if place else [])
    areas = fitkit.fit(table, blank=MEDIUM, model=model).summary.auc_data
    assert areas.tolist() == pytest.approx([np.trapezoid(SIZES, HOURS)] * 2, rel=0.005)


@pytest.mark.parametrize("wells", [True, False])
def test_sizes_keep_their_result_at_any_scale_that_is_not_refused(rng, wells):
    readings = 100 * SIZES * rng.lognormal(0, 0.05, (3, len(HOURS)))
    usual = fitkit.fit(as_table(HOURS, readings, wells=wells)).summary
    assert wells or usual.warnings.str.contains("uneven_noise").all()
    for scale in (1e-68, 1e66):
        scaled = fitkit.fit(as_table(HOURS, scale * readings, wells=wells)).summary
        assert scaled.warnings.tolist() == usual.warnings.tolist()
        assert scaled.r.tolist() == pytest.approx(usual.r.tolist())
    for scale in (1e-155, 1e155):
        with pytest.raises(fitkit.FitkitError, match=r"'w0'.*another unit"):
            fitkit.fit(as_table(HOURS, scale * readings, wells=wells))
