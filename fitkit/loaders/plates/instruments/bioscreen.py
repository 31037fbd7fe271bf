"""Bioscreen C: clock times against honeycomb wells, which have numbers for names."""

import re

import numpy as np

from fitkit.core.notes import Note
from fitkit.loaders import labels, times
from fitkit.loaders.cells import NUMBER, TEXT, TIME, Cells
from fitkit.loaders.context import Context, quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.plates import headings
from fitkit.loaders.plates.course import TimeCourse, loss, names_time
from fitkit.loaders.plates.instruments.base import Instrument

_WELL = re.compile(r"(?:well ?)?([1-9]\d{0,2})(?:[.,]0+)?", re.I)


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
        untouched = others <= {"blank"} and marked
        if is_honeycomb and timed and (untouched or len(counts_up) >= max(9, len(others))):
            return int(row), numbers
    return None


def _number(text: str) -> int:
    return int(match[1]) if (match := _WELL.fullmatch(text)) else 0


def _course(cells: Cells, row: int, numbers: np.ndarray, context: Context) -> TimeCourse:
    body = cells[row + 1 :]
    body = body[body[:, numbers > 0].readings.any(axis=1)]
    timed = body[:, 0].timelike
    end = len(body) - int(np.argmax(timed[::-1])) if len(body) else 0
    if not timed[:end].all():
        raise times.not_a_time(body[~timed, 0], context)
    notes = []
    if end < len(body):
        place = body[end].place(column=False)
        notes.append(loss(f"Left out the readings without a time, from {place} on.", "untimed"))
    body, typed = body[:end], cells[row].texts()
    kept = numbers > 0
    for j in 1 + np.flatnonzero(~kept[1:] & body[:, 1:].filled.any(axis=0)):
        # The instrument's own `Blank` comes first; a later one is a well that the lab renamed.
        is_own = j == 1 and typed[j].lower() == "blank"
        kept[j] = typed[j] and not is_own and headings.could_be_culture(typed[j], body[:, j])
    if left_out := [typed[j] for j in 1 + np.flatnonzero(~kept[1:]) if typed[j]]:
        notes.append(Note(f"Left out what is not a well: {quoted(left_out)}.", "not_wells"))
    above = {cells.text(r, 0).lower(): cells[r, kept] for r in range(row)}
    found: dict[str, Cells | Label] = {
        name: line
        for name, line in above.items()
        if name in ("label", "info") and line.filled.any()
    }
    wells = [str(numbers[j] or typed[j]) for j in np.flatnonzero(kept)]
    if not numbers[kept].all():
        found["group"] = labels.of_texts(
            ["" if numbers[j] else typed[j] for j in np.flatnonzero(kept)]
        )
    return TimeCourse(
        "numbered wells in columns",
        labels.numbered(wells),
        body[:, 0],
        typed[0],
        body[:, kept],
        labels=found,
        notes=tuple(notes),
    )


BIOSCREEN = Bioscreen("Bioscreen C")
