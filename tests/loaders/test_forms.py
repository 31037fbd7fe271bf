"""Sheets laid out as forms: tables stacked or side by side, and details written once a visit."""

import pytest

from fitkit import FitkitError

from .typed import codes, lines, series


def curves(table):
    return {
        name: dict(zip(own["time"], own["value"], strict=True))
        for name, own in table.groupby("series")
    }


@pytest.mark.parametrize(
    "headers",
    [
        ["h,a,b", "h,a,b"],
        [",a,b / h,cells/ml,cells/ml", ",a,b / h,cells/ml,cells/ml"],
        [",a,b / h,cells/ml,cells/ml", ",cells/ml,cells/ml / h,a,b"],
        ["h,a,b / ,cells/ml,cells/ml", "h,a,b / ,cells/ml,cells/ml"],
    ],
)
def test_stacked_tables_with_headers_of_several_rows(quiet, headers):
    text = ",fed, / {} / 0,1,2 / 4,3,4 /  / ,starved, / {} / 0,5,6 / 8,7,8".format(*headers)
    table = quiet(lines(text))
    assert curves(table) == {
        "fed/a": {0: 1, 4: 3},
        "fed/b": {0: 2, 4: 4},
        "starved/a": {0: 5, 8: 7},
        "starved/b": {0: 6, 8: 8},
    }
    assert (table["group"].unique().tolist(), codes(table)) == (["fed", "starved"], [])


@pytest.mark.parametrize("corner", ["h", ""])
def test_untitled_tables_of_the_same_times_are_not_merged(quiet, corner):
    table = quiet(lines(f"h,a,b / 0,1,2 / 4,3,4 / {corner},a,b / 0,5,6 / 4,7,8"))
    assert curves(table) == {
        "a/1": {0: 1, 4: 3},
        "b/1": {0: 2, 4: 4},
        "a/2": {0: 5, 4: 7},
        "b/2": {0: 6, 4: 8},
    }
    assert table["table"].tolist() == [1] * 4 + [2] * 4
    assert (table["group"].tolist(), codes(table)) == (list("aabbaabb"), ["repeated_header"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("h,a,b / 0,1,2 / 4,3,4 / h,a,b / 8,5,6 / 9,7,8", ["a", "b"]),
        ("h,dose,od / 0,1,2 / 4,1,4 / h,dose,od / 0,5,6 / 4,5,8", ["1", "5"]),
        ("h,id,od / 0,a,2 / 0,b,4 / h,id,od / 0,c,6 / 0,d,8", ["a", "b", "c", "d"]),
    ],
)
def test_tables_that_carry_on_or_have_labels_are_one(quiet, text, expected):
    table = quiet(lines(text), series="id" if ",id," in text else None)
    assert (series(table), "table" in table) == (expected, False)


def test_tables_side_by_side_that_each_have_a_week_and_a_date(quiet):
    table = quiet(
        lines(
            "week,date,seals,week,date,terns / 1,2020-01-06,5,2,2020-01-13,50 / "
            "2,2020-01-13,6,4,2020-01-27,60 / 3,2020-01-20,7,6,2020-02-10,70"
        )
    )
    assert curves(table) == {"seals": {1: 5, 2: 6, 3: 7}, "terns": {2: 50, 4: 60, 6: 70}}


def test_a_date_written_now_and_then_yields_to_the_week_in_every_row(quiet):
    rows = [f"{week},,{site},{week}{site}" for week in (1, 2) for site in (1, 2, 3, 4)]
    for i, day in ((0, 6), (1, 7), (4, 13)):
        rows[i] = rows[i].replace(",,", f",2020-01-{day:02},")
    table = quiet("\n".join(["week,date,site,count", *rows]))
    assert curves(table) == {str(site): {1: 10 + site, 2: 20 + site} for site in (1, 2, 3, 4)}


def test_a_name_at_the_top_of_each_visit_parts_no_series(quiet):
    rows = [
        f"{week},{who if stage == 'egg' else ''},{stage},{week}"
        for week, who in enumerate(["AB", "AB", "CD", "CD", "AB", "CD"])
        for stage in ("egg", "chick", "adult")
    ]
    rows[1] = rows[1].replace(",,", ",EF,")
    assert series(quiet("\n".join(["week,by,stage,count", *rows]))) == ["egg", "chick", "adult"]


@pytest.mark.parametrize("heading", ["Total", "TOTALS", "sum"])
def test_a_column_of_sums_is_pointed_out(quiet, heading):
    table = quiet(lines(f"week,north,south,{heading} / 1,1,2,3 / 2,2,5,7"))
    assert codes(table) == ["doubtful_series"]


def test_wells_in_rows_d_and_h_are_no_days_and_hours(quiet):
    with pytest.raises(FitkitError, match="found no time column"):
        quiet(lines("read,A1,A2,D1,D2,D3 / I,7,2,3,4,5 / II,6,7,8,9,10"))


def test_the_unit_of_a_setting_does_not_time_a_single_read(quiet):
    text = "Shaking:,,10,s / <>,1,2,3 / A,0.1,0.2,0.3 / B,0.4,0.5,0.6"
    with pytest.raises(FitkitError, match="a single read or a layout"):
        quiet(lines(text))
