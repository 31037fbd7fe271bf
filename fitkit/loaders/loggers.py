"""Loggers whose times become hours as a plate's do, known by the names of their columns."""

from fitkit.loaders import names, times
from fitkit.loaders.context import Context
from fitkit.loaders.times import Times

#: The logger, the unit of its time column, that column, and others that mark its files.
_LOGGERS = [
    ("a Chi.Bio", "s", "exp_time", {"od_measured", "od_setpoint"}),
    ("an oCelloScope", "s", "timestamp_in_seconds", {"repetition_in_job"}),
]


def in_hours(found: Times, headings: list[str], column: int, context: Context) -> Times:
    spelt = ["_".join(names.words(heading)) for heading in headings]
    for logger, unit, time, marks in _LOGGERS:
        if found.unit in (None, unit) and spelt[column] == time and marks <= {*spelt}:
            context.say(f"This is {logger} log, whose time is in {unit}; it became h.", "format")
            return Times(times.convert(found.values, unit, "h"), "h")
    return found
