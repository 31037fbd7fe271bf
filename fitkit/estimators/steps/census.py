"""Series of counts as the step models see them, and the options that they share."""

from dataclasses import dataclass, fields

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.settings import Settings
from fitkit.models.steps.strides import usual_step

#: Without a K, a series that ends below this share of its start is `declining`, not just level.
_FALLEN_TO = 0.75
REPEATS_NOTE = "Any readings that share a time are averaged on the log scale."


@dataclass(frozen=True)
class Census:
    """Positive counts, one row a series. Padding repeats the last count."""

    time: Array
    #: ln of each count, less `log_scale`, so that the largest start of an interval is 1.
    log_size: Array
    used: Array
    log_scale: Array
    #: The usual interval between counts, in the user's unit of time.
    step: Array
    #: For each reading of the batch, its column here.
    column: Array
    #: The known variance of each ln count; NaN if the errors are not known.
    error_variance: Array

    @classmethod
    def from_batch(cls, batch: Batch, *, merge: bool = True) -> "Census":
        """With `merge`, readings at one time become one count: their geometric mean."""
        fresh = batch.used & ((np.diff(batch.time, prepend=-np.inf) > 0) | (not merge))
        column = np.cumsum(fresh, axis=1) - 1
        columns = np.arange(column.max() + 1)
        cells = (np.arange(len(column))[:, None] * len(columns) + column)[batch.used]
        tally = np.bincount(cells)
        source = np.arange(len(column))[:, None] * len(columns) + np.minimum(
            columns, column[:, -1:]
        )
        log_size = np.bincount(cells, np.log(batch.value[batch.used]))[source] / tally[source]
        time = np.zeros(len(tally))
        time[cells] = batch.time[batch.used]
        time, used = time[source], columns <= column[:, -1:]
        log_scale = np.where(used[:, 1:], log_size[:, :-1], -np.inf).max(axis=1, initial=-np.inf)
        step = usual_step(np.diff(time))
        known = np.full(time.shape, np.nan)
        if batch.error is not None:
            squares = (batch.error / batch.value)[batch.used] ** 2
            known = np.bincount(cells, squares)[source] / tally[source] ** 2
        return cls(time, log_size - log_scale[:, None], used, log_scale, step, column, known)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def span(self) -> Array:
        """The length of each interval in steps; zero in the padding."""
        return np.diff(self.time) / self.step[:, None]

    def take(self, rows: Array | list[int]) -> "Census":
        return Census(*(getattr(self, field.name)[rows] for field in fields(self)))

    def per_reading(self, per_count: Array, *, once: bool = False) -> Array:
        """Values for the batch's readings. With `once`, a merged count gives only one."""
        spread = np.take_along_axis(per_count, self.column, axis=1)
        return np.where(np.diff(self.column, prepend=-1) > 0, spread, np.nan) if once else spread


def after_first(per_interval: Array, first: float | Array = np.nan) -> Array:
    """One value a count, from one an interval."""
    return np.column_stack([np.broadcast_to(first, len(per_interval)), per_interval])


def trend_flags(
    census: Census, capacity: Quantity, p_value: Array, level: float
) -> dict[str, Array]:
    """The warnings about K that only a step-by-step fit can raise."""
    # Growth from only two different sizes always lies on a line, however noisy it is.
    starts = np.sort(np.where(census.used[:, 1:], census.log_size[:, :-1], np.nan), axis=1)
    fell = census.log_size[:, -1] < census.log_size[:, 0] + np.log(_FALLEN_TO)
    return {
        "few_points": (np.diff(starts) > 0).sum(axis=1) < 2,
        "declining": np.isnan(capacity.estimate) & fell,
        "density_unproven": np.isfinite(capacity.upper) & (p_value > 1 - level),
    }


def refuse_options(
    settings: Settings, what: str, intervals: tuple[str, ...], bayesian: bool
) -> None:
    """Raise for the options of smooth curves, which no step-by-step fit can honour."""
    if settings.interval not in ("auto", *intervals):
        choices = ", ".join(("auto", *intervals))
        raise FitkitError(f"{what} has no {settings.interval} interval. Choose from: {choices}.")
    if settings.loss != "squares":
        raise FitkitError(f"{what} cannot use the {settings.loss} loss. Leave loss out.")
    if settings.blank == "fit":
        raise FitkitError(f"{what} cannot fit a blank. Give the blank as a number.")
    if settings.priors and not bayesian:
        raise FitkitError(f"{what} takes no priors. Use the method mcmc.")
    if settings.noise != "process":
        raise FitkitError(f"{what} assumes process noise, not {settings.noise}. Leave noise out.")
