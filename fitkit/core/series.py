"""The tidy table as flat arrays, and those arrays as batches of series."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.tidy import READING_COLUMNS, label_names

#: Readings in one batch: enough to hide Python's overhead, few enough to stay in the cache.
_BATCH_READINGS = 100_000
#: A series is padded to at most this many times its length; beyond that a new batch is cheaper.
_MOST_PADDING = 8


@dataclass(frozen=True)
class SeriesTable:
    """Every reading, by series in order of appearance and then by time. Empty values are NaN."""

    #: One row a series: `series`, then its labels.
    labels: pd.DataFrame
    #: Series i is the slice offsets[i]:offsets[i + 1] of `time` and `value`.
    offsets: Array
    time: Array
    value: Array
    #: The `READING_COLUMNS`, each None if the table has no use for it.
    #: The value's known SD, NaN where it is not given.
    error: Array | None = None
    #: The factor by which the sample was diluted: value / dilution is what was counted.
    dilution: Array | None = None
    #: The factor by which the culture was split after this count.
    passage: Array | None = None
    #: -1 where the size is below the limit that `value` holds, +1 where it is above, else 0.
    censored: Array | None = None
    #: The value column's header as it was written, and whether it held logarithms.
    header: str = ""
    logged: bool = False

    @classmethod
    def from_frame(cls, data: pd.DataFrame) -> "SeriesTable":
        codes = _series_codes(np.asarray(data["series"], dtype=object))
        time, value = (data[name].to_numpy(dtype=float) for name in ("time", "value"))
        offsets = np.concatenate([[0], np.cumsum(np.bincount(codes))])
        first_rows = offsets[:-1]
        order = _reading_order(codes, time, value)
        error, dilution, passage, censored = (
            _reading_column(data, name, order) for name in READING_COLUMNS
        )
        if order is not None:
            time, value, first_rows = time[order], value[order], order[first_rows]
        labels = data.iloc[first_rows].reset_index(drop=True)
        labels = labels[["series", *label_names(labels)]]
        labels.attrs = {}
        header, logged = str(data.attrs.get("value_header") or ""), bool(data.attrs.get("scale"))
        return cls(labels, offsets, time, value, error, dilution, passage, censored, header, logged)

    @property
    def measured(self) -> Array:
        """Whether each reading is a size, and not a limit."""
        return np.ones(len(self.time), dtype=bool) if self.censored is None else self.censored == 0

    @property
    def reading_columns(self) -> dict[str, Array]:
        """Those of the `READING_COLUMNS` that are in use."""
        known = zip(
            READING_COLUMNS, (self.error, self.dilution, self.passage, self.censored), strict=True
        )
        return {name: column for name, column in known if column is not None}

    def __len__(self) -> int:
        return len(self.labels)

    def per_reading(self, per_series: Array) -> Array:
        return np.repeat(per_series, np.diff(self.offsets))

    def count(self, chosen: Array) -> Array:
        """How many readings of each series are chosen."""
        # Only the rarer kind is located: a sum would first copy every reading as an integer.
        if 2 * np.count_nonzero(chosen) > len(chosen):
            return np.diff(self.offsets) - self.count(~chosen)
        return np.diff(np.searchsorted(np.flatnonzero(chosen), self.offsets))

    def batches(
        self, chosen: Array, series: Array, limit: int = _BATCH_READINGS
    ) -> Iterator[tuple[Array, Array, Array]]:
        """The chosen readings of some series, in batches of at most `limit` series of like length.

        Yields the series' numbers, a (series, readings) index into the flat arrays, and which of
        its entries are real; the others repeat the row's last reading. Empty series are skipped.
        """
        count = self.count(chosen)
        starts = np.cumsum(count) - count
        positions = None if chosen.all() else np.flatnonzero(chosen)
        series = series[count[series] > 0]
        series = series[np.argsort(-count[series], kind="stable")]
        while len(series):
            width = count[series[0]]
            rows = series[: min(limit, max(1, _BATCH_READINGS // width))]
            rows = rows[count[rows] * _MOST_PADDING >= width]
            series = series[len(rows) :]
            columns = np.arange(width)
            index = starts[rows, None] + np.minimum(columns, count[rows, None] - 1)
            yield (
                rows,
                index if positions is None else positions[index],
                columns < count[rows, None],
            )


def _reading_column(data: pd.DataFrame, name: str, order: Array | None) -> Array | None:
    """An empty cell says nothing: no dilution, no passage, no limit, no known error."""
    if name not in data:
        return None
    column = data[name].to_numpy(dtype=float, na_value=np.nan)
    nothing = {"value_error": np.nan, "value_censored": 0.0}.get(name, 1.0)
    silent = np.isnan(column) | (column == nothing)
    if silent.all():
        return None
    column = np.where(silent, nothing, column)
    return column if order is None else column[order]


def _series_codes(names: Array) -> Array:
    """Number the series. Names mostly come in runs, so only each run's first is looked up."""
    run_starts = np.flatnonzero(np.concatenate([[True], names[1:] != names[:-1]]))
    codes, _ = pd.factorize(names[run_starts])
    return np.repeat(codes, np.diff(run_starts, append=len(names)))


def _reading_order(codes: Array, time: Array, value: Array) -> Array | None:
    """None if the rows are in order. Ties in time go by a scramble of the value's bits.

    That order does not depend on the file's, and unlike an order by size it does not make
    neighbouring residuals look correlated.
    """
    if _in_order(codes, time):
        return None
    order = np.argsort(codes, kind="stable")
    if _in_order(codes[order], time[order]):
        return order
    scramble = pd.util.hash_array(value) ^ pd.util.hash_array(time)
    return np.lexsort((pd.util.hash_array(scramble), time, codes))


def _in_order(codes: Array, time: Array) -> bool:
    same, later = codes[1:] == codes[:-1], codes[1:] > codes[:-1]
    return bool(np.all(later | (same & (time[1:] > time[:-1]))))
