"""Which columns are cultures, which labels name a series, and where a table ends."""

import gzip
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit import FitkitError
from fitkit.loaders import limits, read


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def table_of(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def series(table):
    return table["series"].unique().tolist()


def codes(table):
    return [note.code for note in table.attrs["warnings"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,od_measured,od_setpoint,pump_1_rate,FP1 / 0,.1,0,0,3 / 1,.2,0,1,4", ["od_measured"]),
        ("time,WT,mut,Air temp. / 0,.1,.1,30.1 / 1,.2,.3,30.2", ["WT", "mut"]),
        ("year,fox,hare,kill rate / 1,5,9,0.5 / 2,6,8,not yet", ["fox", "hare"]),
        ("year,fox,hare,NAO / 1,50,90,-2 / 2,60,80,1 / 3,70,60,-1", ["fox", "hare"]),
        ("year,fox,hare,recruits / 1,50,90,.21 / 2,60,80,.13 / 3,70,60,.4", ["fox", "hare"]),
        ("day,volume,weight / 0,5.5,20.1 / 1,7.5,20.2", ["volume", "weight"]),
        ("day,control,low pH,pH 9 / 0,1,1,1 / 1,4,2,3", ["control", "low pH", "pH 9"]),
        ("day,a,SD,b,SD / 0,10,1,30,3 / 1,20,2,40,4", ["a", "b"]),
    ],
)
def test_columns_that_are_no_cultures_are_left_out_aloud(quiet, text, expected):
    table = quiet(lines(text))
    assert series(table) == expected
    assert bool(codes(table)) == (len(expected) < text.split(" / ")[0].count(","))


@settings(max_examples=30, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(3, 9), st.booleans())
def test_means_and_spreads_are_known_by_their_numbers(quiet, seed, n, digits, summed_up):
    rng = np.random.default_rng(seed)
    columns, cultures = {}, []
    for group in "xy":
        own = (np.linspace(1, 9, 10) * rng.lognormal(0, 0.2, (n, 10))).round(3)
        cultures += [f"{group}-{i}" for i in range(n)]
        columns |= dict(zip(cultures[-n:], own, strict=True))
        if summed_up:
            columns[group] = own.mean(axis=0).round(digits)
            columns[f"{group} spread"] = own.std(axis=0, ddof=1).round(digits)
    text = table_of(",".join(["time", *columns]), zip(range(10), *columns.values(), strict=True))
    assert series(quiet(text)) == cultures


def test_replicates_that_agree_are_not_each_others_mean(quiet):
    rows = [(t, 0.1 * t, 0.1 * t, 0.1 * t) for t in range(8)]
    assert series(quiet(table_of("time,a,b,c", rows))) == ["a", "b", "c"]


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


@pytest.mark.parametrize("header", ["site,site_old", "site_old,site", "site name,site code"])
def test_a_name_that_changes_over_the_years_splits_no_series(quiet, header):
    rows = [(year, site, site + "'" * (year > 3), 9) for year in range(8) for site in "ab"]
    if header != "site,site_old":
        rows = [(year, changing, steady, n) for year, steady, changing, n in rows]
    assert series(quiet(table_of(f"year,{header},count", rows))) == ["a", "b"]


def test_a_label_of_another_kind_that_changes_splits_no_series(quiet):
    rows = [(y, site, "boat" if y < 4 else "air", 9) for y in range(8) for site in "ab"]
    rows.append((3, "a", "air", 8))
    assert series(quiet(table_of("year,site,method,count", rows))) == ["a", "b"]


def test_series_that_follow_each_other_are_pointed_out(quiet):
    text = table_of("year,site,species,n", [(y, s, "xy"[y > 3], 9) for y in range(8) for s in "ab"])
    assert codes(quiet(text)) == ["series_cut"]
    assert "series='site'" in quiet(text).attrs["warnings"][0]
    assert series(quiet(text, series="site")) == ["a", "b"]


@pytest.mark.parametrize("by_time", [False, True])
def test_an_id_used_twice_merges_no_cultures(quiet, by_time):
    cultures = [(i, "glucose", 0) for i in range(1, 6)] + [(1, "acetate", 0.5)]
    rows = [(i, food, t + late, 1) for i, food, late in cultures for t in (0, 24, 48)]
    rows = sorted(rows, key=lambda row: row[2]) if by_time else rows
    table = quiet(table_of("ID,substrate,hours,od", rows))
    assert table.groupby("series").size().tolist() == [3] * 6


def test_vessels_read_in_turn_are_told_apart_by_their_values(quiet):
    rows = [(t, "pq"[t % 2], round(0.1 * t + 3 * (t % 2), 1)) for t in range(20)]
    assert series(quiet(table_of("time,rig,od", rows))) == ["p", "q"]
    rows = [(t, who, round(0.1 * t**2, 1)) for t, who, _ in rows]
    assert series(quiet(table_of("time,rig,od", rows))) == ["od"]


def test_two_ways_of_writing_one_time_are_one_table(quiet):
    rows = [
        (f"2020-01-02 0{t}:00", u, f"2020-01-02 0{t + 1}:00", t) for t in range(3) for u in "pq"
    ]
    table = quiet(table_of("timestamp_localtime,pioreactor_unit,timestamp,od_reading", rows))
    assert (series(table), table["value"].sum()) == (["p", "q"], 6)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        (
            "time,wt,wt,wt,wt / ,1,1,2,2 / ,0,10,0,10",
            {"strain": ["wt"] * 4, "replicate": [1, 1, 2, 2], "concentration": [0, 10, 0, 10]},
        ),
        ("time,a,b,c,d / dose,0,0,5,5 / Rep,1,2,1,2", {"dose": [0, 0, 5, 5], "rep": [1, 2, 1, 2]}),
        ("time,wt,,mut, / ,r1,r2,r1,r2", {"group": ["wt", "wt", "mut", "mut"]}),
        ("Strain,x,x,y,y / Dose,0,5,0,5 / time,a,b,c,d", {"strain": [*"xxyy"], "dose": [0, 5] * 2}),
    ],
)
def test_further_header_rows_are_labels(quiet, header, labels):
    table = quiet(lines(f"{header} / 0,.1,.2,.3,.4 / 1,.5,.6,.7,.8"))
    first = table.groupby("series", sort=False).first()
    assert {name: first[name].tolist() for name in labels} == labels
    assert (first["value"].tolist(), codes(table)) == ([0.1, 0.2, 0.3, 0.4], [])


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


def test_a_compressed_table_within_the_limit(tmp_path, monkeypatch):
    path, packed = tmp_path / "a.csv.gz", gzip.compress(b"day,n\n0,1\n1,2\n" + b"\n" * 5000)
    path.write_bytes(packed)
    assert read(path)["value"].tolist() == [1, 2]
    path.write_bytes(packed[:-12])
    with pytest.raises(FitkitError, match="cut short"):
        read(path)
    path.write_bytes(packed)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(FitkitError, match="over the limit"):
        read(path)


def test_wildcards_and_accents_in_file_names(save, tmp_path):
    decomposed = unicodedata.normalize("NFD", "é [1] 2.csv")
    for name in ("é [1] 10.csv", decomposed, "~$é [1] 3.csv"):
        save(lines("day,n / 0,1 / 1,2"), name)
    assert read(tmp_path / "*é [1]*.csv")["plate"].unique().tolist() == ["é [1] 2", "é [1] 10"]
    assert read(tmp_path / "é [1] 2.csv").attrs["sources"][0]["name"] == "é [1] 2.csv"
    with pytest.raises(FitkitError, match="No file matches"):
        read(tmp_path / "*.xlsx")


def test_serial_numbers_and_the_days_blank_are_not_the_values(quiet):
    pairs = enumerate((day, strain) for day in range(5) for strain in "abc")
    rows = [(i + 1, day, strain, 10.5 + i * i, 1.5 + day) for i, (day, strain) in pairs]
    table = quiet(table_of("Number,Day,Strain,RF,RFctrl", rows))
    assert (series(table), table.attrs["value_header"]) == (["a", "b", "c"], "RF")


def test_a_constant_beside_labels_is_a_label_and_years_are_years(quiet):
    rows = [("Isla", 2010 + i, 5 * i, 27.1) for i in range(5)]
    table = quiet(table_of("isla,temporada,nidos,latitud", rows))
    assert (table.attrs["value_header"], table.attrs["time_unit"]) == ("nidos", "year")


def test_a_rare_species_is_not_a_dose(quiet):
    pairs = enumerate((site, year) for site in "ab" for year in range(6))
    rows = [(site, year, i, 2 * i + 3, int(i == 4), 50 - i, i * i) for i, (site, year) in pairs]
    table = quiet(table_of("site,year,gull,tern,skua,auk,shag", rows))
    assert table["group"].unique().tolist() == ["gull", "tern", "skua", "auk", "shag"]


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


def test_header_rows_with_names_of_their_own(quiet):
    table = quiet(
        lines("min,a,b,c,d / Meta_Feed,x,x,y,y / Meta_T,30,37,30,37 / 5,1,2,3,4 / 9,5,6,7,8")
    )
    assert table.groupby("series")["meta_t"].first().tolist() == [30, 37, 30, 37]
    with pytest.raises(FitkitError, match="'start' is not a time"):
        quiet(lines("time,a,b,c / start,1,2,3 / 5,2,3,4 / 9,5,6,7"))


@pytest.mark.parametrize("text", ["5,7 / 3,8 / 2,9", "a,b / 5,7 / 3,8 / 2,9"])
def test_readings_alone_take_a_step(quiet, text):
    with pytest.raises(FitkitError, match="step=") as caught:
        quiet(lines(text))
    assert caught.value.choices["step"] == ()
    table = quiet(lines(text), step="2 days")
    assert (table["time"].tolist(), table["value"].tolist()) == ([0, 2, 4] * 2, [5, 3, 2, 7, 8, 9])


def test_a_column_that_seldom_rises_is_not_guessed_to_be_time(quiet):
    rows = [(f"s{i % 7}", i // 20, 100 + (i * 37) % 50) for i in range(60)]
    with pytest.raises(FitkitError, match="no time column"):
        quiet(table_of("strain,richness,cfu", rows))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("day,mean,sd,n / 0,.1,.01,3 / 1,.2,.02,3", ["mean"]),
        ("year,wolves,CI_low,CI_high / 1,50,40,60 / 2,55,45,66", ["wolves"]),
        ("year,low,medium,high / 1,40,50,60 / 2,45,55,66", ["low", "medium", "high"]),
        ("h,WT OD,WT GFP,mut OD,mut GFP / 0,.1,200,.1,210 / 1,.2,400,.1,300", ["WT OD", "mut OD"]),
        ("day,a,b,SD / 0,1.1,2.1,.1 / 1,2.5,3.2,.2", ["a", "b", "SD"]),
        ("day,x,p,q / 0,20,10,30 / 1,30,20,40 / 2,50,30,70 / 3,70,40,100", ["p", "q"]),
    ],
)
def test_columns_that_describe_the_values_are_never_fitted_in_silence(quiet, text, expected):
    table = quiet(lines(text))
    assert (series(table), bool(codes(table))) == (expected, "low" not in expected)


def test_a_spreadsheets_timestamps_are_days(quiet):
    table = quiet(lines("timestamp,od / 43832.25,1 / 43832.75,2"))
    assert (table["time"].tolist(), table.attrs["time_unit"]) == ([0, 0.5], "day")


def test_a_given_unit_goes_before_the_guess_of_years(quiet):
    assert quiet(lines("time,n / 1800,1 / 1860,2"), time_unit="min")["time"].tolist() == [
        1800,
        1860,
    ]


def test_a_table_of_one_time_is_pointed_out(quiet):
    assert "one_time" in codes(quiet(lines("date,well,od / 2020-01-02,A1,1 / 2020-01-02,A2,2")))
