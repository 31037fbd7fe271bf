import io
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from fitkit import FitkitError
from fitkit.core import output
from fitkit.plots import style
from fitkit.plots.saving import render, save_figure


@pytest.fixture(scope="module")
def figure():
    return style.new_figure((1, 1))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_a_figure_replaces_ours_but_not_an_edited_one(figure, tmp_path, kind):
    path = tmp_path / f"figure.{kind}"
    save_figure(figure, path)
    first = path.read_bytes()
    save_figure(figure, path)
    assert contents(tmp_path) == {path.name: first}
    edited = first[:20] + bytes([first[20] ^ 1]) + first[21:]
    path.write_bytes(edited)
    with pytest.raises(FitkitError, match="changed since"):
        save_figure(figure, path)
    assert path.read_bytes() == edited


def test_sealed_files_are_still_valid(figure):
    Image.open(io.BytesIO(output.sealed(render(figure, "png"), "png"))).verify()
    assert ElementTree.fromstring(output.sealed(render(figure, "svg"), "svg")).tag.endswith("svg")
    pdf = output.sealed(render(figure, "pdf"), "pdf")
    *_, keyword, offset, end = pdf.split()
    assert (keyword, end) == (b"startxref", b"%%EOF")
    assert pdf[int(offset) :].startswith(b"xref")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a", "b")
    archive = zipfile.ZipFile(io.BytesIO(output.sealed(packed.getvalue(), "zip")))
    assert archive.read("a") == b"b"
    assert archive.comment.startswith(b"written by fitkit")


@given(st.binary(max_size=300), st.data())
def test_any_changed_byte_breaks_the_seal(content, data):
    whole = bytearray(output.sealed(content, "text"))
    assert output._is_sealed(bytes(whole))
    whole[data.draw(st.integers(0, len(whole) - 2))] ^= data.draw(st.integers(1, 255))
    assert not output._is_sealed(bytes(whole))


def test_links_folders_and_missing_folders_are_refused(tmp_path):
    output.write_file(tmp_path / "ours", b"1", "text")
    (tmp_path / "link").symlink_to(tmp_path / "ours")
    (tmp_path / "dangling").symlink_to(tmp_path / "nothing")
    (tmp_path / "folder").mkdir()
    for name in ("link", "dangling", "folder", "no/such"):
        with pytest.raises(FitkitError):
            output.write_file(tmp_path / name, b"2", "text")
    assert (tmp_path / "link").read_bytes().startswith(b"1")
    assert not (tmp_path / "nothing").exists()


def test_a_folder_loses_our_stale_files_and_keeps_the_users(tmp_path):
    output.write_folder(tmp_path, {"a.csv": b"1", "stale.csv": b"1", "edited.csv": b"1"})
    (tmp_path / "edited.csv").write_bytes(b"mine")
    (tmp_path / "notes.txt").write_bytes(b"mine")
    output.write_folder(tmp_path, {"a.csv": b"2"})
    left = contents(tmp_path)
    del left[".fitkit-files"]
    assert left == {"a.csv": b"2", "edited.csv": b"mine", "notes.txt": b"mine"}


def test_one_foreign_file_stops_the_whole_folder(tmp_path):
    (tmp_path / "b.csv").write_bytes(b"mine")
    with pytest.raises(FitkitError, match=r"b\.csv exists"):
        output.write_folder(tmp_path, {"a.csv": b"1", "b.csv": b"1"})
    assert contents(tmp_path) == {"b.csv": b"mine"}


@pytest.mark.parametrize("fault", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_fault_while_writing_changes_nothing(tmp_path, monkeypatch, fault):
    output.write_folder(tmp_path, {"a": b"1", "b": b"1"})
    before, real, written = contents(tmp_path), Path.open, []

    def open_once(path, mode="r", *rest, **options):
        if "x" in mode:
            written.append(path)
            if len(written) % 2 == 0:
                raise fault
        return real(path, mode, *rest, **options)

    monkeypatch.setattr(Path, "open", open_once)
    for folder in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises((FitkitError, KeyboardInterrupt)):
            output.write_folder(folder, {"a": b"2", "b": b"2"})
    assert contents(tmp_path) == before
