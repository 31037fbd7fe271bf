"""XML files to cells: Prism's projects, XML workbooks, and Tecan's file for each reading."""

import re

from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, shortened
from fitkit.loaders.markup import parsing, prism, spreadsheet, tecan

_START = re.compile(r"\s*<(\?xml|GraphPadPrismFile|(\w+:)?Workbook\s|MeasurementResultData)")


def is_xml(text: str) -> bool:
    return _START.match(text) is not None


def sheets(text: str, context: Context) -> list[Cells]:
    root = parsing.parse(text, context)
    kind = parsing.name_of(root)
    if kind == "GraphPadPrismFile":
        return prism.sheets(root, context)
    if kind == "Workbook":
        return spreadsheet.sheets(root, context)
    if kind == tecan.ROOT:
        return tecan.sheets([(context.name, text)], context)
    raise context.error(
        f"this is XML ({shortened(kind)!r}), but not a Prism project, an XML workbook or Tecan's "
        "results. Export the data as CSV or xlsx."
    )
