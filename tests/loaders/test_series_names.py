"""Which labels tell the series of a typed table apart."""

import pytest

from fitkit import FitkitError

from .typed import codes, lines, series, table_of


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


def test_header_rows_with_names_of_their_own(quiet):
    table = quiet(
        lines("min,a,b,c,d / Meta_Feed,x,x,y,y / Meta_T,30,37,30,37 / 5,1,2,3,4 / 9,5,6,7,8")
    )
    assert table.groupby("series")["meta_t"].first().tolist() == [30, 37, 30, 37]
    with pytest.raises(FitkitError, match="'start' is not a time"):
        quiet(lines("time,a,b,c / start,1,2,3 / 5,2,3,4 / 9,5,6,7"))


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (",0,1,2 / WT,5,12,40 / WT,6,11,44 / KO,5,8,11 / KO,4,8,12", "group"),
        (",0,1,2 / WT,5,12,40 / ,6,11,44 / KO,5,8,11 / ,4,8,12", "group"),
        ("strain,rep,0,1,2 / WT,1,5,12,40 / ,2,6,11,44 / KO,1,5,8,11 / ,2,4,8,12", "strain"),
    ],
)
def test_rows_under_one_name_are_its_replicates(quiet, text, label):
    found = quiet(lines(text)).groupby("series", sort=False)[label].first()
    assert found.tolist() == ["WT", "WT", "KO", "KO"]


def test_results_worked_out_above_the_header_name_no_series(quiet):
    table = quiet(lines(",0.6931472,0.4054651 / time,a,a / 0,1,4 / 1,2,6 / 2,4,9"))
    assert table["group"].unique().tolist() == ["a"]
