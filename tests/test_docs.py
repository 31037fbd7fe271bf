"""The examples in the manual and the notebooks run, and the manual lists what the code has."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import fitkit
from fitkit.diagnostics.warning_codes import WARNINGS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def run_command(line):
    arguments = shlex.split(line, comments=True)
    target = arguments[arguments.index(">") + 1] if ">" in arguments else None
    arguments = arguments[: arguments.index(">")] if target else arguments
    done = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    if target:
        Path(target).write_text(done.stdout)
    return done


@pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run(page):
    names = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in re.findall(r"^\$ (fitkit .*)", code.replace("\\\n", " "), re.MULTILINE):
            run_command(line)


def test_the_readme_shows_the_real_output():
    readme = (ROOT / "README.md").read_text()
    command, shown = re.search(
        r"&& python -m (fitkit .*)\n(?s:.*?)```text\n([^`]*)```", readme
    ).groups()
    done = run_command(command)
    assert (done.stdout.strip(), done.stderr) == (shown.strip(), "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_lists_every_warning_name_and_page():
    warnings, api = ((ROOT / "docs" / name).read_text() for name in ("warnings.md", "api.md"))
    assert set(re.findall(r"^\| `(\w+)`", warnings, re.MULTILINE)) >= set(WARNINGS)
    assert [name for name in fitkit.__all__ if name not in api] == []
    assert [page.name for page in PAGES[1:] if page.name not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_run_and_are_stored_with_their_outputs(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = [bool(cell.get("outputs")) for cell in notebook.cells]
    NotebookClient(notebook, timeout=300).execute()
    assert any(stored)
    assert [bool(cell.get("outputs")) for cell in notebook.cells] == stored
