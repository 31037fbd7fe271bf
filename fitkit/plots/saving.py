"""Figures as files."""

import hashlib
import io
import os
import secrets
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fitkit.core.csv_text import csv_bytes
from fitkit.core.errors import FitkitError
from fitkit.core.output import check_target, image_kind, write_file
from fitkit.plots.drawn_numbers import numbers_of
from fitkit.plots.settings import own_settings

# Without dates and random ids, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
#: Where a figure holds the checksum of its table of numbers, which has no room for a seal itself.
_NOTE = {"png": "Description", "svg": "Description", "pdf": "Subject"}
#: Journals ask for 600 dots an inch, and a figure of their size can afford them.
_DPI, _PRINT_DPI, _MOST_PIXELS = 200, 600, 6000


def render(figure: Figure, kind: str, note: str = "") -> bytes:
    image = io.BytesIO()
    wanted = _PRINT_DPI if getattr(figure, "for_print", False) else _DPI
    dpi = min(wanted, _MOST_PIXELS / max(figure.get_size_inches()))
    metadata = _METADATA[kind] | ({_NOTE[kind]: note} if note else {})
    with own_settings({"svg.hashsalt": "fitkit"}):
        figure.savefig(image, format=kind, dpi=dpi, metadata=metadata)
    return image.getvalue()


def save_figure(figure: Figure, path: Path, numbers: bool = False) -> None:
    kind = image_kind(path)
    if not numbers:
        write_file(path, render(figure, kind), kind)
        return
    content, beside = csv_bytes(numbers_of(figure)), path.with_name(f"{path.stem}_numbers.csv")
    check_target(path)
    image = render(figure, kind, _note_on(content))
    draft = path.with_name(f".fitkit-{secrets.token_hex(8)}")
    try:
        if os.path.lexists(beside) and not _is_ours(beside, content, path):
            raise FitkitError(
                f"{beside} exists, and is not the table of {path.name} as fitkit wrote it. "
                "It is left as it is: remove it, or give the figure another name."
            )
        draft.write_bytes(content)
        draft.replace(beside)
    except OSError as error:
        raise FitkitError(
            f"Cannot write {beside}: {error.strerror}. If it is open in Excel, close it."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
    write_file(path, image, kind)


def _note_on(table: bytes) -> str:
    return f"numbers-sha256-{hashlib.sha256(table).hexdigest()}"


def _is_ours(table: Path, new: bytes, figure: Path) -> bool:
    """Whether it holds the same numbers, or those of this figure in any of its formats."""
    if table.is_symlink() or not table.is_file():
        return False
    old = table.read_bytes()
    figures = [figure, *(figure.with_suffix(f".{kind}") for kind in _NOTE)]
    note = _note_on(old).encode()
    return old == new or any(note in one.read_bytes() for one in figures if one.is_file())
