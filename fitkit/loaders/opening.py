"""A source as sheets of cells."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fitkit.core.errors import unknown_name
from fitkit.loaders import decoding, delimited, frames, markup, sources, workbooks
from fitkit.loaders.cells import Cells, with_missing
from fitkit.loaders.context import Context, Options
from fitkit.loaders.markup import tecan


@dataclass(frozen=True)
class Opened:
    context: Context
    sheets: list[Cells]
    records: list[dict[str, str]]
    origin: str | None = None
    guessed_encoding: bool = False
    sheets_of_layouts: list[Cells] = field(default_factory=list)


def open_source(source: Any, options: Options) -> Opened:
    if isinstance(source, pd.DataFrame):
        return Opened(
            Context("the DataFrame", options), [with_missing(frames.to_cells(source), options)], []
        )
    fetched = sources.fetch(source)
    context = Context(fetched.name, options)
    sheets, guessed = _sheets(fetched, context)
    records = [file.record for file in fetched.parts or [fetched]]
    sheets = [with_missing(sheet, options) for sheet in sheets]
    return Opened(context, sheets, records, fetched.origin, guessed)


def _sheets(fetched: sources.Fetched, context: Context) -> tuple[list[Cells], bool]:
    """And whether the encoding was guessed."""
    content = fetched.content
    if fetched.parts:
        return tecan.sheets([(part.name, part.content) for part in fetched.parts], context), False
    if isinstance(content, bytes) and workbooks.is_workbook(content):
        if files := tecan.unzipped(content, context):
            return tecan.sheets(files, context), False
        return workbooks.sheets(content, context), False
    text, guessed = decoding.decode(content, context)
    if not text.strip():
        raise context.error("the file is empty.")
    if markup.is_xml(text):
        return markup.sheets(text, context), guessed
    return [delimited.split(text, context)], guessed


def sheet_named(sheets: list[Cells], wanted: str | int, context: Context) -> Cells:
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
