"""What a forecast starts from: each series' counts, up to the very last."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.seeds import series_seeds
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Batch
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.field import futures
from fitkit.fitting.readings import complete_errors
from fitkit.fitting.record import Record


@dataclass(frozen=True)
class Past:
    """What one series' forecast starts from."""

    name: str
    #: The readings that were fitted, and the fit's state.
    batch: Batch
    state: dict[str, Array]
    #: The times of any zeros after those readings, which the fit could not use.
    later_zeros: Array
    #: The last count of a running total, and None for any other series.
    total: float | None


def readings_of(record: Record) -> SeriesTable:
    """The residuals' rows, which are already in the order of series and time."""
    readings, labels = record.residuals, record.summary[["series"]]
    counts = readings["series"].value_counts().reindex(labels["series"]).to_numpy()
    error = readings["value_error"].to_numpy() if "value_error" in readings else None
    time, value = readings["time"].to_numpy(), readings["value"].to_numpy()
    return SeriesTable(labels, np.r_[0, np.cumsum(counts)], time, value, error)


def in_window(record: Record) -> pd.Series:
    window = record.settings.window
    return record.residuals["time"].between(
        *window if isinstance(window, tuple | list) else (-np.inf, np.inf)
    )


def pasts_of(record: Record, table: SeriesTable, totals: Array) -> Iterator[Past]:
    """`table` holds the record's residuals, in their order."""
    used, errors = record.residuals["used"].to_numpy(), complete_errors(table)
    zero = (table.value == 0) & in_window(record).to_numpy()
    for row in np.flatnonzero(record.has_fit):
        name, own = table.labels["series"].iloc[row], np.arange(*table.offsets[row : row + 2])
        index = own[used[own]][None]
        time, seed = table.time[index], series_seeds([name], record.settings.seed)
        error = None if errors is None or np.isnan(errors[index]).any() else errors[index]
        batch = Batch(time, table.value[index], used[index], time[:, 0], seed, error=error)
        zeros = np.unique(table.time[own][zero[own] & (table.time[own] > time[0, -1])])
        total = float(batch.value.max()) if totals[row] else None
        yield Past(name, batch, record.state_of(np.array([row])), zeros, total)


def at_last_count(
    estimator: StepEstimator, past: Past, step: float, runs: int, rng: np.random.Generator
) -> list[futures.Populations]:
    """A zero says that the population was too small to count, though not that it is gone."""
    shares, sources = zip(*estimator.parameter_draws(past.batch, past.state, rng), strict=True)
    counts = np.diff(np.round(runs * np.cumsum(shares)).astype(int), prepend=0)
    parts = [futures.Populations.drawn(*part, rng) for part in zip(sources, counts, strict=True)]
    for wait in np.diff(past.later_zeros, prepend=past.batch.time[0, -1]):
        least = _least_count(past.batch.value)
        parts = [part.after(wait / step, rng).at_most(least) for part in parts]
    return parts


def _least_count(values: Array) -> float:
    """The smallest size above zero that these counts could show."""
    whole = (values == np.round(values)).all() and values.max() < 2**53
    return float(np.gcd.reduce(values.astype(np.int64).ravel()) if whole else values.min())
