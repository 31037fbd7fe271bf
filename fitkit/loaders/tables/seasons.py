"""A row for each year, and a column for each month or day of it."""

import datetime as dt
import re

import numpy as np

from fitkit.loaders import dates, names
from fitkit.loaders.context import Context
from fitkit.loaders.tables.finding import Table
from fitkit.loaders.times import Times

_MONTHS = "january february march april may june july august september october november december"
_DAY_AND_MONTH = re.compile(r"(\d\d?)?[-. ]*([a-z]{3,9})[-. ]*(\d\d?)?", re.I)


def _month_and_day(heading: str) -> tuple[int, int] | None:
    match = _DAY_AND_MONTH.fullmatch(heading)
    if not match or (match[1] and match[3]):
        return None
    day = int(match[1] or match[3] or 1)
    months = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(match[2].lower())]
    return (months[0], day) if months and 1 <= day <= 31 else None


def columns(table: Table, free: list[int]) -> list[int] | None:
    if [names.time_unit(table.names[j]) for j in table.time] != ["year"]:
        return None
    found = [j for j in free if _month_and_day(table.names[j])]
    return found if len(found) > 2 else None


def times(table: Table, values: list[int], years: np.ndarray, context: Context) -> Times | None:
    """The time of each reading, column by column; None unless the columns are parts of a year."""
    if (
        columns(table, values) != values
        or (years % 1).any()
        or not 0 < years.min() <= years.max() < 9999
    ):
        return None
    distinct, which = np.unique(years, return_inverse=True)
    moments = [
        dt.datetime(int(year), month, 1) + dt.timedelta(day - 1)
        for month, day in filter(None, (_month_and_day(table.names[j]) for j in values))
        for year in distinct
    ]
    context.say(
        "The header holds parts of the year, which were added to each row's year.", "format"
    )
    days, unit = dates.elapsed(moments, context)
    return Times(days.reshape(len(values), -1)[:, which].ravel(), unit)
