"""One source to one tidy table: open it, pick the sheet and the run, join the layout."""

from typing import Any

import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level
from fitkit.loaders import (
    bundled,
    decoding,
    delimited,
    frames,
    labelling,
    plates,
    sources,
    tables,
)
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, Options, option, quoted
from fitkit.loaders.opening import Opened, open_source, sheet_named
from fitkit.loaders.plates import runs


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
    table = labelling.with_layout(table, layout, opened, used)
    if opened.guessed_encoding:
        decoding.report_guess(_texts_of(table), opened.context)
    if opened.records:
        table.attrs["sources"] = [*table.attrs.get("sources", []), *opened.records]
    if opened.origin:
        table.attrs["origin"] = opened.origin
    return table, opened.context


def _asks_for_tidy(options: Options) -> bool:
    named = all(getattr(options, name) in (None, name) for name in frames.TIDY)
    return named and options.channel is options.sheet is None and not options.names_companions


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
        sheets = [sheet_named(sheets, context.options.sheet, context)]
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
        choices = worst[1].choices | ({"sheet": [best[1].store.sheet]} if best else {})
        raise FitkitError(f"{worst[1]}{hint}", choices) from None
    assert best is not None
    table, sheet, trial = best
    context.adopt(trial)
    if sheet.store.separator:
        name = delimited.SEPARATORS.get(sheet.store.separator, repr(sheet.store.separator))
        context.say(f"Fields are separated by {name}.", "separator", Level.ROUTINE)
    if others := [other.store.sheet for _, other, _ in read if other is not sheet]:
        context.warn(
            f"Read the table on sheet {sheet.store.sheet!r}, not those on {quoted(others, 30)}; "
            f"{option('sheet')} chooses.",
            "sheets_left_out",
        )
    elif sheet.store.sheet:
        context.say(f"Read the sheet {sheet.store.sheet!r}.", "sheet")
    return table, sheet
