"""What a forecast starts from: each series' counts, up to the very last."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Batch
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.field import futures
from fitkit.fitting.fitted_readings import batches_of, in_window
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


def pasts_of(record: Record, table: SeriesTable, totals: Array) -> Iterator[Past]:
    """`table` holds the record's residuals, in their order."""
    zero = (table.value == 0) & in_window(record).to_numpy()
    for row, batch in batches_of(record, table):
        own = np.arange(*table.offsets[row : row + 2])
        zeros = np.unique(table.time[own][zero[own] & (table.time[own] > batch.time[0, -1])])
        total = float(batch.value.max()) if totals[row] else None
        state = record.state_of(np.array([row]))
        yield Past(table.labels["series"].iloc[row], batch, state, zeros, total)


def at_last_count(
    estimator: StepEstimator, past: Past, runs: int, rng: np.random.Generator
) -> tuple[list[futures.Populations], Census]:
    """A zero says that the population was too small to count, though not that it is gone."""
    shares, sources = zip(*estimator.parameter_draws(past.batch, past.state, rng), strict=True)
    counts = np.diff(np.round(runs * np.cumsum(shares)).astype(int), prepend=0)
    parts = [futures.Populations.drawn(*part, rng) for part in zip(sources, counts, strict=True)]
    census = sources[0].likelihood.census
    for wait in np.diff(past.later_zeros, prepend=past.batch.time[0, -1]):
        least = _least_count(past.batch.value)
        parts = [part.after(wait / census.step[0], rng).at_most(least) for part in parts]
    return parts, census


def _least_count(values: Array) -> float:
    """The smallest size above zero that these counts could show."""
    whole = (values == np.round(values)).all() and values.max() < 2**53
    return float(np.gcd.reduce(values.astype(np.int64).ravel()) if whole else values.min())
