"""From a file to an answer, as a user goes."""

import io
import shlex
import time
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fitkit
from fitkit.core.parallel import report_progress

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"


@pytest.mark.every_browser
def test_from_an_export_to_a_verdict_that_the_command_repeats(page, export, run_here):
    page.drop({"run.csv": export})
    page.shows("#facts", "none yet")
    page.press("Next: label")
    truth = pd.read_csv(fitkit.datasets.path("plate_simulated", layout=True), index_col=0).stack()
    for strain in ("WT", "mutB", "blank"):
        wells = [row + column for row, column in truth.index[truth == strain]][:5]
        for name in wells:
            page.click(page.well(name), holding=None if name == wells[0] else "CONTROL")
        if strain == "blank":
            page.press("Mark as blank")
        else:
            page.type(f"{strain}\n")
    page.go("check")
    page.find("[data-name]", "A6: blank")
    page.click(page.well("A7"))
    page.shows("#series-name", "A7")
    page.find("#log-chart .fitted")
    page.press("Exclude")
    page.find("[data-name]", "A7: excluded")
    page.shows("#series-key", "No curve")
    page.drag(page.find("#linear-chart .handle:last-of-type"), page.find("#linear-chart"))
    end = float(page.until(lambda: page.value("#window-end")))
    page.go("compare")
    page.find("#figure")
    assert "lower in mutB than in WT" in page.text("#answer")

    pairs = pd.read_csv(io.BytesIO(page.saved("Table of the answer")))
    estimates = pd.read_csv(io.BytesIO(page.saved("Table of estimates")))
    assert pairs["estimate"][0] == pytest.approx(0.45 / 0.60, rel=0.1)
    assert f"{pairs['estimate'][0]:.3f}" in page.text("#answer")
    assert estimates["window_end"].max() <= end < 12
    assert estimates.query("strain == 'WT'")["r"].count() == 4
    Path("run.csv").write_bytes(export)
    Path("fitkit-layout.csv").write_bytes(page.saved("Layout"))
    run_here(shlex.split(page.saved("Command").decode()))
    assert_frame_equal(pd.read_csv("fitkit-report/pairs.csv"), pairs)
    assert_frame_equal(pd.read_csv("fitkit-report/summary.csv"), estimates)


def test_the_floor_and_the_span_are_dragged_on_the_curve(page, six_wells):
    page.start({"a.txt": six_wells}, "check")
    chosen = fitkit.fit(fitkit.read(io.StringIO(six_wells))).summary.iloc[0]
    page.drag(page.find(".grip.floor rect"), by=(0, -15))
    page.drag(page.find(".grip.span circle"), by=(25, 0))
    page.fill("#crowding", "0\n")
    floor, span = (float(page.value(name)) for name in ("#floor", "#span"))
    assert 1.2 < floor / chosen["floor"] < 4
    assert 1 < span - chosen["span"] < 3
    page.go("compare")
    shown = pd.read_csv(io.BytesIO(page.saved("Table of estimates"))).iloc[0]
    assert (shown["floor"], shown["span"], shown["crowding"]) == (floor, span, 0)
    assert f"--floor {floor} --span {span} --crowding 0" in page.text("#command")


def test_labels_and_file_names_stay_text(page, six_wells):
    layout = f"well,{SCRIPT}\nA1,{SCRIPT}\nA2,{SCRIPT}\nB1,b\nB2,b\n"
    page.drop({"<img src=x>.csv": six_wells, "map.csv": layout})
    page.shows("#facts", f"{SCRIPT} (from map.csv)")
    for step, shown in {
        "label": "label-legend",
        "check": "series-name",
        "compare": "answer",
    }.items():
        page.go(step)
        page.shows(f"#{shown}", SCRIPT)
    page.find("#figure")
    assert page.count("body script") == 0
    assert page.count("main img:not([id])") == 0


def test_errors_questions_and_cancelling(page, monkeypatch):
    page.drop({"run.xlsx": "PK\x03\x04 cut short"})
    page.shows("#problem", "run.xlsx")
    rows = "".join(f"0{day}/0{day}/2020,{day**2}\n" for day in range(2, 9))
    page.drop({"dates.csv": f"date,count\n01/02/2020,1\n{rows}"})
    page.shows("#problem", "could come first.In which order")
    page.press("month, day, year")
    page.find("#drop-next", "Next: check")
    assert page.text("#problem") == ""
    page.go("label")
    page.fill("[aria-label='strain of count']", "vole\n")

    def endless(*_, **__):
        report_progress("Sampling", 0, 400)
        while True:
            time.sleep(0.1)
            report_progress("Sampling", 100, 400)

    with monkeypatch.context() as patch:
        patch.setattr(fitkit, "fit", endless, raising=False)
        page.go("check", settles=False)
        page.shows("#working-text", "Sampling: 100 of 400, about ")
        assert page.value("#progress") == 0.25
        page.press("Cancel")
    page.press("Start again")
    page.find("#linear-chart .fitted")
    page.shows("#series-name", "vole")


def test_a_double_click_saves_one_file(page, six_wells):
    page.start({"a.txt": six_wells})
    page.saved("Save the layout")  # The second time it comes at once, between the two clicks.
    page.double_click(page.find("button", "Save the layout"))
    page.until(lambda: page.run("return downloads.length"))
    page.press("Save")
    page.until(lambda: page.run("return downloads.at(-1).startsWith(btoa('PK\\x03'))"))
    assert page.run("return downloads.length") == 2
