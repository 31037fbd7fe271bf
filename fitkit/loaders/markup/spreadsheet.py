"""The XML workbook of Excel 2003, which SoftMax and the SpectraMax iD readers write."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fitkit.loaders import labels, limits, workbooks
from fitkit.loaders.cells import Cells, from_rows
from fitkit.loaders.context import Context, shortened
from fitkit.loaders.markup.parsing import as_number, has_decimal_commas, text_of

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_LAST_ROW = 1_048_576  # a spreadsheet's own
# SoftMax marks a failed reading by its cell's style alone.
_FAILED = {
    "OverflowNRB": "overflow",
    "UnderflowNRB": "under",
    "ErrorNRB": "error",
    "IncorrectNRB": "invalid",
}


def sheets(root: Element, context: Context) -> list[Cells]:
    pages = root.findall("{*}Worksheet")
    titles = labels.numbered([_attribute(page, "Name") or "Sheet" for page in pages])
    found, size = [], 0
    for page, title in zip(pages, titles, strict=True):
        placed = list(_cells(page, context))
        widths = {row: column + 1 for row, column, _ in placed}
        size += sum(widths.values()) + max(widths, default=0)
        limits.check_cells(size, context)
        hidden = "Hidden" in text_of(page.find("{*}WorksheetOptions/{*}Visible"))
        found.append(_sheet(placed, widths, context, sheet=title, hidden=hidden))
    return found


def _sheet(
    placed: list[tuple[int, int, Element]],
    widths: dict[int, int],
    context: Context,
    **about: object,
) -> Cells:
    numbers = (cell for _, _, cell in placed if _type(cell) == "Number")
    commas = has_decimal_commas(text_of(cell.find("{*}Data")) for cell in numbers)
    rows: dict[int, list[str | float]] = {row: [""] * width for row, width in widths.items()}
    merged = []
    for row, column, cell in placed:
        rows[row][column] = _item(cell, commas)
        down, across = (_count(cell, name, 0, context) for name in ("MergeDown", "MergeAcross"))
        if down or across:
            merged.append((row, column, row + down, column + across))
    lines = (rows.get(row, ()) for row in range(max(rows, default=0) + 1))
    return workbooks.placed(from_rows(lines, context, lambda item: item, **about), None, merged)


def _cells(page: Element, context: Context) -> Iterator[tuple[int, int, Element]]:
    """Each cell with its row and column, from 0. One without an index follows the last."""
    row = 0
    for line in page.iterfind("{*}Table/{*}Row"):
        row, column = _position(line, row, context), 0
        for cell in line.iterfind("{*}Cell"):
            column = _position(cell, column, context)
            limits.check_columns(column, context)
            yield row - 1, column - 1, cell
            column += _count(cell, "MergeAcross", 0, context)
        row += _count(line, "Span", 0, context)


def _position(element: Element, last: int, context: Context) -> int:
    position = _count(element, "Index", last + 1, context)
    if not last < position <= _LAST_ROW:
        raise _damaged(f"a row or cell numbered {position} follows {last}", context)
    return position


def _count(element: Element, name: str, default: int, context: Context) -> int:
    text = _attribute(element, name)
    if text and not (text.isdecimal() and len(text) < 8):
        raise _damaged(f"{shortened(text)!r} is no {name}", context)
    return int(text) if text else default


def _damaged(cause: str, context: Context) -> Exception:
    return context.error(f"the XML workbook is damaged: {cause}. Export it again.")


def _attribute(element: Element, name: str) -> str:
    return element.get(_SS + name) or element.get(name, "")


def _type(cell: Element) -> str:
    data = cell.find("{*}Data")
    return "" if data is None else _attribute(data, "Type")


def _item(cell: Element, commas: bool) -> str | float:
    text = text_of(cell.find("{*}Data"))
    if text and (failure := _FAILED.get(_attribute(cell, "StyleID"))):
        return failure
    if _type(cell) == "DateTime":  # a time of day alone is stored on the spreadsheet's day 0
        return text.removesuffix(".000").removeprefix("1899-12-31T")
    return as_number(text, commas) if _type(cell) == "Number" else text
