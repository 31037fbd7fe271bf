"""Series of counts as the step models see them, and the options that they share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.settings import Settings
from fitkit.models.steps.base import StepModel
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
    #: `Batch.drivers`, with the harvest in the unit of size, and each covariate standardised.
    schedule: Array | None = None
    #: (series, covariates): the mean and standard deviation between the first and last count.
    covariate_mean: Array | None = None
    covariate_sd: Array | None = None
    covariates: tuple[str, ...] = ()

    @classmethod
    def from_batch(
        cls,
        batch: Batch,
        *,
        merge: bool = True,
        covariates: tuple[str, ...] = (),
        log_scale: Array | None = None,
    ) -> "Census":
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
        if log_scale is None:
            starts = np.where(used[:, 1:], log_size[:, :-1], -np.inf)
            log_scale = starts.max(axis=1, initial=-np.inf)
        step = usual_step(np.diff(time))
        known = np.full(time.shape, np.nan)
        if batch.error is not None:
            squares = (batch.error / batch.value)[batch.used] ** 2
            known = np.bincount(cells, squares)[source] / tally[source] ** 2
        census = cls(time, log_size - log_scale[:, None], used, log_scale, step, column, known)
        return census if batch.drivers is None else census._driven(batch.drivers, covariates)

    def _driven(self, drivers: Array, covariates: tuple[str, ...]) -> "Census":
        """Rows without a count set the step too, since their harvest is taken in its own year."""
        time, values = drivers[..., 0], drivers[..., 2:]
        within = np.clip(np.nan_to_num(time, nan=np.inf), self.time[:, :1], self.time[:, -1:])
        lasts = np.diff(within, append=self.time[:, -1:])
        weight = (lasts / lasts.sum(axis=1, keepdims=True))[..., None]
        mean = np.nansum(weight * values, axis=1)
        sd = np.sqrt(np.nansum(weight * (values - mean[:, None]) ** 2, axis=1))
        schedule = drivers.copy()
        schedule[..., 1] *= np.exp(-self.log_scale)[:, None]
        schedule[..., 2:] = (values - mean[:, None]) / sd[:, None]
        return replace(
            self,
            step=usual_step(lasts),
            schedule=schedule,
            covariate_mean=mean,
            covariate_sd=sd,
            covariates=covariates,
        )

    def __len__(self) -> int:
        return len(self.time)

    @property
    def span(self) -> Array:
        """The length of each interval in steps; zero in the padding."""
        return np.diff(self.time) / self.step[:, None]

    def take(self, rows: Array | list[int]) -> "Census":
        parts: dict[str, Any] = {
            name: x[rows] for name, x in vars(self).items() if isinstance(x, np.ndarray)
        }
        return Census(**parts, covariates=self.covariates)

    def per_reading(self, per_count: Array, *, once: bool = False) -> Array:
        """Values for the batch's readings. With `once`, a merged count gives only one."""
        spread = np.take_along_axis(per_count, self.column, axis=1)
        return np.where(np.diff(self.column, prepend=-1) > 0, spread, np.nan) if once else spread


def after_first(per_interval: Array, first: float | Array = np.nan) -> Array:
    """One value a count, from one an interval."""
    return np.column_stack([np.broadcast_to(first, len(per_interval)), per_interval])


def covariate_means(census: Census) -> dict[str, Array]:
    """Columns of the summary: r and K are those at these values."""
    means = () if census.covariate_mean is None else census.covariate_mean.T
    return {f"mean_{name}": mean for name, mean in zip(census.covariates, means, strict=True)}


def drivers_in_words(settings: Settings, model: StepModel) -> str:
    """What follows a model's equation."""
    words = ", with N after the harvest" * (settings.harvested and not model.indexed)
    terms = " + ".join(f"b_{name} ({name} - mean)" for name in settings.covariates)
    return words + f"; the growth rate gains {terms}" * bool(terms)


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
    settings: Settings,
    what: str,
    intervals: tuple[str, ...],
    bayesian: bool,
    noises: tuple[str, ...] = ("process",),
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
    if settings.noise not in noises:
        raise FitkitError(
            f"{what} assumes {noises[0]} noise, not {settings.noise}. Leave noise out."
        )
