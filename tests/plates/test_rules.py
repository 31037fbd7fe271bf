"""Each rule that decides a well's status, in a case that no other rule decides."""

import numpy as np
import pytest
from plate_simulations import HOURS, MEDIUM, as_table, logistic, noise, with_slower_phase

import fitkit
from fitkit.plates.growth import Rise, judge_wells

CULTURE = {"size": 1.0, "wander": 0.001, "start": 0.1, "lasts": True, "straight": False}
CULTURE |= {"plate_rise": 1.0, "least": 0.0, "first_rise": np.inf, "readings": 97}
RULES = {
    "a culture": ({}, "grew"),
    "no change in a few readings": (
        {"size": 0, "wander": 0, "readings": 5, "plate_rise": 0},
        "flat",
    ),
    "within the noise": ({"wander": 0.25}, "flat"),
    "no more than the blanks": ({"least": 1.1}, "flat"),
    "near the noise": ({"wander": 0.125}, "doubtful"),
    "near the noise, with a low yield": ({"wander": 0.125, "plate_rise": 30}, "flat"),
    "near the noise, and straight": ({"wander": 0.125, "straight": True}, "flat"),
    "near the noise, and gone again": ({"wander": 0.125, "lasts": False}, "flat"),
    "near the noise, on a high reading": ({"wander": 0.125, "start": 3}, "flat"),
    "a low yield": ({"plate_rise": 30}, "doubtful"),
    "a low yield, and straight": ({"plate_rise": 30, "straight": True}, "flat"),
    "slight": ({"wander": 0.08, "start": 3}, "doubtful"),
    "slight, and straight": ({"wander": 0.08, "start": 3, "straight": True}, "flat"),
    "slight, and below the blank": ({"wander": 0.08, "start": -3}, "flat"),
    "a creeping medium": ({"plate_rise": 60, "start": 12}, "flat"),
    "a steady drift": ({"wander": 0.03, "straight": True}, "doubtful"),
    "a small rise that lasts": ({"plate_rise": 12, "start": 3}, "grew"),
    "a small rise that is gone again": ({"plate_rise": 12, "start": 3, "lasts": False}, "flat"),
    "a medium that warms up first": ({"first_rise": 0.04}, "doubtful"),
}


@pytest.mark.parametrize("case", RULES)
def test_growth(case):
    changes, expected = RULES[case]
    well = {name: np.array([value]) for name, value in (CULTURE | changes).items()}
    rise = Rise(*(well[name] for name in Rise._fields))
    verdict = judge_wells(rise, well["first_rise"], well["plate_rise"], well["least"])
    assert ("flat" if verdict.flat else "doubtful" if verdict.doubtful else "grew") == expected


def odd_well(rng, sizes, sd=0.002, t=HOURS, blanks=4, others=8):
    """Its row of the summary, on a plate of ordinary cultures."""
    courses = np.vstack([sizes, np.tile(logistic(t, 0.6, 1, 0.01), (others, 1))])
    readings = MEDIUM + courses + noise(rng, courses.shape, sd)
    table = as_table(t, readings, MEDIUM + noise(rng, (blanks, len(t)), sd))
    return fitkit.fit(table).summary.iloc[0]


def test_a_culture_that_only_doubles_shows_no_rate_at_low_density(rng):
    well = odd_well(rng, logistic(HOURS, 0.6, 1, 0.5))
    assert (well.status, "little_growth" in well.warnings) == ("check", True)


def test_a_heavy_inoculum_beside_blanks_gets_its_rate(rng):
    well = odd_well(rng, logistic(HOURS, 0.6, 1, 0.16), others=0)
    assert (well.status, well.r) == ("ok", pytest.approx(0.6, rel=0.05))


def test_a_rise_between_two_readings_is_unresolved(rng):
    t = HOURS[::8]
    well = odd_well(rng, np.where(t > 9, 1, 0.002), t=t, others=0)
    assert (well.status, "rate_unresolved" in well.warnings) == ("check", True)


def test_a_rise_that_one_window_holds_is_named(rng):
    well = odd_well(rng, np.minimum(0.01 * np.exp(2.4 * HOURS), 1), sd=0.0005)
    assert (well.status, "wide_window" in well.warnings) == ("check", True)
    well = odd_well(rng, logistic(HOURS, 0.6, 0.17, 0.01), sd=0.0005)
    assert (well.status, "wide_window" in well.warnings) == ("check", True)


@pytest.mark.parametrize(("shift", "code"), [(0.045, "floor_decides"), (0.15, "poor_shape")])
def test_a_first_phase_that_ends_near_the_floor_is_named(rng, shift, code):
    well = odd_well(rng, with_slower_phase(HOURS, 2.0, 0.002, shift, 0.2), sd=0.0005)
    assert (well.status, code in well.warnings) == ("check", True)


def test_a_rate_that_falls_steadily_with_the_size_rests_on_the_floor(rng):
    table = as_table(HOURS, MEDIUM + 0.01 * HOURS + noise(rng, (1, 97), 1e-5))
    well = fitkit.fit(table, blank=MEDIUM, floor=0.05, span=1, crowding=0).summary.iloc[0]
    assert (well.status, "floor_decides" in well.warnings) == ("check", True)


def test_a_culture_under_the_floor_has_no_rate_until_the_floor_is_lowered(rng):
    sizes = logistic(HOURS, 0.6, np.c_[[0.09, 1, 1, 1]], np.c_[[0.001, 0.01, 0.01, 0.01]])
    table = as_table(HOURS, MEDIUM + sizes + noise(rng, sizes.shape, 1e-4))
    well = fitkit.fit(table, blank=MEDIUM, floor=0.1).summary.iloc[0]
    assert (well.status, well.warnings) == ("no_growth", "below_floor")
    lowered = fitkit.fit(table, blank=MEDIUM, floor=0.005)
    assert lowered.summary.r[0] == pytest.approx(0.6, rel=0.05)


def test_a_culture_that_takes_off_in_the_last_readings_is_not_called_dead(rng):
    well = odd_well(rng, np.r_[np.full(94, 0.01), 0.15, 0.3, 0.6], sd=0.0005)
    assert well.status == "failed"


def test_a_first_phase_between_sparse_readings_is_not_quoted(rng):
    t = np.r_[0:18:2, 24:62:3]
    sizes = np.minimum(2e-6 * np.exp(0.85 * t), 0.08 + 0.008 * np.maximum(t - 12.5, 0))
    table = as_table(t, sizes + noise(rng, (6, len(t)), 0.001))
    assert (fitkit.fit(table).summary.status == "check").all()


def test_a_rate_that_rests_on_a_guessed_medium_asks_for_blanks(rng):
    sizes = 0.1 + 0.04 * HOURS
    assert "no_blank" in odd_well(rng, sizes, blanks=0, others=0).warnings
    assert "no_blank" not in odd_well(rng, sizes, others=0).warnings


def test_a_rise_in_fits_and_starts_has_a_poor_shape(rng):
    sizes = np.interp(HOURS, [0, 3, 8, 10, 14, 16, 24], [0.02, 0.02, 0.4, 0.45, 0.3, 1, 0.9])
    assert "poor_shape" in odd_well(rng, sizes * np.exp(0.3 * np.sin(3 * HOURS))).warnings


def test_a_spoilt_blank_has_no_rate_in_a_window_where_it_is_flat(rng):
    sizes = np.vstack([logistic(HOURS, 0.6, 1, 0.01), logistic(HOURS, 1.2, 1, 1e-9), 0 * HOURS])
    readings = MEDIUM + sizes + noise(rng, sizes.shape, 0.002)
    summary = fitkit.fit(as_table(HOURS, readings[:1], readings[1:]), window=(0, 9)).summary
    assert summary.status.tolist() == ["ok", "no_growth", "no_growth"]
    assert "contaminated_blank" in summary.warnings[1]
