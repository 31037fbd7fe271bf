import calibration_plates
import numpy as np


def test_the_rate_is_right_and_weak_wells_are_kept():
    rng = np.random.default_rng(1)
    rows = [*calibration_plates.rates(rng, 40), *calibration_plates.weak_wells(rng, 100)]
    assert [row for row in rows if row.missed] == []


def test_intervals_cover_with_a_fitted_baseline():
    rows = calibration_plates.coverage(np.random.default_rng(1), 200)
    promised = [row.measured for row in rows if row.target == calibration_plates.HONEST]
    assert min(promised) >= 0.9


def test_strains_that_differ_in_all_but_r_get_the_same_r():
    rows = calibration_plates.equal_rates(np.random.default_rng(1), 200)
    assert [row for row in rows if row.missed] == []
