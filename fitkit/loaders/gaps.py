"""Long stretches of empty rows or columns, closed up so that cost follows the filled cells."""

import re

import numpy as np

WORTH_CLOSING = 1_000_000  # cells in a sheet's rectangle
_KEPT = 50  # empty lines, more than any plate has, so that what was apart stays apart

# Without a cell this far out, a sheet is small and need not be measured.
_FAR_CELL = re.compile(rb"""r=["'](?:[B-Z][A-Z]{2}|[A-Z]{4}|[A-Z]+\d{5})""")
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,7})(\d{1,10})["'](?=[^<>/]*>)""")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c [^<>]*/>")


def kept_lines(filled: np.ndarray) -> np.ndarray:
    """The rows (or columns) to keep, from 0, given those that hold anything."""
    filled = np.unique(filled)
    kept = np.minimum(np.diff(filled, prepend=-1), _KEPT + 1)
    return np.repeat(filled + 1 - np.cumsum(kept), kept) + np.arange(kept.sum())


def has_distant_cells(xml: bytes) -> bool:
    return b"sheetData" in xml and _FAR_CELL.search(xml) is not None


def filled_lines(xml: bytes) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of an xlsx sheet that hold anything, from 0."""
    letters, digits = set(), set()
    for match in _FILLED_CELL.finditer(xml):
        letters.add(match[1])
        digits.add(match[2])
    rows = [int(number) - 1 for number in digits]
    return np.array(rows, np.int64), np.array(list(map(_column, letters)), np.int64)


def closed_up(xml: bytes, rows: np.ndarray, columns: np.ndarray) -> bytes:
    """The sheet with only these rows and columns."""
    row_at = {row + 1: i + 1 for i, row in enumerate(rows.tolist())}
    letters = {_letters(column): _letters(j) for j, column in enumerate(columns.tolist())}
    return _FILLED_CELL.sub(
        lambda cell: b' r="%s%d"' % (letters[cell[1]], row_at[int(cell[2])]),
        _EMPTY_CELL.sub(b"", xml),
    )


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column > 25 else b"") + bytes([65 + column % 26])
