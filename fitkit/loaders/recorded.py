"""Values as they were recorded (logarithms, colonies of a diluted sample) to sizes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fitkit.core.notes import as_note
from fitkit.core.tidy import READING_COLUMNS
from fitkit.loaders import logarithms, names
from fitkit.loaders.context import COMPANIONS, Context, Options, option

_BASES = {"log10": 10.0, "log2": 2.0, "ln": math.e}
_NEUTRAL = {"value_dilution": 1.0, "value_passage": 1.0, "value_censored": 0.0}


def attach(
    table: pd.DataFrame,
    columns: Mapping[str, np.ndarray],
    sides: np.ndarray,
    headings: Sequence[str],
    context: Context,
) -> None:
    """Add what else is known of each reading, and make `value` a size."""
    if sides.any():
        columns = {
            **columns,
            "value_censored": np.where(sides, sides, columns.get("value_censored", 0)),
        }
    for name in dict.fromkeys([*filter(columns.__contains__, READING_COLUMNS), *columns]):
        table[name] = columns[name].copy()
    _undo_logarithms(table, headings, context)
    if context.options.dilution is not None:
        for name in {"value", "value_error"} & {*table}:
            table[name] = table[name] * table["value_dilution"]
    context.obeyed.update(["scale", *COMPANIONS])


def finish(table: pd.DataFrame, context: Context) -> None:
    """For the tables that have no column of values to go by: plates, and tidy frames."""
    for keyword in COMPANIONS:
        if context.options.columns_for(keyword) and keyword not in context.obeyed:
            raise context.error(
                f"{option(keyword)} names a column of a typed table, and this is a plate export. "
                "Leave it out; a layout's columns are labels."
            )
    if "scale" not in context.obeyed:
        _undo_logarithms(table, [], context)


def _undo_logarithms(table: pd.DataFrame, headings: Sequence[str], context: Context) -> None:
    if not (scale := logarithms.scale_of(headings, context)):
        return
    heading, logs = "".join(headings[:1]), table["value"].to_numpy()
    if "reduction" in names.words(heading) and np.nanmean(logs) > 0:
        context.say("A log reduction is a fall, so sizes are shares of the first.", "scale")
        logs = -logs
        if "value_censored" in table:
            table["value_censored"] = 0 - table["value_censored"]
    if np.nanmax(logs) * math.log10(_BASES[scale]) > 30:
        raise context.ask(
            f"a value of {np.nanmax(logs):g} is too large to be the {scale} of a size.",
            {"scale": ["none"]},
        )
    sizes = _BASES[scale] ** logs
    if "value_error" in table:  # to first order, so that error / size is the SD of the ln
        table["value_error"] = table["value_error"] * sizes * math.log(_BASES[scale])
    table["value"] = sizes - logarithms.has_one_added(heading)
    table.attrs["scale"] = scale
    if name := table.attrs.get("value_name"):
        table.attrs["value_name"] = logarithms.without_log(name) or None
    of = "size + 1" if logarithms.has_one_added(heading) else "size"
    context.say(f"The values are the {scale} of the {of}, and were converted to sizes.", "scale")


def fill_gaps(table: pd.DataFrame) -> None:
    """Where tables were joined, those without a column had no dilution, passage or limit."""
    for name, neutral in _NEUTRAL.items():
        if name in table:
            table[name] = table[name].fillna(neutral)


def without_stale_advice(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """A table that is read again with the option that it asked for stops asking."""
    if options.scale not in (None, "none") and frame.attrs.get("scale"):
        raise Context("the DataFrame").error(
            f"its logarithms were already converted to sizes. Leave out {option('scale')}."
        )
    if not options.names_companions or "unused" not in frame.attrs:
        return frame
    frame = frame.copy(deep=False)
    del frame.attrs["unused"]
    for key in ("notes", "warnings"):
        notes = map(as_note, frame.attrs.get(key, []))
        frame.attrs[key] = [note for note in notes if not note.code.startswith("unused_")]
    return frame
