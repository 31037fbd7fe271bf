"""Where in a sheet a typed table is: its header, its rows, and what lies around it."""

from dataclasses import dataclass, field

import numpy as np

from fitkit.core.text import counted
from fitkit.loaders import grids, names, numbers, spelling, times
from fitkit.loaders.cells import EMPTY, MARKER, NUMBER, TEXT, TIME, WELL, Cells
from fitkit.loaders.context import Context, option, quoted, shortened
from fitkit.loaders.tables import rows, stacks, tiers

_DEEPEST_HEADER = 200
_ONE_READ = (
    "it lists each well once, and holds no time course. Give a kinetic export, with a "
    f"reading of each well at each time. Give a layout with {option('layout')}."
)


@dataclass(frozen=True)
class Table:
    names: list[str]
    body: Cells
    time: list[int]  # the columns that may hold time; the first of them does
    above: list[str]  # the row over the header, which may name groups of columns
    tiers: dict[str, list[str]] = field(default_factory=dict)  # further rows of the header
    stacked: np.ndarray | None = None  # which of several untitled tables each row is in


def with_named_time(cells: Cells, context: Context) -> tuple[int, list[int]] | None:
    """The first row in which a name for time stands over times, and the columns where it does."""
    given = context.options.time
    ranks = _ranks(cells[:_DEEPEST_HEADER], given)
    found = []
    for least in (2, 1):
        for row in np.flatnonzero((ranks >= least).any(axis=1)).tolist():
            named = np.flatnonzero(ranks[row] >= least).tolist()
            columns = [j for j in named if _over_times(cells, row, j)]
            if columns and cells[row].filled.sum() > 1 and not _is_detail(cells, row, columns[0]):
                exact = [j for j in columns if cells.text(row, j) == given]
                # After a column `t`, columns `D` and `H` are series.
                found.append((row, exact or (columns if least == 2 else columns[:1])))
                if not _is_one_record(cells, row, columns[0]):
                    return found[-1]
    return found[0] if found else None


def _is_one_record(cells: Cells, row: int, column: int) -> bool:
    """`Date, Operator` over a single row, with a line of other names after it, is a preamble."""
    after = cells[row + 2 : row + 4]
    is_header = ((after.kind == TEXT).sum(axis=1) > 1) & ~after.timelike.any(axis=1)
    return bool(
        cells[row + 1, column].timelike and is_header.any() and not after[:1, column].timelike.any()
    )


def _ranks(head: Cells, given: str | None) -> np.ndarray:
    if given is None:
        return head.judge(names.time_rank, dtype=int)
    wanted = names.loosely(str(given))
    return 2 * head.judge(
        lambda text: names.loosely(text) == wanted, NUMBER, MARKER, TIME, WELL, TEXT
    )


def _over_times(cells: Cells, row: int, column: int) -> bool:
    below = cells[row + 1 + tiers.n_named(cells[row], cells[row + 1 :], column) : row + 200, column]
    below = below[below.filled & (below.kind != MARKER)][:10]
    next_text = "".join(below[:1].texts())
    if names.time_rank(next_text) == 2 and next_text.lower().strip("()[]") not in spelling.UNITS:
        return False  # the header proper is still to come
    return bool(below.timelike[:2].any() and below.timelike.mean() >= 0.5)


def _is_detail(cells: Cells, row: int, column: int) -> bool:
    """`Date, 2024-05-01` or `Shaking, 10, s` above a table is a detail, not a header."""
    is_setting = cells[row].kind[cells[row].filled].tolist() == [TEXT, NUMBER, TEXT]
    follows_number = column > 0 and cells[row, column - 1].kind == NUMBER
    if is_setting and follows_number and cells.text(row, column) in spelling.UNITS:
        return True
    others = np.delete(cells[row].kind, column)
    only_a_value = (others != EMPTY).sum() == 1 and np.isin(others, (NUMBER, TIME)).any()
    return bool(only_a_value and (others == TIME).any() | (cells[row + 1].kind == TEXT).all())


def first_header(cells: Cells) -> int | None:
    """The row before the first two that hold numbers in the same columns; -1 if there is none."""
    numeric = cells[: _DEEPEST_HEADER + 2].timelike
    paired = (numeric[:-1] & numeric[1:]).sum(axis=1)
    filled = cells[: len(paired)].filled.sum(axis=1)
    for least in (2, 1):
        if len(starts := np.flatnonzero((paired >= least) & (filled > 1))):
            row = int(starts[0])
            while (
                row > 0
                and cells[row - 1].timelike.any()
                and cells[row - 1].filled.sum() > 1
                and _is_data(cells, row - 1)
            ):
                row -= 1
            return row - 1
    return None


def _is_data(cells: Cells, row: int) -> bool:
    return not (cells[row].kind[cells[row + 1].timelike] == TEXT).any()


def guess_time(cells: Cells, row: int, context: Context) -> list[int]:
    """With no name to go by: dates or durations, else a first column of numbers that rise."""
    headings = cells[row].texts() if row >= 0 else [""] * cells.index.shape[1]
    body = cells[row + 1 : row + 1000]
    if context.options.time is not None:
        names.find("time column", context.options.time, headings, context)
        raise context.error(f"the column {context.options.time!r} does not hold times.")
    if _is_one_read(body):
        raise context.error(_ONE_READ)
    timelike = np.flatnonzero(body.timelike.mean(axis=0) > 0.5).tolist()
    written = [j for j in timelike if (body.kind[:, j] == TIME).mean() > 0.5]
    if written and len(timelike) > 1:
        return written[:1]
    free = [j for j in timelike if not names.is_label(headings[j])]
    if len(free) < 2 or names.is_value(headings[free[0]]) or not _is_like_time(body[:, free[0]]):
        raise _no_time(headings, body, context)
    name = repr(headings[free[0]]) if headings[free[0]] else f"column {free[0] + 1}"
    context.warn(
        f"No column is named as time, so {name} was taken; {option('time')} chooses.",
        "time_guessed",
    )
    return free[:1]


def _no_time(headings: list[str], body: Cells, context: Context) -> Exception:
    for j, heading in enumerate(headings):
        if names.time_rank(heading) == 2 and (wrong := body[:, j].kind > TIME).any():
            return times.not_a_time(body[wrong, j], context)
    among = f" among {quoted(filter(None, headings))}" * any(headings)
    rising = [
        h
        for j, h in enumerate(headings)
        if h and not names.is_label(h) and _mostly_rises(body[:, j])
    ]
    problem = f"found no time column{among}. Add one, or name it with {option('time')}."
    choices = {"time": rising} if rising else {}
    if is_unlabelled(body):
        problem += f" If the rows are equally far apart, {option('step')} says how far, as '1 h'."
        choices["step"] = []
    return context.ask(problem, choices)


def _is_one_read(body: Cells) -> bool:
    """A list of wells, each of which comes once."""
    columns = (body[:, j] for j in np.flatnonzero((body.kind == WELL).all(axis=0)))
    wells = (list(map(spelling.well_number, column.texts())) for column in columns)
    return any(len(set(own)) == len(own) and spelling.could_be_plate(own) for own in wells)


def refuse_one_read(cells: Cells, context: Context) -> None:
    """Wells along a header, over a single row; or down a column, beside no number."""
    is_row = len(cells) == 2 and _is_one_read(cells[:1].T)
    if is_row or (len(cells) > 2 and not cells.timelike.any() and _is_one_read(cells[1:])):
        raise context.error(_ONE_READ)


def is_unlabelled(body: Cells) -> bool:
    return len(body) > 1 and bool((body.readings | ~body.filled).all())


def _is_like_time(column: Cells) -> bool:
    """A column that rises only now and then is as likely a dose or a batch, unless it is years."""
    values = numbers.roughly(column)
    return _mostly_rises(column) and ((np.diff(values) > 0).mean() > 0.1 or times.are_years(values))


def _mostly_rises(column: Cells) -> bool:
    steps = np.diff(numbers.roughly(column))
    return bool((steps > 0).any() and (steps >= 0).mean() >= 0.7)


def refuse_single_plate(sheet: Cells, context: Context) -> None:
    """Its column numbers would otherwise pass for times."""
    for grid in grids.lettered(sheet[:_DEEPEST_HEADER]):
        is_plate = spelling.PLATE_ROWS.get(len(grid.columns)) == len(grid.rows)
        corner = sheet.text(grid.top, grid.side)
        if is_plate and 1 in grid.columns and grid.has_header and not names.time_rank(corner):
            raise context.error(
                "this is a picture of a plate without times: a single read or a layout. It holds "
                "no time course. Give a "
                f"kinetic export as the data, and a layout with {option('layout')}. If each time "
                "was saved apart, paste the grids into one sheet, each under its time ('30 min').",
                sheet[grid.top].place(column=False),
            )


def refuse_untimed_plates(sheet: Cells, context: Context) -> None:
    """Grid after grid whose times were not understood: as one table they would be nonsense."""
    pictures = [
        grid
        for grid in grids.lettered(sheet[:_DEEPEST_HEADER])
        if grid.has_header and len(grid.rows) > 1 and len(grid.columns) > 2
    ]
    if len(pictures) > 2 and all(grid.wells == pictures[0].wells for grid in pictures[1:3]):
        raise context.error(
            "these are pictures of a plate, but their times were not found. Write each time above "
            f"its grid with a unit, such as '30 min'; or give a layout with {option('layout')}.",
            sheet[pictures[0].top].place(column=False),
        )


def cut_out(cells: Cells, row: int, time: list[int], context: Context) -> Table:
    """The table whose header is in this row (-1 if it has none)."""
    width = cells.index.shape[1]
    headings = cells[row].texts() if row >= 0 else [f"column {j + 1}" for j in range(width)]
    body = cells[row + 1 :]
    body = body[: rows.end_of_table(body, cells[max(row, 0)], time, context)]
    if row > 0:
        start = shortened(cells[0].words()[0])
        context.say(
            f"Skipped {counted(row, 'row')} above the header, starting {start!r}.", "preamble"
        )
    if row >= 0 and rows.lacks_row_names(cells[row], body):
        headings, time = ["", *headings[:-1]], [j + 1 for j in time]
    elif row >= 0:
        rows.check_widths(cells[row], body, time, context)
    if row > 0 and (stack := stacks.under_titles(cells[: row + 1 + len(body)], row, time)):
        headings, titled = stack
        context.say(
            "The title over each of the stacked tables is the label 'group'.", "header_labels"
        )
        header = Cells(cells.store, np.append(cells[row].index, titled.index[0, -1]))
        body = titled[rows.with_data(titled, header, time, context)]
        return Table([*headings, "group"], body, time, [""] * (width + 1))
    under = tiers.under(headings, body, time) if row >= 0 else {}
    body = body[len(under) :]
    if under:
        headings = tiers.spread_headings(headings, under, time)
    if _opens_with_units(body, time[0]):
        headings = list(map(_with_unit, headings, body[0].texts()))
        context.say(
            f"The row under the header ({quoted(body[0].words(), 3)}) was joined to it.",
            "units_row",
        )
        body = body[1:]
    again = stacks.fresh_starts(body, cells[max(row, 0)], time)
    body = rows.with_shared_times(body[~again] if again.any() else body, time[0], context)
    timed = rows.with_data(body, cells[max(row, 0)], time, context)
    above = cells[row - 1].texts() if row > 0 else [""] * width
    further = tiers.over(cells[: max(row, 0)], time) | under
    stacked = np.cumsum(again)[~again][timed] if again.any() else None
    return Table(headings, body[timed], time, above, further, stacked)


def _opens_with_units(body: Cells, time: int) -> bool:
    """Words over columns of numbers, none of which comes again as a label."""
    if len(body) < 2 or body[0].timelike.any() or body[0, time].kind == MARKER:
        return False
    worded = body[0].kind > TIME
    recurs = (body[1:200].codes == body[0].codes).any(axis=0)
    return bool((worded & body[1].timelike).any() and not (worded & recurs).any())


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})" if name and unit.strip("-") else name or unit
