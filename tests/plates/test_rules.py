"""Each rule that decides a well's status, in a case that no other rule decides."""

from types import SimpleNamespace

import numpy as np
import pytest
from fitkit.plates.wells import prepare
from plate_simulations import HOURS, MEDIUM, as_table, logistic, noise, plates_of, with_slower_phase

import fitkit
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Quantity
from fitkit.estimators.settings import Settings
from fitkit.plates.first_phase.estimator import WellFits, held_to_readings, rate_flags
from fitkit.plates.first_phase.whole_run import Nodes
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


def test_r_stays_near_what_the_readings_show(rng):
    well = odd_well(rng, logistic(HOURS, 0.6, 1, 0.25))
    assert well.r < 0.55 < 0.6 <= well.r_upper * 1.02
    assert well.status == "check"


def test_a_rise_between_two_readings_is_unresolved(rng):
    t = HOURS[::8]
    well = odd_well(rng, np.where(t > 9, 1, 0.002), t=t, others=0)
    assert (well.status, "rate_unresolved" in well.warnings) == ("check", True)


def test_a_lone_well_that_two_curves_read_differently_is_unresolved(rng):
    table = plates_of(rng, HOURS, lambda t, n0: with_slower_phase(t, 0.6, n0), 40, 0, cultures=1)
    summary = fitkit.fit(table).summary
    far_off = summary.r > 0.6 * 1.3
    assert (summary.status[far_off] == "ok").sum() <= 2 < far_off.sum()
    assert (summary.status[~far_off] == "ok").mean() > 0.9


def test_a_quick_tripling_counts_in_sparse_readings(rng):
    t = np.r_[0:18:2, 24:62:3]
    sizes = np.minimum(2e-6 * np.exp(0.85 * t), 0.08 + 0.008 * np.maximum(t - 12.5, 0))
    table = as_table(t, sizes + noise(rng, (6, len(t)), 0.001))
    assert fitkit.fit(table).summary.r.median() == pytest.approx(0.85, rel=0.4)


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


@pytest.mark.parametrize(
    ("seen", "start", "top", "doubts"),
    [
        (1.0, 0.01, 1.0, []),
        (0.7, 0.01, 1.0, []),
        (0.5, 0.01, 1.0, ["rate_unresolved"]),
        (1.0, 0.5, 1.0, ["little_growth"]),
        (1.0, 0.2, 1.0, []),
        (0.7, 0.2, 1.0, ["little_growth"]),
        (1.0, 0.01, 0.2, []),
        (0.7, 0.01, 0.2, ["little_growth"]),
    ],
)
def test_doubts_about_a_curves_rate_of_one(seen, start, top, doubts):
    fitted = Quantity(*np.array([[1.0], [0.05], [0.9], [1.1], [50]]), "wald")
    run = SimpleNamespace(highest=np.array([top]), nodes=Nodes(*np.full((5, 1, 1), start)))
    well = WellFits(SimpleNamespace(plate_rise=1.0, by_medium=0.0, rival_gap=0.0), run, None, False)
    flags = rate_flags(fitted, held_to_readings(fitted, seen), well)
    assert [code for code, raised in flags.items() if raised] == doubts


@pytest.mark.parametrize(("offsets", "rate"), [(0.0, 1.0), (0.03, 0.6)])
def test_the_readings_show_a_rate_only_clear_of_the_wells_backgrounds(rng, offsets, rate):
    """The rate is 1 up to a tenth of the top, 0.6 up to 0.4 of it, and then 0.3."""
    steps = np.log([0.002, 0.1, 0.4, 1])
    sizes = np.exp(np.interp(HOURS, np.r_[0, np.cumsum(np.diff(steps) / [1, 0.6, 0.3])], steps))
    readings = 0.2 + np.linspace(-offsets, offsets, 12)[:, None] + sizes
    table = SeriesTable.from_frame(as_table(HOURS, readings + noise(rng, (12, 97), 1e-4)))
    seen = prepare(table, Settings(model="first_phase", blank=0.2)).plate.first.fastest_seen
    assert np.median(seen) == pytest.approx(rate, rel=0.15)
