"""Whether a source holds rates already, or readings that have yet to be fitted."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.groups import spreadsheets
from fitkit.loaders.context import Options
from fitkit.loaders.files import open_source

#: What else a table of rates may call r, perhaps with a unit in brackets. A capital R is a
#: plate's row, or a resistant strain.
_RATE_NAMES = re.compile(r"(r|(?i:(growth[ _.]?)?rate|mu))\s*([(\[].*[)\]])?")
_HEADING_ROWS = 20


def table_of_rates(
    source: Any, param: str, options: Options | None = None
) -> tuple[pd.DataFrame, str] | None:
    """A table with a row for each series, and its heading for `param`; None for readings."""
    if isinstance(source, list | tuple):
        return None
    if isinstance(source, pd.DataFrame):
        heading = _heading([str(name) for name in source.columns], param)
        return None if heading is None else (source, heading)
    for sheet in open_source(source, options or Options()).sheets:
        filled = sheet.compact()
        for row in range(min(len(filled), _HEADING_ROWS)):
            if (heading := _heading(filled[row].words(), param)) is not None:
                return spreadsheets.read(source, heading, options), heading
    return None


def _heading(row: list[str], param: str) -> str | None:
    if len(row) < 2 or {"series", "time", "value"} <= set(row):
        return None
    others = (name for name in row if param == "r" and _RATE_NAMES.fullmatch(name))
    return param if param in row else next(others, None)


def require_label(reading: Callable[[], pd.DataFrame], x: str, param: str) -> pd.DataFrame:
    """The readings. A table of rates under another heading has no times, or x is taken for them."""
    remedy = (
        f"If this is a table of rates, it has no column {param!r}: name the column with param= "
        "(--param)."
    )
    try:
        data = reading()
    except FitkitError as error:
        raise FitkitError(f"{error} {remedy}", error.choices) from None
    if str(data.attrs.get("time_name")).casefold() == str(x).casefold():
        raise FitkitError(f"There is no column of times beside {text.plain(x)!r}. {remedy}")
    return data
