"""What every shape of plate export is reduced to."""

from dataclasses import dataclass, field

import numpy as np

from fitkit.loaders import names, spelling
from fitkit.loaders.cells import NUMBER, TEXT, WELL, Cells


@dataclass(frozen=True)
class Block:
    """Some wells on one time axis, in one channel."""

    shape: str
    wells: list[str]
    time: Cells
    time_header: str
    values: Cells  # time x well, or time x well x position in the well
    channel: str = ""
    labels: dict[str, Cells] = field(default_factory=dict)  # one cell for each well
    losses: tuple[str, ...] = ()  # to be reported if this block is the one read
    other_columns: tuple[str, ...] = ()

    @property
    def top(self) -> int:
        return int(min(self.time.rows.min(), self.values.rows.min()))


def well_numbers(cells: Cells) -> np.ndarray:
    return cells.judge(spelling.well_number, WELL, dtype=np.int16)


def names_time(cells: Cells) -> np.ndarray:
    return cells.judge(lambda text: names.time_rank(text) == 2)


def title_above(sheet: Cells, row: int) -> str:
    """The line that names the table whose header is in this row of the file."""
    for above in range(row - 1, max(row - 7, -1), -1):
        line = sheet[above]
        line = line[line.filled]
        if (
            not len(line)
            or names.is_housekeeping(line.text(0))
            or line.text(0).startswith("Cycles /")
        ):
            continue
        words = line.texts()
        if len(words) == 2 and words[0].lower().rstrip(":") in ("mode name", "label", "name"):
            return words[1]
        # "GFP:485,530" is cut in two where commas also separate the cells.
        cut = len(words) == 2 and ":" in words[0] and words[0][-1].isdigit()
        is_title = (len(words) == 1 or cut) and line.kind[0] in (TEXT, NUMBER)
        return ",".join(words).removeprefix("Label: ") if is_title else ""
    return ""
