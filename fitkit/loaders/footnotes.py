"""Counts copied from a printed table, with the marks of its footnotes: `1210a`, `1905*`."""

import re
from dataclasses import replace

import numpy as np

from fitkit.core.text import counted
from fitkit.loaders import spelling
from fitkit.loaders.cells import NUMBER, TEXT, TIME, Cells
from fitkit.loaders.context import Context, quoted

# Only the first letters of the alphabet: `12k`, `5M` and `10x` are other numbers.
_MARK = r"[a-f]|[*†‡§]{1,3}|\([a-z]\)|\[\w\]|[\u1d43-\u1d4d\u1d9c\u1da0]"
_MARKED = re.compile(rf"(?P<number>\d[\d,.' ]*?) ?(?:{_MARK})(?:,? ?(?:{_MARK}))?")


def _number_in(text: str) -> str:
    match = _MARKED.fullmatch(text)
    return match["number"] if match and spelling.NUMBER.fullmatch(match["number"]) else ""


def are_marked(cells: Cells) -> np.ndarray:
    """`1210d` is among them, though alone it would pass for a number of days."""
    return cells.judge(_number_in, TEXT, TIME)


def without_marks(cells: Cells, context: Context) -> Cells:
    if not (marked := are_marked(cells)).any():
        return cells
    context.warn(
        f"Footnote marks were taken off {counted(marked.sum(), 'value')} "
        f"({quoted(dict.fromkeys(cells[marked].texts()), 4)}). Check what the footnotes say.",
        "footnotes",
    )
    items, kinds = cells.store.items.copy(), cells.store.kinds.copy()
    for code in np.unique(cells.codes[marked]):
        items[code], kinds[code] = _number_in(items[code]), NUMBER
    return Cells(replace(cells.store, items=items, kinds=kinds), cells.index)
