"""The page, driven in headless Chromium."""

import io
import shlex
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fitkit
from fitkit.core.parallel import report_progress

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = sync_api.expect
pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

PATIENCE = 60_000
SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"
_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
_PASTE = """(text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("no chromium on PATH")
    expect.set_options(timeout=PATIENCE)
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, address):
    """Every test also shows that the page complains of nothing and asks no other server."""
    page, faults, requests = browser.new_page(viewport={"width": 1200, "height": 900}), [], []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    expect(page.locator("#examples button").first).to_be_visible()
    yield page
    page.close()
    assert faults == []
    assert [url for url in requests if not url.startswith((address, "data:", "blob:"))] == []


def well(page, name):
    return page.locator(f"[data-name='{name}']")


def go_on(page):
    page.get_by_role("link", name="Next").click()


def drag(page, start, end):
    start.hover()
    page.mouse.down()
    end.hover()
    page.mouse.up()


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button, exact=True).click()
    return Path(download.value.path()).read_bytes()


def layout_of(page):
    layout = io.BytesIO(saved(page, "Save the layout"))
    return pd.read_csv(layout, dtype=str, index_col=0).dropna(how="all").fillna("")


def six_wells():
    wells = [row + column for row in "AB" for column in "123"]
    data = fitkit.datasets.load("plate_simulated")
    return data.pivot(index="time", columns="well", values="value")[wells][::4].to_csv(sep="\t")


def test_from_an_export_to_a_verdict_that_the_command_repeats(page, export, run_here):
    page.evaluate(_DROP, {"run.csv": export.decode()})
    expect(page.locator("#facts")).to_contain_text("none yet")
    go_on(page)
    truth = pd.read_csv(fitkit.datasets.path("plate_simulated", layout=True), index_col=0).stack()
    for strain in ("WT", "mutB", "blank"):
        wells = [row + column for row, column in truth.index[truth == strain]][:5]
        for name in wells:
            well(page, name).click(modifiers=[] if name == wells[0] else ["ControlOrMeta"])
        if strain == "blank":
            page.get_by_role("button", name="Mark as blank").click()
        else:
            page.keyboard.type(f"{strain}\n")
    go_on(page)
    expect(well(page, "A6")).to_have_attribute("aria-label", "A6: blank")
    well(page, "A7").click()
    expect(page.locator("#series-name")).to_contain_text("A7")
    expect(page.locator("#log-chart .fitted")).to_be_visible()
    page.get_by_role("button", name="Exclude").click()
    expect(well(page, "A7")).to_have_attribute("aria-label", "A7: excluded")
    expect(page.locator("#series-key")).to_contain_text("No curve")
    drag(page, page.locator("#linear-chart .handle").last, page.locator("#linear-chart"))
    expect(page.locator("#window-end")).not_to_have_value("")
    end = float(page.input_value("#window-end"))
    go_on(page)
    expect(page.locator("#figure")).to_be_visible()
    assert "lower in mutB than in WT" in page.text_content("#answer")

    pairs = pd.read_csv(io.BytesIO(saved(page, "Table of the answer")))
    estimates = pd.read_csv(io.BytesIO(saved(page, "Table of estimates")))
    assert pairs["estimate"][0] == pytest.approx(0.45 / 0.60, rel=0.1)
    assert f"{pairs['estimate'][0]:.3f}" in page.text_content("#answer")
    assert estimates["window_end"].max() <= end < 12
    assert estimates.query("strain == 'WT'")["r"].count() == 4
    Path("run.csv").write_bytes(export)
    Path("fitkit-layout.csv").write_bytes(saved(page, "Layout"))
    run_here(shlex.split(saved(page, "Command").decode()))
    assert_frame_equal(pd.read_csv("fitkit-report/pairs.csv"), pairs)
    assert_frame_equal(pd.read_csv("fitkit-report/summary.csv"), estimates)


def test_painting_undoing_and_reloading(page):
    page.evaluate(_PASTE, six_wells())
    go_on(page)
    drag(page, well(page, "A1"), well(page, "B3"))
    page.get_by_text("Dilution series").click()
    page.get_by_label("Top dose").fill("2,5 µM")
    page.get_by_role("button", name="Fill in the doses").click()
    page.get_by_text("Number the replicates").click()
    page.get_by_role("button", name="One to a row").click()
    page.get_by_role("rowheader", name="B").click()
    page.get_by_label("strain", exact=True).fill("first")
    # What was typed belongs to the row, though the click has already chosen the column.
    page.get_by_role("columnheader", name="3").click()
    page.keyboard.press("Delete")
    expect(well(page, "A3")).to_have_attribute("aria-label", "A3")
    page.keyboard.press("ControlOrMeta+z")
    for key in ("ArrowLeft", "Shift+ArrowLeft", "Enter", "x", "Enter"):
        page.keyboard.press(key)
    well(page, "B2").click()
    page.evaluate(_PASTE, "p\tq\toff the plate\r\n")
    expect(page.locator("#label-legend")).to_contain_text("q")
    page.reload()
    assert layout_of(page).to_dict("list") == {
        "strain": ["x", "x", "", "first", "p", "q"],
        "dose": ["2.5 µM", "1.25 µM", "0 µM"] * 2,
        "replicate": [*"111222"],
    }


def test_a_table_takes_a_dilution_series_down_its_rows(page):
    page.evaluate(_PASTE, "time\tx\ty\tz\n0\t1\t1\t1\n1\t2\t3\t4\n2\t4\t9\t16\n")
    go_on(page)
    drag(page, well(page, "x"), well(page, "z"))
    page.get_by_text("Dilution series", exact=True).click()
    page.get_by_label("Top dose").fill("8")
    page.get_by_role("button", name="Fill in the doses").click()
    assert layout_of(page)["dose"].to_dict() == {"x": "8", "y": "4", "z": "0"}


def test_labels_and_file_names_stay_text(page):
    layout = f"well,{SCRIPT}\nA1,{SCRIPT}\nA2,{SCRIPT}\nB1,b\nB2,b\n"
    page.evaluate(_DROP, {"<img src=x>.csv": six_wells(), "map.csv": layout})
    expect(page.locator("#facts")).to_contain_text(f"{SCRIPT} (from map.csv)")
    for shown in ("#label-legend", "#series-name", "#answer"):
        go_on(page)
        expect(page.locator(shown)).to_contain_text(SCRIPT)
    expect(page.locator("#figure")).to_be_visible()
    assert page.locator("body script").count() == 0
    assert page.locator("main img").count() == 1


def test_remedies_name_the_pages_controls(page):
    said = {
        "no column; time= (--time) chooses": "no column; “Time column” chooses",
        "use unit='well' (--unit)": "use “Replicate” set to well",
        "model='monod' (--model monod)": "“With the dose” set to monod",
        "noise (--noise process)": "noise (“Noise” set to process under “Fit another way”)",
        "fixed={'bottom': None} (--fixed bottom=free)": "the command's --fixed bottom=free",
        "give series=['a', 'b'] (--series).": "give “Series column” set to a, b.",
        "give clock='h:mm' or 'm:ss' (--clock)": "give “Clock” set to h:mm or m:ss",
        "model= (--model) sets another": "“With the dose” sets another",
        "or leave out block (--block)": "or leave out “Block”",
        "a.csv, fitkit-layout.csv: too few": "a.csv: too few",
        'Try --model gompertz --window 0,5.5 (in Python, model="gompertz", window=(0.0, 5.5)).': (
            "Try “Curve” set to gompertz and “Fit from … to” set to 0,5.5 under “Fit another way”."
        ),
    }
    reword = "async (all) => all.map((await import('./wording.js')).forThePage)"
    assert page.evaluate(reword, list(said)) == list(said.values())


def test_errors_questions_and_cancelling(page, monkeypatch):
    page.evaluate(_DROP, {"run.xlsx": "PK\x03\x04 cut short"})
    expect(page.get_by_role("alert")).to_contain_text("run.xlsx")
    rows = "".join(f"0{day}/0{day}/2020,{day**2}\n" for day in range(2, 9))
    page.evaluate(_DROP, {"dates.csv": f"date,count\n01/02/2020,1\n{rows}"})
    expect(page.get_by_role("alert")).to_contain_text("could come first.In which order")
    page.get_by_role("button", name="month, day, year").click()
    expect(page.get_by_role("alert")).to_be_empty()
    expect(page.locator("#drop-next")).to_have_text("Next: check")
    page.get_by_role("link", name="2 Label").click()
    page.get_by_label("strain of count").fill("vole")

    def endless(*_, **__):
        while True:
            report_progress("Sampling", 1, 4)
            time.sleep(0.01)

    with monkeypatch.context() as patch:
        patch.setattr(fitkit, "fit", endless, raising=False)
        go_on(page)
        expect(page.locator("#progress")).to_have_attribute("value", "0.25")
        page.get_by_role("button", name="Cancel").click()
    page.get_by_role("button", name="Start again").click()
    expect(page.locator("#linear-chart .fitted")).to_be_visible()
    expect(page.locator("#series-name")).to_contain_text("vole")
