"""Pictures of a plate: column numbers along the top, row letters or numbers down the side."""

import re
from dataclasses import dataclass

import numpy as np

from fitkit.loaders import spelling
from fitkit.loaders.cells import NUMBER, TEXT, Cells

_COLUMN = re.compile(r"0?([1-9]|[1-3]\d|4[0-8])(?:[.,]0+)?")


@dataclass(frozen=True)
class Grid:
    rows: dict[int, int]  # row of the sheet for each row of the plate
    columns: dict[int, int]
    top: int
    side: int  # the column of the row letters

    @property
    def wells(self) -> list[str]:
        return [
            spelling.well_name(100 * row + column) for row in self.rows for column in self.columns
        ]

    @property
    def has_header(self) -> bool:
        return self.top < min(self.rows.values())

    def cells(self, sheet: Cells) -> Cells:
        lines = sheet.index[list(self.rows.values())]
        return Cells(sheet.store, lines.take(list(self.columns.values()), axis=1).ravel())


def column_numbers(sheet: Cells) -> np.ndarray:
    return sheet.judge(_column_number, NUMBER, dtype=np.int8)


def _column_number(text: str) -> int:
    match = _COLUMN.fullmatch(text)
    return int(match[1]) if match else 0


def counting_from(numbers: np.ndarray, start: int) -> dict[int, int]:
    """The position of each number in the run that counts up by one from `start`."""
    line = numbers[start:].astype(int)
    if not len(line) or not line[0]:
        return {}
    length = int(np.argmin(np.append(line[:49] == line[0] + np.arange(len(line[:49])), False)))
    return {int(line[0]) + i: start + i for i in range(length)}


def lettered(sheet: Cells) -> list[Grid]:
    """Every grid with row letters, top to bottom. One without column numbers starts at 1."""
    letters = sheet.judge(spelling.row_number, TEXT, dtype=np.int8)
    if not letters.any():
        return []
    numbers, filled = column_numbers(sheet), sheet.filled
    used = np.flatnonzero(filled.any(axis=1))
    taken = np.zeros(letters.shape, bool)
    grids = []
    for row, side in np.argwhere(letters):
        if taken[row, side]:
            continue
        at = int(np.searchsorted(used, row))
        rows = _rows_down(letters[:, side], filled[:, side], used[at : at + 400])
        columns = counting_from(numbers[used[at - 1]], side + 1) if at else {}
        top = int(used[at - 1]) if len(columns) > 1 else int(row)
        if len(columns) < 2:
            columns = _unnumbered(sheet, rows, int(side))
        taken[row : max(rows.values()) + 1, side : max(columns.values(), default=side) + 1] = True
        if columns:
            grids.append(Grid(rows, columns, top, int(side)))
    return grids


def numbered(sheet: Cells) -> list[Grid]:
    """Every grid whose rows count from 1, under column numbers that rise by 1 or by 10."""
    numbers = sheet.judge(_whole_number, NUMBER, dtype=int)
    used = np.flatnonzero(sheet.filled.any(axis=1))
    numbers = numbers[used]
    grids: list[Grid] = []
    below_one = (numbers[1:-1, :-2] == 1) & (numbers[2:, :-2] == 2) & (numbers[:-2, :-2] == 0)
    for top, side in np.argwhere(below_one).tolist():
        line = numbers[top, side + 1 :]
        if line[0] and (step := line[1] - line[0]) in (1, 10):
            width = np.argmin(np.append(line == line[0] + step * np.arange(len(line)), False))
            columns = {int(line[j]): side + 1 + j for j in range(width)}
            rows = {n: int(used[i]) for n, i in counting_from(numbers[:, side], top + 1).items()}
            grids.append(Grid(rows, columns, int(used[top]), side))
    return grids


def _whole_number(text: str) -> int:
    match = re.fullmatch(r"(\d{1,3})([.,]0+)?", text)
    return int(match[1]) if match else 0


def _rows_down(letters: np.ndarray, filled: np.ndarray, candidates: np.ndarray) -> dict[int, int]:
    """Letters in order. Gen5 puts further lines under each letter; another header ends the grid."""
    rows: dict[int, int] = {}
    for row in candidates:
        if filled[row] and letters[row] <= max(rows, default=0):
            break
        if filled[row]:
            rows[int(letters[row])] = int(row)
    return rows


def _unnumbered(sheet: Cells, rows: dict[int, int], side: int) -> dict[int, int]:
    used = sheet[list(rows.values()), side + 1 :].filled.any(axis=0)
    width = int(np.flatnonzero(used).max(initial=-1)) + 1
    is_whole_plate = spelling.PLATE_ROWS.get(width) == len(rows) == max(rows)
    return {i: side + i for i in range(1, width + 1)} if is_whole_plate else {}
