"""Which layout labels a table: the one given, another sheet, or the export's own."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.loaders import decoding, layouts, sources
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, Options, option, quoted
from fitkit.loaders.opening import Opened, open_source, sheet_named
from fitkit.loaders.plates import instruments
from fitkit.loaders.workbooks import UNNAMED_SHEET


def with_layouts(
    table: pd.DataFrame, given: list[Any], opened: Opened, used: list[str]
) -> tuple[pd.DataFrame, list[list[str]]]:
    """The labelled table, and the labels of each layout given. `used` are the table's sheets."""
    context, plate = opened.context, sources.stem(opened.context.name)
    if not given and not used:
        return table, []
    spare = [s for s in opened.sheets if s.store.sheet not in used and s.filled.any()]
    series = {str(name) for name in layouts.keys_of(table).unique()}
    found = [_layout_given(layout, opened, series, [plate, *used]) for layout in given]
    own = None
    if not given:
        sheet = next(sheet for sheet in opened.sheets if sheet.store.sheet == used[0])
        own = _layout_within(table, spare, sheet, series, context)
    mentioned = " ".join(context.notes)
    if unread := [sheet.store.sheet for sheet in spare if repr(sheet.store.sheet) not in mentioned]:
        context.say(f"Sheets not read: {quoted(unread, 30)}.", "sheets_left_out")
    for layout in layouts.combined(found, context):
        table = layouts.join(table, layout, plate, context)
    try:
        table = table if own is None else layouts.join(table, own, plate, context)
    except FitkitError as error:
        context.warn(f"The layout in the file was not used: {error}", "layouts_left_out")
    return table, [[name for name in one if name not in ("well", "plate")] for one in found]


def _layout_within(
    table: pd.DataFrame, spare: list[Cells], used: Cells, series: set[str], context: Context
) -> pd.DataFrame | None:
    """The one other sheet that labels the wells with words, or the export's own layout."""
    if "well" not in table:
        return None
    trial = Context(context.name, context.options)
    small = [sheet for sheet in spare if len(sheet) < 2000 and not sheet.store.hidden]
    small = [sheet for sheet in small if not instruments.recognise(sheet)]
    parsed = {sheet.store.sheet: layouts.parse(sheet, series, trial) for sheet in small}
    worded = {
        name: found for name, found in parsed.items() if found is not None and _is_worded(found)
    }
    if len(worded) > 1:
        context.warn(
            f"The sheets {quoted(worded)} look like layouts; {option('layout')} joins one.",
            "layouts_left_out",
        )
    if len(worded) != 1:
        return layouts.embedded(used, trial)
    context.say(f"The sheet {next(iter(worded))!r} is a layout and was joined.", "layout_sheet")
    return next(iter(worded.values()))


def _is_worded(layout: pd.DataFrame) -> bool:
    texts = layout.drop(columns="well").select_dtypes(exclude="number")
    return layout["well"].is_unique and any(
        texts[name].dropna().astype(str).str.contains("[A-Za-z]").mean() > 0.5 for name in texts
    )


def _layout_given(layout: Any, opened: Opened, series: set[str], plate: list[str]) -> pd.DataFrame:
    """Of several sheets, one named as the data's file or sheet (`plate`) comes first."""
    context = opened.context
    own = [sheet.store.sheet.casefold() for sheet in opened.sheets if sheet.store.sheet]
    if (
        isinstance(layout, str)
        and own
        and not os.path.exists(layout)
        and (layout.casefold() in own or not Path(layout).suffix)
    ):
        source = replace(opened, sheets=[sheet_named(opened.sheets, layout, context)], records=[])
    else:
        source = open_source(
            layout,
            Options(
                decimal=context.options.decimal,
                encoding=context.options.encoding if not own else None,
            ),
        )
    shown = [s for s in source.sheets if not s.store.hidden and s.filled.any()] or source.sheets
    parsed = {sheet.store.sheet: layouts.parse(sheet, series, source.context) for sheet in shown}
    if all(table is None for table in parsed.values()):
        parsed = {s.store.sheet: layouts.without_header(s, source.context) for s in shown}
    found = {name: table for name, table in parsed.items() if table is not None}
    if not found:
        raise source.context.error(
            "found no layout. It needs a 'well' column (or 'row' and 'column') beside the labels, "
            "or a grid with column numbers along the top and row letters down the side."
        )
    name = next((name for name in found if _is_worded(found[name])), next(iter(found)))
    matching = [one for one in plate if one in found and not UNNAMED_SHEET.fullmatch(one)]
    name = next(iter(matching), name)
    if name:
        context.say(f"The layout is on sheet {name!r}.", "layout_sheet")
    if len(found) > 1 and not matching:
        context.warn(
            f"Not used: the layouts on {quoted(other for other in found if other != name)}.",
            "layouts_left_out",
        )
    if source.guessed_encoding:
        decoding.report_guess(
            [str(cell) for cell in found[name].to_numpy().ravel()], source.context
        )
    if source.context is not context:
        opened.sheets_of_layouts.extend(source.sheets)
        context.adopt(source.context, "Layout: ")
    opened.records.extend(record for record in source.records if record not in opened.records)
    return found[name]
