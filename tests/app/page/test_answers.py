"""What is shown belongs to what is named, and advice can be followed."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.diagnostics.warning_codes import WARNINGS

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

MAP = "well,strain\nA1,WT\nA2,WT\nA3,p\nB1,p\nB2,q\nB3,q\n"


def doses(rate_at):
    """Simulated counts at eight doses, twice over."""
    rng, time = np.random.default_rng(1), np.arange(9.0)
    rows = [
        (dose, rep, t, 100 * np.exp(rate * t + rng.normal(0, 0.005)))
        for dose in (0, 1, 2, 4, 8, 16, 32, 64)
        for rep in (1, 2)
        for rate in [rate_at(dose) * rng.normal(1, 0.01)]
        for t in time
    ]
    return pd.DataFrame(rows, columns=["dose", "rep", "time", "count"]).to_csv(index=False)


def test_after_a_refused_fit_a_well_shows_its_own_readings(page):
    table = "time,few,many\n" + "".join(f"{t},{2**t if t < 5 else ''},{1.5**t}\n" for t in range(9))
    page.start({"a.csv": table}, "check")
    page.fill("#window-end", "0.5\n")
    page.shows("#problem", "too few")
    assert page.count("#linear-chart .fitted") == 0
    for name, readings in {"many": 9, "few": 5}.items():
        page.click(page.well(name))
        page.shows("#series-name", name)
        page.until(lambda: not page.count(".card.other"))
        assert page.count("#linear-chart circle") == readings
        assert page.text("#series-facts") == ""


def test_the_last_series_cannot_be_excluded(page, six_wells):
    page.click(page.find("[data-key=elk]"))
    page.go("check")
    page.click(page.well("count"))
    page.keys("BACKSPACE")
    assert page.document()["excluded"] == []
    page.start({"a.txt": six_wells}, "drop")
    page.shows("#files", "a.txt")
    page.go("check")
    page.press("all")
    page.keys("DELETE")
    page.shows("#problem", "nothing to fit")
    assert page.document()["excluded"] == []


def test_the_control_does_not_change_without_a_word(page, six_wells):
    page.start({"a.txt": six_wells, "m.csv": MAP}, "check")
    page.drag(page.well("A1"), page.well("A2"))
    page.press("Exclude 2 wells")
    page.go("compare")
    page.shows("#problem", "Every well of the control, WT, is excluded")
    assert page.value("select[aria-label=Control]") == "WT"
    page.press("Put them back")
    page.shows("#command", "--control WT")


def test_advice_on_a_dose_answer_is_tried_and_keeps_the_dose(page):
    page.start({"a.csv": doses(lambda dose: 0.2 + 0.3 / (1 + (dose / 4) ** 2))})
    page.call("store", "m.changeFit(given[0])", {"model": "exponential", "noise": "lognormal"})
    page.go("compare")
    assert [page.value(f"select[aria-label={t}]") for t in ("Groups", "Replicate")] == ["", "rep"]
    page.shows("#advice", "lowest level “free”")
    assert "hormesis" not in page.text("#advice") + page.text("#answer-warnings")
    page.press("Ask it that way")
    params = pd.read_csv(io.BytesIO(page.saved("Table of the answer"))).set_index("param")
    assert params["estimate"]["bottom"] == pytest.approx(0.2, rel=0.03)
    assert page.text("#advice") == ""
    page.choose("Replicate", "dose")
    assert re.search("--response dose.* --unit dose --fixed bottom=free", page.text("#command"))


def test_tetracycline_gets_its_ec50_and_its_doubts(page, reference_data):
    page.start({"t.csv": (reference_data / "plates/long_tetracycline.csv").read_bytes()}, "compare")
    for replicate in ("replicate", "conc"):
        page.choose("Replicate", replicate)
        ec50 = re.search(r"In T, the EC50 for r is ([\d.]+)", page.text("#answer"))
        assert 31 < float(ec50[1]) < 62
        assert re.search(r"check for \d+ of the 72 series", page.text("#outcome"))
    assert "--" not in page.text("#answer-warnings") + page.text("#answer-notes")


def test_remedies_name_the_pages_controls(page):
    said = {
        "no column; time= (--time) chooses": "no column; “Time column” chooses",
        "use unit='well' (--unit)": "use “Replicate” set to well",
        "model='monod' (--model monod)": "“With the dose” set to monod",
        "noise (--noise process)": "noise (“Noise” set to process under “Fit another way”)",
        "Few. Test more, or use margin= (--margin).": "Few. Test more.",
        "fixed={'bottom': None} (--fixed bottom=free)": "“Lowest level” set to free",
        "Odd. Check with test='welch' (--test welch). Look.": "Odd. Look.",
        "For a rate, use fitkit trend. For a risk, use fitkit forecast.": (
            "For a rate, see the trend in step 4."
        ),
        "give a lower --floor.": "give a lower “Floor”.",
        "give series=['a', 'b'] (--series).": "give “Series column” set to a, b.",
        "give clock='h:mm' or 'm:ss' (--clock)": "give “Clock” set to h:mm or m:ss",
        "model= (--model) sets another": "“With the dose” sets another",
        "or leave out block (--block)": "or leave out “Block”",
        "a.csv, fitkit-layout.csv: too few": "a.csv: too few",
        'Try --model gompertz --window 0,5.5 (in Python, model="gompertz", window=(0.0, 5.5)).': (
            "Try “Curve” set to gompertz and “Fit from … to” set to 0,5.5 under “Fit another way”."
        ),
    }
    reword = "given[0].map((text) => m.forThePage(text))"
    assert page.call("wording", reword, list(said)) == list(said.values())
    every = page.call("wording", reword, [warning.remedy for warning in WARNINGS.values()])
    assert [text for text in every if re.search(r"--[a-z]|\0|fits\.", text)] == []


def test_field_counts_go_from_a_doubtful_fit_to_a_sound_one(page):
    page.click(page.find("[data-key=elk]"))
    page.go("check")
    page.press("Fit that way")
    page.shows("#series-name", "ok")
    assert page.text("#remedy") == ""
    expected = fitkit.fit("elk", model="ricker", noise="process").summary["r"][0]
    assert f"{expected:.3f}" in page.text("#series-facts")
