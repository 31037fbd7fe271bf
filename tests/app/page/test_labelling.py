"""Labelling works as in a spreadsheet."""

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

TABLE = "time\tx\ty\tz\n0\t1\t1\t1\n1\t2\t3\t4\n2\t4\t9\t16\n"
LETTERED = "day\t1\t2\t3\t4\nA\t1\t2\t4\t8\nB\t1\t3\t9\t20\nC\t1\t4\t16\t30\n"


@pytest.mark.every_browser
def test_painting_undoing_and_reloading(page, six_wells):
    page.paste(six_wells)
    page.press("Next: label")
    page.drag(page.well("A1"), page.well("B3"))
    assert page.run("return String(getSelection())") == ""
    page.press("Dilution series")
    page.fill("#top-dose", "2,5 µM")
    page.press("Fill in the doses")
    page.press("Number the replicates")
    page.press("One to a row")
    page.press("B")
    page.fill("input[aria-label=strain]", "first")
    # What was typed belongs to the row, though the click has already chosen the column.
    page.press("3")
    page.keys("DELETE")
    page.find("[data-name]", "B3: dose 0 µM, replicate 2")
    page.keys("CONTROL+z", "LEFT", "SHIFT+LEFT", "RETURN", "x", "RETURN")
    page.click(page.well("B2"))
    page.paste("p\tq\toff the plate\r\n")
    page.shows("#notice", "1 of the pasted cells fell outside")
    page.reload()
    assert page.layout().to_dict("list") == {
        "strain": ["x", "x", "", "first", "p", "q"],
        "dose": ["2.5 µM", "1.25 µM", "0 µM"] * 2,
        "replicate": [*"111222"],
    }
    page.press("Undo")
    assert page.layout()["strain"].tolist() == ["x", "x", "", "first", "first", "first"]


def test_typing_goes_to_the_label_in_view_and_one_label_is_cleared(page, six_wells):
    page.start({"a.txt": six_wells})
    page.press("A")
    page.type("WT\n")
    page.press("dose")
    page.type("0\n")
    page.click(page.well("B1"))
    page.press("Mark as blank")
    page.click(page.well("B2"))
    page.type("5\n")
    page.click(page.well("A3"))
    page.press("Clear the strain")
    assert page.layout().to_dict("list") == {
        "strain": ["WT", "WT", "", "blank", "", ""],
        "dose": ["0", "0", "0", "", "5", ""],
    }


@pytest.mark.every_browser
def test_a_table_takes_a_dilution_series_and_pasted_columns_down_its_rows(page):
    page.start({"a.txt": TABLE})
    page.drag(page.well("x"), page.well("z"))
    page.press("Dilution series")
    assert page.count("#dilution-direction option") == 2
    page.fill("#top-dose", "8\n")
    page.click(page.find("[aria-label='strain of y']"))
    page.paste("p\nq\n")
    assert page.layout().to_dict("list") == {"strain": ["", "p", "q"], "dose": ["8", "4", "0"]}


def test_a_pasted_column_fills_a_selection_downwards(page, six_wells):
    page.start({"a.txt": six_wells})
    page.press("all")
    page.paste("p\nq\n")
    page.click(page.find("input[aria-label=dose]"))
    page.paste("1\n2\n3\n4\n5\n6\n")
    assert page.layout().to_dict("list") == {"strain": [*"pppqqq"], "dose": [*"135246"]}


def test_long_names_are_numbered_as_in_the_legend(page, six_wells):
    names = [f"Escherichia coli K-12 MG1655 Δ{gene}" for gene in ("lacZ", "recA")]
    page.start({"a.txt": six_wells, "m.csv": "well,strain\nA1,{}\nA2,{}\n".format(*names)})
    for n, name in enumerate(names, 1):
        assert page.text(f"[data-name=A{n}]") == f"{n} {name}"
        assert f"{n}{name}" in page.text("#label-legend")


def test_a_top_dose_is_read_or_refused(page):
    read = {
        "1 000 µM": [1000, " µM"],
        "12\u202f500,5mg/L": [12500.5, "mg/L"],
        "10^6": [1e6, ""],
        "10⁻³ M": [1e-3, " M"],
        "2.5 x 10^6 CFU/mL": [2.5e6, " CFU/mL"],
        "1e-6 M": [1e-6, " M"],
        "0,125%": [0.125, "%"],
        "10x": [10, "x"],
    }
    refused = [
        "1:100",
        "1/100",
        "1,000",
        "1.000.000",
        "10 20",
        "2^5",
        "2x10",
        "0",
        "-1",
        "µM",
        "1e",
    ]
    each = "given[0].map((text) => { try { return m.amountOf(text); } catch { return null; } })"
    found = page.call("amounts", each, [*read, *refused])
    assert [one and [one["number"], one["unit"]] for one in found] == [
        *read.values(),
        *[None] * len(refused),
    ]


def test_readings_are_no_layout_and_a_layouts_errors_are_shown(page, six_wells):
    page.start({"a.txt": six_wells})
    before = page.document()
    page.click(page.well("A1"))
    for readings in (LETTERED, six_wells.replace("A1", "A").replace("A2", "B")):
        page.paste(readings)
        page.shows("#problem", "holds readings over time")
        page.press("Close")
    page.paste("well\tstrain\nA1\tp\nA1\tq\n")
    page.shows("#problem", "gives A1 more than once")
    page.go("drop")
    page.drop({"map.csv": "well,strain\nH1,p\n"})
    page.shows("#problem", "share no well")
    assert page.document() == before
    page.drop({"map.csv": "well,strain\nA1,p\nH1,p\n"})
    page.shows("#notice", "The data lack 1 well of the layout: H1")
    page.paste(LETTERED)
    page.shows("#files", "pasted.txt")
    page.well("C")


def test_a_zero_among_names_is_no_strain(page, six_wells):
    page.start({"a.txt": six_wells, "m.csv": "well,strain,dose\nA1,G,0\nA2,0,0\nA3,R,high\n"})
    assert page.layout()[:3].to_dict("list") == {"strain": ["G", "", "R"], "dose": [*"00", "high"]}
    page.press("They hold only medium: mark as blank")
    assert page.layout()["strain"]["A2"] == "blank"
