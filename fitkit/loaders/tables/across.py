"""Tables with a series in each row, and the times in the header."""

import re

import numpy as np
import pandas as pd

from fitkit.core.notes import Level
from fitkit.core.text import counted
from fitkit.loaders import companions, labels, logarithms, names, numbers, recorded, spelling, times
from fitkit.loaders.cells import EMPTY, NUMBER, TEXT, TIME, WELL, Cells, from_rows
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.tables import cultures, label_columns, rows

_PREFIXED = re.compile(r"(?:t|x|y|d|h|w|time)[ _=]?(\d+(?:\.\d+)?)", re.I)  # t0, d7; R's X1990
_WITHIN = re.compile(r"(?<![a-z\d])(?:t|time|d|day|week)_?\d+(?:\.\d+)?(?![a-z\d])", re.I)
# OD_24h, OD600 (24 h), count day 3, N_1990
_AFTER_NAME = re.compile(r"([^\W\d_]+\d*)[ _.]+(?:at )?\(?(.+?)\)?")


def times_in_header(cells: Cells) -> tuple[int, np.ndarray] | None:
    """The row of a table whose series run across, and the columns that have a time."""
    head = cells[:200]
    timed = head.timelike | head.judge(_PREFIXED.fullmatch, TEXT, WELL, TIME)
    timed |= head.judge(_time_after_name) | head.judge(_time_within)
    # Beside the wells of other rows, `D1` and `H2` are wells, not a day and an hour.
    wells = head.kind == WELL
    timed &= ~(wells & ((wells & ~timed).sum(axis=1, keepdims=True) > 1))
    for row in np.flatnonzero(timed.sum(axis=1) >= 3)[:1]:
        columns = np.flatnonzero(timed[row])
        body = cells[row + 1 :]
        if not len(body):
            return None
        if columns[0] == 0:  # without labels, only a header that spells out its times will do
            spelt = not head[row].timelike.any() or (head[row].kind == TIME).all()
            spelt = spelt or (_counts_years(head[row]) and not _counts_years(body[:200, 0]))
            is_whole = (
                len(columns) == len(set(head[row].texts()))
                and body[:200].readings.all(axis=1).any()
            )
            return (int(row), columns) if spelt and is_whole else None
        named = any(map(names.is_label, head[row, : columns[0]].texts()))
        worded = (body[:, : columns[0]].kind > NUMBER).any()
        distinct = len(set(head[row, columns].texts())) == len(columns)
        is_first_data = head[row, 0].codes in body[:, 0].codes and head[row, 0].kind != EMPTY
        is_first_data |= row > 0 and not named and _is_header(head[row - 1, : columns[-1] + 1])
        if (named or worded) and distinct and not is_first_data and body[:, columns].readings.any():
            return int(row), columns
    return None


def _counts_years(line: Cells) -> bool:
    values = numbers.roughly(line)
    steps = np.diff(values)
    return len(values) > 1 and times.are_years(values) and bool(((steps > 0) & (steps <= 10)).all())


def _is_header(line: Cells) -> bool:
    """Its own word over every column, labels too: the numbers under it are then data."""
    return bool(np.isin(line.kind, (TEXT, WELL)).all()) and len(set(line.texts())) == len(line)


def _time_within(heading: str) -> str:
    """The `T2` of `run3-T2_reads`, or the `day4` of `cells.day4`."""
    found = _WITHIN.findall(heading)
    return found[0].lower().replace("day", "d").replace("week", "w") if len(found) == 1 else ""


def _time_after_name(heading: str) -> str:
    """The time in a heading that starts with what was measured; empty if there is none."""
    match = _AFTER_NAME.fullmatch(logarithms.without_log(heading))
    if not match or not names.is_value(match[1]):
        return ""
    if re.fullmatch(r"(19|20)\d\d", match[2]):
        return f"{match[2]} year"
    return match[2] if spelling.duration(match[2]) else ""


def is_likelier(cells: Cells, row: int, column: int, context: Context) -> bool:
    """`time` in a corner may name the numbers to its right, not the numbers under it."""
    right, under = cells[row, column + 1 :], cells[row + 1 :, column]
    if column or len(right) < 3 or not (right.kind == NUMBER).all() or (under.kind == TIME).any():
        return False
    along, down = numbers.roughly(right), numbers.roughly(under[:1000])
    if len(along) < 3 or (np.diff(along) <= 0).any():
        return False
    like_names = (
        under[:1000].judge(lambda text: re.fullmatch(r"0\d+", text) is not None, NUMBER).any()
    )
    is_year = names.time_unit(cells.text(row, column)) == "year"
    if like_names or (is_year and times.are_years(along) and not times.are_years(down)):
        return True
    if len(along) > len(under):
        context.warn(
            "Both the header and the first column are numbers. Time was taken to run down; "
            "if it runs across, name the first column 'series'.",
            "time_guessed",
        )
    return False


def read(cells: Cells, row: int, columns: np.ndarray, context: Context) -> pd.DataFrame:
    """Each row is a series, and the header holds the times."""
    header, body = cells[row], cells[row + 1 :]
    first = int(columns[0])
    columns = _of_one_measurement(header, columns, context)
    has_values = ((body[:, columns].kind == NUMBER) | numbers.are_limits(body[:, columns])).any(
        axis=1
    )
    if not has_values.any():
        raise context.error("there are no rows of numbers under the times.")
    if not has_values.all():
        lines, place = counted((~has_values).sum(), "row"), body[~has_values].place(column=False)
        context.say(f"Left out {lines} without numbers, starting at {place}.", "rows_left_out")
    body = body[has_values]
    if (summary := rows.summaries(body)).any() and (~summary).sum() > 1:
        named = quoted(line.words()[0] for line in map(body.__getitem__, np.flatnonzero(summary)))
        context.warn(
            f"Left out {named}: a row that sums up the others is not a series.",
            "summaries_left_out",
        )
        body = body[~summary]
    about = [*(cells[row - 1].words() if row else []), *header[:first].texts()]
    found = _header_times(
        header[columns],
        next((t for t in about if names.time_unit(t) and names.time_rank(t.split("/")[-1])), ""),
        body,
        context,
    )
    kept: dict[str, Label] = {}
    beside = companions.named(header.texts(), body, context)
    taken = [j for own in beside.values() for j in own]
    for j in (j for j in range(first) if j not in taken):
        name = labels.label_name(header.text(j), body)
        is_corner = names.time_rank(name) and (not kept or not body[:, j].filled.any())
        if not name or is_corner or name.lower() == "series":
            name = f"column {j + 1}" if "series" in kept else "series"
        written = label_columns.filled_in(body[:, j], name, np.zeros(len(body)), context)
        kept[labels.free_name(name, kept) if name in kept else name] = labels.of_cells(
            written, context, name
        )
    if lost := [
        header.text(j) or f"column {j + 1}"
        for j in range(first, len(header))
        if j not in columns and j not in taken
    ]:
        context.warn(
            f"Left out {quoted(lost)}, which are not among the times read.", "columns_left_out"
        )
    if not kept:
        kept["series"] = labels.of_texts([str(i + 1) for i in range(len(body))])
    series = _series_in_rows(kept, context)
    measured = [*header[columns[:1]].texts(), *about]
    logged = [
        t for t in measured if logarithms.base_in(t) and names.is_value(logarithms.without_log(t))
    ]
    values, sides = numbers.readings(body[:, columns], header, context, logged=bool(logged))
    numbers.point_out_thousands(values, body[:, columns], False, context)
    context.say(
        "Format: a series in each row, with the times in the header.", "format", Level.ROUTINE
    )
    which = np.repeat(np.arange(len(body)), len(columns))
    result = labels.tidy(
        series.take(which),
        np.tile(times.past_midnight(found, context), len(body)),
        values.ravel(),
        {name: label.take(which) for name, label in kept.items()},
    )
    result.attrs.update(time_unit=found.unit, time_name="time")
    known = companions.read(beside, header.texts(), body, values, context)
    known = {name: column.ravel() for name, column in known.items()}
    recorded.attach(result, known, sides.ravel(), logged[:1], context)
    companions.point_out(result, kept, context)
    return cultures.only(result, context)


def _of_one_measurement(header: Cells, columns: np.ndarray, context: Context) -> np.ndarray:
    """Of `OD_0h, OD_2h, CFU_0h, CFU_2h`, those that `value=` names."""
    matches = (_AFTER_NAME.fullmatch(logarithms.without_log(t)) for t in header[columns].texts())
    measured = [match[1] if match and _time_after_name(match[0]) else "" for match in matches]
    distinct = list(dict.fromkeys(measured))
    if (given := context.options.value) is None:
        if len(distinct) > 1 and all(distinct):
            raise context.ask(
                "the header holds several measurements at each time.",
                {"value": distinct},
                header.place(column=False),
            )
        return columns
    if not all(distinct):
        raise context.error(
            f"its series run along the rows, so no column holds all the values. Leave out "
            f"{option('value')}, or name a column of times with {option('time')}."
        )
    chosen = names.find("measurement", given, measured, context)
    context.offer("value", distinct, measured[chosen[0]])
    return columns[chosen]


def _header_times(cells: Cells, about: str, body: Cells, context: Context) -> times.Times:
    texts = cells.texts()
    if not all(map(_time_after_name, texts)) and (cells.kind == TEXT).all():
        texts = [
            text if _PREFIXED.fullmatch(text) else _time_within(text) or text for text in texts
        ]
    prefixed = [_PREFIXED.fullmatch(text) for text in texts]
    if all(prefixed):
        unit = {"d": "day", "h": "h", "w": "week"}.get(texts[0][0].lower()) or names.time_unit(
            about
        )
        found = times.Times(np.array([float(match[1]) for match in prefixed if match]), unit)
    elif all(inner := [_time_after_name(text) for text in cells.texts()]):
        found = times.parse(from_rows([inner], context)[0], about, context)
    else:
        found = times.parse(cells, about, context, body)
    if found.unit is None and times.are_years(found.values):
        found = times.Times(found.values, "year")
    if texts != cells.texts():
        context.warn(
            f"Times were taken from within the headings: {found.values[-1]:g} from "
            f"{cells.text(-1)!r}.",
            "time_guessed",
        )
    steps = np.diff(found.values)
    if not found.on_clock and (steps < 0).any() and (steps > 0).any():
        context.warn(
            f"The numbers at {cells.place(column=False)} were taken for times, but are not "
            "in order. Check that the table has a header.",
            "time_guessed",
        )
    return found


def _series_in_rows(kept: dict[str, Label], context: Context) -> Label:
    """Name each row by its labels, and leave in `kept` those that are more than that name."""
    wanted = names.find_all("series column", context.options.series, list(kept), context)
    first = next(iter(kept))
    wells = [spelling.well_number(text) for text in kept[first].texts]
    if "well" not in kept and all(wells) and spelling.could_be_plate(wells):
        kept["well"] = labels.of_texts([spelling.well_name(n) for n in wells]).take(
            kept[first].codes
        )
    kept.update(labels.well_from_position(kept, lettered=True))
    size = len(kept[first].codes)
    alone: list[str] = [
        name for name in ("well", "series") if name in kept and len(kept[name].levels) == size
    ]
    if not alone and len(kept) > 4:  # so many labels would make a name of several lines
        alone = [n for n in kept if len(kept[n].levels) == size and names.is_label(n)]
    key = [list(kept)[i] for i in wanted] or alone[:1] or list(kept)
    named = labels.series_of([kept[name] for name in key])
    own = kept.pop("series", None)
    # A name that several rows share is what makes them replicates.
    if own is not None and (key != ["series"] or len(own.levels) < size) and "well" not in key:
        kept[labels.free_name("group", kept)] = own
    return labels.of_texts(labels.numbered(np.array(named.texts, object)[named.codes].tolist()))
