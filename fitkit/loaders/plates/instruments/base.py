"""What an instrument may add to the general search for tables by their shape."""

import re
from dataclasses import dataclass, replace

import numpy as np

from fitkit.loaders.cells import TEXT, Cells, from_rows, with_missing
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse


@dataclass(frozen=True)
class Instrument:
    """A name and a sign are enough for one whose tables have a usual shape."""

    name: str
    sign: str = ""  # a pattern found in its `banner`
    reads_absorbance: bool = True  # so that a file without any is worth a warning

    def wrote(self, sheet: Cells, texts: str) -> bool:
        return re.search(self.sign, texts, re.M) is not None

    def tidied(self, sheet: Cells, context: Context) -> Cells:
        """The sheet, if need be `rewritten` so that its tables have a usual shape."""
        return sheet

    def find(self, sheet: Cells, context: Context) -> list[TimeCourse]:
        """Its tables of a shape that no other instrument writes."""
        return []

    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        """The courses with what the rest of the sheet says of their channels and wells."""
        return courses

    def time_unit(self, sheet: Cells, times: np.ndarray, context: Context) -> str | None:
        """The unit of times that are bare numbers."""
        return None


def banner(sheet: Cells) -> str:
    """The distinct texts at the start and the end of a sheet, one in each line."""
    edges = (sheet[:200, :12], sheet[-30:, :2])
    return "\n".join(
        text.replace("\n", " ") for edge in edges for text in edge[edge.kind == TEXT].distinct()[0]
    )


def rewritten(sheet: Cells, rows: dict[int, list[str]], context: Context) -> Cells:
    """New cells for some rows of a sheet, which still know their lines in the file."""
    store, kept = sheet.store, np.array(list(rows))
    cells = from_rows(rows.values(), context, sheet=store.sheet, separator=store.separator)
    kept = kept if cells.store.lines is None else kept[cells.store.lines - 1]
    lines = kept + 1 if store.lines is None else store.lines[kept]
    cells = Cells(replace(cells.store, lines=lines, fields=None), cells.index)
    return with_missing(cells, context.options)
