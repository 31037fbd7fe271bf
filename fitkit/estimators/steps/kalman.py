"""The likelihood of counts with both process noise and counting error, by the Kalman filter."""

from copy import copy
from typing import Self

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.scoring import optimum
from fitkit.estimators.steps.step_likelihood import (
    CROWDING,
    INTRINSIC,
    OBSERVATION,
    PROCESS,
    StepLikelihood,
    rates_at,
)
from fitkit.models.steps import stride_count

VARIANCES = ("process_variance", "observation_variance")
#: Counting error looks like regulation, so starts that grant more of it assume less of that. Each
#: is a multiple of the regulation found without counting error, and counting's share of the noise.
_STARTS = ((1.0, 0.02), (0.6, 0.4), (0.15, 0.9), (1.0, 0.95), (0.02, 0.99))


class KalmanLikelihood(StepLikelihood):
    """ln count = ln N + counting error, while ln N follows a step model with process noise.

    The filter is exact for Gompertz and exponential growth, which are linear in ln N. The others
    are linearised about each step's estimate (the extended filter). The likelihood is conditional
    on the first count, unless the start is `stationary`, as in Dennis et al. (2006).
    """

    variances = VARIANCES
    penalty = 0

    def __init__(self, pilot: StepLikelihood, census: Census, stationary: bool = False) -> None:
        """`pilot` is the same model without counting error. It gives the starts and the scale."""
        super().__init__(pilot.model, census)
        self.stationary, self.least_crowding = stationary, 1e-6 if stationary else 0.0
        self.pilot_x = optimum(pilot, 1e-4).x
        unit = pilot.common_factor(*pilot.errors(self.pilot_x))
        self.variance_unit = np.maximum(np.nan_to_num(unit, nan=1.0), 1e-14)
        # The filter runs on a grid of strides, on which a missing year is a count not `seen`.
        count = np.where(census.used[:, 1:], stride_count(census.span), 0)
        self.place = np.column_stack([np.zeros(len(census), dtype=int), np.cumsum(count, axis=1)])
        self.stride, self.seen, self.counted = np.zeros((3, len(census), self.place.max() + 1))
        inside = np.arange(self.place.max()) < self.place[:, -1:]
        self.stride[:, 1:][inside] = np.repeat(census.span / np.maximum(count, 1), count.ravel())
        np.put_along_axis(self.counted, self.place, census.log_size, axis=1)
        np.put_along_axis(self.seen, self.place, 1.0, axis=1)

    @property
    def scored(self) -> Array:
        return self.census.used & (np.arange(self.place.shape[1]) >= (not self.stationary))

    def take(self, rows: Array) -> Self:
        part = super().take(rows)
        part.pilot_x, part.place = self.pilot_x[rows], self.place[rows]
        width = part.place.max() + 1
        grids = (grid[rows, :width] for grid in (self.stride, self.seen, self.counted))
        part.stride, part.seen, part.counted = grids
        return part

    def errors(self, x: Array) -> tuple[Array, Array]:
        on_grid = self._filter(x)[0]
        error, variance = on_grid[..., np.arange(len(self.place))[:, None], self.place]
        return np.where(self.scored, error, 0), np.where(self.scored, variance, 1)

    def present(self, x: Array) -> tuple[Array, Array]:
        return self._filter(x)[1:]

    def _filter(self, x: Array) -> tuple[Array, Array, Array]:
        """Errors and their variances along the grid, and the last size's mean and variance."""
        rates = rates_at(x)
        process, counting = (x[..., i] * self.variance_unit for i in (PROCESS, OBSERVATION))
        added = process[..., None] * self.model.variance(self.stride, rates_at(x[..., None, :]))
        mean, variance = self.counted[:, 0], counting
        if self.stationary:
            mean = rates.intrinsic / rates.crowding
            variance = process / (rates.crowding * (2 - rates.crowding))
        found = np.ones((self.stride.shape[1], 2, *x.shape[:-1]))
        for i in range(not self.stationary, len(found)):
            mean, slope = self.model.advance(mean, self.stride[:, i], rates)
            variance = slope * slope * variance + added[..., i]
            found[i] = error, total = self.counted[:, i] - mean, variance + counting
            gain = self.seen[:, i] * variance / total
            mean, variance = mean + gain * error, variance * (1 - gain)
        return np.moveaxis(found, 0, -1), mean, variance

    def starts(self) -> list[Array]:
        starts = [self._start(*choice) for choice in _STARTS]
        if "K" not in self.names:
            return [self._start(1.0, share) for share in (0.1, 0.9)]
        if self.stationary:
            # The likelihood often has another peak where the sizes alternate.
            starts.append(self._start(1.8 / np.maximum(self.pilot_x[:, CROWDING], 0.01), 0.9))
        return starts

    def _start(self, regulation: float | Array, share: float) -> Array:
        x = self.pilot_x.copy()
        if self.stationary:
            mean = np.average(self.census.log_size, axis=1, weights=self.census.used)
            x[:, CROWDING] = np.maximum(x[:, CROWDING], 0.01)
            x[:, INTRINSIC] = x[:, CROWDING] * mean
        x[:, [INTRINSIC, CROWDING]] *= np.reshape(regulation, (-1, 1))
        x[:, PROCESS], x[:, OBSERVATION] = 1 - share, 0.7 * share
        return x

    def penalised(self) -> Self:
        """With the deviance raised by -ln(the process's share of the variance) for each rate.

        Maximum likelihood too often puts the process variance at zero, since r and K absorb the
        slow part of the wandering. A log penalty keeps it off that edge (Chung et al. 2013).
        """
        other = copy(self)
        other.penalty = sum(column not in (PROCESS, OBSERVATION) for column in self.free)
        return other

    def deviance(self, x: Array) -> Array:
        return super().deviance(x) + self.penalty * np.log1p(x[..., OBSERVATION] / x[..., PROCESS])

    def linearise(self, x: Array) -> tuple[Array, Array]:
        deviance, gram = super().linearise(x)
        process, total = x[:, PROCESS], x[:, PROCESS] + x[:, OBSERVATION]
        score, curvature = np.zeros((2, *x.shape))
        score[:, PROCESS], score[:, OBSERVATION] = 1 / process - 1 / total, -1 / total
        curvature[:, PROCESS] = process**-2 - total**-2
        diagonal = np.arange(len(self.free))
        gram[:, :-1, -1] += self.penalty / 2 * score[:, self.free]
        gram[:, diagonal, diagonal] += self.penalty / 2 * curvature[:, self.free]
        return deviance + self.penalty * np.log(total / process), gram
