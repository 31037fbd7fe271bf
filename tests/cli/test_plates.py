"""What `fitkit fit` prints of a plate."""

import re

import numpy as np
import pandas as pd
import pytest

import fitkit

RATES = {"A1": 0.6, "A2": 0.6, "A3": 0.6, "B1": 0.9, "B2": 0.9, "B3": 0, "C1": 0, "C2": 0}
STRAINS = ["WT"] * 3 + ["fast"] * 3 + ["blank"] * 2


def printed(has_wells=True, **labels):
    """The table's rows, as cells."""
    time, rng = np.arange(0, 24, 0.25), np.random.default_rng(0)
    wells = []
    for index, (well, r) in enumerate(RATES.items()):
        value = 0.1 + (r > 0) / (1 + 199 * np.exp(-r * time)) + rng.normal(0, 5e-4, len(time))
        own = {name: values[index] for name, values in labels.items()}
        wells.append(
            pd.DataFrame({"series": well, "time": time, "value": value, "well": well} | own)
        )
    data = pd.concat(wells, ignore_index=True)
    data = data if has_wells else data.drop(columns="well")
    data.attrs["time_unit"] = "h"
    table = str(fitkit.fit(data)).split("\n\n")[1]
    return [re.split(r"\s\s+", line) for line in table.splitlines()]


@pytest.mark.parametrize(
    "others",
    [
        {},
        {"replicate": [1, 2, 3, 1, 2, 3, 1, 2]},
        {"flask": list("abcdefgh"), "medium": ["LB"] * 8},
        {"content": [f"Sample X{n}" for n in (1, 2, 3) * 3], "group": list("AAABBBCC")},
    ],
)
def test_replicates_share_a_row(others):
    heading, slow, fast = printed(strain=STRAINS, **others)
    assert heading == ["strain", "wells", "r", "range", "doubling time", "status"]
    assert (slow[:2], slow[-1], fast[-1]) == (["WT", "3"], "ok", "2 ok, 1 no growth (B3)")
    assert float(fast[2]) == pytest.approx(0.9, rel=0.03)
    assert float(slow[4].removesuffix(" min")) == pytest.approx(60 * np.log(2) / 0.6, rel=0.03)


@pytest.mark.parametrize("labels", [{}, {"plate": list("ppppqqqq")}, {"strain": list("abcdefgh")}])
def test_without_replicates_each_well_has_a_row(labels):
    _, *rows = printed(**labels)
    assert [row[0] for row in rows] == list(RATES)
    assert [row[-1] == "no growth" for row in rows] == [r == 0 for r in RATES.values()]


def test_empty_wells_do_not_make_replicates_of_single_cultures():
    _, *rows = printed(strain=[*"abcde", *["none"] * 3])
    assert [row[0] for row in rows] == list(RATES)
    assert rows[-1][3].startswith("below 0.0")


def test_wells_without_a_label_come_last_and_are_called_so():
    _, *rows = printed(strain=[None, "WT", "WT", "fast", "fast", None, "blank", "blank"])
    assert [row[:2] for row in rows] == [["WT", "2"], ["fast", "2"], ["(no label)", "2"]]
    *_, last = printed(strain=[None, *STRAINS[1:]], plate=list("pppqqqpq"))
    assert last[:2] == ["(no label)", "p"]


def test_blanks_show_a_plate_whose_wells_have_no_names():
    heading, _, fast = printed(has_wells=False, strain=STRAINS)
    assert "doubling time" in heading
    assert fast[-1] == "2 ok, 1 no growth (B3)"
