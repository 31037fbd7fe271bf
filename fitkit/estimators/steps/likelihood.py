"""The likelihood of counts as a product of predictions, each from the counts before.

A point `x` holds five working values in the census' units. A model uses those that it has.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.census import Census
from fitkit.models.steps import GompertzMap, Rates, StepModel

INTRINSIC, CROWDING, LOG_THETA, PROCESS, OBSERVATION = range(5)
LEAST_VARIANCE = 1e-9


class Axis(NamedTuple):
    """A named parameter's working value: where it lives, and how far it is searched."""

    column: int
    limits: tuple[float, float]
    #: What an interval that reaches a limit ends in.
    ends: tuple[float, float] = (-np.inf, np.inf)


AXES = {
    "r": Axis(INTRINSIC, (-30.0, 20.0)),
    "c": Axis(CROWDING, (0.0, GompertzMap.most_crowding), (0.0, 2.0)),
    # ln K has no column of its own: holding it ties the first two together.
    "K": Axis(-1, (-20.0, 14.0)),
    "theta": Axis(LOG_THETA, (np.log(0.01), np.log(30))),
    "process_variance": Axis(PROCESS, (LEAST_VARIANCE, 1e6), (0.0, np.inf)),
    "observation_variance": Axis(OBSERVATION, (LEAST_VARIANCE, 1e6), (0.0, np.inf)),
}


def rates_at(x: Array) -> Rates:
    return Rates(x[..., INTRINSIC], x[..., CROWDING], np.exp(x[..., LOG_THETA]))


def point_at(rates: Rates) -> Array:
    columns = np.broadcast_arrays(rates.intrinsic, rates.crowding, np.log(rates.theta), 0.0, 0.0)
    return np.stack(columns, axis=-1)


class StepLikelihood(ABC):
    """Points are (..., series, 5): any leading axes are evaluated together."""

    #: Names of the variances among the parameters. With none, one common factor is solved for.
    variances: tuple[str, ...] = ()
    least_crowding = 0.0

    def __init__(self, model: StepModel, census: Census) -> None:
        self.model, self.census = model, census
        #: Working values of the parameters that are not estimated, one a series.
        self.held: dict[str, Array] = {}
        #: The variance that a working value of one stands for.
        self.variance_unit = np.ones(len(census))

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

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.model.names, *self.variances)

    @property
    def count(self) -> Array:
        return self.scored.sum(axis=1)

    @property
    def n_params(self) -> int:
        return len(self.free) + (not self.variances)

    @property
    def df(self) -> Array:
        return self.count - (self.n_params - 1)

    @property
    def free(self) -> list[int]:
        """The columns that are estimated."""
        columns = [AXES[name].column for name in self.names if name not in self.held]
        return sorted(self._tied if column < 0 else column for column in columns)

    @property
    def _tied(self) -> int:
        """The column that follows from the others once K is held."""
        return INTRINSIC if isinstance(self.model, GompertzMap) else CROWDING

    def limits(self, name: str) -> tuple[float, float]:
        lower, upper = AXES[name].limits
        floors = {"c": self.least_crowding, "r": 0.0 if "K" in self.held else lower}
        return floors.get(name, lower), upper

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest value of each column."""
        box = np.array([(-np.inf, np.inf), *[(0.0, np.inf)] * 4])
        for name in set(self.names) - {"K"}:
            box[AXES[name].column] = self.limits(name)
        return box[:, 0], box[:, 1]

    def take(self, rows: Array) -> Self:
        part = copy(self)
        part.census, part.variance_unit = self.census.take(rows), self.variance_unit[rows]
        part.held = {name: values[rows] for name, values in self.held.items()}
        return part

    def holding(self, working: Mapping[str, Array]) -> Self:
        other = copy(self)
        other.held = self.held | dict(working)
        return other

    def complete(self, x: Array) -> Array:
        """The point with its free columns within bounds, and the held parameters put in."""
        x, free = x.copy(), self.free
        x[..., free] = np.clip(x[..., free], *(ends[free] for ends in self.bounds))
        return self._tie(x)

    def _tie(self, x: Array) -> Array:
        for name in self.held.keys() - {"K"}:
            x[..., AXES[name].column] = self.held[name]
        if "K" in self.held:
            intrinsic, crowding, theta = rates_at(x)
            pressure = self.model.pressure(self.held["K"], theta)
            tied = crowding * pressure if self._tied == INTRINSIC else intrinsic / pressure
            x[..., self._tied] = tied
        return x

    def working(self, name: str, x: Array) -> Array:
        if name == "K":
            return self.held["K"] if "K" in self.held else self.model.log_capacity(rates_at(x))
        return x[..., AXES[name].column]

    def natural(self, name: str, working: Array) -> Array:
        """A working value in the user's units."""
        offset, factor = self._conversion(name)
        value = offset + factor * working
        return np.exp(value) if name in ("K", "theta") else value

    def from_natural(self, name: str, value: float | Array) -> Array:
        offset, factor = self._conversion(name)
        working = ((np.log(value) if name in ("K", "theta") else value) - offset) / factor
        return working * np.ones(len(self.census))

    def _conversion(self, name: str) -> tuple[Array | float, Array | float]:
        conversions: dict[str, tuple[Array | float, Array | float]] = {
            "r": (0.0, 1 / self.census.step),
            "c": (1.0, -1.0),
            "K": (self.census.log_scale, 1.0),
            "theta": (0.0, 1.0),
            "process_variance": (0.0, self.variance_unit / self.census.step),
            "observation_variance": (0.0, self.variance_unit),
        }
        return conversions[name]

    def common_factor(self, error: Array, variance: Array) -> Array:
        """The maximum-likelihood multiple of all the variances, if that is not in `x`."""
        if self.variances:
            return np.ones(error.shape[:-1])
        return np.maximum((error**2 / variance).sum(axis=-1) / self.count, 1e-28)

    def deviance(self, x: Array) -> Array:
        """-2 ln L of the ln counts; infinite where the model cannot give the counts."""
        return self._deviance(*self.errors(x))

    def _deviance(self, error: Array, variance: Array) -> Array:
        factor = self.common_factor(error, variance)
        total = (error**2 / variance).sum(axis=-1) / factor + np.log(variance).sum(axis=-1)
        return np.nan_to_num(
            total + self.count * np.log(2 * np.pi * factor), nan=np.inf, posinf=np.inf
        )

    def magnitude(self, x: Array) -> Array:
        """The order of size of each free column. With K held far below the counts, r is tiny."""
        sizes = np.ones(x.shape)
        if "K" in self.held and self._tied == CROWDING:
            pressure = self.model.pressure(self.held["K"], rates_at(x).theta)
            sizes[:, INTRINSIC] = np.clip(pressure, 1e-100, 1)
        return sizes[:, self.free]

    def nudged(self, x: Array) -> tuple[Array, Array]:
        """`x` and a neighbour along each free column, stacked, and the size of each nudge."""
        nudge = 1e-7 * (np.abs(x[:, self.free]) + 0.03 * self.magnitude(x)).T
        points = np.repeat(x[None], len(nudge) + 1, axis=0)
        points[np.arange(len(nudge)) + 1, :, self.free] += nudge
        return self._tie(points), nudge

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """The deviance, and Fisher's information on the free columns, bordered by the score."""
        points, nudge = self.nudged(x)
        errors, variances = self.errors(points)
        error, variance = errors[0], variances[0]
        spread = np.sqrt(variance * self.common_factor(error, variance)[:, None])
        by_mean = (error - errors[1:]) / (nudge[..., None] * spread)
        by_spread = np.log(variances[1:] / variance) / nudge[..., None]
        if not self.variances:
            by_spread -= self.scored * (by_spread.sum(axis=-1) / self.count)[..., None]
        scaled = (error / spread)[None]
        of_mean = np.concatenate([by_mean, scaled]).transpose(1, 0, 2)
        of_spread = np.concatenate([by_spread, scaled**2 - 1]).transpose(1, 0, 2)
        gram = of_mean @ of_mean.mT + of_spread @ of_spread.mT / 2
        return self._deviance(error, variance), gram
