"""CSV that loses no digit and that a spreadsheet will not run."""

import re

import numpy as np
import pandas as pd

#: How a cell starts if a spreadsheet would run it.
FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def to_csv(frame: pd.DataFrame) -> str:
    """The table without its index. Text that starts like a formula gets a leading `'`.

    `read` takes that mark off again.
    """
    guarded = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind not in "biufcmM":
            guarded.isetitem(position, _guard_column(column))
    header = [_guard(str(name)) for name in frame.columns]
    return guarded.to_csv(index=False, header=header, lineterminator="\n")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """For a file. Without a byte-order mark, Excel reads UTF-8 as cp1252."""
    return to_csv(frame).encode("utf-8-sig")


def _guard_column(column: pd.Series) -> np.ndarray:
    cells = column.to_numpy(object)
    changed = {cell: _guard(cell) for cell in {c for c in cells if isinstance(c, str)}}
    if all(cell == guarded for cell, guarded in changed.items()):
        return cells
    return np.fromiter((changed[c] if isinstance(c, str) else c for c in cells), object, len(cells))


def _guard(text: str) -> str:
    # The csv module would not quote a lone carriage return, which then starts a new row.
    return (f"'{text}" if FORMULA.match(text) else text).replace("\r\n", "\n").replace("\r", "\n")
