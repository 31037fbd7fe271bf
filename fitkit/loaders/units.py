"""The unit of a tidy table's time: named, converted, or given by the step between readings."""

import re

import pandas as pd

from fitkit.loaders import times
from fitkit.loaders.context import Context, option
from fitkit.loaders.spelling import SECONDS


def named(given: str | None) -> tuple[str | None, str | None]:
    """The unit that the file is said to be in, and the one wanted: `h`, or `min to h`."""
    if given is None:
        return None, None
    *own, wanted = map(times.unit_named, re.split(r" ?-?> ?| to ", str(given).strip(), maxsplit=1))
    return (own[0] if own else None), wanted


def declare(table: pd.DataFrame, unit: str, context: Context) -> None:
    if (known := table.attrs.get("time_unit")) is None:
        set_unit(table, unit, context)
    elif known != unit:
        raise context.error(
            f"its time is already known, in {known}, so it cannot be taken as {unit}. "
            f"Give {option('time_unit')} only the unit that you want."
        )


def apply_step(table: pd.DataFrame, context: Context) -> None:
    """Times that only number the readings become times since the first."""
    if context.options.step_length is None or "step" in context.obeyed:
        return
    amount, unit = context.options.step_length
    number = table["time"].to_numpy()
    if table.attrs.get("time_unit") or (number % 1).any():
        raise context.error(
            f"it has times of its own, and {option('step')} is for readings that are only "
            "numbered. Leave it out."
        )
    wanted = max(unit, "h", key=SECONDS.__getitem__)
    table["time"] = times.convert((number - number.min()) * amount, unit, wanted)
    table.attrs.update(time_unit=wanted, time_name="time")
    context.say(f"Readings are {amount:g} {unit} apart, and the first is at time 0.", "step")


def set_unit(table: pd.DataFrame, unit: str | None, context: Context) -> None:
    known = table.attrs.get("time_unit")
    if unit is None or unit == known:
        if known is None and context.notes and "sources" in table.attrs:
            context.say(
                f"The file does not state the unit of time; {option('time_unit')} names it.",
                "time_unit_unknown",
            )
        return
    if known is None:
        context.say(
            f"The time has no stated unit and was taken to be in {unit}.", "time_unit_given"
        )
    else:
        table["time"] = times.convert(table["time"].to_numpy(), times.unit_named(known), unit)
        context.say(f"Time was converted from {known} to {unit}.", "time_converted")
    table.attrs.update(time_unit=unit, time_name="time")
