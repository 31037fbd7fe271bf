"""One picture of the plate for each time, with or without row letters."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fitkit.core.text import counted
from fitkit.loaders import grids, names, spelling
from fitkit.loaders.cells import NUMBER, TEXT, TIME, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.grids import Grid
from fitkit.loaders.plates.course import COUNTER, TimeCourse, loss, names_time, title_above

_CHANNEL = re.compile(
    r"(label|chromatic|channel|wavelength)s?\b.*\S|.*wavelength: ?\d.*"
    r"|.*\(.*\d{3}.*\)|(od|abs)\W*\d{3}.*",
    re.I,
)

_NUMBERED = re.compile(rf"(?:.*[,;-] )?{COUNTER.pattern} ?#?\d{{1,6}}", re.I)


@dataclass(frozen=True)
class _Stamp:
    row: int
    column: int
    header: str
    number: int | None = None  # of the reading, where no time is given


def find(sheet: Cells, context: Context) -> list[TimeCourse]:
    if len(sheet) > 1 and not sheet.filled[1::2].any():
        sheet = sheet[::2]  # lines that end twice, as when Windows' endings are converted again
    for stamps_in in (_stamps, _reading_numbers):
        if len(stamps := stamps_in(sheet)) > 1:
            found = grids.lettered(sheet) or _bare_grids(sheet, stamps)
            found = [grid for grid in found if _holds_readings(grid, sheet)]
            # Beside a single read, Spark draws an unused layout as a grid of `None`.
            n_read = sum(bool((grid.cells(sheet).kind == NUMBER).any()) for grid in found)
            if n_read > 1 and (courses := _courses(sheet, found, stamps)):
                return courses
    _refuse_unplaced(sheet, stamps, context)
    return []


def _holds_readings(grid: Grid, sheet: Cells) -> bool:
    cells = grid.cells(sheet)
    return cells.readings.sum() > cells.filled.sum() / 2


def _stamps(sheet: Cells) -> list[_Stamp]:
    """The first time in each row: one written as such, or a number after `Time [s]`."""
    after_name = np.roll(names_time(sheet), 1, axis=1) & (sheet.kind == NUMBER)
    after_name[:, 0] = False
    marked = after_name | (sheet.kind == TIME)
    rows = np.flatnonzero(marked.any(axis=1))
    if len(rows) > 0.6 * sheet.filled.any(axis=1).sum():
        return []  # a time in nearly every row leaves no room for grids
    stamps = []
    for row in rows:
        column = int(np.argmax(marked[row]))
        header = sheet.text(row, column - 1) if column else ""
        if not header.lower().startswith(("end", "interval")):
            stamps.append(_Stamp(int(row), column, header if names.time_rank(header) else ""))
    return stamps


def _reading_numbers(sheet: Cells) -> list[_Stamp]:
    marked = sheet.judge(lambda text: bool(_NUMBERED.fullmatch(text)))
    after_name = sheet[:, :-1].judge(lambda text: bool(COUNTER.fullmatch(text)))
    if after_name.any():
        alone = (sheet.filled.sum(axis=1) == 2)[:, None]
        marked[:, 1:] |= after_name & alone & sheet[:, 1:].judge(str.isdecimal, NUMBER)
    return [
        _Stamp(int(row), int(column), "", int(re.split(r"\D", sheet.text(row, column))[-1]))
        for row, column in np.argwhere(marked & (marked.sum(axis=1) == 1)[:, None])
    ]


def _bare_grids(sheet: Cells, stamps: list[_Stamp]) -> list[Grid]:
    """Without letters, a well is known only by its place, so empty rows count."""
    headers, readings = _column_headers(sheet), sheet.readings
    found = []
    for stamp, end in zip(stamps, [*(s.row for s in stamps[1:]), len(sheet)], strict=True):
        above = [row for row in headers if row < stamp.row]
        beside = headers[above[-1]] if above else []
        # SoftMax: one header serves all the grids, and the time is beside the first row read.
        if beside and stamp.column < min(beside[0].values()):
            first, second = [*islice((s.row for s in stamps if s.row > above[-1]), 2), end][:2]
            for columns in beside:
                height = spelling.PLATE_ROWS[len(columns)]
                unread = first - above[-1] - 1 if first - above[-1] <= height else 0
                lines = range(stamp.row, min(stamp.row + min(height - unread, second - first), end))
                rows = dict(enumerate(lines, unread + 1))
                found += [Grid(rows, columns, stamp.row, stamp.column)] if rows else []
        else:
            padded = _padded_plate(sheet, stamp, end)
            found += padded or _whole_plate(readings, stamp.row + 1, end, headers)
    return found


def _column_headers(sheet: Cells) -> dict[int, list[dict[int, int]]]:
    numbers = grids.column_numbers(sheet)
    headers = defaultdict(list)
    for row, start in np.argwhere(
        (numbers[:, :-2] == 1) & (numbers[:, 1:-1] == 2) & (numbers[:, 2:] == 3)
    ):
        if len(columns := grids.counting_from(numbers[row], int(start))) in spelling.PLATE_ROWS:
            headers[int(row)].append(columns)
    return dict(headers)


def _whole_plate(readings: np.ndarray, start: int, end: int, headers: dict) -> list[Grid]:
    """Numbers below a time that fill the shape of a plate exactly."""
    rows = [row for row in range(start, end) if row not in headers and readings[row].sum() > 2]
    columns = np.flatnonzero(readings[rows].any(axis=0))
    if spelling.PLATE_ROWS.get(len(columns)) != len(rows) or np.ptp(columns) >= len(columns):
        return []
    return [Grid(dict(enumerate(rows, 1)), dict(enumerate(columns.tolist(), 1)), rows[0], -1)]


def _padded_plate(sheet: Cells, stamp: _Stamp, end: int) -> list[Grid]:
    """A plate read in part, whose other wells are there as empty fields of the text."""
    if sheet.store.fields is None or not sheet.store.separator or stamp.row + 2 >= end:
        return []
    widths = sheet.store.fields[sheet[stamp.row + 1 : end, 0].rows] - stamp.column
    height = spelling.PLATE_ROWS.get(int(widths[0]), len(sheet))
    # A spreadsheet pads every line alike, which shows nothing.
    own = sheet.store.fields[sheet[stamp.row, 0].rows] - stamp.column
    if len(widths) < height or (widths[:height] != widths[0]).any() or own == widths[0]:
        return []
    rows = {i: stamp.row + i for i in range(1, height + 1)}
    return [Grid(rows, {j + 1: stamp.column + j for j in range(widths[0])}, stamp.row + 1, -1)]


def _refuse_unplaced(sheet: Cells, stamps: list[_Stamp], context: Context) -> None:
    below = sheet[[stamp.row + 1 for stamp in stamps[:-1]]]
    if len(below) > 1 and (below.readings == below.filled).all() and below.readings.any(1).all():
        raise context.error(
            "its grids have no row letters and do not fill a plate, so their wells cannot be "
            "known. Export the whole plate or a list, or write the row letters and column numbers "
            "around each grid.",
            below.place(column=False),
        )


def _courses(sheet: Cells, found: list[Grid], stamps: list[_Stamp]) -> list[TimeCourse]:
    """Gather the grids by channel: the n-th grid after a time, under the same title."""
    stamp_rows = np.array([stamp.row for stamp in stamps])
    groups: dict[tuple, list[tuple[_Stamp, Grid]]] = defaultdict(list)
    previous, nth, bottom, title = None, 0, -1, ""
    for grid in found:
        at = int(np.searchsorted(stamp_rows, min(grid.rows.values()), "right")) - 1
        stamp = stamps[at] if at >= 0 else None
        nth = nth + 1 if stamp is previous else 0
        title = _title(sheet, bottom + 1, grid.top, stamp) or title
        previous, bottom = stamp, max(grid.rows.values())
        if stamp:
            groups[title, nth, tuple(grid.rows), tuple(grid.columns)].append((stamp, grid))
    courses = [_course(sheet, key[0], group) for key, group in groups.items()]
    # A grid cut short at the end of the file has other wells, but belongs to the run.
    timed = [course for course in courses if len(set(course.time.texts())) > 1]
    numbered = len(stamps) if stamps[0].number is not None else 0
    if (lost := max(len(found), numbered) - sum(len(course.time) for course in timed)) <= 0:
        return timed
    note = loss(
        f"Left out {counted(lost, 'plate grid')} without a time or with other wells than the rest.",
        "untimed",
    )
    return [replace(course, notes=(note,)) for course in timed]


def _title(sheet: Cells, start: int, top: int, stamp: _Stamp | None) -> str:
    lines = sheet[max(start, top - 40) : top + 1]
    texts = lines[lines.kind == TEXT].texts()
    caption = spelling.split_caption(sheet.text(stamp.row, stamp.column))[0] if stamp else ""
    named = [text for text in texts if _CHANNEL.fullmatch(text) and text != "Wavelength"]
    if caption or named:
        return (caption or named[-1]).removeprefix("Label: ")
    return title_above(sheet, stamp.row) if stamp and stamp.row >= start else ""


def _course(sheet: Cells, title: str, group: list[tuple[_Stamp, Grid]]) -> TimeCourse:
    time = sheet[[stamp.row for stamp, _ in group], [stamp.column for stamp, _ in group]]
    values = Cells(sheet.store, np.stack([grid.cells(sheet).index for _, grid in group]))
    (first, grid), numbers = group[0], [stamp.number for stamp, _ in group]
    course = TimeCourse("one grid per time", grid.wells, time, first.header, values, title)
    return course if first.number is None else replace(course, numbers=np.array(numbers))
