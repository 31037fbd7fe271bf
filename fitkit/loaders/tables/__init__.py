"""Tables that people type: long, wide, or with a series in each row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core.notes import Level
from fitkit.loaders import companions, labels, management, numbers, recorded, times, workbooks
from fitkit.loaders.cells import MARKER, NUMBER, Cells, from_rows
from fitkit.loaders.context import Context, quoted
from fitkit.loaders.tables import across, down, finding, rows


def read(sheet: Cells, context: Context) -> pd.DataFrame:
    cells = _without_merged_rows(sheet).compact()
    if not cells.index.size:
        raise context.error("it is empty.")
    if is_tidy(cells) and not context.options.names_columns:
        return _tidy(cells, context)
    finding.refuse_untimed_plates(sheet, context)
    found = finding.with_named_time(cells, context)
    if found and not across.is_likelier(cells, found[0], found[1][0], context):
        return down.read(finding.cut_out(cells, *found, context), context)
    finding.refuse_single_plate(sheet, context)
    in_header = across.times_in_header(cells)
    if found := _named_in_first_column(cells, context):
        context.say("Time runs across a row, so rows were read as columns.", "transposed")
        top = time = found[1][0]
        while top and cells[top - 1].filled.all():  # labels, where a title would be short
            top -= 1
        return down.read(finding.cut_out(cells[top:].T, 0, [time - top], context), context)
    if in_header and context.options.time is None:
        return across.read(cells, *in_header, context)
    finding.refuse_one_read(cells, context)
    row = finding.first_header(cells)
    if context.options.step and (numbered := _with_rows_numbered(cells, row, context)):
        return down.read(numbered, context)
    if row is None:
        raise _no_table(cells, context)
    return down.read(
        finding.cut_out(cells, row, finding.guess_time(cells, row, context), context), context
    )


def _without_merged_rows(sheet: Cells) -> Cells:
    """A label or time merged over several rows holds for each. A merged title is one cell."""
    tall = tuple(span for span in sheet.store.merged if span[1] == span[3])
    return workbooks.unmerged(Cells(replace(sheet.store, merged=tall), sheet.index))


def _with_rows_numbered(cells: Cells, row: int | None, context: Context) -> finding.Table | None:
    """Readings alone, which `step=` times, get a first column that counts them."""
    row = row if row is not None else 0 if cells[0].kind.min() > MARKER else -1
    width = cells.index.shape[1]
    if row < 0 and width > 2 and np.array_equal(numbers.roughly(cells[0]), range(1, width + 1)):
        row = 0  # the cultures are numbered
    body = cells[row + 1 :]
    is_counted = (np.diff(numbers.rough_grid(body[:, 0])) == 1).all()
    if is_counted or not finding.is_unlabelled(body) or context.options.time is not None:
        return None
    headings = cells[row].texts() if row >= 0 else [f"column {j + 1}" for j in range(width)]
    lines = ([float(i), *items] for i, items in enumerate(body.store.items[body.codes]))
    counted = from_rows(lines, context, lambda item: item)
    return finding.Table(["reading", *headings], counted, [0], [""] * (width + 1))


def _named_in_first_column(cells: Cells, context: Context) -> tuple[int, list[int]] | None:
    found = finding.with_named_time(cells[:200].T[:50], context)
    return (
        found
        if found
        and found[0] == 0
        and cells[found[1][0], 1:].timelike.sum() > 1
        and cells[found[1][0], 1].timelike
        else None
    )


def is_tidy(cells: Cells) -> bool:
    """fitkit's own CSV, whose every column is kept as it is."""
    if (
        cells[0, :3].texts() != ["series", "time", "value"]
        or len(cells) < 2
        or not cells[0].filled.all()
    ):
        return False
    body = cells[1:]
    return bool(
        (body[:, 1].kind == NUMBER).all() and body[:, 0].filled.all() and rows.are_regular(cells)
    )


def _tidy(cells: Cells, context: Context) -> pd.DataFrame:
    context.say("Format: tidy table.", "format", Level.ROUTINE)
    body, headings = cells[1:], labels.numbered(cells[0].texts())
    beside = companions.named(headings, body, context)
    kept = {
        name: labels.of_cells(body[:, j], context, name)
        for j, name in enumerate(headings)
        if j > 2 and name not in beside
    }
    series = labels.of_cells(body[:, 0], context, "series")
    time = times.parse(body[:, 1], "time", context, body).values
    values, sides = numbers.readings(body[:, 2:3], body, context)
    table = labels.tidy(series, time, values.ravel(), kept)
    known = companions.read(beside, headings, body, values, context)
    recorded.attach(table, {n: c.ravel() for n, c in known.items()}, sides.ravel(), [], context)
    companions.point_out(table, kept, context)
    return management.from_labels(table, context)


def _no_table(cells: Cells, context: Context) -> Exception:
    first = quoted(cells[0].words())
    if len(cells) == 1:
        return context.error(f"there are no rows of data under the header ({first}).")
    if cells.index.shape[1] == 1:
        return context.error(
            f"there is only one column ({first}). A table needs a time column and a value column, "
            "separated by commas, semicolons, tabs or spaces."
        )
    return context.error(
        f"found no table with a time column and a column of numbers; it starts {first}."
    )
