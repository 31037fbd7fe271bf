"""Long and wide tables, in which time runs down a column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core.notes import Level
from fitkit.loaders import companions, labels, logarithms, names, numbers, recorded, spelling, times
from fitkit.loaders.cells import EMPTY, MARKER, NUMBER, TEXT, Cells
from fitkit.loaders.context import Context, counted, option, quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.tables import order, roles, timing
from fitkit.loaders.tables.finding import Table

_DITTO = ('"', "''", "\u201d", "\u3003", "ditto")


def read(table: Table, context: Context) -> pd.DataFrame:
    if pairs := _side_by_side(table):
        return _joined(pairs, context)
    table, found, used = timing.resolve(table, context)
    table = _name_the_nameless(table, used, context)
    named = names.find_all("series column", context.options.series, table.names, context)
    beside = companions.named(table.names, context)
    taken = [*used, *named, *(j for columns in beside.values() for j in columns)]
    free = [j for j, name in enumerate(table.names) if name and j not in taken]
    if empty := [j for j in free if _is_empty(table, j)]:
        lost = quoted(table.names[j] for j in empty)
        context.say(f"Left out {counted(len(empty), 'empty column')}: {lost}.", "columns_left_out")
    free = [j for j in free if j not in empty]
    if empty and not free and context.options.value is None:
        raise context.error(
            f"there are no values under {quoted(table.names[j] for j in empty)}. If they are "
            "formulas, open the file in a spreadsheet and save it, so that it holds their results."
        )
    moments = pd.factorize(found.values)[0]
    values = roles.value_columns(table, free, moments, context)
    if len({*values, *taken}) < len(values) + len(taken) - len({*used} & {*named}):
        raise context.error("one column is named for two things. Give each its own column.")
    others = sorted({*free, *named} - {*values})
    candidates = _label_columns(table, others, moments, context)
    key = [name for name, j in zip(candidates, others, strict=False) if j in named]
    key = key or roles.identify(candidates, moments) or [n for n in candidates if n == "series"]
    rows = labels.series_of([candidates[name] for name in key]) if key else None
    kept = _steady_labels(candidates, key, rows, len(moments), context)
    time = times.past_midnight(found, context, rows.codes if rows else None)
    order.review(time, rows.codes if rows else None, table.body[:, used[0]], context)
    shape = _long if len(values) == 1 else _wide
    readings, sides = numbers.readings(table.body[:, values], table.body, context)
    result = shape(table, values, time, readings.T.ravel(), rows, kept, context)
    known = companions.read(beside, table.names, table.body, readings, context)
    known = {name: column.T.ravel() for name, column in known.items()}
    recorded.attach(result, known, sides.T.ravel(), _value_headings(table, values), context)
    unused = [
        j
        for j in others
        if j not in named
        and (table.body[:, j].kind != TEXT).any() | names.is_dilution(table.names[j])
    ]
    companions.point_out(result, (table.names[j] for j in unused), context)
    time_name = names.without_unit(table.names[used[0]])
    result.attrs.update(time_unit=found.unit, time_name=time_name)
    return result


def _value_headings(table: Table, values: list[int]) -> list[str]:
    """Over columns named for their series, a title may say that they hold logarithms."""
    own = [table.names[j] for j in values]
    titles = [text for text in table.above if text]
    is_titled = (
        len(titles) == 1
        and logarithms.base_in(titles[0])
        and names.is_value(logarithms.without_log(titles[0]))
    )
    return titles if is_titled and not any(map(logarithms.base_in, own)) else own


def _is_empty(table: Table, column: int) -> bool:
    """`NA` throughout is a series never read, unless the column's name makes it a label."""
    kind = table.body[:, column].kind
    nothing = [EMPTY] if names.is_label(table.names[column]) else [EMPTY, MARKER]
    return bool(
        np.isin(kind, nothing).all() and not numbers.are_limits(table.body[:, column]).any()
    )


def _label_columns(
    table: Table, columns: list[int], moments: np.ndarray, context: Context
) -> dict[str, Label]:
    found: dict[str, Label] = {}
    for j in columns:
        cells = table.body[:, j]
        name = labels.label_name(table.names[j], cells)
        if _is_merged(cells, moments):
            context.say(f"Empty cells of {name!r} take the label above them.", "labels_filled")
            cells = _filled_down(cells, cells.filled)
        elif (ditto := cells.judge(_DITTO.__contains__)).any():
            context.say(f"Ditto marks in {name!r} take the label above them.", "labels_filled")
            cells = _filled_down(cells, ~ditto)
        name = (
            "series"
            if name.lower() == "series" and "series" not in found
            else labels.free_name(name, found)
        )
        found[name] = labels.of_cells(cells, context, name)
    return {**found, **labels.well_from_position(found, lettered=True)}


def _filled_down(cells: Cells, written: np.ndarray) -> Cells:
    return cells[np.maximum.accumulate(np.where(written, np.arange(len(cells)), 0))]


def _is_merged(cells: Cells, moments: np.ndarray) -> bool:
    """A label written once at the top of each series, as merged cells leave it."""
    filled = cells.filled
    if not filled[0] or filled.sum() < 2 or (filled[1:] & filled[:-1]).any():
        return False
    return len(set(moments[filled])) <= filled.sum() / 2


def _steady_labels(
    candidates: dict[str, Label], key: list[str], rows: Label | None, size: int, context: Context
) -> dict[str, Label]:
    series = rows.codes if rows else np.zeros(size, np.int64)
    kept = {name: label for name, label in candidates.items() if roles.is_steady(label, series)}
    pointed_out = [name for name in candidates if names.is_error(name) or names.is_factor(name)]
    if varying := [name for name in candidates if name not in kept and name not in pointed_out]:
        harmless = all(names.is_housekeeping(n) or names.is_annotation(n) for n in varying)
        tell = context.say if harmless else context.warn
        tell(
            f"Left out {quoted(varying)}: a column that changes within a series is not a label. "
            f"To use one, name it with {option('value')} or {option('series')}.",
            "columns_left_out",
        )
    for name in key:
        labels.warn_of_lookalikes(name, kept[name], context)
        if "" in kept[name].texts and name in ("series", "well", *key[:1]):
            context.warn(
                f"{name!r} is empty in some rows, which form series of their own.", "empty_labels"
            )
    if key:
        context.say(f"Series are told apart by {quoted(key)}.", "series_key", Level.ROUTINE)
    if "series" in kept and "series" not in key:
        kept = {labels.free_name(name, []): label for name, label in kept.items()}
    return {name: label for name, label in kept.items() if name != "series"}


def _long(
    table: Table,
    values: list[int],
    time: np.ndarray,
    readings: np.ndarray,
    rows: Label | None,
    kept: dict[str, Label],
    context: Context,
) -> pd.DataFrame:
    name = table.names[values[0]]
    context.say(f"Format: long table, with the values in {name!r}.", "format")
    rows = rows or _lone_series(logarithms.without_log(name) or name, kept, len(time))
    result = labels.tidy(rows, time, readings, kept)
    result.attrs["value_name"] = None if name.lower() == "value" else name
    result.attrs["value_header"] = name
    return result


def _lone_series(heading: str, kept: dict[str, Label], size: int) -> Label:
    """Named by a label if there is one, or else by what was counted."""
    if own := [label for name, label in kept.items() if names.is_label(name)]:
        return labels.series_of(own[:1])
    name = names.without_unit(heading)
    is_acronym = len(name) <= 3  # WT, OD
    return labels.of_texts([name if is_acronym else names.standard(name)]).take(np.zeros(size, int))


def _wide(
    table: Table,
    values: list[int],
    time: np.ndarray,
    readings: np.ndarray,
    rows: Label | None,
    kept: dict[str, Label],
    context: Context,
) -> pd.DataFrame:
    context.say(
        f"Format: wide table, with a series in each of {quoted(table.names[j] for j in values)}.",
        "format",
    )
    which, row = np.divmod(np.arange(len(values) * len(time)), len(time))
    series, own = _series_in_header(table, values, context)
    kept = {name: label.take(row) for name, label in kept.items()}
    if rows is not None:
        own.setdefault("well" if "well" in own else "group", series)
    for name, label in own.items():
        kept[labels.free_name(name, kept)] = label.take(which)
    series = labels.series_of([rows.take(row), series.take(which)]) if rows else series.take(which)
    return labels.tidy(series, np.tile(time, len(values)), readings, kept)


def _series_in_header(
    table: Table, columns: list[int], context: Context
) -> tuple[Label, dict[str, Label]]:
    headings = [table.names[j] for j in columns]
    own = {}
    inner, contents = zip(*map(spelling.well_and_content, headings), strict=True)
    wells = [spelling.well_number(text) for text in inner]
    if spelling.could_be_plate([n for n in wells if n]) and np.count_nonzero(wells) > 0.6 * len(
        wells
    ):
        headings = list(inner)
        own["well"] = labels.of_texts(headings)
        if any(contents):
            own["content"] = labels.of_texts(contents)
    above = [table.above[j] for j in columns]
    if (
        above[0]
        and len({*above} - {""}) > 1
        and not any(table.above[j][-1:] == ":" for j in range(len(table.above)))
        and (len(set(headings)) < len(headings) or all(above) or not table.above[table.time[0]])
    ):
        groups = pd.Series([text or None for text in above]).ffill().tolist()
        context.say(
            f"The row above the header gives the label 'group': {quoted(dict.fromkeys(groups))}.",
            "header_labels",
        )
        own["group"] = labels.of_texts(groups)
        if len(set(headings)) < len(headings):
            headings = [
                f"{group}/{heading}" for group, heading in zip(groups, headings, strict=True)
            ]
    elif len(set(headings)) < len(headings):
        context.say(
            "Columns with the same name are replicates; the name is the label 'group'.",
            "replicate_columns",
            Level.ROUTINE,
        )
        own["group"] = labels.as_numbers(labels.of_texts(headings), context)
    labels.warn_of_lookalikes("the header", labels.of_texts(headings), context)
    return labels.of_texts(labels.numbered(headings)), own


def _name_the_nameless(table: Table, used: list[int], context: Context) -> Table:
    """Numbers under an empty heading continue the column before them, as under a merged cell."""
    headings, lost = list(table.names), []
    for j in range(len(headings)):
        column = table.body[:, j]
        if headings[j] or j in used or not column.filled.any():
            continue
        is_numeric = (column.kind == NUMBER).sum() > column.filled.sum() / 2
        if j == 0 and is_numeric:
            context.say(
                "The first column has no name and was taken for row numbers.", "row_numbers"
            )
        elif is_numeric and headings[j - 1] and j - 1 not in used and column.filled.mean() > 0.5:
            headings[j] = headings[j - 1]
            context.warn(
                "Unnamed columns of numbers were taken as replicates of the one before.",
                "replicate_columns",
            )
        elif column.filled.mean() > 0.5 or j == 0:
            headings[j] = f"column {j + 1}"
        else:
            lost.append(column[column.filled])
    if lost:
        context.warn(
            f"Left out {counted(len(lost), 'column')} without a name, from {lost[0].place()}.",
            "columns_left_out",
        )
    return replace(table, names=headings)


def _side_by_side(table: Table) -> list[Table]:
    """`time, A, time, B`: each series, or group of them, with its own times."""
    starts = table.time
    alike = len({tuple(names.words(table.names[j])[:1]) for j in starts}) == 1
    if (
        len(starts) < 2
        or not alike
        or min(np.diff(starts)) < 2
        or starts[-1] == len(table.names) - 1
    ):
        return []
    parts = []
    for start, end in zip(starts, [*starts[1:], len(table.names)], strict=True):
        body = table.body[:, start:end]
        parts.append(
            Table(
                table.names[start:end], body[body.filled.any(axis=1)], [0], table.above[start:end]
            )
        )
    return parts


def _joined(parts: list[Table], context: Context) -> pd.DataFrame:
    frames = [read(part, context) for part in parts]
    if len({part.attrs["time_unit"] for part in frames}) > 1:
        raise context.error("its time columns have different units. Use one unit throughout.")
    codes: list[np.ndarray] = []
    headings: list[str] = []
    for part, frame in zip(parts, frames, strict=True):
        which, found = pd.factorize(frame["series"])
        codes.append(which + len(headings))
        headings += (
            list(found) if len(found) > 1 else [next(filter(None, part.above), part.names[1])]
        )
    result, which = pd.concat(frames, ignore_index=True), np.concatenate(codes)
    result["series"] = labels.of_texts(labels.numbered(headings)).take(which).column()
    if len(set(headings)) < len(headings):
        result["group"] = labels.of_texts(headings).take(which).column()
    recorded.fill_gaps(result)
    result.attrs = {**frames[0].attrs, "value_name": None}
    return result
