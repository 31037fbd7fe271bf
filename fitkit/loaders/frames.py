"""DataFrames: passed through if already tidy, otherwise turned into cells."""

import numpy as np
import pandas as pd
from pandas.api import types

from fitkit.core.text import counted
from fitkit.core.tidy import COVARIATE, FIELD_COLUMNS, READING_COLUMNS, label_names
from fitkit.loaders import companions, management, numbers
from fitkit.loaders.cells import NUMBER, Cells, Store, as_text, kind_of, whole
from fitkit.loaders.context import Context
from fitkit.loaders.workbooks import as_item

TIDY = ["series", "time", "value"]


def is_tidy(frame: pd.DataFrame) -> bool:
    if not frame.columns.is_unique or not all(name in frame.columns for name in TIDY):
        return False
    return frame.columns.nlevels == 1 and _is_real(frame["time"]) and _is_real(frame["value"])


def _is_real(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def pass_through(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Check a tidy frame without copying, sorting or changing it."""
    if frame.empty:
        raise context.error("there are no rows of data.")
    table = frame.copy(deep=False)
    if list(table.columns[:3]) != TIDY:
        table = table[TIDY + [name for name in table.columns if name not in TIDY]].copy(deep=False)
    for name in ("time", "value"):
        if table[name].dtype != np.float64:
            table[name] = table[name].to_numpy(float, na_value=np.nan)
    if not _is_text(table["series"]):
        table["series"] = _series_as_text(table["series"], context)
    if (infinite := np.isinf(table["value"].to_numpy())).any():
        context.warn(
            f"{counted(infinite.sum(), 'infinite value')} became missing.", "infinite_values"
        )
        table["value"] = table["value"].mask(infinite)
    if context.options.missing is not None:
        table["value"] = numbers.without_named_codes(table["value"].to_numpy(), context)
    if not (timed := np.isfinite(table["time"].to_numpy())).all():
        if not timed.any():
            raise context.error("the column 'time' is empty.")
        context.warn(f"Left out {counted((~timed).sum(), 'row')} without a time.", "rows_left_out")
        table = table[timed]
    table.index = pd.RangeIndex(len(table))
    covariates = [n for n in table if str(n).startswith(COVARIATE) and _is_real(table[n])]
    for name in (n for n in (*READING_COLUMNS, *FIELD_COLUMNS, *covariates) if n in table):
        if not _is_real(table[name]):
            raise context.error(f"the column {name!r} must hold numbers.")
        if table[name].dtype != np.float64:
            table[name] = table[name].to_numpy(float, na_value=np.nan)
    if "warnings" not in frame.attrs:  # or it has been read before, and these were pointed out
        others = [name for name in label_names(table) if isinstance(name, str)]
        companions.point_out(table, others, context)
        table = management.from_labels(table, context)
    return table


def _is_text(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.StringDtype) and column.dtype.storage != "python":
        return not column.hasnans
    holds_objects = column.dtype == object or isinstance(column.dtype, pd.StringDtype)
    return holds_objects and types.infer_dtype(np.asarray(column), skipna=False) == "string"


def _series_as_text(column: pd.Series, context: Context) -> pd.api.extensions.ExtensionArray:
    codes, names = pd.factorize(column)
    if (codes < 0).any():
        place = f"row {np.argmax(codes < 0) + 1}"
        raise context.error("'series' is empty. Name the series of every row.", place)
    texts = [as_text(name) if isinstance(name, float) else str(name) for name in names]
    return pd.Series(texts).take(codes).array


def to_cells(frame: pd.DataFrame) -> Cells:
    """The column names as the first row, then the data."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    # pandas puts its own `index` first. Anywhere else it is a measure, such as of a stock.
    names = [None if (j, name) == (0, "index") else name for j, name in enumerate(frame.columns)]
    items = [np.array(["", *map(_heading, names)], object)]
    kinds = [np.array([kind_of(item) for item in items[0]], np.int8)]
    codes = np.zeros((len(frame) + 1, max(frame.shape[1], 1)), np.int32)
    codes[0, : frame.shape[1]] = np.arange(frame.shape[1]) + 1
    for columns, cells in _by_type(frame):
        which, found, found_kinds = _distinct(cells)
        which = np.where(which < 0, 0, which + sum(map(len, items)))
        codes[1:, columns] = which.reshape(len(frame), len(columns))
        items.append(found)
        kinds.append(found_kinds)
    store = Store(
        np.concatenate(items), np.concatenate(kinds), codes.ravel(), codes.shape[1], from_frame=True
    )
    return whole(store)


def _by_type(frame: pd.DataFrame) -> list[tuple[list[int], pd.Series]]:
    """All the floats at once, since a wide table has thousands of columns; the rest one by one."""
    is_float = np.array([dtype == np.float64 for dtype in frame.dtypes], bool)
    floats = np.flatnonzero(is_float).tolist()
    others = [([j], frame.iloc[:, j]) for j in np.flatnonzero(~is_float).tolist()]
    return [(floats, pd.Series(frame.iloc[:, floats].to_numpy(float).ravel())), *others]


def _heading(name: object) -> str | float:
    if isinstance(name, tuple):
        return " ".join(filter(None, (as_text(_heading(part)) for part in name)))
    unnamed = name is None or str(name).startswith("Unnamed: ") or str(name) == "nan"
    return "" if unnamed else as_item(name)


def _distinct(column: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        which, found = pd.factorize(column)
    except TypeError:  # lists and other cells that cannot be hashed
        which, found = pd.factorize(column.astype(str))
    if column.dtype.kind == "f" or (_is_real(column) and (abs(found) < 2**53).all()):
        return which, found.to_numpy(float).astype(object), np.full(len(found), NUMBER, np.int8)
    items = np.array([as_item(item) for item in found], object)
    return which, items, np.array([kind_of(item) for item in items], np.int8)
