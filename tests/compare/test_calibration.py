"""A quick run of the benchmark: each bound is the target, less or more what chance allows."""

import calibration_comparisons as bench
import comparison_rates
import pytest
from scipy import stats

RUNS = 150
CHOSEN = (
    "2 v 8, r varies 10%",
    "1 v 1, K",
    "1 v 4",
    "3 v 3 cultures",
    "4 days",
    "any of 10 groups of 2",
)


@pytest.mark.parametrize("name", CHOSEN)
def test_equal_rates_are_seldom_called_different(name):
    design = next(design for design in bench.EQUAL if design.name.startswith(name))
    assert bench.different(design, RUNS, 0).measured <= stats.binom.isf(0.005, RUNS, 0.05) / RUNS


def test_rates_20_per_cent_apart_are_found():
    assert bench.different(bench.APART[0], RUNS, 0).measured >= 0.9


def test_a_ratio_on_the_margin_is_seldom_called_equivalent():
    row = bench.equivalent(bench.ON_MARGIN[0], RUNS, 0)
    assert row.measured <= 0.065 < row.usual


@pytest.mark.parametrize("start", ["5 strains and a control, 3", "5 strains and a control, 2"])
def test_one_slow_strain_among_small_groups_is_found(start):
    design, (least, _) = next(each for each in bench.FEW if each[0].name.startswith(start))
    assert bench.different(design, RUNS, 0).measured >= stats.binom.ppf(0.05, RUNS, least) / RUNS


def test_technical_wells_and_days_make_no_false_interaction():
    design, runs = next(d for d in bench.NO_INTERACTION if d.days > 1 and d.wells > 1), 60
    assert comparison_rates.found(design, runs, 0) <= stats.binom.isf(0.005, runs, 0.05) / runs
