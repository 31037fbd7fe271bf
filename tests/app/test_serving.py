"""Starting, cancelling and stopping."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import matplotlib
import pytest

import fitkit
from fitkit.app.progress import Progress
from fitkit.app.serving import listening
from fitkit.core.parallel import progress_listener, report_progress


def test_it_listens_on_this_machine_alone_with_a_new_token(home):
    with listening(home) as (_, listener, first), listening(home) as (_, _, second):
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(fitkit.FitkitError, match="Leave --port out"), listening(home, port):
            pass
    tokens = {address.split("/")[3] for address in (first, second)}
    assert [len(token) for token in tokens] == [32, 32]


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_the_command_removes_its_files_when_it_ends(tmp_path, stop):
    with subprocess.Popen(
        [sys.executable, "-m", "fitkit", "app", "--no-browser"],
        env=os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            address = server.stdout.readline().split()[-1]
            assert httpx.get(address, trust_env=False, timeout=60).status_code == 200
            [folder] = tmp_path.iterdir()
            (folder / "unfinished report").touch()
            server.send_signal(getattr(signal, stop))
            assert (server.wait(60), server.stderr.read()) == (0, "")
        finally:
            server.kill()
    assert list(tmp_path.iterdir()) == []


def test_the_next_start_tidies_after_an_app_that_was_killed(tmp_path, home, monkeypatch):
    """`kill` skips all clean-up, as closing the console does on Windows."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (others := tmp_path / "fitkit-app-notes").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "fitkit", "app", "--no-browser"],
        env=os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
    ) as server:
        try:
            server.stdout.readline()
            [folder] = set(tmp_path.iterdir()) - {others}
            (folder / "unfinished report").touch()
            with listening(home):
                assert (folder / "unfinished report").exists()
        finally:
            server.kill()
    assert folder.exists()
    with listening(home):
        assert not folder.exists()
    assert list(tmp_path.iterdir()) == [others]


def test_the_time_left_follows_the_pace_of_the_outermost_count():
    now = [0.0]
    progress = Progress(lambda: now[0])

    def told_at(time, *count):
        now[0] = time
        if count:
            progress.hear(*count)
        return progress.told() and tuple(progress.told().values())

    assert told_at(0, "Fitting", 0, 10) == ("Fitting", 0, 10, None)
    assert told_at(1, "Sampling", 0, 4) == ("Sampling", 0, 4, None)
    assert told_at(3, "Sampling", 1, 4) == ("Sampling", 1, 4, 6)
    assert told_at(10, "Fitting", 2, 10) == ("Fitting", 2, 10, 40)
    assert told_at(12, "Sampling", 0, 4) == ("Fitting", 2, 10, 38)
    assert told_at(99) == ("Fitting", 2, 10, 35)
    assert told_at(100, "Fitting", 10, 10) is None


def test_mcmc_counts_its_chains_until_a_series_is_done():
    heard = []
    token = progress_listener.set(lambda *count: heard.append(count))
    try:
        fitkit.fit("yeast", method="mcmc")
        report_progress("Later work", 0, 1)
    finally:
        progress_listener.reset(token)
    assert [count[1:] for count in heard[:6]] == [(0, 2), *((n, 4) for n in range(5))]
    assert heard[-3:] == [("Fitting", 1, 2), ("Fitting", 2, 2), ("Later work", 0, 1)]


def test_running_out_of_memory_is_said_plainly(client, monkeypatch):
    def greedy(*_):
        raise MemoryError

    monkeypatch.setattr(fitkit, "fit", greedy, raising=False)
    message = client.error("fit", inputs={"example": "carlson_yeast"})
    assert message.startswith("The computer ran out of memory. Your work is kept.")


def test_long_work_tells_its_progress_and_stops_when_the_page_hangs_up(client, monkeypatch):
    stopped = threading.Event()

    def endless(*_, **__):
        try:
            while True:
                report_progress("Fitting", 3, 8)
                time.sleep(0.01)
        finally:
            stopped.set()

    monkeypatch.setattr(fitkit, "fit", endless, raising=False)
    with client.stream("POST", "do/fit", json={"inputs": {"example": "carlson_yeast"}}) as answer:
        lines = map(json.loads, answer.iter_lines())
        assert next(filter(None, (line["progress"] for line in lines))) == {
            "what": "Fitting",
            "done": 3,
            "total": 8,
            "secondsLeft": None,
        }
        assert not stopped.is_set()
    assert stopped.wait(60)


def test_a_fault_of_our_own_reaches_the_page(client, monkeypatch):
    monkeypatch.setattr(fitkit, "fit", lambda *_: 1 / 0, raising=False)
    assert "ZeroDivisionError" in client.error("fit", inputs={"example": "carlson_yeast"})


def test_two_tabs_get_their_own_figures(client):
    def figure(example):
        return client.download("svg", inputs={"example": example})

    settings, examples = dict(matplotlib.rcParams), ["yeast", "elk"]
    alone = list(map(figure, examples))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(figure, examples)) == alone
    assert alone[0] != alone[1]
    assert dict(matplotlib.rcParams) == settings
