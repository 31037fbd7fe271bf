"""Counting error alone: the population follows a step model exactly, and each count misses it."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from itertools import product
from typing import Self

import numpy as np

from fitkit.core.arrays import Array, row_median
from fitkit.estimators.base import Batch
from fitkit.estimators.noise import Noise
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.grid import Grid
from fitkit.estimators.steps.likelihood import StepLikelihood
from fitkit.estimators.steps.maximum_likelihood import optimum
from fitkit.estimators.steps.process import ProcessLikelihood
from fitkit.models.model import Parameter
from fitkit.models.steps.base import StepModel

FIRST_SIZE = Parameter("n0", "size", log=True, bounds=(-20.0, 9.0))
CATCHABILITY = Parameter("q", log=True, bounds=(-60.0, 60.0))
_STOCK_FIGURES = (
    Parameter("msy", "slope", log=True, bounds=(-12.0, 5.0)),
    Parameter("depletion", log=True, bounds=(-9.0, 4.0)),
)


def own_parameters(model: StepModel, starts_at_capacity: bool) -> tuple[Parameter, ...]:
    return (FIRST_SIZE,) * (not starts_at_capacity) + (CATCHABILITY,) * model.indexed


def first_row(census: Census) -> Array:
    """Catches are often on record from before the index begins, and the path starts with them."""
    if census.schedule is None:
        return census.time[:, 0]
    complete = np.isfinite(census.schedule).all(axis=2)
    earliest = np.where(complete, census.schedule[..., 0], np.inf).min(axis=1)
    return np.minimum(earliest, census.time[:, 0])


class PathLikelihood(StepLikelihood):
    """The errors are those of ln count, or for count noise the deviance residuals.

    Their sum of squares is least at the maximum of the likelihood. For counts, the common factor
    is then the overdispersion, as in a quasi-Poisson regression.
    """

    grid: Grid

    def __init__(
        self, model: StepModel, census: Census, batch: Batch, noise: Noise, at_capacity: bool
    ) -> None:
        self.own = own_parameters(model, at_capacity)
        super().__init__(model, census)
        self.grid, self.noise = Grid.over(census, first_row(census)), noise
        self.figures = {p.name: p for p in _STOCK_FIGURES if model.indexed}
        #: Working values at which figures are held, one a series.
        self.pinned: dict[str, Array] = {}
        self.node = self.grid.place[:, -1]
        width = census.time.shape[1]
        #: The readings, what one counted individual adds to each, and its share of the variance.
        self.value = batch.value[:, :width]
        self.unit, self.multiple = np.ones((2, *self.value.shape))
        if noise.counts and batch.dilution is not None:
            self.unit = batch.dilution[:, :width]
        if batch.error is not None:
            usual = row_median(census.error_variance, census.used)
            self.multiple = census.error_variance / usual[:, None]
        #: The negative binomial's extra coefficient of variation, (series, 1).
        self.extra_cv = np.full((len(census), 1), noise.first_spread)

    @property
    def scored(self) -> Array:
        return self.census.used

    def take(self, rows: Array) -> Self:
        part = super().take(rows)
        part.pinned = {name: values[rows] for name, values in self.pinned.items()}
        for name in ("value", "unit", "multiple", "extra_cv", "node"):
            setattr(part, name, getattr(self, name)[rows])
        return part

    def holding(self, working: Mapping[str, Array]) -> Self:
        other = super().holding({k: v for k, v in working.items() if k not in self.figures})
        other.pinned = self.pinned | {k: v for k, v in working.items() if k in self.figures}
        return other

    def first_size(self, x: Array) -> Array:
        return self.working("n0" if "n0" in self.parameters else "K", x)

    def sizes(self, x: Array) -> tuple[Array, Array]:
        rates, path = self.model.rates_at(x), [self.first_size(x)]
        for i in range(1, self.grid.stride.shape[1]):
            path.append(self.step(path[-1], self.grid.stride[:, i], rates, x, np.s_[:, i])[0])
        sizes = np.stack(path, axis=-1)
        return sizes, np.zeros(sizes.shape)

    def present(self, x: Array) -> tuple[Array, Array]:
        return self.grid.at_counts(self.sizes(x)[0])[..., -1], np.zeros(x.shape[:-1])

    def predicted(self, x: Array) -> Array:
        seen = self.working("q", x)[..., None] if self.model.indexed else 0.0
        return self.grid.at_counts(self.sizes(x)[0]) + seen

    def working(self, name: str, x: Array) -> Array:
        if name == "size":
            return self.sizes(x)[0][..., np.arange(len(self.node)), self.node]
        if name == "msy":
            return np.log(self.working("r", x) / 4) + self.working("K", x)
        if name == "depletion":
            return self.present(x)[0] - self.working("K", x)
        return super().working(name, x)

    def at_each_node(self) -> Self:
        """One series' likelihood once for each node, with the `size` there as a figure."""
        nodes = np.arange(self.grid.stride.shape[1])
        copies = self.take(np.zeros(len(nodes), dtype=int))
        copies.node, copies.figures = nodes, {"size": replace(FIRST_SIZE, name="size")}
        return copies

    def _mean(self, x: Array) -> Array:
        """In counted individuals. A stock that has crashed keeps a trace, and so a likelihood."""
        log_mean = np.maximum(self.predicted(x), -300) + self.census.log_scale[:, None]
        return np.exp(log_mean) / self.unit

    def errors(self, x: Array) -> tuple[Array, Array]:
        if self.noise.counts:
            count, mean = self.value / self.unit, self._mean(x)
            deviance = np.abs(np.asarray(self.noise.deviance(count, mean, self.extra_cv)))
            error = np.sign(count - mean) * np.sqrt(deviance)
        else:
            error = self.census.log_size - self.predicted(x)
        variance = np.where(self.scored, self.multiple, 1) * np.ones(error.shape)
        return np.where(self.scored, error, 0), variance

    def _shifted_errors(self, x: Array) -> tuple[Array, Array]:
        """A figure has no column to hold, so one more error of great weight holds it."""
        error, variance = super()._shifted_errors(x)
        for name, value in self.pinned.items():
            miss = (value - self.working(name, x))[..., None] * (1000 if self.noise.counts else 100)
            error = np.concatenate([error, miss], axis=-1)
            variance = np.concatenate([variance, np.ones(miss.shape)], axis=-1)
        return error, variance

    def common_factor(self, error: Array, variance: Array) -> Array:
        """Counts are never taken to scatter less than their noise says."""
        least = self.df / self.count if self.noise.counts else 0.0
        return np.maximum(super().common_factor(error, variance), least)

    def log_terms(self, x: Array, spread: Array) -> Array:
        spread = spread * np.sqrt(self.multiple)
        terms = self.noise.log_density(self.value / self.unit, self._mean(x), spread)
        return np.where(self.scored, terms - np.log(self.unit), 0)

    def likeliest_spread(self, x: Array) -> Array:
        return self.extra_cv if self.noise.counts else super().likeliest_spread(x)

    def with_fitted_spread(self) -> Self:
        """The negative binomial's spread and the path are fitted in turn."""
        other = copy(self)
        for _ in range(3 if np.isfinite(self.noise.first_spread) else 0):
            mean = other._mean(optimum(other, 1e-4).x)
            other.extra_cv = self.noise.refined_spread(self.value / self.unit, mean, self.scored)
        return other

    def starts(self) -> list[Array]:
        """A harvest empties most paths, so each start is the best of many guesses."""
        series, starts = np.arange(len(self.census)), []
        for guesses in self._stocks() if self.model.indexed else self._populations():
            x = self.complete(guesses)
            if self.model.indexed and "q" not in self.held:
                miss = (self.census.log_size - self.predicted(x)) * self.scored
                x[..., self.column("q")] += miss.sum(axis=-1) / self.count
            starts.append(x[self.deviance(x).argmin(axis=0), series])
        return starts

    def _stocks(self) -> list[Array]:
        """Guesses as (guesses, series, columns), one array for each of a few rates."""
        shares = (0.15, 0.3, 0.55, 1.0) if "n0" in self.parameters else (1.0,)
        log_capacity, share = np.array(list(product(np.arange(-2.0, 4.0, 0.1), shares))).T
        x = np.zeros((5, len(share), len(self.census), len(self.parameters)))
        x[..., 0] = np.array([0.04, 0.12, 0.25, 0.5, 1.0])[:, None, None]
        x[..., 1] = log_capacity[:, None]
        if "n0" in self.parameters:
            x[..., self.column("n0")] = (log_capacity + np.log(share))[:, None]
        return list(x)

    def _populations(self) -> list[Array]:
        """From the same model with process noise, with more growth and other first sizes."""
        census = replace(self.census, error_variance=self.census.error_variance * np.nan)
        pilot = ProcessLikelihood(self.model, census)
        boost, shift = np.array(list(product((0, 0.01, 0.03, 0.1, 0.3), (-0.5, 0, 0.5, 1)))).T
        found = []
        for start in (optimum(pilot, 1e-3).x, *pilot.starts()):
            x = np.tile(np.column_stack([start, census.log_size[:, 0]]), (len(boost), 1, 1))
            x[..., 0] += boost[:, None]
            x[..., -1] += shift[:, None]
            found.append(x[..., : len(self.parameters)])
        return found
