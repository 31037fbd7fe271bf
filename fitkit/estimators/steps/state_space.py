"""Process noise and counting error together, by maximum likelihood and the Kalman filter."""

from copy import copy
from typing import Self

import numpy as np

from fitkit.core.arrays import Array, row_median
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.estimators.steps.likelihood import LEAST_VARIANCE, StepLikelihood
from fitkit.estimators.steps.maximum_likelihood import optimum
from fitkit.estimators.steps.process import ProcessLikelihood
from fitkit.models.model import Parameter
from fitkit.models.steps.base import Rates
from fitkit.models.steps.strides import stride_count

VARIANCES = ("process_variance", "observation_variance")
#: They are the last columns of a point.
PROCESS, OBSERVATION = -2, -1
#: Counting error looks like regulation, so starts that grant more of it assume less of that. Each
#: is a multiple of the regulation found without counting error, and counting's share of the noise.
_STARTS = ((1.0, 0.02), (0.6, 0.4), (0.15, 0.9), (1.0, 0.95), (0.02, 0.99))


class KalmanLikelihood(StepLikelihood):
    """ln count = ln N + counting error, while ln N follows a step model with process noise.

    The filter is exact for Gompertz and exponential growth, which are linear in ln N. The others
    are linearised about each step's estimate (the extended filter). The likelihood is conditional
    on the first count, unless the start is `stationary`, as in Dennis et al. (2006).

    Where the census knows its errors, the counting variance is held at their median, and each
    count has its own multiple of that.
    """

    own = (
        Parameter(VARIANCES[0], "rate", bounds=(LEAST_VARIANCE, 1e6), domain=(0.0, np.inf)),
        Parameter(VARIANCES[1], bounds=(LEAST_VARIANCE, 1e6), domain=(0.0, np.inf)),
    )
    variances = VARIANCES
    penalty = 0

    def __init__(self, pilot: StepLikelihood, census: Census, stationary: bool = False) -> None:
        """`pilot` is the same model without counting error. It gives the starts and the scale."""
        super().__init__(pilot.model, census)
        self.stationary = stationary
        if stationary:
            self.narrow("c", upper=1 - 1e-6)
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
        self.error_multiple = np.ones(self.seen.shape)
        self.knows_errors = bool(np.isfinite(census.error_variance).all())
        if self.knows_errors:
            usual = row_median(census.error_variance, census.used)
            multiple = census.error_variance / usual[:, None]
            np.put_along_axis(self.error_multiple, self.place, multiple, axis=1)
            self.held["observation_variance"] = np.maximum(
                usual / self.variance_unit, LEAST_VARIANCE
            )

    @property
    def scored(self) -> Array:
        return self.census.used & (np.arange(self.place.shape[1]) >= (not self.stationary))

    def take(self, rows: Array) -> Self:
        part = super().take(rows)
        part.pilot_x, part.place = self.pilot_x[rows], self.place[rows]
        width = part.place.max(initial=0) + 1
        grids = (grid[rows, :width] for grid in (self.stride, self.seen, self.counted))
        part.stride, part.seen, part.counted = grids
        part.error_multiple = self.error_multiple[rows, :width]
        return part

    def errors(self, x: Array) -> tuple[Array, Array]:
        on_grid = self._filter(x)[0]
        error, variance = on_grid[..., np.arange(len(self.place))[:, None], self.place]
        return np.where(self.scored, error, 0), np.where(self.scored, variance, 1)

    def present(self, x: Array) -> tuple[Array, Array]:
        return self._filter(x)[1:]

    def first_size(self, x: Array) -> Array:
        """A first count that is known to be rough gives way to what the later ones say of it."""
        first = self.counted[:, 0]
        if not self.knows_errors or self.stationary:
            return first
        # The smoothed mean is the count plus its variance times the slope of ln L in it.
        moved = copy(self)
        moved.counted = self.counted + 1e-6 * (np.arange(self.counted.shape[1]) == 0)
        error, variance = self.errors(x)
        score = np.sum((error - moved.errors(x)[0]) / 1e-6 * error / variance, axis=1)
        return first + self.census.error_variance[:, 0] * score

    def _filter(self, x: Array) -> tuple[Array, Array, Array]:
        """Errors and their variances along the grid, and the last size's mean and variance."""
        rates, each = (self.model.rates_at(points) for points in (x, x[..., None, :]))
        process, counting = (x[..., i] * self.variance_unit for i in (PROCESS, OBSERVATION))
        added = process[..., None] * self.model.variance(self.stride, each)
        mean, variance = self.counted[:, 0], counting * self.error_multiple[:, 0]
        if self.stationary:
            mean = rates.intrinsic / rates.crowding
            variance = process / (rates.crowding * (2 - rates.crowding))
        found = np.ones((self.stride.shape[1], 2, *x.shape[:-1]))
        for i in range(not self.stationary, len(found)):
            mean, slope = self.model.advance(mean, self.stride[:, i], rates)
            variance = slope * slope * variance + added[..., i]
            total = variance + counting * self.error_multiple[:, i]
            found[i] = error, _ = self.counted[:, i] - mean, total
            gain = self.seen[:, i] * variance / total
            mean, variance = mean + gain * error, variance * (1 - gain)
        return np.moveaxis(found, 0, -1), mean, variance

    def starts(self) -> list[Array]:
        if "K" not in self.names:
            return [self._start(1.0, share) for share in (0.1, 0.9)]
        starts = [self._start(*choice) for choice in _STARTS]
        if self.stationary:
            # The likelihood often has another peak where the sizes alternate.
            crowding = self.model.rates_at(self.pilot_x).crowding
            starts.append(self._start(1.8 / np.maximum(crowding, 0.01), 0.9))
        return starts

    def _start(self, regulation: float | Array, share: float) -> Array:
        intrinsic, crowding, shape = self.model.rates_at(self.pilot_x)
        if self.stationary:
            mean = np.average(self.census.log_size, axis=1, weights=self.census.used)
            crowding = np.maximum(crowding, 0.01)
            intrinsic = crowding * mean
        x = self.model.point_at(Rates(intrinsic * regulation, crowding * regulation, shape))
        return np.column_stack([x, np.tile([1 - share, 0.7 * share], (len(x), 1))])

    def penalised(self) -> Self:
        """With the deviance raised by -ln(the process's share of the variance) for each rate.

        Maximum likelihood too often puts the process variance at zero, since r and K absorb the
        slow part of the wandering. A log penalty keeps it off that edge (Chung et al. 2013).
        """
        other = copy(self)
        other.penalty = len(set(self.model.names) - self.held.keys())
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


class StateSpace(StepEstimator):
    title = "The state-space method"
    # Refits too often lose the process variance: their 95% interval for r covers 83%.
    intervals = ("wald", "profile")
    variances = VARIANCES
    uses = frozenset({"error"})
    criterion = "maximum likelihood with process noise and counting error, using the Kalman filter"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if all(settings.fixed.get(name) == 0 for name in VARIANCES):
            raise FitkitError("The two variances cannot both be zero. Leave one to be estimated.")
        if all(name in settings.fixed for name in VARIANCES):
            self.min_points += 1

    def likelihood(self, batch: Batch) -> StepLikelihood:
        census = Census.from_batch(batch, merge=False)
        pilot = self.hold_fixed(ProcessLikelihood(self.steps, census))
        return self.hold_fixed(KalmanLikelihood(pilot, census, self.steps.stationary))

    def cautious(self, likelihood: StepLikelihood) -> StepLikelihood | None:
        # The stationary start already keeps the process variance off zero.
        if not isinstance(likelihood, KalmanLikelihood) or likelihood.stationary:
            return None
        return None if "process_variance" in likelihood.held else likelihood.penalised()

    def noise(self, likelihood: StepLikelihood, x: Array) -> tuple[Array, Array]:
        unit = likelihood.variance_unit
        return x[..., PROCESS] * unit, x[..., OBSERVATION] * unit

    def sum_of_squares(self, likelihood: StepLikelihood, error: Array, variance: Array) -> Array:
        return np.sum(error**2, axis=1)

    def density_test(self, likelihood: StepLikelihood, batch: Batch) -> dict[str, Array]:
        # The quick test assumes exact counts, and the one that does not is too slow to run unasked.
        return {}

    def own_flags(
        self, likelihood: StepLikelihood, quantities: dict[str, Quantity]
    ) -> dict[str, Array]:
        """A variance that may be nothing, yet may be the larger of the two, is unresolved."""
        if "observation_variance" in likelihood.held:
            return {}
        process, counting = (quantities[name] for name in VARIANCES)
        unresolved = (process.lower == 0) & (process.upper > counting.lower)
        unresolved |= (counting.lower == 0) & (counting.upper > process.lower)
        return {"variances_unresolved": unresolved}

    def notes(self) -> list[Note]:
        if self.steps.stationary:
            how = "exactly, taking the first size as a draw from the long-run distribution"
        elif "K" in self.steps.names:
            how = "approximately (extended filter), given the first count"
        else:
            how = "exactly, given the first count"
        sentence = (
            f"The Kalman filter gives the likelihood {how}. `fitted` is each count's prediction "
            "from the earlier ones. Both variances are of ln N, the process's per unit of time. "
            "Where errors are known, observation_variance is their median, and each count has its "
            "own multiple of it."
        )
        return [Note(sentence, "state_space", Level.CHOICE)]
