"""Options are obeyed or refused, and those suggested work."""

import numpy as np
import pandas as pd
import pytest

from fitkit import FitkitError

from .typed import lines


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("day;n / 0;1 / 1;2 / 2;1,046", {"decimal": (".", ",")}),
        ("date,n / 03/04/2020,1 / 04/04/2020,2", {"date_order": ("dmy", "mdy")}),
        ("time,od / 58:00,1 / 59:00,2", {"clock": ("h:mm", "m:ss")}),
        ("year,count,density / 1,1,2 / 2,2,3", {"value": ("count", "density")}),
        ("day,n / 0,1 / 1,lost / 2,3", {"missing": ("text",)}),
        ("site,OD_0h,OD_1h,CFU_0h,CFU_1h / a,1,2,3,4", {"value": ("OD", "CFU")}),
        ("day,log N / 0,40 / 1,50", {"scale": ("log2", "ln", "none")}),
        ("date,n / 2020-02-30,1 / 2020-03-01,2", {}),
    ],
)
def test_a_question_offers_just_the_answers_that_work(quiet, text, choices):
    with pytest.raises(FitkitError) as caught:
        quiet(lines(text))
    assert caught.value.choices == choices
    assert ("To read it" in str(caught.value)) == bool(choices)
    for name, values in choices.items():
        assert f"{name}={' or '.join(map(repr, values))} (" in str(caught.value)
        assert all(len(quiet(lines(text), **{name: value})) for value in values)


def test_a_fault_that_no_answer_mends_comes_first(quiet):
    with pytest.raises(FitkitError, match="one decimal mark"):
        quiet(lines("date;n / 03/04/2020;1.5 / 04/04/2020;2,5"))


def test_no_option_is_ignored(quiet):
    with pytest.raises(FitkitError, match="Leave out value="):
        quiet(lines("site,1990,1991,1992 / a,1,2,3"), value="count")
    assert quiet(lines("time,a,time,b / 0,1,0,5 / 1,2,2,6"), value="b")["time"].tolist() == [0, 2]
    notes = quiet(lines("day,n / 0,1 / 1,2"), date_order="mdy").attrs["notes"]
    assert "option_not_needed" in [note.code for note in notes]


def test_the_other_ways_to_read_a_file_are_offered(quiet):
    table = quiet(lines("date,count,rain / 03/04/2020,1,7 / 04/04/2020,2,9"), date_order="mdy")
    assert table.attrs["choices"]["value"] == {"chosen": "count", "values": ["count", "rain"]}
    assert table.attrs["choices"]["date_order"]["values"] == ["dmy", "mdy"]


@pytest.mark.parametrize("text", ["5,7 / 3,8 / 2,9", "a,b / 5,7 / 3,8 / 2,9"])
def test_readings_alone_take_a_step(quiet, text):
    with pytest.raises(FitkitError, match="step=") as caught:
        quiet(lines(text))
    assert caught.value.choices["step"] == ()
    table = quiet(lines(text), step="2 days")
    assert (table["time"].tolist(), table["value"].tolist()) == ([0, 2, 4] * 2, [5, 3, 2, 7, 8, 9])


def test_a_given_unit_goes_before_the_guess_of_years(quiet):
    assert quiet(lines("time,n / 1800,1 / 1860,2"), time_unit="min")["time"].tolist() == [
        1800,
        1860,
    ]


def test_numbers_over_readings_that_take_a_step_name_the_cultures(quiet):
    table = quiet(lines("1,2,3 / 0.2,0.1,0.3 / 0.1,0.4,0.5"), step="1 h")
    assert table["series"].unique().tolist() == ["1", "2", "3"]
    assert table["value"].tolist() == [0.2, 0.1, 0.1, 0.4, 0.3, 0.5]


def test_a_code_for_missing_is_obeyed_by_plates_and_tidy_frames(quiet):
    frame = pd.DataFrame({"series": "a", "time": [0.0, 1, 2], "value": [1.0, -1, 4]})
    for source in (frame, lines("time,A1,A2 / 0,1,2 / 1,-1,3 / 2,4,5")):
        np.testing.assert_array_equal(quiet(source, missing="-1")["value"][:3], [1, np.nan, 4])
    assert frame["value"].tolist() == [1, -1, 4]
