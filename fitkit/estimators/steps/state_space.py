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
from fitkit.estimators.steps.grid import Grid
from fitkit.estimators.steps.likelihood import LEAST_VARIANCE, StepLikelihood
from fitkit.estimators.steps.maximum_likelihood import optimum
from fitkit.estimators.steps.process import ProcessLikelihood
from fitkit.estimators.steps.smoothing import restricted_optimum
from fitkit.models.model import Parameter
from fitkit.models.steps.base import Rates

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
    grid: Grid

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
        self.grid = grid = Grid.over(census)
        self.seen, self.counted = np.zeros((2, *grid.stride.shape))
        np.put_along_axis(self.counted, grid.place, census.log_size, axis=1)
        np.put_along_axis(self.seen, grid.place, 1.0, axis=1)
        self.error_multiple = np.ones(self.seen.shape)
        self.knows_errors = bool(np.isfinite(census.error_variance).all())
        if self.knows_errors:
            usual = row_median(census.error_variance, census.used)
            multiple = census.error_variance / usual[:, None]
            np.put_along_axis(self.error_multiple, grid.place, multiple, axis=1)
            self.held["observation_variance"] = np.maximum(
                usual / self.variance_unit, LEAST_VARIANCE
            )

    @property
    def scored(self) -> Array:
        return self.census.used & (np.arange(self.census.used.shape[1]) >= (not self.stationary))

    def take(self, rows: Array) -> Self:
        part = super().take(rows)
        part.pilot_x, width = self.pilot_x[rows], part.grid.stride.shape[1]
        for name in ("seen", "counted", "error_multiple"):
            setattr(part, name, getattr(self, name)[rows, :width])
        return part

    def errors(self, x: Array) -> tuple[Array, Array]:
        error, variance = self.grid.at_counts(self._filter(x)[0])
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

    def sizes(self, x: Array) -> tuple[Array, Array]:
        """By the smoother of Rauch, Tung and Striebel, which runs back along the filter."""
        trail: list[tuple[Array, ...]] = []
        smoothed = [self._filter(x, trail)[1:]]
        for mean, variance, slope, ahead, spread in trail[: 0 if self.stationary else None : -1]:
            gain, (later, left) = slope * variance / spread, smoothed[-1]
            smoothed.append((mean + gain * (later - ahead), variance + gain**2 * (left - spread)))
        means, variances = (np.stack(part[::-1], axis=-1) for part in zip(*smoothed, strict=True))
        return means, np.maximum(variances, 0)

    def _filter(self, x: Array, trail: list | None = None) -> tuple[Array, Array, Array]:
        """Errors and their variances along the grid, and the last size's mean and variance.

        `trail` gets each stride's first mean and variance, its slope, and those that it predicts.
        """
        rates, each = (self.model.rates_at(points) for points in (x, x[..., None, :]))
        process, counting = (x[..., i] * self.variance_unit for i in (PROCESS, OBSERVATION))
        added = process[..., None] * self.model.variance(self.grid.stride, each)
        mean, variance = self.counted[:, 0], counting * self.error_multiple[:, 0]
        if self.stationary:
            mean = rates.intrinsic / rates.crowding
            variance = process / (rates.crowding * (2 - rates.crowding))
        found = np.ones((self.seen.shape[1], 2, *x.shape[:-1]))
        for i in range(not self.stationary, len(found)):
            before = mean, variance
            mean, slope = self.step(mean, self.grid.stride[:, i], rates, x, np.s_[:, i])
            variance = slope * slope * variance + added[..., i]
            if trail is not None:
                trail.append((*before, slope, mean, variance))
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
        variances = np.tile([1 - share, 0.7 * share], (len(x), 1))
        return np.column_stack([x, self.effects_at(self.pilot_x), variances])

    def penalised(self) -> Self:
        """With the deviance raised by -ln(the process's share of the variance) for each rate.

        Maximum likelihood too often puts the process variance at zero, since r and K absorb the
        slow part of the wandering. A log penalty keeps it off that edge (Chung et al. 2013).
        """
        other = copy(self)
        other.penalty = len({*self.model.names, *self.effects} - self.held.keys())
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
    intervals: tuple[str, ...] = ("wald", "profile")
    variances = VARIANCES
    noises = ("process", "state_space")
    has_states = True
    uses = frozenset({"error"})
    criterion = "maximum likelihood with process noise and counting error, using the Kalman filter"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if all(settings.fixed.get(name) == 0 for name in VARIANCES):
            raise FitkitError("The two variances cannot both be zero. Leave one to be estimated.")
        if all(name in settings.fixed for name in VARIANCES):
            self.min_points += 1

    @property
    def own(self) -> tuple[Parameter, ...]:
        return KalmanLikelihood.own

    @property
    def stationary(self) -> bool:
        """A harvest or a covariate leaves the population no one long-run state to start from."""
        return self.steps.stationary and not self.settings.drivers

    @property
    def curve_name(self) -> str:
        return f"the size under the {self.model} model, smoothed from all the counts"

    def likelihood(self, batch: Batch) -> StepLikelihood:
        census = Census.from_batch(batch, merge=False, covariates=self.settings.covariates)
        pilot = self.hold_fixed(ProcessLikelihood(self.steps, census))
        return self.hold_fixed(KalmanLikelihood(pilot, census, self.stationary))

    def smoothing_point(self, likelihood: StepLikelihood, x: Array) -> Array:
        return restricted_optimum(likelihood, x)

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

    def own_columns(self, likelihood: StepLikelihood, batch: Batch, x: Array) -> dict[str, Array]:
        # The quick test of density assumes exact counts, and the other is too slow to run unasked.
        return {}

    def own_flags(
        self, likelihood: StepLikelihood, quantities: dict[str, Quantity], x: Array
    ) -> dict[str, Array]:
        """A variance that may be nothing, yet may be the larger of the two, is unresolved."""
        if "observation_variance" in likelihood.held:
            return {}
        process, counting = (quantities[name] for name in VARIANCES)
        unresolved = (process.lower == 0) & (process.upper > counting.lower)
        unresolved |= (counting.lower == 0) & (counting.upper > process.lower)
        return {"variances_unresolved": unresolved}

    def notes(self) -> list[Note]:
        if self.stationary:
            how = "exactly, taking the first size as a draw from the long-run distribution"
        elif "K" in self.steps.names or self.settings.harvested:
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
