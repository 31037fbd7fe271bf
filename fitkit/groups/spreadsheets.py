"""Estimates that come as a table: a summary edited in a spreadsheet, or another tool's rates."""

import os
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fitkit.core import text
from fitkit.core.errors import FitkitError, FitkitWarning, unknown_name
from fitkit.core.notes import as_note
from fitkit.loaders import labels, names, numbers
from fitkit.loaders.cells import MARKER, NUMBER, Cells
from fitkit.loaders.context import Context, Options
from fitkit.loaders.files import open_source

_STATUSES = ("ok", "check", "no_growth", "failed")
_ERROR_SUFFIXES = ("_std_error", "_se")
#: A title or a few remarks may stand above the headings.
_MOST_ROWS_ABOVE = 20


def is_table(source: Any) -> bool:
    return isinstance(source, pd.DataFrame | str | os.PathLike) or hasattr(source, "read")


def estimates_in(source: Any, param: str) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The columns that options may name, the figures, and which columns are surely labels."""
    frame = _from_frame(source, param) if isinstance(source, pd.DataFrame) else read(source, param)
    status = _status(frame)
    own = [param, *_companions(param), *["status"] * (status is not None), "warnings", "is_blank"]
    named = frame.drop(columns=[*own, "series"], errors="ignore")
    named.insert(0, "series", _series_names(frame))
    figures = _figures(frame, param).assign(
        status="ok" if status is None else status,
        warnings=frame["warnings"].astype(object).fillna("").astype(str)
        if "warnings" in frame
        else "",
    )
    if "is_blank" in frame:
        flags = frame["is_blank"].astype(str).str.lower()
        # Excel writes TRUE in its own language.
        figures["is_blank"] = flags.str.match(r"true|wa[ha]r|vrai|ver|sant|y|x|1", na=False)
    return named, figures, [name for name in named.columns[1:] if not _is_figure(frame, name)]


def read(source: Any, param: str, options: Options | None = None) -> pd.DataFrame:
    """The first sheet with a column called `param`; decimal commas and the like are understood."""
    opened = open_source(source, options or Options())
    context, sheets = opened.context, [sheet.compact() for sheet in opened.sheets]
    if (wanted := context.options.sheet) is not None:
        sheets = [
            sheet for i, sheet in enumerate(sheets, 1) if str(wanted) in (sheet.store.sheet, str(i))
        ]
    found = next(filter(None, (_below_headings(sheet, param) for sheet in sheets)), None)
    if found is None:
        first = next((sheet[0].words() for sheet in sheets if len(sheet)), [])
        raise _no_column(context.name, param, first)
    headings, body = found
    _check_shape(context.name, param, headings, len(body))
    measured = {param, *_companions(param)}
    frame = pd.DataFrame(
        {
            name: _numbers(body[:, i], body, context)
            if name in measured
            else _label(body[:, i], name, context)
            for i, name in enumerate(headings)
            if name
        }
    )
    for sentence in context.warnings:
        warnings.warn(sentence, FitkitWarning, stacklevel=2)
    frame.attrs = {
        "sources": opened.records,
        "time_unit": context.options.time_unit,
        "notes": [as_note(sentence) for sentence in context.notes],
    }
    return frame


def holds_estimates(source: Any, param: str, options: Options) -> bool:
    """Whether a file has a column `param` that is not the readings of a strain of that name."""
    sheets = (sheet.compact() for sheet in open_source(source, options).sheets)
    found = next(filter(None, (_below_headings(sheet, param) for sheet in sheets)), None)
    if found is None or {"time", "value"} <= set(found[0]):
        return False
    headings, body = found
    # Series side by side have a row for each time; a day that is a label recurs.
    times = [body[:, i].texts() for i, name in enumerate(headings) if names.time_rank(name) > 0]
    return "status" in headings or not any(len(set(each)) == len(each) for each in times)


def _below_headings(sheet: Cells, param: str) -> tuple[list[str], Cells] | None:
    for row in range(min(len(sheet), _MOST_ROWS_ABOVE)):
        headings = sheet[row].texts()
        if param in headings and len(sheet[row].words()) > 1:
            return [_standard(name, param) for name in headings], sheet[row + 1 :]
    return None


def _standard(name: str, param: str) -> str:
    known = name != param and name.lower() in ("series", "well", "plate", "status")
    return name.lower() if known else name


def _numbers(cells: Cells, body: Cells, context: Context) -> np.ndarray:
    """An open end of an interval is written `inf`, and is no missing value."""
    words = np.char.lower(np.array(cells.texts(), dtype=str))
    endless = np.isin(np.char.lstrip(words, "+-"), ("inf", "infinity"))
    values = np.where(np.char.startswith(words, "-"), -np.inf, np.inf)
    values[~endless] = numbers.parse(cells[~endless], context, body)
    return values


def _label(cells: Cells, name: str, context: Context) -> Any:
    label = labels.of_cells(cells, context, name)
    if not np.isin(cells.kind, (NUMBER, MARKER)).any():
        labels.warn_of_lookalikes(name, label, context)
    return label.column()


def _from_frame(source: pd.DataFrame, param: str) -> pd.DataFrame:
    indexed = [name for name in source.index.names if name and name not in source]
    frame = (source.reset_index(indexed) if indexed else source).reset_index(drop=True)
    frame.columns = pd.Index([_standard(str(name), param) for name in frame.columns])
    if param not in frame:
        raise _no_column("The DataFrame", param, list(frame.columns))
    _check_shape("The DataFrame", param, list(frame.columns), len(frame))
    for name in frame.columns.intersection([param, *_companions(param)]):
        if not pd.api.types.is_numeric_dtype(frame[name]):
            opened = open_source(frame[[name]], Options())
            cells = opened.sheets[0][1:, 0]
            frame[name] = _numbers(cells, cells, opened.context)
    frame.attrs = source.attrs | {"notes": ()}
    return frame


def _no_column(where: str, param: str, headings: list[str]) -> FitkitError:
    return FitkitError(
        f"{where} is taken as a table of estimates, with a row for each series. "
        f"{unknown_name('parameter', param, headings)} Name the column with param= (--param). "
        "If it holds readings over time, give it to fitkit.fit first."
    )


def _check_shape(where: str, param: str, headings: list[str], rows: int) -> None:
    if twice := [name for name in dict.fromkeys(headings) if name and headings.count(name) > 1]:
        raise FitkitError(f"{where} has two columns called {text.listing(twice)}. Rename one.")
    if not rows:
        raise FitkitError(f"{where} has no rows under its headings. Give a row for each series.")
    if {"series", "time", "value"} <= set(headings):
        raise FitkitError(
            f"{where} holds readings over time, and not one {param} for each series. "
            "Give it to fitkit.fit first."
        )


def _companions(param: str) -> list[str]:
    return [*(param + end for end in ("_lower", "_upper", *_ERROR_SUFFIXES)), "r_upper"]


def _status(frame: pd.DataFrame) -> pd.Series | None:
    """None if the column is missing, or is a label of the user's that has this name."""
    if "status" not in frame:
        return None
    status = frame["status"].astype(object).fillna("").astype(str).str.strip().str.lower()
    status = status.str.replace(" ", "_")
    if not status.isin(_STATUSES).any():
        return None
    if len(odd := status[~status.isin([*_STATUSES, "", "blank"])]):
        error = unknown_name("status", odd.iloc[0], _STATUSES)
        raise FitkitError(f"In row {odd.index[0] + 1} of the estimates: {error}")
    return status.mask(status == "", "ok")


def _series_names(frame: pd.DataFrame) -> list[str]:
    rows = pd.Series([f"row {i + 1}" for i in range(len(frame))])
    if columns := ["series"] * ("series" in frame) or ["well"] * ("well" in frame):
        if columns == ["well"] and "plate" in frame and frame["well"].duplicated().any():
            columns = ["plate", "well"]
        given = frame[columns].astype(object).map(str).agg("/".join, axis=1)
        rows = given.where(frame[columns].notna().all(axis=1), rows)
    return labels.numbered(rows.tolist())


def _figures(frame: pd.DataFrame, param: str) -> pd.DataFrame:
    """A lone series is judged by its own error: that given, or that of a 95% interval."""
    given = frame.reindex(columns=list(dict.fromkeys([param, *_companions(param)]))).astype(float)
    value, lower, upper = (given[param + end] for end in ("", "_lower", "_upper"))
    # An interval that misses its estimate is left over from before an edit.
    stale = (value < lower) | (value > upper)
    lower, upper = lower.mask(stale), upper.mask(stale)
    first, second = (given[param + end] for end in _ERROR_SUFFIXES)
    error = first.fillna(second).fillna(np.maximum(upper - value, value - lower) / ndtri(0.975))
    t0 = pd.to_numeric(frame.get("t0", 0.0), errors="coerce")
    return pd.DataFrame(
        {"value": value, "std_error": error, "lower": lower, "upper": upper}
    ).assign(df=np.inf, t0=np.nan_to_num(t0), r_upper=given["r_upper"])


def _is_figure(frame: pd.DataFrame, name: str) -> bool:
    """In fitkit's summary, the figures lie between `status` and `warnings`."""
    columns = list(frame.columns)
    if "status" in columns and "warnings" in columns:
        return columns.index("status") < columns.index(name) < columns.index("warnings")
    return frame[name].dtype.kind == "f" and 2 * frame[name].nunique() > len(frame)
