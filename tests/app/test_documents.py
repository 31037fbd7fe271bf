"""The shelf, and the saved analysis."""

import base64
import io
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitkit.app import document
from fitkit.app.shelf import Shelf, users_folder

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

#: Saved by the app of 0.3.0 from simulated wells. Never write it again.
VERSION_1 = Path(__file__).parents[1] / "saved" / "v1_simulated.fitkit-app"
EDITS = st.dictionaries(st.sampled_from(["maps", "excluded"]), st.lists(st.text(max_size=2)))


def no_content(file):
    return None


def test_tests_keep_out_of_the_users_folder(home):
    assert users_folder() == home


@given(st.lists(st.one_of(EDITS, st.sampled_from(["undo", "redo", "restart"])), max_size=30))
def test_the_shelf_gives_the_same_edits_applied_afresh(tmp_path_factory, steps):
    home = tmp_path_factory.mktemp("shelf")
    shelf, edits, position = Shelf(home), [{}], 0
    revision = shelf.keep("a", 0, 0, edits, 0, no_content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fitkit.app.shelf._MOST_UNDONE", 2)
        for step in steps:
            if step == "restart":
                shelf.close()
                shelf = Shelf(home)
            elif isinstance(step, dict):
                position += 1
                edits[position:] = [step]
                revision = shelf.keep("a", revision, position, [step], position, no_content)
            else:
                position = min(max(position + (1 if step == "redo" else -1), 0), len(edits) - 1)
                revision = shelf.keep("a", revision, len(edits), [], position, no_content)
            kept, afresh = shelf.history("a"), dict(document.FRESH)
            for edit in edits[: position + 1]:
                afresh.update(edit)
            assert document.applied(kept["edits"][: position - kept["first"] + 1]) == afresh
            assert kept["edits"][1:] == edits[kept["first"] + 1 :]
    shelf.close()


def test_deleting_leaves_no_copy_but_spares_other_analyses(tmp_path):
    secret = b"unpublished readings " * 999
    edit = {"inputs": {"files": [{"id": "f", "name": "a.csv"}], "options": {}}}
    with closing(Shelf(tmp_path)) as shelf:
        for name in "ab":
            shelf.keep(name, 0, 0, [edit], 0, lambda file: secret)
        shelf.delete("a")
        assert (shelf.content("f"), [one["id"] for one in shelf.recent()]) == (secret, ["b"])
        shelf.delete("b")
    assert not any(b"unpublished" in path.read_bytes() for path in tmp_path.iterdir())


@pytest.mark.parametrize("fault", ["no folder", "damaged", "later release"])
def test_a_shelf_that_cannot_be_used_is_left_alone_and_named(tmp_path, fault):
    path = tmp_path / "analyses.sqlite"
    if fault == "later release":
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA user_version = 2")
    else:
        path.write_bytes(b"something else" * 99)
    before = path.read_bytes()
    with closing(Shelf(path if fault == "no folder" else tmp_path)) as shelf:
        assert str(path) in shelf.fault
        assert shelf.keep("a", 0, 0, [{}], 0, no_content) == 1
    assert path.read_bytes() == before


def opened(client, content, name="copy"):
    return client.outcome("identify", inputs=client.inputs({name: content}))


def test_an_analysis_of_version_1_opens_whole(client):
    [found] = opened(client, VERSION_1.read_bytes())["result"]
    analysis = found["document"]
    ids = client.result("read", inputs=analysis["inputs"])["ids"]
    [strains] = analysis["labels"]
    assert [dict(strains["cells"])[series] for series in ids] == ["WT"] * 3 + ["Δx"] * 3
    assert analysis["excluded"] == [ids[4]]
    assert analysis["inputs"]["options"] == {"time_unit": "h"}
    assert analysis["fit"] == {"model": "logistic", "blank": "none", "window": [None, 20]}
    assert analysis["question"] == {"by": "strain", "control": "WT"}
    assert (analysis["maps"], analysis["figure"]) == (["map.csv"], {"size": "column"})
    table = client.download("estimates", inputs=analysis["inputs"], fit=analysis["fit"])
    rates = pd.read_csv(io.BytesIO(table))["r"].tolist()
    assert rates == pytest.approx([0.6] * 3 + [0.4] * 3, rel=0.03)
    again = base64.b64decode(client.result("save", document=analysis)["base64"])
    assert opened(client, again)["result"] == [found]


def altered(change=None, file=None):
    content = io.BytesIO()
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(content, "w") as new:
        main, readings = old.namelist()
        stated = json.loads(old.read(main))
        if change:
            change(stated)
        new.writestr(main, json.dumps(stated))
        new.writestr(readings, file or old.read(readings))
    return content.getvalue()


@pytest.mark.parametrize(
    "damage",
    [
        lambda: VERSION_1.read_bytes()[:400],
        lambda: altered(file=b"other readings"),
        lambda: altered(lambda main: main.pop("version")),
        lambda: altered(lambda main: main["document"].update(labels=[{"name": 1}])),
        lambda: altered(lambda main: main["document"]["fit"].update(window=[float("nan"), 1])),
        lambda: altered(lambda main: main["document"]["inputs"]["files"][0].update(name="../a")),
    ],
)
def test_a_damaged_analysis_is_refused(client, damage):
    assert "copy: this saved analysis is damaged" in opened(client, damage())["error"]["message"]


def test_an_analysis_from_a_later_release_or_over_the_limit_says_so(client, monkeypatch):
    later = altered(lambda main: main.update(version=2, written_by="9.0"))
    assert "a later release of fitkit (9.0)" in opened(client, later)["error"]["message"]
    monkeypatch.setattr("fitkit.core.inputs.MAX_FILE_BYTES", VERSION_1.stat().st_size)
    assert "over the limit" in opened(client, VERSION_1.read_bytes())["error"]["message"]
