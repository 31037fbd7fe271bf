"""The tidy table as flat arrays, and those arrays as batches of series."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.tidy import COVARIATE, FIELD_COLUMNS, READING_COLUMNS, label_names, reading_columns

#: Readings in one batch: enough to hide Python's overhead, few enough to stay in the cache.
_BATCH_READINGS = 100_000
#: A series is padded to at most this many times its length; beyond that a new batch is cheaper.
_MOST_PADDING = 8
_FIXED_COLUMNS = (*READING_COLUMNS, *FIELD_COLUMNS)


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
    #: What was taken after each count, the effort that went into it, and the covariates by name.
    #: Their empty cells stay NaN.
    harvest: Array | None = None
    effort: Array | None = None
    covariates: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def from_frame(cls, data: pd.DataFrame) -> "SeriesTable":
        codes = _series_codes(np.asarray(data["series"], dtype=object))
        time, value = (data[name].to_numpy(dtype=float) for name in ("time", "value"))
        offsets = np.concatenate([[0], np.cumsum(np.bincount(codes))])
        first_rows = offsets[:-1]
        order = _reading_order(codes, time, value)
        known = {name: _reading_column(data, name, order) for name in reading_columns(data)}
        if order is not None:
            time, value, first_rows = time[order], value[order], order[first_rows]
        labels = data.iloc[first_rows].reset_index(drop=True)
        labels = labels[["series", *label_names(labels)]]
        labels.attrs = {}
        header, logged = str(data.attrs.get("value_header") or ""), bool(data.attrs.get("scale"))
        return cls(labels, offsets, time, value, header=header, logged=logged).with_columns(known)

    def with_columns(self, known: Mapping[str, Any]) -> "SeriesTable":
        """With these reading columns, by their names in the tidy table."""
        own = {name.removeprefix("value_"): known.get(name) for name in _FIXED_COLUMNS}
        covariates = {
            k.removeprefix(COVARIATE): x for k, x in known.items() if k not in _FIXED_COLUMNS
        }
        return replace(self, covariates=covariates, **cast(dict[str, Any], own))

    @property
    def drivers(self) -> tuple[str, ...]:
        """The columns that act on the population itself."""
        names = [f"{COVARIATE}{name}" for name in self.covariates]
        return ("value_harvest", *names) if self.harvest is not None else tuple(names)

    @property
    def count_unit(self) -> Array | None:
        """What one counted individual adds to a value that has been divided by its effort."""
        if self.effort is None:
            return self.dilution
        return (1.0 if self.dilution is None else self.dilution) / np.where(
            self.effort > 0, self.effort, 1
        )

    @property
    def measured(self) -> Array:
        """Whether each reading is a size, and not a limit."""
        return np.ones(len(self.time), dtype=bool) if self.censored is None else self.censored == 0

    @property
    def reading_columns(self) -> dict[str, Array]:
        """Those that are in use, by their names in the tidy table."""
        known = {name: getattr(self, name.removeprefix("value_")) for name in _FIXED_COLUMNS}
        known |= {f"{COVARIATE}{name}": column for name, column in self.covariates.items()}
        return {name: column for name, column in known.items() if column is not None}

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
    column = data[name].to_numpy(dtype=float, na_value=np.nan)
    nothing = {"value_dilution": 1.0, "value_passage": 1.0, "value_censored": 0.0}.get(name, np.nan)
    silent = np.isnan(column) | (column == nothing)
    idle = silent | (column == 0) if name == "value_harvest" else silent
    if idle.all() and name in _FIXED_COLUMNS:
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
