"""Under a line of wells: the columns of time that serve them, and the rows of readings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.notes import Note
from fitkit.core.text import counted
from fitkit.loaders import names, times
from fitkit.loaders.cells import NUMBER, TEXT, TIME, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import (
    COUNTER,
    loss,
    names_time,
)

_SUMS_UP = re.compile(r"(total|sum|mean|average):?", re.I)
HEADER_DEPTH = 8  # lines between the well names and the first readings


@dataclass(frozen=True)
class AxisTable:
    """The header line and everything below it."""

    cells: Cells
    numbers: np.ndarray  # of the wells in the header
    axis: int
    columns: np.ndarray  # of the wells on this axis
    others: np.ndarray  # columns that belong to this table and are neither


def tables(cells: Cells, numbers: np.ndarray) -> Iterator[AxisTable]:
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
        yield _realigned(AxisTable(cells, numbers[columns], axis, columns, others))


def _are_adjacent(cells: Cells, axis: int, well: int) -> bool:
    """A list of wells far below a grid, or past the end of SoftMax's course, is another table."""
    between = cells[:, axis + 1 : well]
    renamed = (between[0].filled & between[1 : HEADER_DEPTH + 1].readings.any(axis=0)).all()
    if well - axis > HEADER_DEPTH and not (renamed and (between[0].kind == TEXT).all()):
        return False
    line_starts = Cells(cells.store, cells[0, axis:well].rows * cells.store.width)
    return "~End" not in line_starts.texts()


def _axis_scores(cells: Cells, numbers: np.ndarray) -> np.ndarray:
    """For each column that could be a time axis, how many distinct times it holds."""
    named = np.count_nonzero(names_time(cells[:HEADER_DEPTH]), axis=0) > 0
    with_readings = np.count_nonzero(cells.readings[:, numbers > 0], axis=1) > 0
    written = (cells.kind == TIME)[with_readings].sum(axis=0) > max(1, 0.6 * with_readings.sum())
    scores = np.zeros(len(numbers))
    for j in np.flatnonzero((named | written) & (numbers == 0)):
        distinct = len(set(cells.codes[cells.timelike[:, j] & with_readings, j]))
        scores[j] = distinct + 0.5 * named[j] + _unit_preference(cells[0, j]) if distinct > 1 else 0
    if not scores.any():
        scores[cells[0].judge(lambda text: bool(COUNTER.fullmatch(text)))] = 1
    return scores


def _unit_preference(heading: Cells) -> float:
    """Time since the start needs no reading of dates, and small units are rounded less."""
    unit = names.time_unit(heading.text())
    return 0.2 if unit in ("s", "min") else 0.1 if unit or heading.text() == "Elapsed" else 0


def _realigned(table: AxisTable) -> AxisTable:
    """Gen5 leaves the comma in `T° GFP:485,530` unquoted, which moves the header to the right."""
    first = table.columns[0]
    start, end = ["", *table.cells[0, :first].texts()][-2:]
    if re.fullmatch(r"T\S* [^,]*\d", start) and re.fullmatch(r"\d{3}(/\d+)?(\[\d+\])?", end):
        others = table.others[table.others < first - 1]
        return replace(table, columns=table.columns - 1, others=others)
    return table


def data_rows(table: AxisTable, context: Context) -> tuple[np.ndarray, tuple[Note, ...]]:
    """The rows with a time, up to the text that ends the table, and what was passed over."""
    axis, values = table.cells[:, table.axis], table.cells[:, table.columns]
    counts = values.readings.sum(axis=1)
    # A row of totals has a number under the time too, if a word for it stands further left.
    sums_up = table.cells[:, : table.axis].judge(lambda text: bool(_SUMS_UP.fullmatch(text)))
    timed = axis.timelike & (np.arange(len(axis)) > 0) & ~sums_up.any(axis=1)
    data = np.flatnonzero(timed & (counts > 0))
    if not len(data) or np.argmax(timed) > HEADER_DEPTH:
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
