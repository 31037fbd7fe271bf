"""A time axis against well names, with the wells either across or down.

Written for wells across; wells down is the same search on the transposed sheet.
"""

import numpy as np

from fitkit.loaders import grids, names, spelling, workbooks
from fitkit.loaders.cells import TEXT, TIME, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.numbers import roughly
from fitkit.loaders.plates import headings
from fitkit.loaders.plates.course import (
    COUNTER,
    TimeCourse,
    names_time,
    title_above,
    well_numbers,
)
from fitkit.loaders.plates.time_axes import HEADER_DEPTH, AxisTable, data_rows, tables

_MOST_CHANNELS = 16
_MOST_TABLES = 5000


def find_described(sheet: Cells, context: Context) -> list[TimeCourse]:
    """Headings say more than the well: `WT (B02)`, `B2, Image 1`."""
    if np.count_nonzero(sheet.judge(lambda text: headings.well_in(text)[0] > 0)) < 2:
        return []
    cells = sheet.compact()
    numbers = cells.judge(lambda text: headings.well_in(text)[0], dtype=np.int16)
    if np.count_nonzero(numbers) <= np.count_nonzero(well_numbers(cells)):
        return []
    return _search(cells, numbers, sheet, "wells in columns", context) or _search(
        cells.T, numbers.T, sheet, "wells in rows", context
    )


def find_renamed(sheet: Cells, context: Context) -> list[TimeCourse]:
    """No well has kept its name, but the instrument's heading for time still starts the line."""
    compact = sheet.compact()
    for view, shape in ((compact, "wells in columns"), (compact.T, "wells in rows")):
        numbers = np.zeros(view.index.shape, np.int16)
        for row, axis in np.argwhere(names_time(view)[:-2]):
            line, below = view[row, axis:], view[row + 1 : row + 3, axis:]
            if below[:, 0].timelike.all():
                named = line.judge(headings.could_name_culture) & below.readings.all(axis=0)
                numbers[row, axis:][named] = headings.RENAMED * (named.sum() > 1)
        if numbers.any() and (courses := _search(view, numbers, sheet, shape, context)):
            return courses
    return []


def find(sheet: Cells, context: Context) -> list[TimeCourse]:
    compact = sheet.compact()
    views = [
        (view, _wells_in(view), shape)
        for view, shape in ((compact, "columns"), (compact.T, "rows"))
    ]
    views.sort(key=lambda found: -np.count_nonzero(found[1], axis=1).max())
    for view, numbers, shape in views:
        if courses := _search(view, numbers, sheet, f"wells in {shape}", context):
            return headings.shared(_without_label_lines(courses))
    # Magellan may put the wells' names in the last column, after the readings.
    view, numbers, shape = views[0]
    line = int(np.count_nonzero(numbers, axis=1).argmax())
    if shape == "rows" and line >= max(len(view) - 3, 3):
        order = [line, *range(line)]
        return _search(view[order], numbers[order], sheet, "wells in rows", context)
    return []


def _search(
    view: Cells, numbers: np.ndarray, sheet: Cells, shape: str, context: Context
) -> list[TimeCourse]:
    counts = np.count_nonzero(numbers, axis=1)
    has_one_well = len(np.unique(numbers[numbers > 0])) == 1
    lines = np.flatnonzero(counts >= (1 if has_one_well else 2))[:_MOST_TABLES]
    ends = [row for row in lines if _looks_like_header(view[row])]
    courses = []
    for row in lines:
        end = next((end for end in ends if end > row), len(view))
        for table in tables(view[row:end], numbers[row]):
            courses += _courses(table, view[max(row - 3, 0) : row], sheet, shape, context)
    return courses


def _looks_like_header(line: Cells) -> bool:
    """Strains may be named like wells (K12); a header names each well only once or so."""
    wells = well_numbers(line)
    return (
        bool(names_time(line).any())
        or len(set(wells[wells > 0])) > 0.5 * (wells > 0).sum() > line.filled.sum() / 4
    )


def _without_label_lines(courses: list[TimeCourse]) -> list[TimeCourse]:
    """A second line of well-like names over the same readings is a label."""
    first = {int(course.values.index[-1, 0]): course for course in reversed(courses)}
    return sorted(first.values(), key=lambda course: (course.top, course.values.index[0, 0]))


def _wells_in(view: Cells) -> np.ndarray:
    """Also where BMG gives a well as a line of row letters and a line of column numbers."""
    numbers = well_numbers(view)
    corner = view[:HEADER_DEPTH]
    for row, _ in np.argwhere(corner.judge(lambda text: names.words(text) == ["well", "row"])):
        pair = view[row : row + 2]
        letters = pair[0].judge(spelling.row_number, TEXT, dtype=np.int16)
        columns = grids.column_numbers(pair[-1])
        numbers[row] = np.where((letters > 0) & (columns > 0), 100 * letters + columns, 0)
    return numbers


def _courses(
    table: AxisTable, above: Cells, sheet: Cells, shape: str, context: Context
) -> list[TimeCourse]:
    rows, losses = data_rows(table, context)
    if len(rows) < 2:
        return []
    cells, head = table.cells, table.cells[: rows[0]]
    header = next(iter(head[:, table.axis][names_time(head[:, table.axis])].texts()), "")
    top = min(cells[0, table.columns[0]].rows, cells[rows[0], table.axis].rows)
    channels, column = _channel_of_rows(table, rows)
    title = title_above(sheet, int(top))
    others = table.others[table.others != column]
    named = headings.read(head, cells[rows], table.columns, table.numbers, others)
    if len(named) > _MOST_CHANNELS:
        return []
    # Gen5 writes `Kinetic read` over the readings' numbers, and also over their times.
    is_timed = (cells.kind[rows, table.axis] == TIME).any()
    is_counted = not is_timed and bool(COUNTER.fullmatch(cells.text(0, table.axis)))
    counted_as = roughly(cells[rows, table.axis]) if is_counted else rows
    if len(counted_as) < len(rows):
        return []
    return [
        TimeCourse(
            shape,
            one.wells,
            cells[own, table.axis],
            header,
            cells[own][:, one.columns],
            one.channel or channel or title,
            _labels_above(above, one.columns) | _labels(head, table, one.columns) | one.labels,
            losses + one.notes,
            series=one.series,
            numbers=counted_as[channels == channel] if is_counted else None,
            looks_typed=one.look_typed or len(named) > 1 or is_counted,
        )
        for channel in dict.fromkeys(channels)
        for own in [rows[channels == channel]]
        for one in named
    ]


def _channel_of_rows(table: AxisTable, rows: np.ndarray) -> tuple[np.ndarray, int | None]:
    """BMG names the channel beside each time, or in the same cell."""
    for j in table.others[abs(table.others - table.axis) <= 2]:
        column, heading = table.cells[rows, j], names.words(table.cells.text(0, j))
        texts = column.texts()
        fits = not heading or heading[0] in ("well", "content", "channel", "wavelength", "label")
        if (
            fits
            and (column.kind == TEXT).all()
            and len(set(texts)) <= len(rows) / 2
            and "°" not in texts[0]
        ):
            return np.array(texts, object), j
    captions = [spelling.split_caption(text)[0] for text in table.cells[rows, table.axis].texts()]
    return np.array(captions, object), None


def _labels(head: Cells, table: AxisTable, columns: np.ndarray) -> dict[str, Cells]:
    """Lines between the well names and the readings, such as BMG's Content."""
    found = {}
    near = [
        *table.others[(table.others < columns[0]) & (table.others >= table.axis - 2)],
        table.axis,
    ]
    for row in range(1, len(head)):
        words = [word for word in head[row, near].words() if names.time_rank(word) < 2]
        line = workbooks.unmerged(head[row, columns])
        name = words[0] if words else "group"
        is_unit = len(set(line.codes)) == 1 and (
            not words or name.strip("-()[]") in ("", *spelling.UNITS)
        )
        is_column = names.words(name) in (["well", "col"], ["well", "column"])
        is_label = not spelling.NUMBER.fullmatch(name) and name.lower() != "channel"
        if line.filled.any() and is_label and not is_unit and not is_column:
            found[names.standard(name)] = line
    return found


def _labels_above(above: Cells, columns: np.ndarray) -> dict[str, Cells]:
    """A line such as `Strain` that someone has added over the well names."""
    found = {}
    for row in range(len(above)):
        words = above[row, : columns[0]].words()
        line = workbooks.unmerged(above[row, columns])
        name = names.standard(words[0]) if len(words) == 1 else ""
        is_position = {"well", "wells", "row", "col", "column"} & set(names.words(name))
        if names.is_label(name) and not is_position and line.filled.mean() > 0.5:
            found[name] = line
    return found
