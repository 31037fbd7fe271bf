"""What only a whole process shows: imports, pipes, signals and the terminal."""

import contextlib
import os
import re
import signal
import subprocess
import sys

import pytest

import fitkit

FITKIT = [sys.executable, "-m", "fitkit"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and terminals")


def imported_by(*arguments):
    line = [sys.executable, "-X", "importtime", "-m", "fitkit", *arguments]
    run = subprocess.run(line, capture_output=True, text=True, check=True)
    return {row.rpartition("|")[2].strip() for row in run.stderr.splitlines()}


def test_help_loads_no_numerical_library():
    imported = imported_by("--help")
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "matplotlib"}


def test_a_default_fit_loads_no_slow_library():
    imported = imported_by("fit", "plate_simulated")
    slow = {"scipy", "statsmodels", "lmfit", "emcee", "joblib"}
    assert "pandas" in imported
    assert not imported & {*slow, "matplotlib", "jinja2", "rich.progress"}


def test_standard_input_is_a_source():
    counts = fitkit.datasets.path("fox").read_bytes()
    run = subprocess.run([*FITKIT, "fit", "-"], input=counts, capture_output=True, check=True)
    assert b"0.2423" in run.stdout


@posix
def test_a_closed_pipe_ends_quietly():
    line = [*FITKIT, "read", "plate_simulated", "--format", "csv"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"series,")
        process.stdout.close()
        said = process.stderr.read().decode()
    assert process.returncode == 141
    assert all(row.startswith("Note: ") for row in said.splitlines())


@posix
def test_long_work_shows_a_bar_and_ctrl_c_ends_it_cleanly(tmp_path):
    import pty

    screen, terminal = pty.openpty()
    line = [*FITKIT, "report", "plate_simulated", "--method", "mcmc", "-o", str(tmp_path / "out")]
    process = subprocess.Popen(
        line,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        # A test run in the background would hand down its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    os.close(terminal)
    shown = b""
    try:
        while "━".encode() not in shown:
            shown += os.read(screen, 4096) or pytest.fail("no progress bar")
        process.send_signal(signal.SIGINT)
        while b"Interrupted." not in shown:
            shown += os.read(screen, 4096) or pytest.fail("no last word")
        assert process.wait(60) == 130
    finally:
        process.kill()
        os.close(screen)
    assert b"Traceback" not in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l"), "the cursor stays hidden"
    assert not list(tmp_path.iterdir())


def test_two_jobs_print_what_one_prints_whatever_lies_in_the_folder(tmp_path):
    (tmp_path / "emcee.py").write_text("raise SystemExit('a file of the user was run')")
    line = [sys.executable, "-P", "-m", "fitkit", "fit", "yeast", "--method=mcmc", "--format=csv"]
    path = {"PYTHONPATH": os.path.dirname(os.path.dirname(fitkit.__file__))}
    one, two = (
        subprocess.run(
            [*line, jobs], capture_output=True, check=True, cwd=tmp_path, env=os.environ | path
        )
        for jobs in ("--jobs=1", "--jobs=2")
    )
    assert one.stdout.count(b"mcmc") == 2
    assert (two.stdout, two.stderr) == (one.stdout, one.stderr)


def test_jobs_work_where_no_socket_fits_the_temporary_folders_path(tmp_path):
    (deep := tmp_path / ("x" * 120)).mkdir()
    line = [*FITKIT, "fit", "yeast", "--method=mcmc", "--jobs=2", "--format=csv"]
    run = subprocess.run(line, capture_output=True, env=os.environ | {"TMPDIR": str(deep)})
    assert (run.returncode, run.stdout.count(b"mcmc")) == (0, 2)


@posix
def test_ctrl_c_ends_the_workers_without_a_word():
    import pty

    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*FITKIT, "fit", "plate_simulated", "--method=mcmc", "--jobs=2"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    os.close(terminal)
    shown = b""
    try:
        while not re.search(rb"[ m][1-9]\d?/\d\d", shown):
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        # The terminal closes only when the last worker has ended.
        with contextlib.suppress(OSError):
            while part := os.read(screen, 4096):
                shown += part
        assert process.wait(60) == 130
    finally:
        process.kill()
        process.stdout.close()
        os.close(screen)
    assert shown.rstrip().endswith(b"Interrupted.")
    assert b"Traceback" not in shown


@posix
def test_slow_reading_shows_progress():
    import pty

    screen, terminal = pty.openpty()
    options = {"stdin": subprocess.PIPE, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*FITKIT, "read", "-"], stdout=subprocess.PIPE, **options) as process:
        os.close(terminal)
        shown = b""
        while b"Reading" not in shown:
            shown += os.read(screen, 4096) or pytest.fail("no progress bar")
        printed, _ = process.communicate(fitkit.datasets.path("fox").read_bytes())
    os.close(screen)
    assert process.returncode == 0 and b"foxes" in printed
