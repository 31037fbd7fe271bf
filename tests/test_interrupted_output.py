"""A folder holds one whole report, or says that it does not and is put right by the next run."""

import subprocess
import sys
import threading

import pytest

import fitkit
from fitkit.core import folder_lock, output

OLD = {"page": b"old", "a.csv": b"old", "stale.csv": b"old"}
NEW = {"page": b"new", "a.csv": b"new", "b.csv": b"new"}
KILLED = f"""
import os, sys
from pathlib import Path
from fitkit.core import output
replace, left = output._replace, int(sys.argv[2])
def dying(*paths):
    global left
    if not left:
        os._exit(9)
    left -= 1
    replace(*paths)
output._replace = dying
output.write_folder(Path(sys.argv[1]), {NEW}, (), {{"page": b"unfinished"}})
"""


def shown(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name[0] != "."}


def hidden(folder):
    return [path.name for path in folder.glob(".*")]


@pytest.mark.parametrize("changes", range(7))
def test_a_killed_run_leaves_nothing_that_passes_for_whole(tmp_path, changes):
    output.write_folder(tmp_path, OLD)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(changes)]).returncode == 9
    assert shown(tmp_path) in (OLD, NEW) or shown(tmp_path)["page"] == b"unfinished"
    assert len(hidden(tmp_path)) > 2
    output.write_folder(tmp_path, {"page": b"third"})
    assert (shown(tmp_path), hidden(tmp_path)) == ({"page": b"third"}, [".fitkit-files"])


def test_a_reports_page_says_so_while_its_files_change(tmp_path, monkeypatch):
    replace, pages = output._replace, []

    def watched(path, by):
        if path.suffix == ".csv":
            pages.append((tmp_path / "report.html").read_text("utf-8"))
        replace(path, by)

    monkeypatch.setattr(output, "_replace", watched)
    page = fitkit.report(fitkit.fit("carlson_yeast"), tmp_path)
    assert {"Unfinished report" in text for text in pages} == {True}
    assert "Unfinished report" not in page.read_text("utf-8")


def test_runs_into_one_folder_take_turns(tmp_path):
    faults = []

    def write(mark):
        files = {f"{number}.csv": mark for number in range(10)} | {mark.decode(): mark}
        try:
            for _ in range(10):
                output.write_folder(tmp_path / "out", files)
                with folder_lock.locked(tmp_path / "out"):
                    found = shown(tmp_path / "out")
                assert (len(found), len(set(found.values()))) == (11, 1)
        except Exception as error:
            faults.append(error)

    runs = [threading.Thread(target=write, args=(mark,)) for mark in (b"a", b"b", b"c")]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    assert (faults, hidden(tmp_path / "out")) == ([], [".fitkit-files"])


def test_a_folder_that_stays_busy_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_lock, "_PATIENCE", 0.05)
    with folder_lock.locked(tmp_path), pytest.raises(fitkit.FitkitError, match="Another run"):
        output.write_folder(tmp_path, NEW)
    assert not list(tmp_path.iterdir())


def test_a_drive_without_locks_can_still_be_written(tmp_path, monkeypatch):
    def unsupported(_):
        raise OSError(37, "No locks available")

    monkeypatch.setattr(folder_lock, "_lock", unsupported)
    output.write_folder(tmp_path, NEW)
    assert shown(tmp_path) == NEW
