"""Sizes past which input is refused before it can exhaust memory."""

from fitkit.loaders.context import Context

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 100_000
# A tree of XML takes many times the memory of its text.
MAX_XML_BYTES, MAX_XML_TAGS = 200_000_000, 4_000_000


def check_unpacked(size: int, context: Context) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise context.error(
            f"the workbook unpacks to {size / 1e6:,.0f} MB, over the limit of "
            f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Save the sheet that holds the data as CSV."
        )


def check_xml(size: int, tags: int, context: Context) -> None:
    if size > MAX_XML_BYTES or tags > MAX_XML_TAGS:
        raise context.error(
            f"its XML is over the limit of {MAX_XML_BYTES / 1e6:,.0f} MB or {MAX_XML_TAGS:,} tags. "
            "Split it, or export the data as CSV."
        )


def check_cells(count: int, context: Context) -> None:
    if count > MAX_CELLS:
        raise context.error(
            f"it spans {count:,} cells or more, over the limit of {MAX_CELLS:,}. "
            "Delete any stray cells far from the data, or split the file."
        )


def check_columns(count: int, context: Context, place: str = "") -> None:
    if count > MAX_COLUMNS:
        raise context.error(
            f"it has more columns than the limit of {MAX_COLUMNS:,}. Check that its lines "
            "end; or write a line for each reading, with the columns series, time and value.",
            place,
        )


def check_spread(count: int, filled: int, context: Context) -> None:
    """For a format whose gaps cannot be closed before it is opened."""
    if count > max(MAX_CELLS // 10, 100 * filled):
        raise context.error(
            f"it spans {count:,} cells, of which only {filled:,} are filled. "
            "Delete the stray cells far from the data, or save it as xlsx."
        )
