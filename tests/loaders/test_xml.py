"""Prism's projects, XML workbooks and Tecan's results, on made-up files."""

import contextlib
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitkit import FitkitError
from fitkit.loaders import limits

from .instrument_forms import spectramax
from .plate_forms import Plate, assert_is
from .xml_forms import DECLARATION, Struck, prism, prism_table, tecan_files, workbook, zipped

HOURS = [0, 1.5, 3]
GROWTH = [("WT", [[0.1, 0.2, 0.4], [0.11, Struck(9), 0.41]]), ("mutant", [[0.1, "", 0.2], []])]


def warned(table):
    return [note.code for note in table.attrs["warnings"]]


def test_prism_replicates_and_struck_out_values(quiet):
    table = quiet(prism(prism_table(HOURS, GROWTH)))
    assert table["series"].unique().tolist() == ["WT/1", "WT/2", "mutant/1"]
    assert table["group"].tolist() == ["WT"] * 6 + ["mutant"] * 3
    assert (table["time"].tolist(), table.attrs["time_unit"]) == (HOURS * 3, "h")
    expected = [0.1, 0.2, 0.4, 0.11, np.nan, 0.41, 0.1, np.nan, 0.2]
    np.testing.assert_array_equal(table["value"], expected)
    assert warned(table) == ["struck_out"]


@pytest.mark.parametrize(
    ("form", "errors"), [("SDN", [5, 10, 20]), ("SE", [5, 10, 20]), ("CV", [0.5, 2, 8])]
)
def test_prism_means_keep_their_errors(quiet, form, errors):
    columns = [("WT", [[10, 20, 40], [5, 10, 20], [3, 3, 3]])]
    table = quiet(prism(prism_table(HOURS, columns, form=form)))
    assert (table["value"].tolist(), table["value_error"].tolist()) == ([10, 20, 40], errors)


def test_prism_limits_are_no_series(quiet):
    columns = [("WT", [[10, 20, 40], [12, 24, 44], [8, 17, 30]])]
    table = quiet(prism(prism_table(HOURS, columns, form="upper-lower-limits")))
    assert (table["value"].tolist(), warned(table)) == ([10, 20, 40], ["columns_left_out"])


def test_prism_tables_are_sheets_with_notes_of_their_own(quiet):
    short = prism_table(HOURS, [("log10 CFU", [[1, 2, 3]])], title="kill", x_title="")
    text = prism(short, prism_table(HOURS, GROWTH))
    assert set(warned(quiet(text))) == {"sheets_left_out", "struck_out"}
    table = quiet(text, sheet="kill")
    assert (table["value"].tolist(), warned(table)) == ([10, 100, 1000], ["time_guessed"])


@pytest.mark.parametrize("title", ["Dose", "log[drug], M", "Ampicillin (mg/L)"])
def test_a_dose_in_prism_is_not_fitted_as_a_time(quiet, title):
    with pytest.raises(FitkitError, match="no time column"):
        quiet(prism(prism_table(HOURS, GROWTH, x_title=title)))


def test_softmax_marks_an_overflow_by_its_style(quiet):
    assert_is(quiet(text := workbook(spectramax(Plate()))), Plate())
    first = f'<Cell><Data ss:Type="Number">{Plate().by_time[0][0]}<'
    table = quiet(text.replace(first, first.replace("<Cell", '<Cell ss:StyleID="OverflowNRB"'), 1))
    assert table["value"].isna().tolist() == [True] + [False] * (len(table) - 1)
    assert warned(table) == ["unreadable_values"]


def test_softmax_end_points_hold_no_time_course(quiet):
    rows = [*spectramax(Plate())[:8], ["", "600 nm/-", *Plate().columns]]
    with pytest.raises(FitkitError, match="no time course"):
        quiet(workbook(rows + [["", *row] for row in Plate().lettered(0)]))


def test_an_xml_workbook_may_hold_merged_cells_and_clock_times(quiet):
    text = workbook([["title", "", "x"], ["time", "OD"], ["T0", 0.1], ["T1", 0.2], ["T2", 0.4]])
    for i, moment in enumerate(["1899-12-31T00:00", "1899-12-31T12:30", "1900-01-01T02:00"]):
        text = text.replace(f'"String">T{i}<', f'"DateTime">{moment}:00.000<')
    text = text.replace("<Cell>", '<Cell ss:MergeAcross="1">', 1).replace(' ss:Index="3"><D', "><D")
    assert quiet(text)["time"].tolist() == [0, 12.5, 26]


def test_tecan_files_are_one_plate_zipped_or_loose(quiet, tmp_path):
    files = dict(reversed(tecan_files(Plate()).items()))
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    archive = zipped(files | {"__MACOSX/._P1.xml": b"\0\5\26"})
    for source in (io.BytesIO(archive), str(tmp_path / "*.xml")):
        assert_is(table := quiet(source), Plate())
        assert warned(table) == ["channels_left_out"]
    assert len(table.attrs["sources"]) == len(files)
    green = quiet(io.BytesIO(archive), channel="green")
    np.testing.assert_allclose(green["value"], 900 * table["value"])
    with pytest.raises(FitkitError, match="no time course"):
        quiet(tmp_path / name)


def test_tecan_plates_in_one_archive_stay_apart(quiet):
    archive = zipped(tecan_files(Plate()) | tecan_files(Plate(scale=2), "P2"))
    assert "sheets_left_out" in warned(quiet(io.BytesIO(archive)))
    assert_is(quiet(io.BytesIO(archive), sheet="P2"), Plate(scale=2))


def test_of_several_spots_in_a_well_tecans_mean_is_read(quiet):
    spots = r'<Multiple MRW_Position="0;1">9</Multiple><Multiple MRW_Position="Mean">\1</Multiple>'
    files = tecan_files(Plate()).items()
    files = {name: re.sub("<Single.*?>(.*?)</Single>", spots, text) for name, text in files}
    assert_is(quiet(io.BytesIO(zipped(files))), Plate())


def test_a_copy_of_a_tecan_file_is_refused(quiet):
    texts = list(tecan_files(Plate()).values())
    with pytest.raises(FitkitError, match="same moment"):
        quiet(io.BytesIO(zipped({f"{i}.xml": t for i, t in enumerate([*texts, texts[0]])})))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_expanded(quiet, encoding):
    text = prism(prism_table(HOURS, GROWTH)).replace("WT", "&name;")
    text = text.replace(DECLARATION, f'{DECLARATION}<!DOCTYPE x [<!ENTITY name "WT">]>')
    with pytest.raises(FitkitError, match="entities"):
        quiet(io.BytesIO(text.encode(encoding)))


@pytest.mark.parametrize("limit", ["MAX_XML_BYTES", "MAX_XML_TAGS", "MAX_CELLS"])
def test_the_limits_hold(quiet, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    texts = [prism(prism_table(HOURS, GROWTH)), workbook(spectramax(Plate()))]
    for source in (*texts, io.BytesIO(zipped(tecan_files(Plate())))):
        with pytest.raises(FitkitError, match="over the limit"):
            quiet(source)


def test_other_xml_is_named(quiet):
    with pytest.raises(FitkitError, match=r"XML \('svg'\)"):
        quiet(f"{DECLARATION}<svg/>")


# 1.234 is among these, which in a typed table could be a thousand and more.
SIZES = st.one_of(st.integers(0, 9999).map(lambda n: n / 1000), st.floats(1e-9, 1e12))
NAMES = st.sampled_from(["WT", "Δlac", "sørø", "a<b & c", "007", "5", "pH", "Time", "A1", "x,y"])
SAVED = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
MARKS = st.sampled_from(".,")


def saved(text, how):
    """As an editor saves it, which leaves the declared encoding as it was."""
    return text.replace("\n", how[1]).encode(how[0], "xmlcharrefreplace")


@given(st.data(), st.lists(NAMES, min_size=1, max_size=4, unique=True), MARKS, SAVED)
def test_any_prism_table_reads_back(quiet, data, titles, mark, how):
    times = [i / 8 for i in sorted(data.draw(st.sets(st.integers(0, 99), min_size=2, max_size=6)))]
    values = st.lists(SIZES, min_size=len(times), max_size=len(times))
    width = data.draw(st.integers(1, 3))
    columns = [(title, [data.draw(values) for _ in range(width)]) for title in titles]
    table = quiet(io.BytesIO(saved(prism(prism_table(times, columns, mark=mark)), how)))
    assert table["value"].tolist() == [x for _, parts in columns for part in parts for x in part]
    assert table["time"].tolist() == times * len(titles) * width
    assert table["series"].str.split("/").str[0].unique().tolist() == titles


@given(st.sampled_from([6, 24, 96]), st.integers(1, 3), MARKS, SAVED)
def test_any_plate_reads_back(quiet, size, scale, mark, how):
    plate = Plate(size, scale)
    assert_is(quiet(io.BytesIO(saved(workbook(spectramax(plate), mark), how))), plate)
    files = {name: saved(text, how) for name, text in tecan_files(plate, mark=mark).items()}
    assert_is(quiet(io.BytesIO(zipped(files))), plate)


WHOLE = [prism(prism_table(HOURS, GROWTH, form=form)) for form in ("replicates", "CV")]
WHOLE += [workbook(spectramax(Plate(6))), next(iter(tecan_files(Plate(6)).values()))]


@pytest.mark.parametrize("text", WHOLE, ids=["prism", "means", "workbook", "tecan"])
class TestDamage:
    @given(share=st.floats(0.1, 0.99))
    def test_a_file_cut_short_is_refused(self, quiet, text, share):
        with pytest.raises(FitkitError, match="cut short"):
            quiet(text[: int(share * len(text))])

    @given(data=st.data())
    def test_odd_contents_give_a_table_or_a_plain_error(self, quiet, text, data):
        odd = st.sampled_from(["", "0", "-1", "1e999", "9" * 30, "999999", "x", "²", "A1", "1,2.3"])
        spans = [match.span() for match in re.finditer(r'(?<==")[^"]*|(?<=>)[^<\n]+', text)]
        for start, end in sorted(data.draw(st.sets(st.sampled_from(spans[2:]), max_size=6)))[::-1]:
            text = text[:start] + data.draw(odd) + text[end:]
        others = dict(list(tecan_files(Plate(6)).items())[1:])
        source = io.BytesIO(zipped(others | {"P1.xml": text})) if "<Well" in text else text
        with contextlib.suppress(FitkitError):
            assert np.isfinite(quiet(source)["time"]).all()
