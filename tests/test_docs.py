"""The examples in the manual and the notebooks run, and the manual lists what the code has."""

import os
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import fitkit
from fitkit.cli import main
from fitkit.diagnostics.warning_codes import WARNINGS
from fitkit.fitting.result import record_of
from fitkit.report.methods import methods

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
#: A command, and the lines of its output that stand under it.
COMMAND = re.compile(r"^\$ (fitkit .*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def run_command(line, capsys):
    """In this process, since loading the libraries takes longer than most commands."""
    arguments = shlex.split(line, comments=True)[1:]
    target = arguments[arguments.index(">") + 1] if ">" in arguments else None
    arguments = arguments[: arguments.index(">")] if target else arguments
    capsys.readouterr()
    with pytest.raises(SystemExit) as end:
        main(arguments)
    printed = capsys.readouterr()
    assert not end.value.code, f"{line}\n{printed.err}"
    if target:
        Path(target).write_text(printed.out, "utf-8")
    return printed


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run_and_print_what_is_shown(page, capsys):
    names = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line, shown in COMMAND.findall(code.replace("\\\n", " ")):
            printed = squeezed(" ".join(run_command(line, capsys)))
            assert [row for row in shown.splitlines() if squeezed(row) not in printed] == []


def test_the_tutorial_quotes_the_real_methods():
    fits = fitkit.fit("plate_simulated")
    paragraph = methods(record_of(fits), fitkit.compare(fits, by="strain", control="WT"))
    lines = re.findall(r"^> (.*)", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.MULTILINE)
    quoted = [part.strip() for part in " ".join(lines).split("…")]
    assert any(quoted)
    assert [part for part in quoted if part not in paragraph] == []


def test_the_readme_shows_the_real_output(capsys):
    readme = (ROOT / "README.md").read_text("utf-8")
    command = re.search(r"python -m (fitkit .*)\n", readme)[1]
    shown = re.search(r"```text\n([^`]*)```", readme)[1]
    assert run_command(command, capsys).out.startswith(shown)
    assert Path("curves.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    targets = [(page.parent / name if name else page, heading) for name, heading in links]
    assert [path.name for path, _ in targets if not path.exists()] == []
    assert [(path.name, h) for path, h in targets if h and h not in headings_of(path)] == []


def headings_of(page):
    """As GitHub names them in a link."""
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_manual_lists_every_warning_name_and_page():
    warnings, api = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("warnings.md", "api.md")
    )
    assert set(re.findall(r"^\| `(\w+)`", warnings, re.MULTILINE)) >= set(WARNINGS)
    assert [name for name in fitkit.__all__ if name not in api] == []
    assert [page.name for page in PAGES[1:] if page.name not in PAGES[0].read_text("utf-8")] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_run_and_are_stored_with_their_outputs(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = [bool(cell.get("outputs")) for cell in notebook.cells]
    NotebookClient(notebook, timeout=300).execute()
    assert any(stored)
    assert [bool(cell.get("outputs")) for cell in notebook.cells] == stored
