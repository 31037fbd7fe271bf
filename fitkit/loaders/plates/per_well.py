"""One small table for each well, as Tecan writes when it reads several spots in a well."""

import re
from dataclasses import replace

import numpy as np

from fitkit.loaders import names, spelling
from fitkit.loaders.cells import EMPTY, TEXT, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse, loss, names_time, title_above, well_numbers

# Where the well's name may stand, seen from the heading of a time axis that runs down.
_NEARBY = ((0, -1), (-1, 0), (-1, -1), (-1, 1), (0, -2), (-2, 0), (1, -1), (1, -2))
_SPOT = re.compile(r"\d+;\d+")


def find(sheet: Cells, context: Context) -> list[TimeCourse]:
    compact = sheet.compact()
    for view in (compact.T, compact):
        headings = np.argwhere(names_time(view))
        if len(headings) < 2:
            return []
        numbers = well_numbers(view)
        courses = [_course(view, numbers, row, column, sheet) for row, column in headings]
        found = [course for course in courses if course]
        if len({course.wells[0] for course in found}) > 1:
            return _titled(sorted(found, key=lambda course: course.top))
    return []


def _course(
    view: Cells, numbers: np.ndarray, row: int, column: int, sheet: Cells
) -> TimeCourse | None:
    below, at = view[row + 1 :, column], _well_near(numbers, row, column)
    if at is None or len(below) < 2 or not below[:2].timelike.all():
        return None
    length = int(np.argmin(np.append(below.timelike, False)))
    table = view[row : row + 1 + length, column:]
    values = _value_columns(table, numbers[row, column:])
    if not values:
        return None
    broken = length + 1 < len(below) and below.kind[length] == TEXT and below.timelike[length + 1]
    return TimeCourse(
        "one table per well",
        [spelling.well_name(numbers[at])],
        table[1:, 0],
        table.text(0, 0),
        table[1:, values][:, None, :],
        title_above(sheet, int(view[at].rows)),
        notes=(loss(f"A well's table breaks off at {below[[length]].place()}.", "table_ends"),)
        if broken
        else (),
    )


def _well_near(numbers: np.ndarray, row: int, column: int) -> tuple[int, int] | None:
    """A well's name that stands alone, and not in a line of them."""
    for down, right in _NEARBY:
        i, j = row + down, column + right
        if 0 <= i < len(numbers) and 0 <= j < numbers.shape[1] and numbers[i, j]:
            alone = np.count_nonzero(numbers[max(i - 1, 0) : i + 2, max(j - 1, 0) : j + 2]) == 1
            return (i, j) if alone else None
    return None


def _value_columns(table: Cells, numbers: np.ndarray) -> list[int]:
    """The mean if there is one, else the spots, else the first column of readings."""
    headings = {}
    for j in range(1, min(table.index.shape[1], 250)):
        heading = table.text(0, j)
        if numbers[j] or names.time_rank(heading) == 2 or table[0, j].kind == EMPTY:
            break
        if not names.is_aside(heading) and table[1:, j].readings.any():
            headings[j] = heading.lower()
    means = [j for j, heading in headings.items() if heading in ("mean", "average")]
    return means[:1] or [j for j, h in headings.items() if _SPOT.fullmatch(h)] or list(headings)[:1]


def _titled(courses: list[TimeCourse]) -> list[TimeCourse]:
    """Only the first well of a channel has the channel's name above it."""
    for i in range(1, len(courses)):
        courses[i] = replace(courses[i], channel=courses[i].channel or courses[i - 1].channel)
    return courses
