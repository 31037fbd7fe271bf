"""The likelihood of counts as a product of predictions, each from the counts before."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.grid import Grid
from fitkit.models.model import Parameter
from fitkit.models.steps.base import Rates, StepModel

LEAST_VARIANCE = 1e-9


def effect_parameters(covariates: tuple[str, ...]) -> tuple[Parameter, ...]:
    """Their working values are per step and per standard deviation of the covariate."""
    return tuple(Parameter(f"b_{name}", "rate", bounds=(-30.0, 30.0)) for name in covariates)


class StepLikelihood(ABC):
    """A point has the model's columns, then one for each of the likelihood's `own` parameters.
    The first of those are the effects of any covariates.

    Points are (..., series, columns), in the census' units: leading axes are evaluated together.
    """

    own: tuple[Parameter, ...] = ()
    #: Names of the variances among those. With none, one common factor is solved for.
    variances: tuple[str, ...] = ()
    #: What follows from a point, and gets an interval as a parameter does.
    figures: Mapping[str, Parameter] = MappingProxyType({})
    #: Left out where no harvest or covariate needs it, unless the likelihood runs on it.
    grid: Grid | None = None

    def __init__(self, model: StepModel, census: Census) -> None:
        self.model, self.census = model, census
        effects = effect_parameters(census.covariates)
        self.own, self.effects = (*effects, *self.own), tuple(p.name for p in effects)
        self.parameters = {p.name: p for p in (*model.parameters, *self.own)}
        #: Working values of the parameters that are not estimated, one a series.
        self.held: dict[str, Array] = {}
        #: The variance that a working value of one stands for.
        self.variance_unit = np.ones(len(census))
        #: In a bootstrap copy: what is added to each ln count, but not to the counts it follows.
        self.shift: Array | None = None

    @property
    @abstractmethod
    def scored(self) -> Array:
        """Which counts the likelihood predicts, as (series, counts)."""

    @abstractmethod
    def errors(self, x: Array) -> tuple[Array, Array]:
        """Each ln count less its prediction, and that error's variance; 0 and 1 if not scored."""

    @abstractmethod
    def starts(self) -> list[Array]:
        """Points to search from."""

    @abstractmethod
    def present(self, x: Array) -> tuple[Array, Array]:
        """The mean and variance of the true ln size at the last count."""

    def first_size(self, x: Array) -> Array:
        """The ln size from which the fitted path starts."""
        return self.census.log_size[:, 0]

    def sizes(self, x: Array) -> tuple[Array, Array]:
        """The mean and variance of the true ln size at each node of the grid, given all counts."""
        raise NotImplementedError

    def predicted(self, x: Array) -> Array:
        """Each ln count's prediction."""
        return self.census.log_size - self.errors(x)[0]

    def effects_at(self, x: Array) -> Array:
        return x[..., len(self.model.names) :][..., : len(self.effects)]

    def step(
        self, log_size: Array, stride: Array, rates: Rates, x: Array, node: Any
    ) -> tuple[Array, Array]:
        """The model's `advance`, under the harvest and covariates of this index into the grid."""
        if self.grid is None or self.census.schedule is None:
            return self.model.advance(log_size, stride, rates)
        rates = rates.raised(self.effects_at(x), self.grid.covariates[node])
        return self.model.advance_harvested(log_size, stride, rates, self.grid.harvest[node])

    @property
    def reported(self) -> dict[str, Parameter]:
        return self.parameters | dict(self.figures)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.parameters)

    @property
    def count(self) -> Array:
        return self.scored.sum(axis=1)

    @property
    def n_params(self) -> int:
        return len(self.free) + (not self.variances)

    @property
    def df(self) -> Array:
        return self.count - (self.n_params - 1)

    def column(self, name: str) -> int:
        return self.model.column(name) if name in self.model.names else self.names.index(name)

    @property
    def free(self) -> list[int]:
        """The columns that are estimated."""
        return sorted(self.column(name) for name in self.parameters if name not in self.held)

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest value of each column."""
        box = np.empty((len(self.parameters), 2))
        for name, parameter in self.parameters.items():
            own = parameter in self.own
            box[self.column(name)] = (
                parameter.bounds if own else self.model.column_bounds(parameter)
            )
        return box[:, 0], box[:, 1]

    def take(self, rows: Array) -> Self:
        part = copy(self)
        part.census, part.variance_unit = self.census.take(rows), self.variance_unit[rows]
        part.held = {name: values[rows] for name, values in self.held.items()}
        part.shift = None if self.shift is None else self.shift[rows]
        part.grid = None if self.grid is None else self.grid.take(rows)
        return part

    def holding(self, working: Mapping[str, Array]) -> Self:
        other = copy(self)
        other.held = self.held | dict(working)
        if "K" in working and "r" in self.parameters:
            other.narrow("r", lower=0.0)
        return other

    def narrow(self, name: str, lower: float = -np.inf, upper: float = np.inf) -> None:
        least, most = self.parameters[name].bounds
        narrowed = replace(self.parameters[name], bounds=(max(least, lower), min(most, upper)))
        self.parameters = self.parameters | {name: narrowed}

    def complete(self, x: Array) -> Array:
        """The point with its free columns within bounds, and the held parameters put in."""
        x, free = x.copy(), self.free
        x[..., free] = np.clip(x[..., free], *(ends[free] for ends in self.bounds))
        return self._with_held(x)

    def _with_held(self, x: Array) -> Array:
        self.model.hold(x, self.held)
        for name in self.held.keys() - self.model.names:
            x[..., self.column(name)] = self.held[name]
        return x

    def point_of(self, working: Array) -> Array:
        """The points for working values that are in the order of `names`."""
        x = working.copy()
        self.model.hold(x, dict(zip(self.names, np.moveaxis(working, -1, 0), strict=True)))
        return x

    def saved_point(self, x: Array) -> Array:
        """Files of format 1 and 2 have unused columns between the model's and the likelihood's."""
        return np.delete(x, slice(len(self.model.names), x.shape[-1] - len(self.own)), axis=-1)

    def working(self, name: str, x: Array) -> Array:
        if name in self.model.names:
            return self.model.working_at(name, x)
        return x[..., self.column(name)]

    def factor(self, name: str) -> Array:
        """What the scaled parameter is multiplied by on the way to the user's units."""
        census = self.census
        factor = self.reported[name].factor(census.step, np.exp(census.log_scale))
        if name in self.effects and census.covariate_sd is not None:
            return factor / census.covariate_sd[:, self.effects.index(name)]
        return factor * self.variance_unit if name in self.variances else factor

    def natural(self, name: str, working: Array) -> Array:
        return self.reported[name].natural(working, self.factor(name))

    def common_factor(self, error: Array, variance: Array) -> Array:
        """The maximum-likelihood multiple of all the variances, if that is not in `x`."""
        if self.variances:
            return np.ones(error.shape[:-1])
        return np.maximum((error**2 / variance).sum(axis=-1) / self.count, 1e-28)

    def likeliest_spread(self, x: Array) -> Array:
        """What `log_terms` takes, as (..., series, 1)."""
        return np.sqrt(self.common_factor(*self.errors(x)))[..., None]

    def log_terms(self, x: Array, spread: Array) -> Array:
        """Each count's log-likelihood on the scale of the data; `spread` multiplies every SD."""
        error, variance = self.errors(x)
        variance = variance * spread**2
        terms = -(error**2 / variance + np.log(2 * np.pi * variance)) / 2
        log_count = self.census.log_size + self.census.log_scale[:, None]
        return np.where(self.scored, terms - log_count, 0)

    def deviance(self, x: Array) -> Array:
        """-2 ln L of the ln counts; infinite where the model cannot give the counts."""
        return self._deviance(*self._shifted_errors(x))

    def _shifted_errors(self, x: Array) -> tuple[Array, Array]:
        error, variance = self.errors(x)
        return error if self.shift is None else error + self.shift, variance

    def _deviance(self, error: Array, variance: Array) -> Array:
        factor = self.common_factor(error, variance)
        total = (error**2 / variance).sum(axis=-1) / factor + np.log(variance).sum(axis=-1)
        return np.nan_to_num(
            total + self.count * np.log(2 * np.pi * factor), nan=np.inf, posinf=np.inf
        )

    def magnitude(self, x: Array) -> Array:
        """The order of size of each free column."""
        sizes = np.ones(x.shape)
        if "K" in self.held:
            sizes[:, 0] = self.model.magnitude(x, self.held["K"])
        return sizes[:, self.free]

    def nudged(self, x: Array) -> tuple[Array, Array]:
        """`x` and a neighbour along each free column, stacked, and the size of each nudge."""
        nudge = 1e-7 * (np.abs(x[:, self.free]) + 0.03 * self.magnitude(x)).T
        points = np.repeat(x[None], len(nudge) + 1, axis=0)
        points[np.arange(len(nudge)) + 1, :, self.free] += nudge
        return self._with_held(points), nudge

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """The deviance, and Fisher's information on the free columns, bordered by the score."""
        points, nudge = self.nudged(x)
        errors, variances = self._shifted_errors(points)
        error, variance = errors[0], variances[0]
        spread = np.sqrt(variance * self.common_factor(error, variance)[:, None])
        by_mean = (error - errors[1:]) / (nudge[..., None] * spread)
        by_spread = np.log(variances[1:] / variance) / nudge[..., None]
        if not self.variances:
            scored = self.scored
            if extra := error.shape[1] - scored.shape[1]:
                scored = np.pad(scored, ((0, 0), (0, extra)))
            by_spread -= scored * (by_spread.sum(axis=-1) / self.count)[..., None]
        scaled = (error / spread)[None]
        of_mean = np.concatenate([by_mean, scaled]).transpose(1, 0, 2)
        of_spread = np.concatenate([by_spread, scaled**2 - 1]).transpose(1, 0, 2)
        gram = of_mean @ of_mean.mT + of_spread @ of_spread.mT / 2
        return self._deviance(error, variance), gram
