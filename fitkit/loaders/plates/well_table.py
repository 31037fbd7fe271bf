"""A time axis against well names, with the wells either across or down.

Written for wells across; wells down is the same search on the transposed sheet.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.notes import Note
from fitkit.loaders import grids, names, spelling, times, workbooks
from fitkit.loaders.cells import NUMBER, TEXT, TIME, Cells
from fitkit.loaders.context import Context, counted
from fitkit.loaders.plates import headings
from fitkit.loaders.plates.course import TimeCourse, loss, names_time, title_above, well_numbers

_HEADER_DEPTH = 8  # lines between the well names and the first readings
_MOST_CHANNELS = 16
_MOST_TABLES = 5000


@dataclass(frozen=True)
class _Table:
    """The header line and everything below it."""

    cells: Cells
    numbers: np.ndarray  # of the wells in the header
    axis: int
    columns: np.ndarray  # of the wells on this axis
    others: np.ndarray  # columns that belong to this table and are neither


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


def find(sheet: Cells, context: Context) -> list[TimeCourse]:
    compact = sheet.compact()
    views = [
        (view, _wells_in(view), shape)
        for view, shape in ((compact, "columns"), (compact.T, "rows"))
    ]
    views.sort(key=lambda found: -np.count_nonzero(found[1], axis=1).max())
    for view, numbers, shape in views:
        if courses := _search(view, numbers, sheet, f"wells in {shape}", context):
            return headings.shared(_without_shadows(courses))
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
        for table in _tables(view[row:end], numbers[row]):
            courses += _courses(table, view[max(row - 3, 0) : row], sheet, shape, context)
    return courses


def _looks_like_header(line: Cells) -> bool:
    """Strains may be named like wells (K12); a header names each well only once or so."""
    wells = well_numbers(line)
    return (
        bool(names_time(line).any())
        or len(set(wells[wells > 0])) > 0.5 * (wells > 0).sum() > line.filled.sum() / 4
    )


def _without_shadows(courses: list[TimeCourse]) -> list[TimeCourse]:
    """A second line of well-like names over the same readings is a label."""
    first = {int(course.values.index[-1, 0]): course for course in reversed(courses)}
    return sorted(first.values(), key=lambda course: (course.top, course.values.index[0, 0]))


def _wells_in(view: Cells) -> np.ndarray:
    """Also where BMG gives a well as a line of row letters and a line of column numbers."""
    numbers = well_numbers(view)
    corner = view[:_HEADER_DEPTH]
    for row, _ in np.argwhere(corner.judge(lambda text: names.words(text) == ["well", "row"])):
        pair = view[row : row + 2]
        letters = pair[0].judge(spelling.row_number, TEXT, dtype=np.int16)
        columns = grids.column_numbers(pair[-1])
        numbers[row] = np.where((letters > 0) & (columns > 0), 100 * letters + columns, 0)
    return numbers


def _tables(cells: Cells, numbers: np.ndarray) -> Iterator[_Table]:
    """Each well goes with the last time axis before it."""
    wells = np.flatnonzero(numbers)
    scores = _axis_scores(cells[:60], numbers)
    axes = np.flatnonzero(scores)
    chosen = []
    for gap in np.unique(gaps := np.searchsorted(wells, axes)):
        near = axes[gaps == gap]
        near = near[near >= near[-1] - 4]
        if gap < len(wells) and _are_adjacent(cells, near[-1], wells[gap]):
            chosen.append(int(near[np.argmax(scores[near])]))
    start = 0
    for axis, end in zip(chosen, [*chosen[1:], len(numbers)], strict=False):
        columns = wells[(wells > axis) & (wells < end)]
        stop = len(numbers) if end == len(numbers) else columns[-1]
        others = np.array([j for j in range(start, stop) if not numbers[j] and j != axis], int)
        start = columns[-1] + 1
        yield _realigned(_Table(cells, numbers[columns], axis, columns, others))


def _are_adjacent(cells: Cells, axis: int, well: int) -> bool:
    """A list of wells far below a grid, or past the end of SoftMax's course, is another table."""
    between = cells[:, axis + 1 : well]
    renamed = (between[0].filled & between[1 : _HEADER_DEPTH + 1].readings.any(axis=0)).all()
    if well - axis > _HEADER_DEPTH and not (renamed and (between[0].kind == TEXT).all()):
        return False
    line_starts = Cells(cells.store, cells[0, axis:well].rows * cells.store.width)
    return "~End" not in line_starts.texts()


def _axis_scores(cells: Cells, numbers: np.ndarray) -> np.ndarray:
    """For each column that could be a time axis, how many distinct times it holds."""
    named = np.count_nonzero(names_time(cells[:_HEADER_DEPTH]), axis=0) > 0
    with_readings = np.count_nonzero(cells.readings[:, numbers > 0], axis=1) > 0
    written = (cells.kind == TIME)[with_readings].sum(axis=0) > max(1, 0.6 * with_readings.sum())
    scores = np.zeros(len(numbers))
    for j in np.flatnonzero((named | written) & (numbers == 0)):
        distinct = len(set(cells.codes[cells.timelike[:, j] & with_readings, j]))
        scores[j] = distinct + 0.5 * named[j] + _directness(cells[0, j]) if distinct > 1 else 0
    return scores


def _directness(heading: Cells) -> float:
    """Time since the start needs no reading of dates, and small units are rounded less."""
    unit = names.time_unit(heading.text())
    return 0.2 if unit in ("s", "min") else 0.1 if unit or heading.text() == "Elapsed" else 0


def _realigned(table: _Table) -> _Table:
    """Gen5 leaves the comma in `T° GFP:485,530` unquoted, which moves the header to the right."""
    first = table.columns[0]
    start, end = ["", *table.cells[0, :first].texts()][-2:]
    if re.fullmatch(r"T\S* [^,]*\d", start) and re.fullmatch(r"\d{3}(/\d+)?(\[\d+\])?", end):
        others = table.others[table.others < first - 1]
        return replace(table, columns=table.columns - 1, others=others)
    return table


def _courses(
    table: _Table, above: Cells, sheet: Cells, shape: str, context: Context
) -> list[TimeCourse]:
    rows, losses = _data_rows(table, context)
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
            looks_typed=one.look_typed or len(named) > 1,
        )
        for channel in dict.fromkeys(channels)
        for own in [rows[channels == channel]]
        for one in named
    ]


def _data_rows(table: _Table, context: Context) -> tuple[np.ndarray, tuple[Note, ...]]:
    """The rows with a time, up to the text that ends the table, and what was passed over."""
    axis, values = table.cells[:, table.axis], table.cells[:, table.columns]
    counts = values.readings.sum(axis=1)
    timed = axis.timelike & (np.arange(len(axis)) > 0)
    data = np.flatnonzero(timed & (counts > 0))
    if not len(data) or np.argmax(timed) > _HEADER_DEPTH:
        return data[:0], ()
    full = counts >= 0.5 * counts[data[:3]].max()
    worded = (table.cells.kind[:, : table.axis + 1] == TEXT).any(axis=1) & ~timed & (counts == 0)
    breaks = [
        r for r in np.flatnonzero(worded) if r > data[0] and not (timed & full)[r + 1 : r + 2].any()
    ]
    end = breaks[0] if breaks else len(axis)
    last = data[data < end][-1]
    stray = np.flatnonzero(~timed & full)
    # Before the first time, numbers are readings if a temperature stands beside them.
    beside = table.cells.kind[:, table.axis + 1 : table.columns[0]] == NUMBER
    stray = stray[((stray > data[0]) | beside[stray].any(axis=1) & (stray > 0)) & (stray < end)]
    if garbled := [r for r in stray if data[0] < r < last and axis.kind[r] == TEXT]:
        raise times.not_a_time(axis[garbled], context)
    losses = []
    if len(stray):
        losses.append(
            loss(
                f"Left out {counted(len(stray), 'set')} of readings without a time, "
                f"the first at {values[stray[0]].place()}.",
                "untimed",
            )
        )
    later = data[(data > end) & full[data] & (axis.kind[data] == axis.kind[last])]
    if len(later) > 1:
        losses.append(
            loss(
                f"The table ends at {axis[[end]].place()}; numbers after it were left out.",
                "table_ends",
            )
        )
    return np.flatnonzero(timed[: last + 1]), tuple(losses)


def _channel_of_rows(table: _Table, rows: np.ndarray) -> tuple[np.ndarray, int | None]:
    """BMG names the channel beside each time, or in the same cell."""
    for j in table.others[abs(table.others - table.axis) <= 2]:
        column, heading = table.cells[rows, j], names.words(table.cells.text(0, j))
        texts = column.texts()
        fits = not heading or heading[0] in ("well", "channel", "wavelength", "label")
        if (
            fits
            and (column.kind == TEXT).all()
            and len(set(texts)) <= len(rows) / 2
            and "°" not in texts[0]
        ):
            return np.array(texts, object), j
    captions = [spelling.split_caption(text)[0] for text in table.cells[rows, table.axis].texts()]
    return np.array(captions, object), None


def _labels(head: Cells, table: _Table, columns: np.ndarray) -> dict[str, Cells]:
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
