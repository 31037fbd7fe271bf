"""Where a typed table and its times are, and where it ends."""

import pytest

from fitkit import FitkitError

from .typed import codes, lines, series, table_of


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("UNIX Timestamp,od / 1600000000,1 / 1600005400,2", [0, 1.5]),
        ("time,od / 1600000000000,1 / 1600005400000,2", [0, 1.5]),
        ("time,od / 8H00,1 / 9H30,2", [8, 9.5]),
        ("time,od / 22H00,1 / 23H00,2 / 0H00,3 / 1H00,4", [22, 23, 24, 25]),
        ("exp_time,od_measured,od_setpoint / 0,.1,0 / 5400,.2,0", [0, 1.5]),
        ("Date,Time,Hours,od / 2/3/20,9:00,0,1 / 2/4/20,9:00,24,2 / 2/5/20,9:00,48,3", [0, 24, 48]),
    ],
)  # fmt: skip
def test_times_become_hours(quiet, text, times):
    table = quiet(lines(text))
    assert (table["time"].tolist(), table.attrs["time_unit"]) == (times, "h")
    assert len(series(table)) == 1


def test_two_ways_of_writing_one_time_are_one_table(quiet):
    rows = [
        (f"2020-01-02 0{t}:00", u, f"2020-01-02 0{t + 1}:00", t) for t in range(3) for u in "pq"
    ]
    table = quiet(table_of("timestamp_localtime,pioreactor_unit,timestamp,od_reading", rows))
    assert (series(table), table["value"].sum()) == (["p", "q"], 6)


def test_readings_without_their_time_are_no_header(quiet):
    table = quiet(lines("time,wt,wt / ,0.11,0.12 / 1,0.15,0.16 / 2,0.3,0.4"))
    assert (list(table)[3:], codes(table)) == (["group"], ["rows_left_out"])


def test_a_label_in_every_row_is_no_header_of_times(quiet):
    rows = [(f"s{i}_{t}", i, t, 900 + t) for t in (10, 20, 30) for i in (1, 2)]
    assert series(quiet(table_of("code,flask,clock,signal", rows))) == ["1", "2"]


@pytest.mark.parametrize(
    "text",
    [
        "day,n / 0,1 / 1,2 / 2,4 /  / Settings / Lamp,1,2,3,4 / Filter,5,6,7,8",
        "day,n / 0,1 / 1,2 / 2,4 /  / dose,rate / 1,0.5 / 2,0.4",
        "day,n / 0,1 / 1,2 / 2,4 / Fit,0.5,0.1,0.9",
        "day,n / 0,1 / 1,2 /  / lamp,changed / 2,4",
        "Date,Operator,Flasks / 2024-01-01,Al,3 / day,n, / 0,1, / 1,2, / 2,4,",
    ],
)
def test_preambles_and_trailers(quiet, text):
    table = quiet(lines(text))
    assert (table["time"].tolist(), table["value"].tolist()) == ([0, 1, 2], [1, 2, 4])


def test_a_time_written_once_holds_for_its_replicates(quiet, tmp_path):
    table = quiet(lines("day,rep,n / 0,1,5 / ,2,6 / 1,1,7 / ,2,8 / 2,1,9 / ,2,10"))
    assert (series(table), table["time"].tolist()) == (["1", "2"], [0, 0, 1, 1, 2, 2])
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [["day", "rep", "n"], [0, 1, 5], [None, 2, 6], [1, 1, 7], [2, 1, 9], [None, 2, 10]]:
        book.active.append(row)
    for cells in ("A2:A3", "A5:A6"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    assert quiet(tmp_path / "a.xlsx")["time"].tolist() == [0, 0, 1, 2, 2]


@pytest.mark.parametrize("cells", ["80|300|1,046", "80|300|1.046"])
def test_thousands_among_whole_counts(quiet, cells):
    rows = (f"{i};{cell}" for i, cell in enumerate(cells.split("|")))
    assert quiet("\n".join(["year;n", *rows]))["value"].tolist() == [80, 300, 1046]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Year,Jan,Feb,March / 2021,1,2,3 / 2022,4,5,6", [0, 31, 59, 365, 396, 424]),
        ("Year,30-may,31-may,01-jun / 2021,1,2,3 / 2022,4,5,6", [0, 1, 2, 365, 366, 367]),
        ("nest,yr,w01,w02,w04 / a,17_1,1,2,3", [1, 2, 4]),
        ("x-T0_reads,x-R2-T1_reads,x-R2-T4_reads / 1,2,3", [0, 1, 4]),
    ],
)
def test_times_in_the_header(quiet, text, times):
    table = quiet(lines(text)).sort_values("value")
    assert (table["time"].tolist(), len(series(table))) == (times, 1)


def test_a_column_that_seldom_rises_is_not_guessed_to_be_time(quiet):
    rows = [(f"s{i % 7}", i // 20, 100 + (i * 37) % 50) for i in range(60)]
    with pytest.raises(FitkitError, match="no time column"):
        quiet(table_of("strain,richness,cfu", rows))


def test_a_spreadsheets_timestamps_are_days(quiet):
    table = quiet(lines("timestamp,od / 43832.25,1 / 43832.75,2"))
    assert (table["time"].tolist(), table.attrs["time_unit"]) == ([0, 0.5], "day")


def test_a_table_of_one_time_is_pointed_out(quiet):
    assert "one_time" in codes(quiet(lines("date,well,od / 2020-01-02,A1,1 / 2020-01-02,A2,2")))


def test_years_over_counts_need_no_labels(quiet):
    table = quiet(lines("1990,1991,1993 / 12,19,31"))
    assert (table["time"].tolist(), table["value"].tolist()) == ([1990, 1991, 1993], [12, 19, 31])
    headless = quiet(lines("1990,1995,2000 / 1991,2050,2100 / 1992,2110,2300"))
    assert headless["time"].unique().tolist() == [1990, 1991, 1992]
