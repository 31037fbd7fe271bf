"""A quick version of benchmarks/calibration_field.py. Limits allow three standard errors."""

import numpy as np
from calibration_field import (
    FORECAST,
    GROWING,
    LEVEL,
    WALK,
    WANDERING,
    fit_rows,
    forecast_row,
    pointer_row,
    rejection_row,
)

import fitkit


def test_the_interval_for_r_covers_where_the_smooth_curves_does_not():
    rate, _ = fit_rows(GROWING, 400, np.random.default_rng(0))
    assert 0.917 < rate.measured < 0.983 and rate.usual < 0.7


def test_the_forecast_covers():
    data, sizes = GROWING.simulate(40, np.random.default_rng(0))
    fits = fitkit.fit(data, noise="process", interval="wald")
    assert forecast_row(fits, None, sizes, "", FORECAST).measured > 0.846


def test_random_walks_are_seldom_called_regulated():
    row = rejection_row(WALK, 400, np.random.default_rng(0), LEVEL)
    assert 0.017 < row.measured < 0.083 and row.usual > 0.3


def test_a_smooth_fit_of_wandering_counts_points_to_process_noise():
    assert pointer_row(WANDERING[1], 100, np.random.default_rng(0)).measured > 0.85
