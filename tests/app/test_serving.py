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
from fitkit.app.serving import listening
from fitkit.core.parallel import report_progress


def test_it_listens_on_this_machine_alone_with_a_new_token():
    with listening() as (_, listener, first), listening() as (_, _, second):
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(fitkit.FitkitError, match="Leave --port out"), listening(port):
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
            [folder] = tmp_path.rglob("*")
            (folder / "unfinished report").touch()
            server.send_signal(getattr(signal, stop))
            assert (server.wait(60), server.stderr.read()) == (0, "")
        finally:
            server.kill()
    assert list(tmp_path.iterdir()) == []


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
        assert next(filter(None, (line["progress"] for line in lines))) == ["Fitting", 3, 8]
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
