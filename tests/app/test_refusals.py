"""What the server refuses. Foreign names appear in headers alone."""

import json

import httpx
import pytest

import fitkit
from fitkit.app.uploads import file_name
from fitkit.loaders import limits

COUNTS = b"time,count\n0,2\n1,4\n2,9\n3,17\n4,30\n5,41\n6,47\n7,49\n8,50\n"
ROUTES = [("GET", ""), ("GET", "main.js"), ("POST", "upload"), ("POST", "do/start")]


@pytest.mark.parametrize(("method", "route"), ROUTES)
def test_a_request_needs_the_whole_token(client, address, method, route):
    root, token, _ = address.rsplit("/", 2)
    assert client.request(method, route, content="{}").status_code == 200
    for wrong in ("", token[:-1] + "/", token + "x/", token.swapcase() + "/", "é/"):
        answer = client.request(method, f"{root}/{wrong}{route}", content="{}")
        assert answer.status_code == 403
        assert "token" in answer.text and token not in answer.text


@pytest.mark.parametrize(("method", "route"), ROUTES)
def test_another_host_or_origin_is_refused(client, address, method, route):
    port = httpx.URL(address).port

    def status(**headers):
        return client.request(method, route, content="{}", headers=headers).status_code

    assert status(origin=f"http://127.0.0.1:{port}") == 200
    for host in (f"other.example:{port}", f"127.0.0.1.other.example:{port}", "127.0.0.1"):
        assert status(host=host) == 403
        assert status(origin=f"http://{host}") == 403
    for origin in ("null", f"https://127.0.0.1:{port}", f"http://127.0.0.1:{port + 1}"):
        assert status(origin=origin) == 403


def test_the_page_may_load_nothing_from_elsewhere(client):
    policy = client.get("").headers["content-security-policy"]
    sources = {word for rule in policy.split(";") for word in rule.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'", "data:"}


@pytest.mark.parametrize("name", ["..%2Froutes.py", "report/..%2Fpage.py", "%2E%2E/guard.py"])
def test_only_the_assets_are_served(client, name):
    assert client.get(name).status_code == 404


def test_a_path_that_the_page_names_is_never_read(client, tmp_path):
    path = tmp_path / "private.csv"
    path.write_bytes(COUNTS)
    named, uploaded = {"id": str(path), "name": str(path)}, client.inputs({"a.csv": COUNTS})
    assert "does not have this file" in client.error("read", inputs={"files": [named]})
    assert "cannot use" in client.error("read", inputs={"files": [str(path)]})
    assert "Unknown example" in client.error("read", inputs={"example": str(path)})
    assert "does not have" in client.error("load_layout", inputs=uploaded, layout=named)
    (model := tmp_path / "model.txt").write_text("dN/dt = secret*N")
    for setting in ("model", "equations"):
        assert "secret" not in client.error("fit", inputs=uploaded, fit={setting: str(model)})
    with_layout = uploaded | {"options": {"layout": str(path)}}
    assert "Unknown setting 'layout'" in client.error("read", inputs=with_layout)


def test_an_example_is_not_a_file_of_that_name(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fox").write_bytes(COUNTS)
    read = client.result("read", inputs={"example": "fox"})
    assert read["origin"] == fitkit.datasets.load("fox").attrs["origin"]


def test_no_code_from_the_page_is_run(client, tmp_path):
    inputs, code = {"example": "elk"}, f"open({str(tmp_path / 'ran')!r}, 'w')"
    assert "Unknown model" in client.error("fit", inputs=inputs, fit={"model": code})
    assert "Unknown setting" in client.error("fit", inputs=inputs, fit={"priors": code})
    assert "Unknown question" in client.error("answer", inputs=inputs, call="load")
    assert "Unknown action" in client.error("perform")
    assert list(tmp_path.iterdir()) == []


def test_uploads_obey_the_readers_limits(client, monkeypatch):
    monkeypatch.setattr("fitkit.core.inputs.MAX_FILE_BYTES", len(COUNTS))
    assert client.upload("a.csv", COUNTS)["name"] == "a.csv"
    # The second does not say how long it is.
    for content in (COUNTS + b"\n", iter([COUNTS, b"\n"])):
        answer = client.post("upload?name=big.csv", content=content).json()
        assert answer["error"]["message"].startswith("big.csv: the file is over the limit")
    oldest, *_ = [client.inputs({"a.csv": COUNTS[:-2] + b"%d\n" % n}) for n in range(5)]
    assert "Drop it on the page again" in client.error("read", inputs=oldest)
    monkeypatch.setattr(limits, "MAX_CELLS", 5)
    assert "over the limit" in client.error("read", inputs=client.inputs({"b.csv": COUNTS}))


@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 9, b"PK\x03\x04 cut", b"a,b\nc,d\n"])
def test_a_garbled_file_gets_the_readers_message(client, content):
    assert client.error("read", inputs=client.inputs({"run.xlsx": content})).startswith("run.xlsx")


@pytest.mark.parametrize(
    "body",
    [
        "{",
        "[]",
        '{"inputs": {"files": 1}}',
        '{"inputs": {"example": "elk"}, "fit": {"window": [NaN, 1]}}',
        '{"inputs": {"example": "elk"}, "labels": [{"name": "a", "values": ["x", "y"]}]}',
    ],
)
def test_a_garbled_request_is_refused(client, body):
    last = client.post("do/fit", content=body).text.splitlines()[-1]
    assert "cannot use" in json.loads(last)["error"]["message"]


@pytest.mark.parametrize(
    ("given", "kept"),
    [("../../a.csv", "_.._a.csv"), ("C:\\a.csv", "C__a.csv"), ("..", "data"), ("Δ 5µM.csv",) * 2],
)
def test_a_files_name_leads_to_no_other_folder(given, kept):
    assert file_name(given) == kept
