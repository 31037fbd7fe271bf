"""What differs on Windows and macOS, and beside Excel, as far as any system can show it."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import matplotlib.style
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import fitkit
from fitkit.cli import workers
from fitkit.core import output, shell
from fitkit.plots.saving import render

OLD = {"a.csv": b"1", "b.csv": b"1", "c.csv": b"1", "stale.csv": b"1"}
NEW = {"a.csv": b"2", "added.csv": b"2", "b.csv": b"2", "c.csv": b"2"}


@pytest.fixture(scope="module")
def fits():
    counts = [2, 4, 9, 17, 30, 41, 47, 49, 50]
    return fitkit.fit(pd.DataFrame({"series": "ΔrpoS 5µM", "time": range(9), "value": counts}))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def refuse(patch, is_refused):
    """As Windows does: a file that is open can be read, but not replaced, renamed or removed."""
    for real in (os.replace, os.unlink):

        def guarded(*paths, real=real):
            if any(is_refused(Path(path)) for path in paths):
                raise PermissionError(13, "Access is denied")
            real(*paths)

        patch.setattr(os, real.__name__, guarded)


@pytest.mark.parametrize("locked", [*OLD, ".fitkit-files"])
def test_a_file_open_in_excel_is_named_and_nothing_changes(tmp_path, locked):
    output.write_folder(tmp_path, OLD)
    before = contents(tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        refuse(patch, lambda path: path.name == locked)
        with pytest.raises(fitkit.FitkitError, match=f"{locked}: .* open in Excel"):
            output.write_folder(tmp_path, NEW)
    assert contents(tmp_path) == before
    output.write_folder(tmp_path, NEW)
    assert contents(tmp_path).items() > NEW.items()


@pytest.mark.parametrize("allowed", range(7))
def test_a_run_that_cannot_even_go_back_blocks_no_later_one(tmp_path, allowed):
    output.write_folder(tmp_path, OLD)
    changes = []

    def too_many(path):
        if path.name not in (*OLD, *NEW, ".fitkit-files"):
            return False
        changes.append(path)
        return len(changes) > allowed

    with pytest.MonkeyPatch.context() as patch:
        refuse(patch, too_many)
        with pytest.raises(fitkit.FitkitError):
            output.write_folder(tmp_path, NEW)
    output.write_folder(tmp_path, NEW)
    assert set(contents(tmp_path)) == {*NEW, ".fitkit-files"}


def test_a_wildcard_finds_files_that_macos_named_and_the_layout_fits_them(tmp_path):
    for name in ("été 1", "été 2"):
        file = tmp_path / unicodedata.normalize("NFD", f"{name}.csv")
        file.write_text("Time,A1,A2\n0,0.1,0.1\n1,0.2,0.3\n2,0.4,0.5\n")
    layout = "plate,well,strain\nété 1,A1,a\nété 1,A2,b\nété 2,A1,c\nété 2,A2,d\n"
    (tmp_path / "map.txt").write_text(unicodedata.normalize("NFC", layout), "utf-8")
    data = fitkit.read(tmp_path / "*.csv", layout=tmp_path / "map.txt")
    assert list(data.drop_duplicates("series")["strain"]) == list("abcd")


def test_a_report_has_marked_csv_files_and_ignores_a_dark_style(fits, tmp_path):
    fitkit.report(fits, tmp_path / "light")
    with matplotlib.style.context("dark_background"):
        fitkit.report(fits, tmp_path / "dark")
        assert matplotlib.rcParams["text.color"] == "white"
    files = contents(tmp_path / "light")
    assert contents(tmp_path / "dark") == files
    assert {files[name][:3] for name in files if name.endswith(".csv")} == {b"\xef\xbb\xbf"}
    assert list(pd.read_csv(tmp_path / "light/summary.csv")["series"]) == list(fits)


@pytest.mark.parametrize("plot", [fitkit.plots.draw, fitkit.plots.plot_cobweb])
def test_a_figure_that_the_user_saves_is_the_same_under_a_dark_style(fits, tmp_path, plot):
    plot(fits).savefig(tmp_path / "light.png")
    with matplotlib.style.context("dark_background"):
        plot(fits).savefig(tmp_path / "dark.png")
    assert (tmp_path / "dark.png").read_bytes() == (tmp_path / "light.png").read_bytes()


def test_readings_are_light_on_the_users_own_dark_axes(fits):
    with matplotlib.style.context("dark_background"):
        ax = Figure().add_subplot()
        fits.plot(ax=ax)
    assert min(to_rgb(ax.lines[0].get_color())) > 0.8
    assert ax.get_legend().get_texts()[0].get_color() == "white"


def test_threads_draw_what_one_draws_and_leave_the_settings(fits):
    def draw(_):
        return render(fits.plot(log=True), "svg")

    with matplotlib.style.context("dark_background"):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(2) as pool:
            drawn = set(pool.map(draw, range(2)))
        assert matplotlib.rcParams == before
    assert drawn == {draw(0)}


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("--time-unit", "--time-unit"),
        ("K=1.2", "K=1.2"),
        ("-0.2", "-0.2"),
        ("my run.xlsx", '"my run.xlsx"'),
        ("Bob's", '"Bob\'s"'),
        ("r=norm(0.5, 0.1)", '"r=norm(0.5, 0.1)"'),
        ("0,10", '"0,10"'),
        ("@a;b&c", '"@a;b&c"'),
        (r"C:\My data\run.csv", r'"C:\My data\run.csv"'),
    ],
)
def test_words_are_quoted_as_all_shells_take_them(word, typed):
    assert shell.quoted(word) == typed


def test_what_no_common_form_holds_is_quoted_for_windows():
    words = ["$x's", "out\\", "my out\\", r"\\server\run.csv", "5% salt"]
    typed = ["'$x''s'", "out\\", '"my out\\\\"', r"\\server\run.csv", '"5% salt"']
    assert [shell._for_windows(word) for word in words] == typed


@pytest.mark.skipif(os.name != "posix" or not shutil.which("sh"), reason="needs sh")
@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.text("ab1 -=,.'\"\\$%!*()µ", max_size=6), min_size=1, max_size=5))
def test_sh_gets_the_words_back(words):
    line = shell.command_line(words)
    echoed = subprocess.run(["sh", "-c", rf"printf '%s\n' {line}"], capture_output=True, check=True)
    assert echoed.stdout.decode().splitlines() == shlex.split(line) == words


def test_the_command_does_without_joblibs_private_module(monkeypatch):
    from multiprocessing import forkserver

    started = []
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(forkserver, "set_forkserver_preload", lambda _: None)
    monkeypatch.setattr(forkserver, "ensure_running", lambda: started.append(True))
    monkeypatch.setitem(sys.modules, "joblib.externals.loky.backend.context", None)
    workers.start_early(["fit", "yeast", "--jobs", "2"])
    assert started


# The command as on macOS, with Ctrl-C pressed when a worker has begun to load its libraries.
WITHOUT_FORK_SERVER = """
import fitkit.cli
fitkit.cli.start_early = lambda arguments: None
fitkit.cli.main()
"""
SLOW_START = """
import os, signal, sys, time
if "--process-name" in sys.orig_argv:
    os.killpg(0, signal.SIGINT) if sys.orig_argv[-3].endswith("-2") else None
    time.sleep(1)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_while_workers_start_prints_no_traceback(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SLOW_START)
    path = os.pathsep.join([str(tmp_path), str(Path(fitkit.__file__).parents[1])])
    run = subprocess.run(
        [sys.executable, "-c", WITHOUT_FORK_SERVER, "fit", "yeast", "--method=mcmc", "--jobs=2"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        timeout=120,
    )
    said = [line for line in run.stderr.splitlines() if not line.startswith("Note: ")]
    assert (run.returncode, said) == (130, ["Interrupted."])
