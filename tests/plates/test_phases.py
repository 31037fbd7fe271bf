import numpy as np
import pytest
from plate_simulations import HOURS, MEDIUM, as_table, logistic, noise

import fitkit

LONG_RUN = np.arange(145) / 4


def diauxic(t, shift=0.3, pause=3.0, second=0.15):
    """Exponential at 0.6 from 0.01 to `shift`, a pause, and exponential again up to 1."""
    resumes = np.log(shift / 0.01) / 0.6 + pause
    later = shift * np.exp(second * np.maximum(t - resumes, 0))
    return np.minimum(np.minimum(0.01 * np.exp(0.6 * t), later), 1)


def fit(rng, t, *courses, each=4):
    sizes = np.repeat([*courses, 0 * t], each, axis=0)
    readings = MEDIUM + sizes + noise(rng, sizes.shape, 0.002)
    table = as_table(t, readings[:-each], readings[-each:])
    table["course"] = np.repeat(np.arange(len(courses) + 1), each * len(t)).astype(str)
    return fitkit.fit(table)


def test_the_rate_over_time_is_the_logistics(rng):
    rates = fit(rng, HOURS, logistic(HOURS, 0.6, 1, 0.01), each=12).rates
    truth = 0.6 * (1 - logistic(rates.time, 0.6, 1, 0.01))
    assert rates.rate[rates.time > 4].to_numpy() == pytest.approx(truth[rates.time > 4], abs=0.04)
    early = rates.time < 6
    assert ((rates.lower < truth) & (truth < rates.upper))[early].mean() > 0.85


def test_a_shift_has_a_time_a_density_and_a_second_rate(rng):
    fits = fit(rng, LONG_RUN, diauxic(LONG_RUN), each=20)
    assert fits.phases.phase.tolist() == [1, 2] * 20
    first, second = (fits.phases[fits.phases.phase == n].median(numeric_only=True) for n in (1, 2))
    assert (first.rate, second.rate) == pytest.approx((0.6, 0.15), rel=0.1)
    assert 5.6 <= first.end == second.start <= 8.7
    assert second.start_size == pytest.approx(0.3, rel=0.05)
    summary = fits.summary[:20]
    assert (summary.r2.median(), summary.t_shift.median()) == (second.rate, second.start)
    assert (summary.warnings == "second_phase").all() and (summary.status == "ok").all()


@pytest.mark.parametrize(
    "sizes", [logistic(HOURS, 0.6, 1, 0.01), 0.005 + np.exp(-np.exp(-0.4 * (HOURS - 7)))]
)
def test_one_phase_is_one(rng, sizes):
    assert fit(rng, HOURS, sizes, each=10).phases.phase.tolist() == [1] * 10


def test_second_phases_are_compared(rng):
    fits = fit(rng, LONG_RUN, diauxic(LONG_RUN), diauxic(LONG_RUN, second=0.09))
    pair = fitkit.compare(fits, "course", param="r2", control="0").pairs.iloc[0]
    assert (pair.estimate, pair.verdict) == (pytest.approx(0.6, rel=0.1), "different")


def test_mu_max_has_an_interval_and_the_fits_background(rng):
    sizes = np.minimum(0.01 * np.exp(0.6 * HOURS), 1)
    summary = fitkit.fit(as_table(HOURS, MEDIUM + sizes + noise(rng, (40, 97), 0.002))).summary
    assert summary.mu_max.median() == pytest.approx(0.6, rel=0.1)
    assert ((summary.mu_max_lower < 0.6) & (summary.mu_max_upper > 0.6)).mean() > 0.8
