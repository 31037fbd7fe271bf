"""Bioscreen C: clock times against honeycomb wells, which have numbers for names."""

import re

import numpy as np

from fitkit.core.notes import Note
from fitkit.loaders import times
from fitkit.loaders.cells import NUMBER, TEXT, TIME, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse, names_time
from fitkit.loaders.plates.instruments.base import Instrument

_WELL = re.compile(r"(?:well ?)?([1-9]\d{0,2})", re.I)


class Bioscreen(Instrument):
    def wrote(self, sheet: Cells, texts: str) -> bool:
        return _header(sheet[:200].compact()) is not None

    def find(self, sheet: Cells, context: Context) -> list[TimeCourse]:
        cells = sheet.compact()
        header = _header(cells)
        return [_course(cells, *header, context)] if header else []


def _header(cells: Cells) -> tuple[int, np.ndarray] | None:
    """Its row, and the number of the well in each column."""
    for row in np.flatnonzero(names_time(cells[:30, :1])):
        numbers = cells[row].judge(_number, NUMBER, TEXT, dtype=int)
        others = {text.lower() for text in cells[row, 1:][numbers[1:] == 0].words()}
        above = [text.lower() for text in cells[:row, 0].texts()]
        marked = (
            "blank" in others or "label" in above or numbers[numbers > 0].min(initial=999) > 100
        )
        counts_up = np.diff(numbers[numbers > 0])
        is_honeycomb = len(counts_up) and counts_up.min() > 0 and np.median(counts_up) == 1
        timed = (cells.kind[row + 1 : row + 3, 0] == TIME).all() and len(cells) > row + 2
        if is_honeycomb and timed and others <= {"blank"} and (marked or len(counts_up) > 8):
            return int(row), numbers
    return None


def _number(text: str) -> int:
    return int(match[1]) if (match := _WELL.fullmatch(text)) else 0


def _course(cells: Cells, row: int, numbers: np.ndarray, context: Context) -> TimeCourse:
    body = cells[row + 1 :]
    body = body[body[:, numbers > 0].readings.any(axis=1)]
    if (untimed := ~body[:, 0].timelike).any():
        raise times.not_a_time(body[untimed, 0], context)
    has_blank = body[:, 1:][:, numbers[1:] == 0].filled.any()
    note = Note("Bioscreen's own 'Blank' column is not a well and was left out.", "not_wells")
    labels = {cells.text(r, 0).lower(): cells[r, numbers > 0] for r in range(row)}
    return TimeCourse(
        "numbered wells in columns",
        [str(number) for number in numbers[numbers > 0]],
        body[:, 0],
        cells.text(row, 0),
        body[:, numbers > 0],
        labels={
            n: line for n, line in labels.items() if n in ("label", "info") and line.filled.any()
        },
        notes=(note,) if has_blank else (),
    )


BIOSCREEN = Bioscreen("Bioscreen C")
