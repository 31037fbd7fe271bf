"""Several sources as one table."""

from pathlib import Path

import numpy as np
import pandas as pd

from fitkit.loaders import labels, recorded, units
from fitkit.loaders.context import Context


def stacked(parts: list[tuple[pd.DataFrame, Context]]) -> tuple[pd.DataFrame, Context]:
    """Several sources as one table, in which series are named `plate/well`."""
    whole = Context("")
    plates = labels.numbered([Path(context.name).stem for _, context in parts])
    tables = [table for table, _ in parts]
    stated = [table.attrs.get("time_unit") for table in tables]
    unit = next(filter(None, stated), None)
    if unit and None in stated:
        whole.warn(
            f"{plates[stated.index(None)]} states no unit of time; {unit} was assumed.",
            "time_unit_assumed",
        )
    for plate, (table, context) in zip(plates, parts, strict=True):
        units.set_unit(table, unit, context)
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
    recorded.fill_gaps(result)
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
        whole.warn(
            f"The files hold different measurements: {', '.join(measured)}.", "mixed_measurements"
        )
        attrs.pop("value_name", None)
    for name in ("scale", "value_header"):
        if len({table.attrs.get(name) for table in tables}) > 1:
            attrs.pop(name, None)
    return attrs
