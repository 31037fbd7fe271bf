"""A sheet of cells, whatever file it came from.

Each distinct cell is stored and judged once, and the sheet is an array of references to them.
Finding a table is then array work, and a transposed or cut-out view still knows where each of
its cells stood in the file.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.notes import Note
from fitkit.loaders import gaps, limits, spelling
from fitkit.loaders.context import Context, Options

EMPTY, NUMBER, MARKER, TIME, WELL, TEXT = range(6)  # a marker stands for a missing number


@dataclass(frozen=True)
class Store:
    items: np.ndarray  # distinct cells: text, or float where the file stored a number
    kinds: np.ndarray
    codes: np.ndarray  # the item in each cell, row by row
    width: int
    sheet: str = ""
    separator: str = ""  # empty unless the cells came from delimited text
    fields: np.ndarray | None = None  # how many fields each row of text had
    lines: np.ndarray | None = None  # each row's number in the file, where that is not its own
    columns: np.ndarray | None = None  # and each column's; both from 1
    from_frame: bool = False
    hidden: bool = False
    merged: tuple[tuple[int, int, int, int], ...] = ()  # top, left, bottom, right; inclusive
    notes: tuple[Note, ...] = ()  # to be reported if this sheet is read
    percents: frozenset[float] = frozenset()  # the numbers that a workbook shows as percentages


@dataclass(frozen=True, eq=False)
class Cells:
    store: Store
    index: np.ndarray  # positions in `store.codes`, in any shape

    def __getitem__(self, key: Any) -> "Cells":
        return Cells(self.store, np.asarray(self.index[key]))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def T(self) -> "Cells":
        return Cells(self.store, self.index.T)

    @cached_property
    def codes(self) -> np.ndarray:
        return self.store.codes[self.index]

    @cached_property
    def kind(self) -> np.ndarray:
        return self.store.kinds[self.codes]

    @property
    def filled(self) -> np.ndarray:
        return self.kind != EMPTY

    @property
    def readings(self) -> np.ndarray:
        return (self.kind == NUMBER) | (self.kind == MARKER)

    @property
    def timelike(self) -> np.ndarray:
        return (self.kind == NUMBER) | (self.kind == TIME)

    @property
    def rows(self) -> np.ndarray:
        """The row of the file in which each cell stood, from 0."""
        return self.index // self.store.width

    def text(self, *at: Any) -> str:
        return as_text(self.store.items[self.store.codes[self.index[at]]])

    def texts(self) -> list[str]:
        return [as_text(item) for item in self.store.items[self.codes.ravel()]]

    def words(self) -> list[str]:
        return [text for text in self.texts() if text]

    def distinct(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The items in these cells, their kinds, and which of them each cell holds."""
        which, used = pd.factorize(self.codes.ravel())
        return self.store.items[used], self.store.kinds[used], which.reshape(self.index.shape)

    def judge(self, test: Callable[[str], Any], *kinds: int, dtype: type = bool) -> np.ndarray:
        """`test` of each cell of these kinds (text by default), and zero elsewhere."""
        chosen = np.logical_or.reduce([self.kind == kind for kind in kinds or [TEXT]])
        which, used = pd.factorize(self.codes[chosen])
        answers = [test(as_text(item)) or 0 for item in self.store.items[used]]
        result: np.ndarray = np.zeros(self.index.shape, dtype)
        result[chosen] = np.array(answers, object).astype(dtype)[which]
        return result

    def compact(self) -> "Cells":
        """Without the rows and columns that are wholly empty."""
        rows, columns = self.filled.any(axis=1), self.filled.any(axis=0)
        return self if rows.all() and columns.all() else self[np.ix_(rows, columns)]

    def place(self, where: np.ndarray | None = None, *, column: bool = True) -> str:
        """Where the first of these cells (or the first that `where` marks) is in the file."""
        index = self.index if where is None else self.index[where]
        row, col = divmod(int(index.ravel()[0]), self.store.width)
        number = row + (not self.store.from_frame)
        number = number if self.store.lines is None else self.store.lines[row]
        line = f"{'line' if self.store.separator else 'row'} {number}"
        col = col if self.store.columns is None else self.store.columns[col] - 1
        sheet = f"sheet {self.store.sheet!r}, " if self.store.sheet else ""
        return sheet + line + (f", column {col + 1}" if column else "")


def as_text(item: str | float) -> str:
    if isinstance(item, str):
        return item
    return str(int(item)) if item.is_integer() and abs(item) < 1e16 else repr(item)


def kind_of(item: str | float) -> int:
    if not isinstance(item, str) or spelling.NUMBER.fullmatch(item):
        return NUMBER
    if not item:
        return EMPTY
    if spelling.well_number(item):
        return WELL
    if any(p.fullmatch(item) for p in spelling.MARKERS):
        return MARKER
    return TIME if spelling.is_time(item) else TEXT


def with_missing(cells: Cells, options: Options) -> Cells:
    """The words that the user calls missing become markers. A number may still be a time."""
    if not (words := options.missing_words):
        return cells
    store = cells.store
    kinds = store.kinds.copy()
    worded = np.flatnonzero(kinds > MARKER)
    kinds[worded[np.array([item.casefold() in words for item in store.items[worded]], bool)]] = (
        MARKER
    )
    return Cells(replace(store, kinds=kinds), cells.index)


def whole(store: Store) -> Cells:
    index = np.arange(store.codes.size, dtype=np.int32 if store.codes.size < 2**31 else np.int64)
    return Cells(store, index.reshape(-1, store.width))


def from_rows(
    rows: Iterable[Sequence[Any]],
    context: Context,
    convert: Callable[[Any], str | float] = spelling.clean,
    **about: Any,
) -> Cells:
    """Rows of any lengths as a rectangle of cells."""
    seen: dict[Any, int] = defaultdict(count(1).__next__, {"": 0})
    flat, lengths, code_of = array("i"), array("i"), seen.__getitem__
    for row in rows:
        flat.extend(map(code_of, row))
        lengths.append(len(row))
    fields = np.asarray(lengths)
    width = int(fields.max(initial=1))
    if len(fields) * width > max(gaps.WORTH_CLOSING, 4 * int(np.count_nonzero(flat))):
        codes, kept, columns = _closed_up(np.asarray(flat), fields, context)
        about.update(lines=kept + 1, columns=columns + 1)
        fields, width = np.searchsorted(columns, fields[kept]), len(columns)
    else:
        limits.check_cells(len(fields) * width, context)
        codes = np.zeros((len(fields), width), np.int32)
        codes[np.arange(width) < fields[:, None]] = flat
    items = np.array([convert(item) for item in seen], object)
    kinds = np.fromiter(map(kind_of, items), np.int8, len(items))
    return whole(Store(items, kinds, codes.ravel(), width, fields=fields, **about))


def _closed_up(
    flat: np.ndarray, fields: np.ndarray, context: Context
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rectangle without its long gaps, and the rows and columns that it keeps."""
    filled, ends = np.flatnonzero(flat), np.cumsum(fields)
    row = np.searchsorted(ends, filled, "right")
    column = filled - (ends - fields)[row]
    rows, columns = (gaps.kept_lines(np.append(used, 0)) for used in (row, column))
    limits.check_cells(len(rows) * len(columns), context)
    codes = np.zeros((len(rows), len(columns)), np.int32)
    codes[np.searchsorted(rows, row), np.searchsorted(columns, column)] = flat[filled]
    return codes, rows, columns
