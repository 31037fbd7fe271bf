"""An instrument's list with a line for each reading of a well (Victor, BioLector, SkanIt)."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitkit.core.notes import Note
from fitkit.core.text import counted
from fitkit.loaders import labels, names, numbers, spelling
from fitkit.loaders.cells import NUMBER, TIME, WELL, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import COUNTER, TimeCourse, loss, title_above, well_numbers
from fitkit.loaders.plates.light import light_in_name

_READING = re.compile(r"(amplitude|signal|result|value)s?", re.I)
_NAMES_READ = re.compile(r"filter ?set|wavelength.*|channel|label", re.I)
_DESCRIBES_WELL = ("content", "description", "sample", "group")


def find(sheet: Cells, context: Context) -> list[TimeCourse]:
    is_well = sheet.kind == WELL
    named = sheet.judge(lambda text: text.lower().startswith("well"))
    tops, columns = np.nonzero(named)
    ends = [*np.unique(tops), len(sheet)]
    courses: list[TimeCourse] = []
    for top, column in zip(tops.tolist(), columns.tolist(), strict=True):
        end = ends[np.searchsorted(ends, top, "right")]
        rows = top + 1 + np.flatnonzero(is_well[top + 1 : end, column])
        if len(rows) >= 2 * len(set(sheet.codes[rows, column])) > 0:
            courses += _list(sheet[top], sheet[rows], column, title_above(sheet, top))
    return courses


def _list(header: Cells, body: Cells, well: int, title: str) -> Iterator[TimeCourse]:
    headings = header.texts()
    reads = _repeated(_reads(headings, body), headings)
    described = {
        heading.lower(): body[:, j]
        for j, heading in enumerate(headings)
        if heading.lower() in _DESCRIBES_WELL
    }
    for name, rows in _by_read(headings, body).items():
        for times, values in reads:
            heading, time_heading = headings[values[0]], headings[times[0]]
            own = "" if _READING.fullmatch(heading) else heading
            line = np.repeat(rows, len(values))
            time, value = (body[line, np.tile(columns, len(rows))] for columns in (times, values))
            timed = np.flatnonzero(time.timelike)
            notes = _notes(heading, len(values), int((value.filled & ~time.timelike).sum()))
            for at in _by_well(timed, well_numbers(body[line[timed], well])):
                first = line[at[0]]
                yield TimeCourse(
                    "a line for each reading",
                    [spelling.plain_well(text) for text in body[first, well].texts()],
                    time[at],
                    time_heading,
                    value[at],
                    " ".join(filter(None, [own, name])) or title,
                    {key: on[first] for key, on in described.items() if on.filled.any()},
                    notes,
                    numbers=None if _names_time(time_heading) else numbers.roughly(time[at[:, 0]]),
                )


def _notes(heading: str, n_reads: int, n_untimed: int) -> tuple[Note, ...]:
    notes = []
    if n_reads > 1:
        sentence = (
            f"Each cycle reads {heading!r} {n_reads} times; all are kept, at their own times."
        )
        notes.append(Note(sentence, "reads_in_cycle"))
    if n_untimed:
        notes.append(loss(f"Left out {counted(n_untimed, 'reading')} without a time.", "untimed"))
    return tuple(notes)


def _repeated(
    reads: list[tuple[int, int]], headings: list[str]
) -> list[tuple[list[int], list[int]]]:
    """Reads of one name, each with its own column of times, are one read repeated in the cycle."""
    found: list[tuple[list[int], list[int]]] = []
    for time, value in reads:
        alike = (
            (times, values)
            for times, values in found
            if headings[values[0]] == headings[value] and time not in times
        )
        if earlier := next(alike, None):
            earlier[0].append(time)
            earlier[1].append(value)
        else:
            found.append(([time], [value]))
    return found


def _names_time(heading: str) -> bool:
    return names.time_rank(heading) == 2 or "time" in names.words(heading)


def _reads(headings: list[str], body: Cells) -> list[tuple[int, int]]:
    """Each column of readings with its column of times: the last before it, or else the first."""
    kinds = body[:500].kind
    timed = [
        j
        for j, heading in enumerate(headings)
        if _names_time(heading) and np.isin(kinds[:, j], (NUMBER, TIME)).mean() > 0.5
    ]
    numeric = [
        j
        for j in np.flatnonzero((kinds == NUMBER).any(axis=0)).tolist()
        if j not in timed and not names.is_aside(headings[j])
    ]
    named = [
        j
        for j in numeric
        if _READING.fullmatch(headings[j]) or light_in_name(headings[j]).is_absorbance is not None
    ]
    after_time = [j for j in numeric if j - 1 in timed]
    values = sorted({*named, *after_time}) if len(timed) > 1 else named or after_time
    timed = timed or [
        j
        for j, heading in enumerate(headings)
        if COUNTER.fullmatch(heading) and (body[:, j].kind == NUMBER).all()
    ]
    return [(max((t for t in timed if t < j), default=timed[0]), j) for j in values if timed]


def _by_read(headings: list[str], body: Cells) -> dict[str, np.ndarray]:
    """The lines of each plate and channel, by its name."""
    plates = [
        j for j, h in enumerate(headings) if h.lower() == "plate" and np.ptp(body[:, j].codes)
    ]
    keys = plates + [j for j, heading in enumerate(headings) if _NAMES_READ.fullmatch(heading)]
    which = labels.combine((body[:, j].codes for j in keys), len(body))
    found = {}
    for i, row in enumerate(labels.first_rows(which)):
        texts = [body.text(row, j) for j in keys]
        if plates and texts[0].isdecimal():
            texts[0] = f"plate {texts[0]}"
        found[" ".join(texts)] = np.flatnonzero(which == i)
    return found


def _by_well(readings: np.ndarray, wells: np.ndarray) -> Iterator[np.ndarray]:
    """The readings as time x well, for each set of wells that were read equally often."""
    which = pd.factorize(wells)[0]
    order = np.argsort(which, kind="stable")
    counts = np.bincount(which)[which[order]]
    for count in pd.unique(counts):
        yield readings[order[counts == count]].reshape(-1, count).T
