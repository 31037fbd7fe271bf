"""Workbooks (xlsx, xls, ods) to cells."""

import datetime as dt
import io
import re
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.core.errors import FitkitError
from fitkit.loaders import formats, gaps, limits, spelling
from fitkit.loaders.cells import Cells, from_rows
from fitkit.loaders.context import Context

UNNAMED_SHEET = re.compile(r"(result )?(sheet|tabelle|feuil|hoja|blad|foglio|ark)[ (\d)]*", re.I)
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^<>]*)>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,18})""")
_ODS_SPANNED = re.compile(rb"""number-(rows|columns)-spanned=["'](\d{1,7})""")

Range = tuple[int, int, int, int]  # top, left, bottom, right; from 0 and inclusive
Kept = tuple[np.ndarray, np.ndarray]  # the rows and columns of a sheet that was closed up
_Measured = tuple[bytes, dict[str, Kept], list[list[Range]], frozenset[float]]


def is_workbook(content: bytes | str) -> bool:
    return isinstance(content, bytes) and content.startswith((_ZIP, _OLE))


def sheets(data: bytes, context: Context) -> list[Cells]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        plain: _Measured = (data, {}, [], frozenset())
        data, kept, merged, percents = _measured(data, context) if data.startswith(_ZIP) else plain
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found, total = [], 0
        for i, about in enumerate(book.sheets_metadata):
            sheet = book.get_sheet_by_index(i)
            total += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            limits.check_cells(total, context)
            hidden = about.visible != SheetVisibleEnum.Visible
            cells = from_rows(
                _rows(sheet), context, as_item, sheet=about.name, hidden=hidden, percents=percents
            )
            ranges = [(*start, *end) for start, end in sheet.merged_cell_ranges or []]
            found.append(placed(cells, kept.get(about.name), merged[i] if merged else ranges))
    except (FitkitError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise context.error(
            f"the workbook cannot be opened ({error}). It may be cut short, damaged or protected "
            "by a password. Open it in a spreadsheet and save it again."
        ) from None
    return found


def placed(cells: Cells, kept: Kept | None, merged: list[Range]) -> Cells:
    """With the file's numbers for its rows and columns, and its merged ranges in its own."""
    store = cells.store
    if kept:
        lines, columns = (
            own[slice(None) if again is None else again - 1] + 1
            for own, again in zip(kept, (store.lines, store.columns), strict=True)
        )
        store = replace(store, lines=lines, columns=columns)
    if merged and store.lines is not None and store.columns is not None:
        corners = np.array(merged) + 1
        corners[:, ::2] = np.searchsorted(store.lines, corners[:, ::2])
        corners[:, 1::2] = np.searchsorted(store.columns, corners[:, 1::2])
        merged = list(map(tuple, corners.tolist()))
    return Cells(replace(store, merged=tuple(merged)), cells.index)


def unmerged(cells: Cells) -> Cells:
    """With a merged range's value in each of its cells; the file has it in the first alone."""
    store = cells.store
    if not store.merged or not cells.index.size:
        return cells
    first, last = int(cells.rows.min()), int(cells.rows.max())
    source = np.arange(first * store.width, (last + 1) * store.width).reshape(-1, store.width)
    for top, left, bottom, right in store.merged:
        if top <= last and bottom >= first:
            source[max(top - first, 0) : bottom + 1 - first, left : right + 1] = (
                top * store.width + left
            )
    return Cells(store, source.ravel()[cells.index - first * store.width])


def _rows(sheet: Any) -> Any:
    for row in map(_without_padding, sheet.to_python(skip_empty_area=False)):
        # True equals 1.0, and would be stored as the same cell.
        yield (
            [str(c) if isinstance(c, bool) else c for c in row]
            if bool in set(map(type, row))
            else row
        )


def _without_padding(row: list) -> list:
    """Instruments fill whole rectangles with empty text, many times the size of their tables."""
    end = len(row)
    while end and row[end // 2 : end].count("") == end - end // 2:
        end //= 2
    return row[:end]


def as_item(cell: Any) -> str | float:
    """A typed cell as a float, or as text that can be read in only one way."""
    if type(cell) is float:
        return cell
    if isinstance(cell, str):
        return spelling.clean(cell)
    if isinstance(cell, dt.timedelta):
        return f"{cell.total_seconds():.6f} s"
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    if isinstance(cell, bool) or not hasattr(cell, "__float__"):
        return str(cell)
    return str(cell) if isinstance(cell, int) and abs(cell) > 2**53 else float(cell)


def _measured(data: bytes, context: Context) -> _Measured:
    """calamine allocates a sheet's whole rectangle, so close its gaps before calamine starts.

    Also gives the merged ranges of an ods file's sheets, and the numbers shown as percentages,
    which calamine does not.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), context)
        parts = {}
        for member in archive.infolist():
            # zipfile stops at the declared size, so a false one fails its checksum here.
            with archive.open(member) as stream:
                parts[member.filename] = stream.read(member.file_size + 1)
    if "content.xml" in parts:
        return (
            data,
            {},
            _ods_ranges(parts["content.xml"], context),
            formats.ods_percents(parts["content.xml"]),
        )
    total, kept = 0, {}
    percents, has_errors = formats.xlsx_percents(parts), formats.show_errors(parts)
    for path in [path for path, xml in parts.items() if gaps.has_distant_cells(xml)]:
        rows, columns = map(gaps.kept_lines, gaps.filled_lines(parts[path]))
        total += len(rows) * len(columns)
        limits.check_cells(total, context)
        span = (int(rows.max(initial=0)) + 1) * (int(columns.max(initial=0)) + 1)
        if span > max(gaps.WORTH_CLOSING, 2 * len(rows) * len(columns)):
            parts[path] = gaps.closed_up(parts[path], rows, columns)
            kept[_sheet_at(path, parts)] = rows, columns
    if kept or has_errors:
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for path, xml in parts.items():
                archive.writestr(path, xml)
        data = packed.getvalue()
    return data, kept, [], percents


def _sheet_at(path: str, parts: dict[str, bytes]) -> str:
    from xml.etree.ElementTree import fromstring

    links = fromstring(parts["xl/_rels/workbook.xml.rels"])
    own = [link.get("Id") for link in links if path.endswith(link.get("Target", "?").lstrip("/"))]
    for sheet in fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet"):
        if any(key.endswith("}id") and value in own for key, value in sheet.items()):
            return sheet.get("name", "")
    return ""


def _ods_ranges(xml: bytes, context: Context) -> list[list[Range]]:
    """Each sheet's merged ranges. Refuses a file whose rectangles would be nearly all empty."""
    merged: list[list[Range]] = []
    total = filled = height = width = row = column = 0
    for match in _ODS_TAG.finditer(xml):
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(match[2])) else 1
        if match[1] == b"table":
            total, height, width, row = total + height * width, 0, 0, 0
            merged.append([])
        elif match[1] == b"table-row":
            row, column = row + repeat, 0
        else:
            if b"spanned" in match[2]:
                span = {side: int(count) for side, count in _ODS_SPANNED.findall(match[2])}
                far = row + span.get(b"rows", 1) - 2, column + span.get(b"columns", 1) - 1
                merged[-1].append((row - 1, column, *far))
            column += repeat
            if b"value" in match[2]:
                height, width, filled = row, max(width, column), filled + repeat
    limits.check_cells(total + height * width, context)
    limits.check_spread(total + height * width, filled, context)
    return merged
