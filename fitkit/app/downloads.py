"""What the page offers to save. Each is made from the analysis, as a name and its bytes."""

import io
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import fitkit
from fitkit.app import figures, scripts
from fitkit.app.analysis import StatedAnalysis
from fitkit.app.workbench import LAYOUT_NAME, Workbench
from fitkit.core.csv_text import csv_bytes
from fitkit.core.errors import FitkitError

File = tuple[str, bytes]


def figure(kind: str, analysis: StatedAnalysis, bench: Workbench) -> File:
    with tempfile.TemporaryDirectory(dir=bench.folder) as folder:
        path = Path(folder, f"fitkit-figure.{kind}")
        fitkit.plots.save(figures.drawn(analysis, bench), path)
        return path.name, path.read_bytes()


def _numbers(analysis: StatedAnalysis, bench: Workbench) -> File:
    numbers = fitkit.plots.numbers(figures.drawn(analysis, bench))
    return "fitkit-figure-numbers.csv", csv_bytes(numbers)


def _report(analysis: StatedAnalysis, bench: Workbench) -> File:
    with _written_report(analysis, bench) as page:
        return "fitkit-report.html", page.read_bytes()


def _estimates(analysis: StatedAnalysis, bench: Workbench) -> File:
    return "fitkit-estimates.csv", csv_bytes(bench.fits(analysis).summary)


def _answer(analysis: StatedAnalysis, bench: Workbench) -> File:
    if (result := bench.answer(analysis)) is None:
        raise FitkitError("Nothing is compared yet. Choose the groups or a dose first.")
    if analysis.call == "response":
        return "fitkit-response.csv", csv_bytes(result.params)
    return "fitkit-comparison.csv", csv_bytes(result.pairs)


def _layout(analysis: StatedAnalysis, bench: Workbench) -> File:
    """With no label yet, it is a form to fill in."""
    series_list = bench.opened(analysis.inputs).series_list
    form = (("strain", ("",) * len(series_list.keys)),)
    found = series_list.layout(analysis.labels or ()) or series_list.layout(series_list.labels)
    return LAYOUT_NAME, found or series_list.layout(form, only_filled=False) or b""


def _command(analysis: StatedAnalysis, bench: Workbench) -> File:
    line = scripts.command(analysis, bench.layout(analysis) is not None)
    return "fitkit-command.txt", f"{line}\n".encode()


def _python(analysis: StatedAnalysis, bench: Workbench) -> File:
    lines = scripts.python(analysis, bench.layout(analysis) is not None)
    return "fitkit-analysis.py", f"{lines}\n".encode()


def _everything(analysis: StatedAnalysis, bench: Workbench) -> File:
    """A folder in which the command and the Python lines run as they are."""
    files = dict(make(analysis, bench) for make in (_layout, _command, _python))
    files |= {file.name: bench.uploads.open(*file).read() for file in analysis.inputs.files}
    with _written_report(analysis, bench) as page:
        files |= {f"report/{path.name}": path.read_bytes() for path in page.parent.iterdir()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return "fitkit-analysis.zip", packed.getvalue()


@contextmanager
def _written_report(analysis: StatedAnalysis, bench: Workbench) -> Iterator[Path]:
    fits, call = bench.fits(analysis), analysis.call
    result = {scripts.RESULT_KEYWORDS[call]: bench.answer(analysis)} if call else {}
    with tempfile.TemporaryDirectory(dir=bench.folder) as folder:
        yield fitkit.report(fits, Path(folder, "report"), **result)  # type: ignore[operator]


DOWNLOADS: dict[str, Callable[[StatedAnalysis, Workbench], File]] = {
    "report": _report,
    "estimates": _estimates,
    "answer": _answer,
    "png": partial(figure, "png"),
    "svg": partial(figure, "svg"),
    "pdf": partial(figure, "pdf"),
    "numbers": _numbers,
    "layout": _layout,
    "command": _command,
    "python": _python,
    "everything": _everything,
}
