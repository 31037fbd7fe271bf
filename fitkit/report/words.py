"""Small pieces of the report's sentences."""

from fitkit.core.text import counted
from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.record import Record
from fitkit.plots.style import rate_unit


def per_time(record: Record) -> str:
    """The rate's unit, after a space, if it is known to have one."""
    unit = rate_unit(record.rate, record.data.attrs)
    return if_so(unit, f" {unit}")


def rate_name(record: Record) -> str:
    return f"the growth rate {record.rate}" if per_time(record) else f"the parameter {record.rate}"


def time_units(record: Record) -> str:
    unit = record.data.attrs.get("time_unit") or "units of time"
    return f"{unit}s" if unit in ("day", "week", "month", "year") else unit


def members(record: Record, count: int) -> str:
    """So many wells, or series."""
    return counted(count, "well" if holds_wells(record) else "series")


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def if_so(condition: object, words: str) -> str:
    return words if condition else ""
