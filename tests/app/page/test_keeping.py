"""Work is never lost."""

import io

import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from fitkit.app.document import FRESH

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

MAP = "well,strain\nA1,p\nA2,p\nA3,p\nB1,q\nB2,q\nB3,q\n"


def labelled_and_excluded(page, files):
    page.start(files)
    page.press("A")
    page.type("WT\n")
    page.go("check")
    page.click(page.well("B2"))
    page.press("Exclude")
    page.go("drop")


def test_what_cannot_be_read_changes_nothing(page, six_wells):
    page.start({"a.txt": six_wells, "m.csv": MAP}, "drop")
    before = page.document()
    for slip in (lambda: page.drop({"photo.jpg": bytes(range(256))}), lambda: page.paste("a\tb\n")):
        slip()
        page.shows("#problem", "Your analysis is as it was")
        page.press("Close")
    assert page.document() == before
    page.drop({"other.txt": six_wells})
    page.shows("#files", "other.txt")
    page.press("Undo")
    assert page.document() == before


def test_labels_and_exclusions_outlive_other_files(page, six_wells, tmp_path):
    labelled_and_excluded(page, {"10.10.txt": six_wells})
    (tmp_path / "b.txt").write_text(six_wells.replace("0.1", "0.11"))
    page.run("document.getElementById('picker').click = () => {}")
    page.press("Add another file")
    page.driver.find_element("id", "picker").send_keys(str(tmp_path / "b.txt"))
    page.shows("#files", "b.txt")
    page.go("check")
    page.reload()
    page.find("[data-name]", "10.10/B2: excluded")
    assert page.text("#problem") == ""
    page.go("label")
    assert page.layout()["strain"].tolist() == ["WT"] * 3 + [""] * 9
    page.go("drop")
    for name in ("b.txt", "10.10.txt"):
        page.press(f"Remove {name}")
    page.start({"10.10.txt": six_wells}, "check")
    page.find("[data-name]", "B2: excluded")
    page.go("label")
    assert page.layout()["strain"]["A1"] == "WT"


def test_labels_and_exclusions_outlive_a_change_of_sheet(page, six_wells):
    table, book = pd.read_csv(io.StringIO(six_wells), sep="\t"), io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        table.to_excel(writer, sheet_name="all", index=False)
        table.iloc[:20, :3].to_excel(writer, sheet_name="two", index=False)
    labelled_and_excluded(page, {"a.xlsx": book.getvalue()})
    page.press("two")
    page.go("label")
    page.click(page.well("A1"))
    page.type("x\n")
    page.go("drop")
    page.click(page.find("#choices button", "all"))
    page.go("label")
    assert page.layout()["strain"].tolist() == ["x", "WT", "WT", "", "", ""]
    page.go("check")
    page.find("[data-name]", "B2: excluded")


def test_a_second_map_leaves_the_other_labels(page, six_wells):
    page.start({"a.txt": six_wells, "m.csv": MAP})
    for name, row in {"medium.csv": "LB,LB,M9", "drug.csv": "tet,kan,kan"}.items():
        page.drop({name: f",1,2,3\nA,{row}\nB,{row}\n"})
        page.shows("#notice", name)
    page.drop({"fix.csv": "well,strain\nB3,r\n"})
    page.shows("#notice", "changed the strain of 1 well")
    assert page.layout().to_dict("list") == {
        "strain": [*"pppqqr"],
        "group": ["LB", "LB", "M9"] * 2,
        "group_2": ["tet", "kan", "kan"] * 2,
    }


@pytest.mark.every_browser
def test_an_analysis_outlives_the_app_and_travels_as_a_file(page, six_wells, serving, tmp_path):
    page.leave()
    with serving(tmp_path / "here") as address:
        page.open(address)
        page.start({"a.txt": six_wells, "m.csv": MAP})
        page.click(page.well("A1"))
        page.type("Δx\n")
        layout, file = page.layout(), page.saved("Save")
        page.leave()
    with serving(tmp_path / "here") as address:
        page.open(address)
        page.press("a.txt")
        page.go("label")
        assert page.layout().equals(layout)
        page.go("drop")
        page.press("Delete")
        page.press("Delete for good")
        page.until(lambda: not page.count("#recent-list li"))
        assert page.count("#understood[hidden]") == 1
        page.leave()
    with serving(tmp_path / "elsewhere") as address:
        page.open(address)
        page.start({"a.fitkit-app": file})
        assert page.layout().equals(layout)


def test_two_tabs_on_one_analysis_both_keep_their_work(page, client, six_wells):
    page.start({"tabs.txt": six_wells})
    name = page.analysis_id()
    revision = client.result("reopen", id=name)["revision"]
    client.result("keep", id=name, revision=revision, first=1, position=1, edits=[{"maps": ["x"]}])
    page.press("A")
    page.type("WT\n")
    page.reload()
    assert page.layout()["strain"]["A1"] == "WT"
    assert client.result("reopen", id=name)["edits"][1:] == [{"maps": ["x"]}]


def test_changes_that_could_not_be_kept_are_told_and_sent_again(page, six_wells, monkeypatch):
    page.start({"a.txt": six_wells})
    with monkeypatch.context() as patch:
        patch.setattr("fitkit.app.document.is_edit", lambda edit: False)
        page.press("A")
        page.type("WT\n")
        page.shows("#unkept", "Your latest changes are not kept")
    page.press("Try again")
    page.reload()
    assert page.layout()["strain"]["A1"] == "WT"


EDITS = st.one_of(
    st.builds(lambda n: {"excluded": [str(n)]}, st.integers(0, 3)),
    st.builds(lambda text: {"question": {"by": text}}, st.text("aΔ<'", max_size=2)),
    st.builds(lambda n: {"labels": [{"name": "1", "cells": [["a", str(n)]]}]}, st.integers(0, 3)),
)
STEPS = st.lists(st.one_of(EDITS, st.sampled_from(["undo", "undo", "redo"])), max_size=12)
A, B = {"excluded": ["a"]}, {"maps": ["b"]}


@settings(max_examples=3, suppress_health_check=list(HealthCheck))
@given(runs=st.lists(STEPS, min_size=2, max_size=3))
@example(runs=[[A, B, "undo"], ["redo", "undo", "undo", B], ["undo"]])
def test_the_document_is_always_its_edits_applied_afresh(page, serving, tmp_path_factory, runs):
    """The app is stopped after each run of steps, which come faster than they can be kept."""
    home, name = tmp_path_factory.mktemp("home"), None
    done, undone = [{"maps": ["start"]}], []

    def afresh():
        return FRESH | {part: value for edit in done for part, value in edit.items()}

    for steps in runs:
        taken, expected = [], []
        for step in steps:
            if step == "undo" and len(done) == 1:
                continue  # It would lead to the empty page.
            if step == "undo":
                undone.append(done.pop())
            elif step == "redo":
                done += undone[-1:]
                del undone[-1:]
            elif afresh() | step != afresh():
                done.append(step)
                undone.clear()
            taken.append(step)
            expected.append(afresh())
        with serving(home) as address:
            page.open(address)
            page.call("store", "given[0] ? m.reopen(given[0]) : m.begin(given[1])", name, done[0])
            each = "(m[step] ?? (() => m.change(step)))(), m.state"
            assert page.call("store", f"given[0].map((step) => ({each}))", taken) == expected
            page.reload()
            assert page.call("store", "m.state") == page.document() == afresh()
            name = page.call("store", "m.openId()")
