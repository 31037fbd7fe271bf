"""Figures as files."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fitkit.core.output import image_kind, write_file
from fitkit.plots.settings import own_settings

# Without dates and random ids, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
# Journals refuse matplotlib's default Type 3 fonts.
_WHILE_SAVING: Any = {"svg.hashsalt": "fitkit", "pdf.fonttype": 42}
_DPI, _MOST_PIXELS = 200, 6000


def render(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    dpi = min(_DPI, _MOST_PIXELS / max(figure.get_size_inches()))
    with own_settings(_WHILE_SAVING):
        figure.savefig(image, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return image.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    kind = image_kind(path)
    write_file(path, render(figure, kind), kind)
