"""The rate of the second phase and the time of the shift, on simulated wells."""

import numpy as np
import pandas as pd
import pytest

import fitkit

#: Each strain's time of shift and second rate, after a first phase at 0.6 per hour and a pause.
TRUTH = {"WT": (7.0, 0.15), "late": (8.0, 0.15), "slow": (7.0, 0.09), "single": (7.0, 0.0)}
START = 100.0


@pytest.fixture(scope="module")
def diauxic():
    rng, time, wells = np.random.default_rng(0), np.arange(0, 24, 0.2), []
    for row, (strain, (usual, second)) in zip("BCDE", TRUTH.items(), strict=True):
        for column in range(2, 6):
            shift = usual + 0.15 * (column - 3.5)
            late = second * rng.lognormal(0, 0.02) * np.clip(time - shift - 1.5, 0, 7)
            size = 0.25 * np.exp(0.6 * np.minimum(time - shift, 0) + late)
            value = 0.09 + size + rng.normal(0, 0.001, len(time))
            well = {"series": f"{row}{column}", "well": f"{row}{column}", "strain": strain}
            wells.append(pd.DataFrame(well | {"time": START + time, "value": value}))
    return fitkit.fit(pd.concat(wells), blank=0.09)


def test_second_rates_are_compared_and_a_single_phase_is_named(diauxic):
    result = fitkit.compare(diauxic, "strain", control="WT", param="r2")
    pairs = result.pairs.set_index("group")
    assert pairs.loc[["late", "slow"], "estimate"].tolist() == pytest.approx([1, 0.6], rel=0.08)
    assert pairs.loc[["slow", "single"], "verdict"].tolist() == ["different", "inconclusive"]
    assert "4 of 4 single wells showed no second phase" in " ".join(result.sentences)
    assert "--param r " in result.sentences[1]


def test_the_time_of_the_shift_is_a_difference_with_a_margin_from_the_start(diauxic):
    for source in (diauxic, diauxic.summary):
        late = fitkit.compare(source, "strain", control="WT", param="t_shift").pairs.iloc[0]
        assert (late["scale"], late["verdict"]) == ("difference", "different")
        assert late["estimate"] == pytest.approx(1, abs=0.25)
        assert late["margin_upper"] == pytest.approx(0.7, abs=0.05)
