"""One source to one tidy table: open it, pick the sheet and the run, join the layout."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.loaders import (
    bundled,
    decoding,
    delimited,
    frames,
    layouts,
    plates,
    sources,
    tables,
    workbooks,
)
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, Options, option, quoted
from fitkit.loaders.plates import instruments, runs


@dataclass(frozen=True)
class Opened:
    context: Context
    sheets: list[Cells]
    records: list[dict[str, str]]
    origin: str | None = None
    guessed_encoding: bool = False


def open_source(source: Any, options: Options) -> Opened:
    if isinstance(source, pd.DataFrame):
        return Opened(Context("the DataFrame", options), [frames.to_cells(source)], [])
    fetched = sources.fetch(source)
    context = Context(fetched.name, options)
    if isinstance(fetched.content, bytes) and workbooks.is_workbook(fetched.content):
        return Opened(context, workbooks.sheets(fetched.content, context), [fetched.record])
    text, guessed = decoding.decode(fetched.content, context)
    if not text.strip():
        raise context.error("the file is empty.")
    return Opened(
        context, [delimited.split(text, context)], [fetched.record], fetched.origin, guessed
    )


def read_one(source: Any, layout: Any, options: Options) -> tuple[pd.DataFrame, Context]:
    if isinstance(source, pd.DataFrame) and frames.is_tidy(source) and _asks_for_tidy(options):
        opened = Opened(Context("the DataFrame", options), [], [])
        table, used = frames.pass_through(source, opened.context), None
    else:
        opened = open_source(source, options)
        table, used = _read_sheets(opened.sheets, opened.context)
        own = {name: value for name, value in table.attrs.items() if value}
        table.attrs = {**own, **source.attrs} if isinstance(source, pd.DataFrame) else own
        if "time_unit" in own:
            table.attrs["time_unit"] = own["time_unit"]
    if layout is None and sources.is_bundled_name(source):
        layout = bundled.layout_path(source)
    table = _with_layout(table, layout, opened, used)
    if opened.guessed_encoding:
        decoding.report_guess(_texts_of(table), opened.context)
    if opened.records:
        table.attrs["sources"] = [*table.attrs.get("sources", []), *opened.records]
    if opened.origin:
        table.attrs["origin"] = opened.origin
    return table, opened.context


def _asks_for_tidy(options: Options) -> bool:
    named = all(getattr(options, name) in (None, name) for name in frames.TIDY)
    return named and options.channel is None and options.sheet is None


def _texts_of(table: pd.DataFrame) -> list[str]:
    cells = [
        cell for name in table.columns.drop(["time", "value"]) for cell in table[name].unique()
    ]
    return [
        text
        for text in (*cells, *table.columns, table.attrs.get("value_name"))
        if isinstance(text, str)
    ]


def _read_sheets(sheets: list[Cells], context: Context) -> tuple[pd.DataFrame, Cells]:
    if context.options.sheet is not None:
        sheets = [_sheet_named(sheets, context.options.sheet, context)]
    sheets = [sheet for sheet in sheets if sheet.filled.any()]
    if not sheets:
        raise context.error("it is empty.")
    if found := [run for sheet in sheets for run in plates.find_runs(sheet, context)]:
        run = runs.choose(found, context)
        return plates.read_run(run, context), run.sheet
    if context.options.channel is not None:
        raise context.error(
            f"this is not a plate export with channels. Name a column with {option('value')}."
        )
    return _longest_table(sheets, context)


def _sheet_named(sheets: list[Cells], wanted: str | int, context: Context) -> Cells:
    """By name, or else by position from 1."""
    by_name = {sheet.store.sheet.strip().casefold(): sheet for sheet in sheets if sheet.store.sheet}
    key = str(wanted).strip().casefold()
    if not by_name:
        raise context.error(f"this is not a workbook, so it has no sheet {wanted!r}.")
    if key in by_name:
        return by_name[key]
    if key.isdecimal() and 1 <= int(key) <= len(sheets):
        return sheets[int(key) - 1]
    raise context.error(str(unknown_name("sheet", wanted, [sheet.store.sheet for sheet in sheets])))


def _longest_table(sheets: list[Cells], context: Context) -> tuple[pd.DataFrame, Cells]:
    read, failed = [], []
    for sheet in sheets:
        trial = Context(context.name, context.options)
        try:
            read.append((tables.read(sheet, trial), sheet, trial))
        except FitkitError as error:
            failed.append((int(sheet.timelike.sum()), error, sheet))
    worst = max(failed, key=lambda failure: failure[0], default=None)
    best = max(read, key=lambda found: len(found[0]), default=None)
    # A fault in the main sheet must not send us quietly to a lesser one.
    if worst and (best is None or worst[0] > 2 * best[1].timelike.sum()):
        hint = (
            f" To read sheet {best[1].store.sheet!r} instead, use {option('sheet')}."
            if best
            else ""
        )
        raise FitkitError(f"{worst[1]}{hint}") from None
    assert best is not None
    table, sheet, trial = best
    context.adopt(trial)
    if sheet.store.separator:
        name = delimited.SEPARATORS.get(sheet.store.separator, repr(sheet.store.separator))
        context.say(f"Fields are separated by {name}.")
    if others := [other.store.sheet for _, other, _ in read if other is not sheet]:
        context.warn(
            f"Read the table on sheet {sheet.store.sheet!r}, not those on {quoted(others, 30)}; "
            f"{option('sheet')} chooses."
        )
    elif sheet.store.sheet:
        context.say(f"Read the sheet {sheet.store.sheet!r}.")
    return table, sheet


def _with_layout(
    table: pd.DataFrame, layout: Any, opened: Opened, used: Cells | None
) -> pd.DataFrame:
    context = opened.context
    spare = [sheet for sheet in opened.sheets if sheet is not used and sheet.filled.any()]
    if layout is None and used is None:
        return table
    series = {str(name) for name in layouts.keys_of(table).unique()}
    if layout is None:
        found = _layout_within(table, spare, used, series, context)
    else:
        found = _layout_given(layout, opened, series)
    mentioned = " ".join(context.notes)
    if unread := [sheet.store.sheet for sheet in spare if repr(sheet.store.sheet) not in mentioned]:
        context.say(f"Sheets not read: {quoted(unread, 30)}.")
    if found is None:
        return table
    try:
        return layouts.join(table, found, Path(context.name).stem, context)
    except FitkitError as error:
        if layout is not None:
            raise
        context.warn(f"The layout in the file was not used: {error}")
        return table


def _layout_within(
    table: pd.DataFrame, spare: list[Cells], used: Cells | None, series: set[str], context: Context
) -> pd.DataFrame | None:
    """The one other sheet that labels the wells with words, or the export's own layout."""
    if "well" not in table or used is None:
        return None
    trial = Context(context.name, context.options)
    small = [sheet for sheet in spare if len(sheet) < 2000 and not instruments.recognise(sheet)]
    parsed = {sheet.store.sheet: layouts.parse(sheet, series, trial) for sheet in small}
    worded = {
        name: found for name, found in parsed.items() if found is not None and _is_worded(found)
    }
    if len(worded) > 1:
        context.warn(
            f"The sheets {quoted(worded)} look like layouts; {option('layout')} joins one."
        )
    if len(worded) != 1:
        return layouts.embedded(used, trial)
    context.say(f"The sheet {next(iter(worded))!r} is a layout and was joined.")
    return next(iter(worded.values()))


def _is_worded(layout: pd.DataFrame) -> bool:
    texts = layout.drop(columns="well").select_dtypes(exclude="number")
    return layout["well"].is_unique and any(
        texts[name].dropna().astype(str).str.contains("[A-Za-z]").mean() > 0.5 for name in texts
    )


def _layout_given(layout: Any, opened: Opened, series: set[str]) -> pd.DataFrame:
    context = opened.context
    own = [sheet.store.sheet.casefold() for sheet in opened.sheets if sheet.store.sheet]
    if (
        isinstance(layout, str)
        and own
        and not os.path.exists(layout)
        and (layout.casefold() in own or not Path(layout).suffix)
    ):
        source = replace(opened, sheets=[_sheet_named(opened.sheets, layout, context)], records=[])
    else:
        source = open_source(
            layout,
            Options(
                decimal=context.options.decimal,
                encoding=context.options.encoding if not own else None,
            ),
        )
    parsed = {
        sheet.store.sheet: layouts.parse(sheet, series, source.context) for sheet in source.sheets
    }
    if all(table is None for table in parsed.values()):
        parsed = {s.store.sheet: layouts.without_header(s, source.context) for s in source.sheets}
    found = {name: table for name, table in parsed.items() if table is not None}
    if not found:
        raise source.context.error(
            "found no layout. It needs a 'well' column (or 'row' and 'column') beside the labels, "
            "or a grid with column numbers along the top and row letters down the side."
        )
    name = next((name for name in found if _is_worded(found[name])), next(iter(found)))
    if name:
        context.say(f"The layout is on sheet {name!r}.")
    if len(found) > 1:
        context.warn(
            f"Not used: the layouts on {quoted(other for other in found if other != name)}."
        )
    if source.guessed_encoding:
        decoding.report_guess(
            [str(cell) for cell in found[name].to_numpy().ravel()], source.context
        )
    if source.context is not context:
        context.adopt(source.context, "Layout: ")
    opened.records.extend(record for record in source.records if record not in opened.records)
    return found[name]
