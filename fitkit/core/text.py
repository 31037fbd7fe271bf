"""Numbers, labels and tables as plain text."""

import math
import unicodedata
from collections.abc import Iterable

import pandas as pd

#: The most characters that a column of a table is given.
_WIDEST = 40


def number(x: float, digits: int = 4) -> str:
    """Rounded to significant digits, but never within the whole part of a year or a count."""
    if math.isnan(x):
        return "-"
    if math.isinf(x) or x == 0:
        return f"{x + 0.0:g}"
    if 10 ** (digits - 1) <= abs(x) < 1e6:
        return f"{x:.0f}"
    if 1e-4 <= abs(x) < 1e6:
        return f"{x:#.{digits}g}".rstrip(".")
    mantissa, exponent = f"{x:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def interval(lower: float, upper: float, digits: int = 3) -> str:
    """`lower to upper`, with more digits where the ends would look equal."""
    if math.isnan(lower) and math.isnan(upper):
        return "-"
    if math.isnan(lower):
        return f"below {number(upper, digits)}"
    while digits < 7 and lower != upper and number(lower, digits - 1) == number(upper, digits - 1):
        digits += 1
    return f"{number(lower, digits)} to {number(upper, digits)}"


def plain(text: object) -> str:
    """The text on one line, with control characters spelt out so that a terminal obeys none."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Zl", "Zp") else char
        for char in str(text)
    )


def listing(names: Iterable[object], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    shown = ", ".join(shortened(plain(name), 3 * _WIDEST) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 or noun == "series" else f"{count:,} {noun}s"


def table(frame: pd.DataFrame) -> str:
    """Aligned columns under their names. One very long label does not widen every row."""
    columns = [[plain(name), *map(_cell, frame[name].tolist())] for name in frame.columns]
    columns[:-1] = map(_narrowed, columns[:-1])
    widths = [max((len(x) for x in column if len(x) <= _WIDEST), default=0) for column in columns]
    rows = zip(*columns, strict=True)
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def shortened(name: str, most: int = _WIDEST) -> str:
    """Long names mostly differ at one end or the other."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}...{name[2 - most // 2 :]}"


def _narrowed(cells: list[str]) -> list[str]:
    """Unless two labels would then look alike: those stay whole, and stick out."""
    short = [shortened(cell) for cell in cells]
    return short if len(set(short)) == len(set(cells)) else cells


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number(value)
    return "-" if value is None or value is pd.NA else plain(value)
