"""Which rows under a header are data, and whether they have the fields they should."""

import re

import numpy as np

from fitkit.core.text import counted
from fitkit.loaders import names, numbers, times
from fitkit.loaders.cells import EMPTY, MARKER, NUMBER, TEXT, Cells
from fitkit.loaders.context import Context, shortened

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|median|sd):?", re.I)


def _fields(lines: Cells) -> np.ndarray:
    """How many fields each of these rows had; nothing unless they are lines of text."""
    store = lines.store
    is_upright = lines.index.size and lines[0, 0].rows == lines[0, -1].rows
    if not store.separator or store.fields is None or not is_upright:
        return np.zeros(0, int)
    return store.fields[lines[:, 0].rows]


def are_regular(cells: Cells) -> bool:
    fields = _fields(cells)
    return bool((fields == fields[:1]).all())


def lacks_row_names(header: Cells, body: Cells) -> bool:
    """R's write.table numbers the rows, and gives the header no field for the numbers."""
    fields = _fields(body)
    if len(fields) < 2 or header.kind[-1] != EMPTY or body.store.separator == ",":
        return False
    first = numbers.roughly(body[:50, 0])
    is_counted = np.array_equal(first, np.arange(len(body[:50])) + 1)
    return is_counted and bool((fields == _fields(header[None]) + 1).all())


def end_of_table(body: Cells, header: Cells, time: list[int], context: Context) -> int:
    """Where a trailer starts: after an empty line, words that times do not carry on from."""
    timed = np.count_nonzero(body[:, time].timelike, axis=1) > 0
    if not timed.any():
        return len(body)
    after_gap = np.diff(body[:, 0].rows, prepend=body[0, 0].rows) > 1
    for row in np.flatnonzero(after_gap & ~timed & (np.cumsum(timed) > 1))[:20].tolist():
        if _is_trailer(body[:row][timed[:row]][-200:], body[row : row + 200], header, time):
            tell = context.warn if (body[row:].kind == NUMBER).any() else context.say
            tell(_left_out(body[row:], "below the table"), "rows_left_out")
            return row
    return len(body)


def _is_trailer(table: Cells, rest: Cells, header: Cells, time: list[int]) -> bool:
    opening = rest[:3]
    if (
        opening[:, time].judge(names.time_rank).any()
        or (opening.codes == header.codes).all(axis=1).any()
    ):
        return False  # a second table of series
    numeric, used = (table.kind == NUMBER).mean(axis=0) > 0.5, table.filled.any(axis=0)
    numeric[time] = False
    fits = rest[:, time].timelike.any(axis=1) & rest[:, numeric].readings.any(axis=1)
    fits &= ~(rest[:, ~used & ~header.filled].kind == NUMBER).any(axis=1)
    if not fits[:10].any():
        return True
    first = int(fits.argmax())
    has_own_header = (
        first > 0 and rest[first - 1, [time[0], *np.flatnonzero(numeric)[:1]]].kind.min() == TEXT
    )
    last, following = (numbers.roughly(part[:, time[0]]) for part in (table[-1:], rest[fits][:1]))
    carries_on = not len(last) or not len(following) or following[0] > last[0]
    return bool(has_own_header and not carries_on)


def check_widths(header: Cells, body: Cells, time: list[int], context: Context) -> None:
    timed = np.flatnonzero(body[:, time].timelike.any(axis=1))
    body = body[: timed[-1] + 1] if len(timed) else body
    if not len(fields := _fields(body)):
        return
    expected = int(_fields(header[None])[0])
    beyond = body[:, header.index % header.store.width >= expected]
    n_numbers = body.timelike.sum(axis=1)
    if header.store.separator.strip(" "):
        long = (beyond.kind == NUMBER).any(axis=1)
    else:  # between spaces, a note below the table has any number of fields
        long = (beyond.filled.any(axis=1) | (fields.max() < expected)) & (n_numbers > 1)
    if long.any():
        raise context.error(
            f"this row has {fields[long][0]} fields, but the header has {expected}. A number or "
            "label may contain the separator: put it in quotes, or save with another separator.",
            body[long].place(column=False),
        )
    if (short := (fields < expected) & (n_numbers > 0) & (fields < fields.max())).any():
        context.warn(
            f"{counted(short.sum(), 'row')} (first at {body[short].place(column=False)}) had too "
            "few fields; the last ones were taken as empty. The file may be cut short.",
            "short_rows",
        )


def with_shared_times(body: Cells, time: int, context: Context) -> Cells:
    """A time written once for each set of replicates, as merged cells leave it."""
    starts = np.flatnonzero(body[:, time].filled)
    lengths = np.diff(starts, append=len(body))
    if len(starts) < 3 or starts[0] or lengths[0] < 2 or (lengths == lengths[0]).mean() < 0.6:
        return body
    owner = np.repeat(starts, lengths)
    n_numbers = body.readings.sum(axis=1) - body[:, time].readings
    shares = (n_numbers > 0) & (np.arange(len(body)) - owner < lengths[0])
    if shares.mean() < 0.9:
        return body
    context.say("Empty cells of the time column take the time above them.", "times_filled")
    index = body.index.copy()
    index[shares, time] = index[owner[shares], time]
    return Cells(body.store, index)


def with_data(body: Cells, header: Cells, time: list[int], context: Context) -> np.ndarray:
    """The rows that have a time. The rest are reported, or are an error."""
    summary = summaries(body)
    timed = body[:, time].timelike.any(axis=1) & ~summary
    if not timed.any():
        raise context.error("there are no rows of data under the header.")
    rest, last = np.flatnonzero(~timed), np.flatnonzero(timed)[-1]
    inside, below = rest[rest < last], rest[rest > last]
    if (again := (body[inside].codes == header.codes).all(axis=1)).any():
        place = body[inside[again]].place(column=False)
        context.warn(
            f"The header comes again at {place}; the tables were read as one.", "repeated_header"
        )
    inside = inside[~again]
    _refuse_strays(body[inside[~summary[inside]]], time[0], context)
    if len(inside):
        context.warn(_left_out(body[inside], "without a time"), "rows_left_out")
    if len(below):
        tell = context.warn if (body[below].kind == NUMBER).any() else context.say
        tell(_left_out(body[below], "below the table"), "rows_left_out")
    return timed


def _refuse_strays(untimed: Cells, time: int, context: Context) -> None:
    column = untimed[:, time]
    if (other := ((untimed.kind == TEXT).sum(axis=1) > 1) & column.judge(names.time_rank)).any():
        raise context.error(
            "a second table with other columns starts here. Give each table its own file or sheet.",
            untimed[other].place(column=False),
        )
    if (wrong := (untimed.kind == NUMBER).any(axis=1) & (column.kind > MARKER)).any():
        raise times.not_a_time(column[wrong], context)


def _left_out(rows: Cells, why: str) -> str:
    first = shortened(" ".join(rows[0].words()))
    place = rows.place(column=False)
    return f"Left out {counted(len(rows), 'row')} {why}, starting at {place}: {first!r}."


def summaries(body: Cells) -> np.ndarray:
    """Rows of totals or means. A series named `total` has many rows and is not one."""
    marked = body[:, :2].judge(lambda text: _SUMMARY.fullmatch(text) is not None)
    codes = body[:, :2].codes[marked]
    distinct, counts = np.unique(codes, return_counts=True)
    marked[marked] = np.isin(codes, distinct[counts == 1])
    return np.count_nonzero(marked, axis=1) > 0
