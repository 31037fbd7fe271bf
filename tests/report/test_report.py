import csv
import hashlib
import html
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fitkit
import fitkit.report.writing
from fitkit.cli import main
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.fitting.result import record_of
from fitkit.plates.first_phase.wording import ADVICE
from fitkit.report import findings, page, provenance, tables
from fitkit.report.methods import methods


def section(page_file, name):
    found = re.search(rf'<section id="{name}">(.*?)</section>', page_file.read_text("utf-8"), re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", found[1])).split())


def test_the_folder_holds_the_page_tables_and_figures_and_nothing_escapes_it(page_file):
    sheets = ["summary", "params", "residuals", "pairs", "groups", "overall", "replicates"]
    figures = [
        f"{f}.{kind}"
        for f in ("comparison", "plate", "heatmap", "curves")
        for kind in ("png", "svg")
    ]
    expected = {"out", "report.html", ".fitkit-files", *figures, *(f"{t}.csv" for t in sheets)}
    assert {path.name for path in page_file.parents[1].rglob("*")} == expected


def test_the_sections_come_in_order_and_start_with_the_verdict(page_file, comparison):
    order = re.findall(r'<section id="(\w+)"', page_file.read_text("utf-8"))
    assert order == ["answer", "attention", "curves", "estimates", "methods"]
    assert section(page_file, "answer").startswith(f"The answer {comparison.sentences[0]}")
    assert comparison.methods in section(page_file, "methods")


def test_each_warning_stands_once_with_its_wells_and_remedy(page_file):
    shown, warning = section(page_file, "attention"), WARNINGS["outliers"]
    assert shown.count(warning.sentence.replace("`", "")) == 1
    assert f"{ADVICE['outliers'].replace('`', '')} 1 well: A1" in shown
    assert "huber" not in shown
    assert "Blanks take no part" not in shown


def test_without_a_comparison_the_answer_has_each_groups_median(awkward, tmp_path):
    file = tmp_path / "report.html"
    file.write_text(page.make_page(awkward, None, [], None, None), "utf-8")
    rates = awkward.summary.query("strain == '[red]'")["r"]
    assert f"[red]3{rates.median():.3f}{rates.min():.3f} to" in section(file, "answer")


@pytest.mark.parametrize("method", ["nls", "ratio"])
def test_the_methods_claim_no_blanks_that_were_not_there(awkward, method):
    data = awkward.data[awkward.data["strain"] != "blank"].replace({"strain": {"[red]": "blank"}})
    paragraph = methods(record_of(fitkit.fit(data, method=method)), None)
    assert "set aside 3 blanks that grew" in paragraph
    assert "estimated from the wells" in paragraph
    assert "subtracted" not in paragraph


def test_a_plate_on_which_nothing_grew_claims_no_curve(awkward):
    flat = awkward.data[awkward.data["strain"] == "blank"].drop(columns="strain")
    written = page.make_page(fitkit.fit(flat), None, [], None, None)
    assert "No rate is given for 3 wells" in written
    assert "was fitted to each well" not in written
    assert "On a log axis</h3>" not in written


def test_the_tables_hold_the_numbers_and_no_formula(page_file, awkward):
    summary = pd.read_csv(page_file.with_name("summary.csv"))
    assert_frame_equal(summary[["series", "r", "K"]], awkward.summary[["series", "r", "K"]])
    for table in page_file.parent.glob("*.csv"):
        rows = csv.reader(table.read_text("utf-8").splitlines())
        assert not [cell for row in rows for cell in row if cell.startswith("=")], table


def test_the_calls_that_it_quotes_repeat_the_result(awkward, comparison):
    names = {"fitkit": fitkit, "data": awkward.data}
    *calls, _ = provenance.command(record_of(awkward), comparison, None).splitlines()
    exec("\n".join(calls), names)
    assert_frame_equal(names["result"].pairs, comparison.pairs)


def test_the_command_reports_one_series_with_its_checksum(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(fitkit.datasets.path("fox"), "my foxes.csv")
    with pytest.raises(SystemExit, match="0"):
        main(["report", "my foxes.csv", "--method", "ratio", "-o", "."])
    written = Path("report.html")
    assert "r is 0.273 per year" in section(written, "answer")
    assert 'fitkit report "my foxes.csv" --method ratio -o .' in section(written, "methods")
    checksum = hashlib.sha256(Path("my foxes.csv").read_bytes()).hexdigest()
    assert checksum in section(written, "methods")
    assert Path("ratio.svg").exists()


def test_a_rerun_replaces_the_report_but_never_its_own_input(page_file, awkward, tmp_path):
    folder = shutil.copytree(page_file.parent, tmp_path / "out")
    with pytest.warns(fitkit.FitkitWarning, match="Left out 'fitted'"):
        again = fitkit.fit(fitkit.read(folder / "residuals.csv", value="value", series="series"))
    with pytest.raises(fitkit.FitkitError, match=r"residuals\.csv is an input"):
        fitkit.report(again, folder)
    assert (folder / "report.html").read_bytes() == page_file.read_bytes()
    written = fitkit.report(awkward["A7"], folder, title="One blank")
    assert "<h1>One blank</h1>" in written.read_text("utf-8")
    assert not list(folder.glob("comparison.*"))


def test_a_comparison_of_other_fits_is_refused(awkward, comparison, tmp_path):
    with pytest.raises(fitkit.FitkitError, match="other fits"):
        fitkit.report(fitkit.fit(awkward.data, blank=None), tmp_path, comparison=comparison)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            {},
            [
                "median of the matching",
                "first exponential phase",
                "floor of 0.0",
                "out 1 reading that",
            ],
            ["logistic model", "Huber", "priors"],
        ),
        (
            {"model": "logistic"},
            ["median of the matching blank", "logistic model", "In 1 well, where", "sandwich"],
            ["exponential phase", "Richards"],
        ),
        ({"blank": None, "window": None}, ["No blank was"], ["median", "first growth phase"]),
        ({"blank": None, "method": "ratio"}, ["No blank was", "regression"], ["median"]),
        ({"blank": "fit"}, ["estimated from its own readings"], ["median", "No blank"]),
        ({"blank": 0.1, "window": (None, 12)}, ["blank of 0.1", "readings up to time 12 "], []),
        ({"blank": "fit", "loss": "huber"}, ["part of the fit in 18", "Huber"], ["median"]),
        ({"interval": "wald", "level": 0.9}, ["90% intervals of r are Wald"], ["correlated"]),
        ({"model": "logistic", "interval": "wald"}, ["for r and K were Wald"], ["sandwich"]),
        ({"fixed": {"K": 1}, "model": "richards"}, ["fixed K at 1", "richards"], ["r and K"]),
    ],
)
def test_the_methods_are_true_to_what_was_run(awkward, options, said, unsaid):
    paragraph = methods(record_of(fitkit.fit(awkward.data, **options)), None)
    assert all(words in paragraph for words in said), paragraph
    assert not any(words in paragraph for words in unsaid), paragraph


def test_the_methods_count_the_readings_left_out():
    data = fitkit.read("fox")
    data.loc[[2, 3, 4], "value"] = [0, 0, float("nan")]
    lognormal, normal = (record_of(fitkit.fit(data, noise=n)) for n in ("lognormal", "normal"))
    assert "left out 2 readings of zero or less" in methods(lognormal, None)
    assert "left out" not in methods(normal, None)


@pytest.mark.parametrize(
    ("options", "said"), [({}, True), ({"interval": "wald"}, False), ({"blank": "fit"}, False)]
)
def test_the_methods_say_when_intervals_allow_for_the_blanks(options, said):
    data = fitkit.read("plate_simulated")
    blanks = data.loc[data["strain"] == "blank", "series"].unique()[:4]
    data = data[data["series"].isin(blanks) | (data["strain"] == "WT")].copy()
    data["value"] += (
        data["series"].map(dict(zip(blanks, [-4, -1, 1, 4], strict=True))).fillna(0) / 1e3
    )
    paragraph = methods(record_of(fitkit.fit(data, model="logistic", **options)), None)
    assert ("scatter among the blanks" in paragraph) == said


def test_a_rate_that_is_open_at_both_ends_is_not_quoted():
    *_, sentence = findings.answer(record_of(fitkit.fit("elk")), None)
    assert "does not determine the growth rate" in sentence
    assert not re.search(r"\d", sentence)


def test_an_open_capacity_is_not_quoted():
    data = pd.DataFrame({"time": range(7), "count": [1, 2.1, 3.9, 8.2, 16, 33, 66]})
    (sentence,) = findings.answer(record_of(fitkit.fit(data)), None)
    assert "no upper limit on the carrying capacity" in sentence
    assert not re.search(r"capacity K is \d", sentence)


def test_a_screen_lists_its_first_series_and_says_so(awkward, monkeypatch):
    monkeypatch.setattr(page, "_MOST_SERIES", 5)
    written = page.make_page(awkward, None, [], None, None)
    assert written.count("<tr data-series") == 5
    assert "all 21 series" in written
    assert max(map(int, re.findall(r'data-series="(\d+)"', written))) == 4


def test_the_384_well_page_is_small(reference_data):
    fits = fitkit.fit(reference_data / "plates" / "gen5_384_wells_60h.xlsx")
    assert len(fits) == 384
    assert len(page.make_page(fits, None, [], None, None).encode()) < 10e6


def test_the_labels_that_were_compared_stand_before_the_estimates(awkward):
    data = awkward.data.assign(person="a", top=awkward.data["well"].str[0].map("A".__eq__))
    fits = fitkit.fit(data[["series", "time", "value", "well", "person", "strain", "top"]])
    comparison = fitkit.compare(fits, "strain", within="top")
    columns = tables.of_series(record_of(fits), len(fits), comparison)["columns"]
    assert [column["name"] for column in columns[:4]] == ["series", "strain", "top", "status"]
