"""A real server on 127.0.0.1, started here. No test asks anything of any other."""

import base64
import json
import threading
from contextlib import contextmanager

import httpx
import pytest

import fitkit
from fitkit.app.serving import listening
from fitkit.cli import main


@pytest.fixture(scope="module", autouse=True)
def home(tmp_path_factory):
    """In place of the user's own folder, also for any command that a test starts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FITKIT_HOME", str(folder := tmp_path_factory.mktemp("home")))
        yield folder


@contextmanager
def _serving(home):
    with listening(home) as (server, listener, address):
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="session")
def serving():
    """Starts an app on a folder, for as long as a `with` lasts."""
    return _serving


@pytest.fixture(scope="module")
def address(home):
    with _serving(home) as address:
        yield address


class Client(httpx.Client):
    """Asks as the page does."""

    def upload(self, name, content):
        return self.post("upload", params={"name": name}, content=content).json()["result"]

    def inputs(self, files, **options):
        return {"files": [self.upload(*file) for file in files.items()], "options": options}

    def outcome(self, action, **request):
        return json.loads(self.post(f"do/{action}", json=request).text.splitlines()[-1])

    def result(self, action, **request):
        outcome = self.outcome(action, **request)
        assert "result" in outcome, outcome
        return outcome["result"]

    def error(self, action, **request):
        return self.outcome(action, **request)["error"]["message"]

    def download(self, what, **request):
        return base64.b64decode(self.result("download", what=what, **request)["base64"])


@pytest.fixture(scope="module")
def client(address):
    with Client(base_url=address, trust_env=False, timeout=120) as client:
        yield client


@pytest.fixture(scope="module")
def export():
    """The bundled simulated plate, without its layout."""
    return fitkit.datasets.path("plate_simulated").read_bytes()


@pytest.fixture
def run_here(tmp_path, monkeypatch):
    """Runs the command in the test's own folder. Reports go without their slow figures."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fitkit.report.writing.make_figures", lambda *_: [])

    def run(words):
        assert words[0] == "fitkit"
        with pytest.raises(SystemExit) as stopped:
            main(words[1:])
        assert not stopped.value.code

    return run
