"""Which columns and rows of a typed table are cultures."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit import FitkitError

from .typed import codes, lines, series, table_of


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


ACROSS = "id,0,1,2,3 / a 1,5,12,40,50 / a 2,7,10,44,60 / {} / b 1,5,8,11,20 / b 2,4,8,12,22"


@pytest.mark.parametrize(
    ("rows", "is_culture"),
    [
        ("a mean,6,11,42,55", False),
        ("a mean,6,11,42,55 / a SD,1.4,1.4,2.8,7.1", False),
        ("Temperature,37,37.1,36.9,37", False),
        ("average soil,3,9,20,31", True),
        ("temperature,3,9,20,31", True),
    ],
)
def test_rows_that_are_no_cultures(quiet, rows, is_culture):
    table = quiet(lines(ACROSS.format(rows)))
    own = [rows.split(",")[0]] * is_culture
    assert table["series"].unique().tolist() == ["a 1", "a 2", *own, "b 1", "b 2"]
    assert codes(table) == ["summaries_left_out"] * (not is_culture)


def test_a_mean_among_the_replicates_of_a_long_table(quiet):
    sizes = {"1": (2, 4, 9), "2": (4, 8, 13), "mean": (3, 6, 11)}
    rows = [f"{rep},{t},{own[t]}" for t in range(3) for rep, own in sizes.items()]
    text = "\n".join(["rep,time,OD", *rows])
    assert quiet(text)["series"].unique().tolist() == ["1", "2"]
    assert quiet(text, series="rep")["series"].nunique() == 3


def long_with(*levels):
    rows = [
        f"{well},{t},{level},{10**i * (t + 1) + j}"
        for i, level in enumerate(levels)
        for j, well in enumerate(("A1", "A2"))
        for t in range(3)
    ]
    return "\n".join(["well,time,measure,value", *rows])


def test_channels_in_one_column_of_a_long_table_are_not_replicates(quiet):
    text = long_with("GFP", "OD700", "OD600")
    table = quiet(text)
    assert table["value"].tolist() == [100, 200, 300, 101, 201, 301]
    assert (codes(table), table.attrs["value_name"]) == (["channels_left_out"], "OD600")
    chosen = quiet(text, channel="gfp")
    assert (chosen["value"].tolist(), codes(chosen)) == ([1, 2, 3, 2, 3, 4], [])
    assert quiet(text, series="well,measure")["series"].nunique() == 6
    assert quiet(long_with("OD 0.1", "OD 0.01"))["series"].nunique() == 4
    with pytest.raises(FitkitError, match="GFP"):
        quiet(text, channel="RFP")


def test_viability_is_no_size(quiet):
    table = quiet(lines("day,HeLa,CHO,Viability (%) / 0,20,40,98 / 1,41,90,97 / 2,80,150,96"))
    assert table["series"].unique().tolist() == ["HeLa", "CHO"]
