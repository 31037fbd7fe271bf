"""Long and wide tables, in which time runs down a column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core.notes import Level
from fitkit.core.text import counted
from fitkit.loaders import (
    companions,
    labels,
    logarithms,
    management,
    names,
    numbers,
    recorded,
    times,
)
from fitkit.loaders.cells import EMPTY, MARKER, NUMBER
from fitkit.loaders.context import Context, quoted
from fitkit.loaders.labels import Label
from fitkit.loaders.tables import (
    cultures,
    headers,
    label_columns,
    managed,
    measures,
    order,
    roles,
    seasons,
    side_by_side,
    timing,
)
from fitkit.loaders.tables.finding import Table


def read(table: Table, context: Context) -> pd.DataFrame:
    if table.stacked is not None:
        return _one_by_one(table, table.stacked, context)
    if parts := side_by_side.split(table, context):
        return side_by_side.join(parts, [read(part, context) for part in parts], context)
    table, found, used = timing.resolve(managed.without_effort_as_time(table, context), context)
    table = headers.name_the_nameless(table, used, context)
    named = names.find_all("series column", context.options.series, table.names, context)
    beside = companions.named(table.names, table.body, context)
    taken = [*{*used, *named}, *(j for columns in beside.values() for j in columns)]
    free = _free_columns(table, taken, context)
    moments = pd.factorize(found.values, sort=True)[0]
    meant = managed.columns(table, free, moments, context)
    free = [j for j in free if j not in meant]
    if chosen := measures.channel(table, free, moments, context):
        table, values, free = chosen
    else:
        free = roles.without_derived(table, free, context)
        values = roles.value_columns(table, free, moments, context)
    beside |= management.taken(meant, table.names, [table.names[j] for j in values], context)
    if len({*values, *taken}) < len(values) + len(taken):
        raise context.error("one column is named for two things. Give each its own column.")
    headings, cells = _value_headings(table, values), table.body[:, values]
    logged = any("log" in heading.lower() or logarithms.base_in(heading) for heading in headings)
    readings, sides = numbers.readings(cells, table.body, context, logged=logged)
    is_count = not logged and all(map(names.is_count, headings))
    numbers.point_out_thousands(readings, cells, is_count, context)
    others = sorted({*free, *named} - {*values})
    rows, kept = label_columns.read(table, others, named, moments, readings[:, 0], context)
    time = times.past_midnight(found, context, rows.codes if rows else None)
    order.review(time, rows.codes if rows else None, table.body[:, used[0]], context)
    if dated := seasons.times(table, values, time, context):
        found, result = dated, _by_season(dated.values, readings, rows, kept)
    else:
        shape = _long if len(values) == 1 else _wide
        result = shape(table, values, time, readings.T.ravel(), rows, kept, context)
    known = companions.read(beside, table.names, table.body, readings, context)
    known = {name: column.T.ravel() for name, column in known.items()}
    recorded.attach(result, known, sides.T.ravel(), headings, context)
    companions.point_out(result, label_columns.unused(table, others, named), context)
    result.attrs.update(time_unit=found.unit, time_name=names.without_unit(table.names[used[0]]))
    return cultures.only(result, context) if rows and len(values) == 1 else result


def _one_by_one(table: Table, stacked: np.ndarray, context: Context) -> pd.DataFrame:
    """Tables with the same header and the same times hold different series."""
    parts = [
        read(replace(table, body=table.body[stacked == n], stacked=None), context)
        for n in np.unique(stacked)
    ]
    result = pd.concat(parts, ignore_index=True)
    name = labels.free_name("table", list(result))
    context.warn(
        f"The header and the times come {len(parts)} times. Each table has its own series, and "
        f"its number in the label {name!r}. Delete any that holds SDs or other results.",
        "repeated_header",
    )
    which = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    own = labels.of_texts(result["series"].tolist())
    number = labels.of_texts([str(n + 1) for n in range(len(parts))]).take(which)
    result["series"] = labels.series_of([own, number]).column()
    if "group" not in result:
        result["group"] = own.column()
    result[name] = which + 1
    recorded.fill_gaps(result)
    result.attrs = parts[0].attrs
    return result


def _free_columns(table: Table, taken: list[int], context: Context) -> list[int]:
    free = [j for j, name in enumerate(table.names) if name and j not in taken]
    has_numbers = (table.body[:20].kind == NUMBER).any(axis=0)
    empty = [j for j in free if not has_numbers[j] and _is_empty(table, j)]
    lost = quoted(table.names[j] for j in empty)
    if empty and empty == free and context.options.value is None:
        raise context.error(
            f"there are no values under {lost}. If they are formulas, open the file in a "
            "spreadsheet and save it, so that it holds their results."
        )
    if empty:
        context.say(f"Left out {counted(len(empty), 'empty column')}: {lost}.", "columns_left_out")
    return [j for j in free if j not in empty]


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
    context.say(f"Format: long table, with the values in {name!r}.", "format", Level.ROUTINE)
    rows = rows or _lone_series(logarithms.without_log(name) or name, kept, len(time))
    result = labels.tidy(rows, time, readings, kept)
    result.attrs["value_name"] = None if name.lower() == "value" else name
    result.attrs["value_header"] = name
    return result


def _by_season(
    time: np.ndarray, readings: np.ndarray, rows: Label | None, kept: dict[str, Label]
) -> pd.DataFrame:
    row = np.arange(readings.size) % len(readings)
    series = rows or _lone_series("count", kept, len(readings))
    kept = {name: label.take(row) for name, label in kept.items()}
    return labels.tidy(series.take(row), time, readings.T.ravel(), kept)


def _lone_series(heading: str, kept: dict[str, Label], size: int) -> Label:
    """Named by a label if there is one, or else by what was counted."""
    if own := [kept[n] for n in kept if names.is_label(n) and not names.is_factor(n)]:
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
    columns = quoted(dict.fromkeys(table.names[j] for j in values))
    context.say(
        f"Format: wide table, with a series in each column under {columns}.",
        "format",
    )
    which, row = np.divmod(np.arange(len(values) * len(time)), len(time))
    series, own = headers.series_and_labels(table, values, context)
    kept = {name: label.take(row) for name, label in kept.items()}
    if rows is not None:
        own.setdefault("well" if "well" in own else "group", series)
    for name, label in own.items():
        kept[labels.free_name(name, kept)] = label.take(which)
    series = labels.series_of([rows.take(row), series.take(which)]) if rows else series.take(which)
    return labels.tidy(series, np.tile(time, len(values)), readings, kept)
