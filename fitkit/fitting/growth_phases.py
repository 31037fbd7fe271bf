"""`fits.rates` and `fits.phases`: the rate that the readings show above the fit's background."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.quantiles import critical_t
from fitkit.fitting.record import Record
from fitkit.plates.blanking import traces
from fitkit.plates.phases import MOST_PHASES, Phases, find_phases
from fitkit.plates.rates import local_rates
from fitkit.plates.trace import Trace

_FEWEST_READINGS = 3


def rates(record: Record) -> pd.DataFrame:
    table = _table(record)
    rate, half, size = np.full((3, len(table.time)), np.nan)
    with np.errstate(all="ignore"):
        for _, index, trace, background, critical in _fitted_traces(record, table):
            rate[index], error, size[index] = local_rates(trace, *background)
            half[index] = critical * error
    series = table.labels["series"].array.repeat(np.diff(table.offsets))
    columns = {"series": series, "time": table.time, "rate": rate}
    found = pd.DataFrame(columns | {"lower": rate - half, "upper": rate + half, "size": size})
    return found[np.isfinite(rate)].reset_index(drop=True)


def phases(record: Record) -> pd.DataFrame:
    """Where the first phase was fitted as such, its row holds that fit."""
    table, summary = _table(record), record.summary
    found = Phases(*np.full((len(Phases._fields), len(table), MOST_PHASES), np.nan))
    from_stretch = record.estimator.from_stretch
    half = np.full_like(found.rate, np.nan)
    with np.errstate(all="ignore"):
        for rows, _, trace, background, critical in _fitted_traces(record, table):
            for whole, part in zip(found, find_phases(trace, *background), strict=True):
                whole[rows] = part
            half[rows] = critical * found.rate_error[rows]
            if from_stretch:
                start = summary["window_start"].to_numpy()[rows]
                first = np.argmax(trace.time >= start[:, None], axis=1)
                found.start[rows, 0] = start
                found.start_size[rows, 0] = _fitted_size(record, table, rows, trace, first)
    lower, upper = found.rate - half, found.rate + half
    if from_stretch:
        found.rate[:, 0], lower[:, 0], upper[:, 0] = (
            summary[["r", "r_lower", "r_upper"]].to_numpy().T
        )
        if "r2" in summary:
            lower[:, 1], upper[:, 1] = summary[["r2_lower", "r2_upper"]].to_numpy().T
    columns = {
        "series": table.labels["series"].array.repeat(MOST_PHASES),
        "phase": np.tile(np.arange(1, MOST_PHASES + 1), len(table)),
        **{name: getattr(found, name).ravel() for name in ("start", "end", "start_size", "rate")},
        "lower": lower.ravel(),
        "upper": upper.ravel(),
    }
    return pd.DataFrame(columns)[(found.end > found.start).ravel()].reset_index(drop=True)


def _table(record: Record) -> SeriesTable:
    """The readings less any blank, which are in order already."""
    readings, names = record.residuals, record.summary[["series"]]
    count = readings["series"].value_counts().reindex(names["series"]).to_numpy()
    time, value = (readings[name].to_numpy() for name in ("time", "value"))
    return SeriesTable(names, np.r_[0, np.cumsum(count)], time, value)


def _baseline(record: Record) -> tuple[Array, Array]:
    rows = record.params[record.params["param"] == "baseline"]
    if rows.empty:
        return np.zeros(len(record.summary)), np.zeros(len(record.summary))
    return tuple(np.nan_to_num(rows[["estimate", "std_error"]].to_numpy(dtype=float).T))


def _fitted_size(record: Record, table: SeriesTable, rows: Array, trace: Trace, at: Array) -> Array:
    fitted, time = record.residuals["fitted"].to_numpy(), trace.time[np.arange(len(rows)), at]
    spans = (slice(table.offsets[row], table.offsets[row + 1]) for row in rows)
    sizes = [
        np.interp(t, table.time[span], fitted[span]) for t, span in zip(time, spans, strict=True)
    ]
    return sizes - _baseline(record)[0][rows]


def _fitted_traces(
    record: Record, table: SeriesTable
) -> Iterator[tuple[Array, Array, Trace, tuple[Array, Array], Array]]:
    """Batches of the series that were fitted, with their background, its error, and Student's t."""
    window = record.settings.window
    start, end = window if isinstance(window, tuple) else (-np.inf, np.inf)
    chosen = np.isfinite(table.value) & (table.time >= start) & (table.time <= end)
    series = np.flatnonzero(record.has_fit & (table.count(chosen) >= _FEWEST_READINGS))
    level, error = _baseline(record)
    for rows, index, trace in traces(table, table.value, chosen, series):
        # The noise is a robust estimate from differences, worth about a quarter of its readings.
        critical = critical_t(record.settings.level, np.maximum(trace.count / 4, 2))[:, None]
        yield rows, index, trace, (level[rows], error[rows]), critical
