"""The page's tables, as text to show and numbers to sort by."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from fitkit.core import text
from fitkit.fitting.printing_wells import content_labels, replicates_table
from fitkit.fitting.record import Record
from fitkit.fitting.remedies import Remedy
from fitkit.groups.result import Comparison
from fitkit.groups.wording import percent
from fitkit.plots.series import statuses_of
from fitkit.report.words import if_so, per_time, time_units

_MOST_ROWS = 2000
_HEADINGS = {
    "doubling_time": "doubling time",
    "halving_time": "halving time",
    "d_value": "D-value",
    "r2": "second rate",
    "t_shift": "time of shift",
    "r_squared": "R²",
}
_IN_CSV_ONLY = ("param", "upper", "margin_lower", "margin_upper")


class Cell(NamedTuple):
    text: str
    #: None in a column of text, and "" for a missing number.
    value: str | None = None


def of_series(
    record: Record,
    total: int,
    comparison: Comparison | None,
    remedies: Mapping[str, Remedy] | None = None,
) -> dict[str, Any]:
    summary, rate = record.summary, record.rate
    statuses = statuses_of(summary)
    labels = [n for n in record.label_names if not summary[n].equals(summary["series"])]
    # The labels that were compared come first, and only two stand before the estimates.
    compared = () if comparison is None else (*comparison.by, *comparison.options["within"])
    contents = content_labels(record)
    labels.sort(key=lambda name: (name not in compared, name not in contents))
    columns = {name: _cells(summary[name], exact=True) for name in ("series", *labels[:2])}
    columns["status"] = _cells(statuses)
    for name in dict.fromkeys([rate, "K", comparison.param if comparison else rate]):
        if name == rate or summary[name].notna().any():
            columns |= _estimates(summary, name)
    for name, heading in _HEADINGS.items():
        if name not in columns and name in summary and summary[name].notna().any():
            columns[heading] = _cells(summary[name])
            if name == "d_value":
                columns["D interval"] = _intervals(
                    summary["d_value_lower"], summary["d_value_upper"]
                )
    columns["readings"] = _cells(summary["n_obs"])
    columns |= {name: _cells(summary[name], exact=True) for name in labels[2:]}
    if remedies:
        flags = {name: remedy.flags for name, remedy in remedies.items()}
        columns["remedy"] = _cells(summary["series"].map(flags), exact=True)
    columns["warnings"] = _cells(summary["warnings"].str.replace(";", ", "))
    table = _table(columns)
    note = (
        if_so(per_time(record), f"{rate} is{per_time(record)}. ")
        + if_so(record.data.attrs.get("time_unit"), f"Times are in {time_units(record)}. ")
        + f"Intervals are {percent(record.settings.level)}. "
        f"summary.csv has every column{if_so(total > len(summary), f' and all {total:,} series')}."
    )
    rows = list(zip(statuses, table["rows"], strict=True))
    return {"columns": table["columns"], "rows": rows, "table_note": note}


def _estimates(summary: pd.DataFrame, name: str) -> dict[str, list[Cell]]:
    columns = {name: _cells(summary[name])}
    if f"{name}_lower" in summary:
        columns[f"{name} interval"] = _intervals(summary[f"{name}_lower"], summary[f"{name}_upper"])
    return columns


def of_replicates(record: Record) -> list[dict[str, Any]]:
    """What `fitkit fit` prints of a labelled plate, for a page that compares nothing."""
    frame = replicates_table(record, _MOST_ROWS)
    if frame is None:
        return []
    table = _table({name: _cells(frame[name], exact=True) for name in frame})
    return [table | {"title": f"The median {record.rate}{per_time(record)} of each group of wells"}]


def of_comparison(result: Comparison) -> list[dict[str, Any]]:
    level = percent(result.level)
    titled = {
        f"Contrasts in {result.param}, with {level} intervals": (result.pairs, "pairs"),
        f"{result.param} in each group": (result.groups, "groups"),
        "Interactions: how the contrasts differ between levels": (
            result.interactions,
            "interactions",
        ),
        "The verdict under other choices": (result.sensitivity, "sensitivity"),
    }
    return of_frames(titled)


def of_frames(titled: Mapping[str, tuple[pd.DataFrame | None, str]]) -> list[dict[str, Any]]:
    """From tables by title, each with the name of its CSV file."""
    tables = []
    for title, (frame, name) in titled.items():
        if frame is not None and len(frame):
            cut = if_so(len(frame) > _MOST_ROWS, f" (the first {_MOST_ROWS:,} of {name}.csv)")
            tables.append(_table(_columns(frame.head(_MOST_ROWS))) | {"title": title + cut})
    return tables


def _columns(frame: pd.DataFrame) -> dict[str, list[Cell]]:
    columns = {}
    for name in frame.columns:
        if name == "lower":
            columns["interval"] = _intervals(frame["lower"], frame["upper"])
        elif name not in _IN_CSV_ONLY and frame[name].notna().any():
            columns[name] = _cells(frame[name], digits=2 if name.startswith("p_") else 4)
    return columns


def _table(columns: dict[str, list[Cell]]) -> dict[str, Any]:
    return {
        "columns": [
            {"name": name, "numeric": cells[0].value is not None} for name, cells in columns.items()
        ],
        "rows": list(zip(*columns.values(), strict=True)),
    }


def _cells(column: pd.Series, digits: int = 4, exact: bool = False) -> list[Cell]:
    """`exact` is for labels, which show as they were typed and are searched as text."""
    values = column.tolist()
    if exact or not pd.api.types.is_any_real_numeric_dtype(column):
        return [Cell("" if pd.isna(value) else _label(value)) for value in values]
    return [
        Cell("", "")
        if pd.isna(x)
        else Cell(text.number(x, digits) if isinstance(x, float) else str(x), _sort_key(x))
        for x in values
    ]


def _label(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else text.plain(value)


def _intervals(lower: pd.Series, upper: pd.Series) -> list[Cell]:
    return [
        Cell("", "") if math.isnan(end) else Cell(text.interval(low, high), _sort_key(end))
        for low, high, end in zip(lower, upper, lower.fillna(upper), strict=True)
    ]


def _sort_key(x: float) -> str:
    return f"{x:.10g}".replace("inf", "Infinity")
