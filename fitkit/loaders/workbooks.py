"""Workbooks (xlsx, xls, ods) to cells."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

from fitkit.core.errors import FitkitError
from fitkit.loaders import limits, spelling
from fitkit.loaders.cells import Cells, from_rows
from fitkit.loaders.context import Context

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Without a cell this far out, a sheet is within the limit and need not be measured.
_FAR_CELL = re.compile(rb"""r=["'](?:[B-Z][A-Z]{2}|[A-Z]{4}|[A-Z]+\d{5})""")
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]*>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^<>]*)>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,18})""")


def is_workbook(content: bytes | str) -> bool:
    return isinstance(content, bytes) and content.startswith((_ZIP, _OLE))


def sheets(data: bytes, context: Context) -> list[Cells]:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_size(data, context)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found, total = [], 0
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            total += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            limits.check_cells(total, context)
            found.append(from_rows(_rows(sheet), context, as_item, sheet=name))
    except (FitkitError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise context.error(
            f"the workbook cannot be opened ({error}). It may be cut short, damaged or protected "
            "by a password. Open it in a spreadsheet and save it again."
        ) from None
    return found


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


def _check_size(data: bytes, context: Context) -> None:
    """calamine allocates a sheet's whole rectangle, so measure it before calamine starts."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), context)
        total = 0
        for member in archive.infolist():
            # zipfile stops at the declared size, so a false one fails its checksum here.
            with archive.open(member) as stream:
                xml = stream.read(member.file_size + 1)
            total += _ods_span(xml) if member.filename == "content.xml" else _xlsx_span(xml)
            limits.check_cells(total, context)


def _xlsx_span(xml: bytes) -> int:
    if b"sheetData" not in xml or not _FAR_CELL.search(xml):
        return 0
    height, letters = 0, set()
    for match in _FILLED_CELL.finditer(xml):
        height = max(height, int(match[2]))
        letters.add(match[1])
    widths = (sum((c - 64) * 26**i for i, c in enumerate(reversed(name))) for name in letters)
    return height * max(widths, default=0)


def _ods_span(xml: bytes) -> int:
    total = height = width = row = column = 0
    for match in _ODS_TAG.finditer(xml):
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(match[2])) else 1
        if match[1] == b"table":
            total, height, width, row = total + height * width, 0, 0, 0
        elif match[1] == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"value" in match[2]:
                height, width = row, max(width, column)
    return total + height * width
