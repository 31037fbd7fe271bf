import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitkit import FitkitError, FitkitWarning
from fitkit.core.csv_text import to_csv
from fitkit.loaders import read


def tidy(**changes):
    return pd.DataFrame(
        {"series": ["b", "a", "a"], "time": [2.0, 1, 0], "value": [1, np.nan, 3], **changes}
    )


def test_a_tidy_frame_is_neither_copied_nor_sorted():
    frame = tidy(Observer=["x", "y", "z"])
    frame.attrs = {"time_unit": "h", "notes": ["Earlier."]}
    table = read(frame)
    pd.testing.assert_frame_equal(table, frame)
    assert table.attrs == frame.attrs | {"warnings": []}
    assert np.shares_memory(table["value"].to_numpy(), frame["value"].to_numpy())


def test_the_input_is_never_changed():
    frame = tidy(series=[7, 8, 8], time=[120, 60, 0], value=[1, np.inf, 3]).set_axis([5, 5, 6])
    frame.attrs = {"time_unit": "min", "notes": []}
    before = frame.copy()
    with pytest.warns(FitkitWarning, match="1 infinite value"):
        table = read(frame, time_unit="h")
    assert table[["series", "time"]].to_dict("list") == {
        "series": ["7", "8", "8"],
        "time": [2, 1, 0],
    }
    pd.testing.assert_frame_equal(frame, before)
    assert frame.attrs == {"time_unit": "min", "notes": []}


def test_a_row_without_a_series_is_refused():
    with pytest.raises(FitkitError, match="row 2: 'series' is empty"):
        read(tidy(series=["a", None, "a"]))


@pytest.mark.parametrize(
    ("index", "unit"),
    [
        (pd.Index([0, 4], name="hour"), "h"),
        (pd.to_datetime(["2020-01-01", "2020-01-05"]), "day"),
        (pd.to_timedelta([0, 4], unit="h"), "h"),
    ],
)
def test_time_may_be_the_index(index, unit):
    table = read(pd.DataFrame({"a": [1, 2], "b": [3, None]}, index=index))
    assert (table["time"].tolist(), table.attrs["time_unit"]) == ([0, 4, 0, 4], unit)
    np.testing.assert_array_equal(table["value"], [1, 2, 3, np.nan])


def test_a_frames_labels_keep_their_names_and_text():
    frame = pd.DataFrame({"Site": ["1", "1", "2", "2"], "year": [1, 2, 1, 2], "n": [1, 2, 3, 4]})
    assert read(frame)["Site"].tolist() == ["1", "1", "2", "2"]


def test_formulas_are_disarmed_and_numbers_are_not():
    frame = pd.DataFrame(
        {"=x": ["=1+1", "+a", "-", "@b", "fine"], "y": [-1.5, 0.1 + 0.2, 1e-300, 2, np.nan]}
    )
    assert (
        to_csv(frame) == "'=x,y\n'=1+1,-1.5\n'+a,0.30000000000000004\n'-,1e-300\n'@b,2.0\nfine,\n"
    )


TEXT = st.sampled_from(
    ["007", "NA", "1E5", "=1+1", "'=x", "-", "a,b", 'q"', "x\ny", "é", "A01", "time", "0:10:00"]
)
NUMBER = st.floats(allow_nan=False, allow_infinity=False)
# The codes for a gap become missing in any file, with a warning.
VALUE = NUMBER.filter(lambda x: x not in (-1, -9, -99, -99.9, -999, -999.9, -9999, -99999))


@given(st.lists(st.tuples(TEXT, NUMBER, VALUE, TEXT, st.integers(0, 9)), min_size=1, max_size=8))
def test_our_csv_reads_back_to_the_same_table(rows):
    frame = pd.DataFrame(rows, columns=["series", "time", "value", "+Strain", "dose"])
    pd.testing.assert_frame_equal(read(io.StringIO(to_csv(frame))), frame, check_exact=True)
