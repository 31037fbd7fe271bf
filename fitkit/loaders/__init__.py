"""Files and DataFrames in, the tidy table out.

A source becomes sheets of cells (`sources`, `decoding`, `delimited`, `workbooks`, `frames`).
`plates` looks in them for the shapes that instruments write, and `tables` reads what people type.
"""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.parallel import check_jobs, run_all
from fitkit.loaders import files, labels, sources, times
from fitkit.loaders.context import Context, Names, Options, option


def read(
    source: Any,
    *,
    time: str | None = None,
    value: Names = None,
    series: Names = None,
    layout: Any = None,
    channel: str | int | None = None,
    sheet: str | int | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    clock: str | None = None,
    encoding: str | None = None,
    n_jobs: int = 1,
) -> pd.DataFrame:
    """Read a table or a plate-reader export as `series`, `time`, `value` and label columns.

    `source` is a path, `"-"` for standard input, an open file, a DataFrame, the name of a bundled
    data set, or a list of these (one table with a `plate` label). Every option is found from the
    file if left out:

    - `time`, `value`, `series`: column names. `value` and `series` take several.
    - `layout`: a file, DataFrame or sheet that labels the wells; or a list, one for each source.
    - `channel`, `sheet`: which read and which run. A sheet is a name or a position from 1.
    - `time_unit`: s, min, h, day, week, month or year. Converts, or names an unstated unit.
    - `decimal` ("." or ","), `date_order` ("dmy", "mdy", "ymd"), `clock` ("h:mm", "m:ss") and
      `encoding` settle what a file leaves ambiguous.
    - `n_jobs`: processes to spread several files over; -1 uses every core.

    `attrs["notes"]` lists each choice made. What was lost or passed over is also a
    `FitkitWarning`, and is in `attrs["warnings"]`.
    """
    unit = None if time_unit is None else times.unit_named(time_unit)
    options = Options(
        time, value, series, channel, sheet, unit, decimal, date_order, clock, encoding
    )
    check_jobs(n_jobs)
    pairs, work = _paired(source, layout), partial(_read_pair, options)
    spread = n_jobs != 1 and len(pairs) > 1
    parts = list(run_all(work, pairs, n_jobs) if spread else map(work, pairs))
    for table, context in parts:
        _set_unit(table, unit, context)
    table, context = parts[0] if len(parts) == 1 else _stacked(parts)
    if context.notes:
        table.attrs["notes"] = list(dict.fromkeys([*table.attrs.get("notes", []), *context.notes]))
    if context.warnings:
        table.attrs["warnings"] = list(
            dict.fromkeys([*table.attrs.get("warnings", []), *context.warnings])
        )
    for sentence in context.warnings:
        warnings.warn(sentence, FitkitWarning, stacklevel=2)
    return table


def _read_pair(options: Options, pair: tuple[Any, Any]) -> tuple[pd.DataFrame, Context]:
    return files.read_one(*pair, options)


def _paired(source: Any, layout: Any) -> list[tuple[Any, Any]]:
    """Each source with its layout. Files are fetched here, since a worker may not see them."""
    given = list(source) if isinstance(source, list | tuple) else [source]
    layouts = list(layout) if isinstance(layout, list | tuple) else [layout]
    if not given:
        raise FitkitError("The list of files is empty. Name at least one.")
    if len(layouts) not in (1, len(given)):
        raise FitkitError(
            f"There are {len(layouts)} layouts for {len(given)} files. "
            "Give one for all, or one each."
        )
    given = [one if sources.is_bundled_name(one) else _fetched(one) for one in given]
    layouts = [one if one is None or _may_name_sheet(one) else _fetched(one) for one in layouts]
    return list(zip(given, layouts * (len(given) // len(layouts)), strict=True))


def _fetched(source: Any) -> pd.DataFrame | sources.Source:
    return source if isinstance(source, pd.DataFrame) else sources.fetch(source)


def _may_name_sheet(layout: Any) -> bool:
    return isinstance(layout, str) and layout != "-" and not os.path.exists(layout)


def _set_unit(table: pd.DataFrame, unit: str | None, context: Context) -> None:
    known = table.attrs.get("time_unit")
    if unit is None or unit == known:
        if known is None and context.notes and "sources" in table.attrs:
            context.say(
                f"The file does not state the unit of time; {option('time_unit')} names it."
            )
        return
    if known is None:
        context.say(f"The time has no stated unit and was taken to be in {unit}.")
    else:
        table["time"] = times.convert(table["time"].to_numpy(), times.unit_named(known), unit)
        context.say(f"Time was converted from {known} to {unit}.")
    table.attrs.update(time_unit=unit, time_name="time")


def _stacked(parts: list[tuple[pd.DataFrame, Context]]) -> tuple[pd.DataFrame, Context]:
    """Several sources as one table, in which series are named `plate/well`."""
    whole = Context("")
    plates = labels.numbered([Path(context.name).stem for _, context in parts])
    tables = [table for table, _ in parts]
    units = [table.attrs.get("time_unit") for table in tables]
    unit = next(filter(None, units), None)
    if unit and None in units:
        whole.warn(f"{plates[units.index(None)]} states no unit of time; {unit} was assumed.")
    for plate, (table, context) in zip(plates, parts, strict=True):
        _set_unit(table, unit, context)
        whole.adopt(context, f"{plate}: ")
        table["series"] = f"{plate}/" + table["series"]
        inner = "plate" in table and table["plate"].nunique() > 1
        table["plate"] = f"{plate}/" + table["plate"].astype(str) if inner else plate
    attrs = _shared_attrs(tables, whole)
    result = pd.concat(tables, ignore_index=True)
    for name in result.columns[result.dtypes == np.dtype(object)]:
        result[name] = result[name].map(
            str, na_action="ignore"
        )  # numbers in one file, text in another
    result.attrs = attrs
    return result, whole


def _shared_attrs(tables: list[pd.DataFrame], whole: Context) -> dict:
    attrs = dict(tables[0].attrs)
    attrs["sources"] = list(
        {r["sha256"] + r["name"]: r for t in tables for r in t.attrs.get("sources", [])}.values()
    )
    if origins := list(dict.fromkeys(t.attrs["origin"] for t in tables if "origin" in t.attrs)):
        attrs["origin"] = " ".join(origins)
    measured = list(dict.fromkeys(t.attrs["value_name"] for t in tables if "value_name" in t.attrs))
    if len(measured) > 1:
        whole.warn(f"The files hold different measurements: {', '.join(measured)}.")
        attrs.pop("value_name", None)
    return attrs
