"""One source to one tidy table: open it, pick the sheet and the run, join the layout."""

from dataclasses import dataclass, field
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
    mangled,
    plates,
    sources,
    tables,
)
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, Options, option, quoted
from fitkit.loaders.layouts import batch_column
from fitkit.loaders.opening import Opened, open_source, sheet_named
from fitkit.loaders.plates import named_columns
from fitkit.loaders.plates.restarts import Start

PROVENANCE = "provenance"  # the key of `attrs` that carries a `Provenance` as far as `several`


@dataclass(frozen=True)
class Provenance:
    """Where in its file a table was, and when it began: what it takes to match it with others."""

    sheets: list[str] = field(default_factory=list)
    readable: list[str] = field(default_factory=list)  # the sheets that hold any table
    start: Start | None = None  # None unless it is a plate's run
    labels: list[list[str]] = field(default_factory=list)  # that each layout gave


def read_one(source: Any, layouts: list[Any], options: Options) -> tuple[pd.DataFrame, Context]:
    if isinstance(source, pd.DataFrame) and frames.is_tidy(source) and _asks_for_tidy(options):
        opened = Opened(Context("the DataFrame", options), [], [])
        table, provenance = frames.pass_through(source, opened.context), Provenance()
    else:
        opened = open_source(source, options)
        table, provenance = _read_sheets(opened.sheets, opened.context)
        own = {name: value for name, value in table.attrs.items() if value}
        table.attrs = {**own, **source.attrs} if isinstance(source, pd.DataFrame) else own
        if "time_unit" in own:
            table.attrs["time_unit"] = own["time_unit"]
    if not layouts and sources.is_bundled_name(source):
        layouts = list(filter(None, [bundled.layout_path(source)]))
    if opened.sheets:
        _point_out_single_readings(table, opened.context)
    table = _with_batch_as_plate(table, opened.context)
    table, given = labelling.with_layouts(table, layouts, opened, provenance.sheets)
    if opened.records:
        mangled.point_out(table, opened.sheets + opened.sheets_of_layouts, opened.context)
    provenance.labels.extend(given)
    table.attrs[PROVENANCE] = provenance
    if opened.guessed_encoding:
        decoding.report_guess(_texts_of(table), opened.context)
    if opened.records:
        table.attrs["sources"] = [*table.attrs.get("sources", []), *opened.records]
    if opened.origin:
        table.attrs["origin"] = opened.origin
    return table, opened.context


def _point_out_single_readings(table: pd.DataFrame, context: Context) -> None:
    if len(table) > 1 and table["time"].min() == table["time"].max():
        context.warn(
            "Every row has the same time, so this is no time course. If it is a plate's layout, "
            f"give it with {option('layout')}.",
            "one_time",
        )


def _with_batch_as_plate(table: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A well that comes again in another batch is on another plate, with blanks of its own."""
    if (batch := batch_column(table)) is None:
        return table
    context.say(f"The wells repeat in each {batch!r}, so it also gives the label 'plate'.", "plate")
    return table.assign(plate=table[batch])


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


def _read_sheets(sheets: list[Cells], context: Context) -> tuple[pd.DataFrame, Provenance]:
    filled = [sheet for sheet in sheets if sheet.filled.any()]
    wanted = context.options.sheet
    shown = [sheet for sheet in filled if not sheet.store.hidden] or filled
    if wanted is not None:
        named = sheet_named(sheets, wanted, context)
        shown = [sheet for sheet in filled if sheet is named]
    if not shown:
        raise context.error("it is empty.")
    hidden = [s.store.sheet for s in filled if s.store.hidden and s not in shown]
    try:
        table, provenance = _read_among(shown, context)
    except FitkitError as error:
        if wanted is not None or not hidden:
            raise
        hint = f" Hidden sheets ({quoted(hidden)}) are read only if {option('sheet')} names one."
        raise FitkitError(f"{error}{hint}", error.choices | {"sheet": hidden}) from None
    if hidden and wanted is None:
        context.say(
            f"Hidden sheets were not read: {quoted(hidden)}; {option('sheet')} reads one.",
            "hidden_sheets",
        )
    for sheet in (sheet for sheet in shown if sheet.store.sheet in provenance.sheets):
        for note in sheet.store.notes:
            context.say(note, note.code, note.level)
    others = provenance.readable if wanted is None else [sheet.store.sheet for sheet in filled]
    context.offer("sheet", others, provenance.sheets[0] if len(provenance.sheets) == 1 else "")
    return table, provenance


def _read_among(sheets: list[Cells], context: Context) -> tuple[pd.DataFrame, Provenance]:
    others = [sheet for sheet in sheets if not tables.is_tidy(sheet)]
    found = [run for sheet in others for run in plates.find_runs(sheet, context)]
    if found and (run := named_columns.read(found, context)):
        piece, used = run
        readable = list(dict.fromkeys(run.sheet_name for run in found))
        return piece.table, Provenance([sheet.store.sheet for sheet in used], readable, piece.start)
    typed = _longest_table(sheets, context)
    if context.options.channel is not None and "channel" not in context.obeyed:
        raise context.error(
            f"this is not a plate export with channels. Name a column with {option('value')}."
        )
    return typed


def _longest_table(sheets: list[Cells], context: Context) -> tuple[pd.DataFrame, Provenance]:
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
    return table, Provenance([sheet.store.sheet], [other.store.sheet for _, other, _ in read])
