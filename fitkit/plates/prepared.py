"""What is settled about a table's series before an estimator sees them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.notes import Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.quantiles import critical_t
from fitkit.plates.blanking import Blanking
from fitkit.plates.model_free import Figures
from fitkit.plates.roles import Roles
from fitkit.plates.survey import Survey


class Screened(NamedTuple):
    """Blanks have been subtracted, and the series that did not grow found."""

    roles: Roles
    blanking: Blanking
    survey: Survey
    #: For each reading: whether it lies in the window that the user set.
    stated: Array
    #: For each series: it is not to be fitted; its change may be only drift.
    flat: Array
    doubtful: Array
    #: For each series: how long after the start of its run it was first read.
    late: Array


@dataclass(frozen=True)
class Prepared:
    #: For each reading: its value less the blank, and whether it lies in the window.
    value: Array
    in_window: Array
    #: For each series: whether to fit the medium's reading as a parameter.
    baseline: Array
    #: For each series: warning codes, and further columns of the summary.
    flags: dict[str, Array]
    columns: dict[str, Array]
    notes: list[Note]
    screened: Screened
    #: Whether these are plate wells with a curve through them.
    curved_wells: bool = False
    #: See `Batch.blank_error` and `Batch.known`.
    blank_error: Array | None = None
    known: dict[str, Array] = field(default_factory=dict)

    @property
    def status(self) -> Array:
        """For each series: the status of one that is not to be fitted, or ""."""
        return np.where(self.screened.flat, "no_growth", "").astype(object)

    @property
    def spikes(self) -> Array:
        """For each reading. Spikes join the residuals' `outlier` column."""
        return self.screened.survey.spikes


def window_columns(table: SeriesTable, kept: Array, flat: Array) -> dict[str, Array]:
    """The times of the first and last readings in each window."""
    count = table.count(kept)
    time = table.time if kept.all() else np.append(table.time[kept], np.nan)
    ends = np.cumsum(count)
    fitted = (count > 0) & ~flat
    return {
        "window_start": np.where(fitted, time[ends - count], np.nan),
        "window_end": np.where(fitted, time[ends - 1], np.nan),
    }


def figure_columns(figures: Figures, late: Array, flat: Array, level: float) -> dict[str, Array]:
    """A lag counts from the start of the run, though the first readings be empty."""
    mu_max = np.where(flat, np.nan, figures.mu_max)
    half = critical_t(level, np.nan_to_num(figures.df, nan=1)) * figures.mu_max_error
    return {
        "mu_max": mu_max,
        "mu_max_lower": mu_max - half,
        "mu_max_upper": mu_max + half,
        "lag": np.where(flat, np.nan, figures.lag + late),
        "max_value": figures.max_value,
        "auc_data": figures.auc_data,
    }
