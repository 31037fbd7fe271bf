"""Process noise and counting error together, by maximum likelihood."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.kalman import VARIANCES, KalmanLikelihood
from fitkit.estimators.steps.process import ProcessLikelihood
from fitkit.estimators.steps.step_likelihood import OBSERVATION, PROCESS, StepLikelihood
from fitkit.estimators.steps.stepwise import StepEstimator
from fitkit.models.steps import Gompertz


class StateSpace(StepEstimator):
    title = "The state-space method"
    variances = VARIANCES

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if all(settings.fixed.get(name) == 0 for name in VARIANCES):
            raise FitkitError("The two variances cannot both be zero. Leave one to be estimated.")
        if all(name in settings.fixed for name in VARIANCES):
            self.min_points += 1

    def likelihood(self, batch: Batch) -> StepLikelihood:
        census = Census.from_batch(batch, merge=False)
        pilot = self.hold_fixed(ProcessLikelihood(self.steps, census))
        return self.hold_fixed(KalmanLikelihood(pilot, census, isinstance(self.steps, Gompertz)))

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

    def own_flags(self, quantities: dict[str, Quantity]) -> dict[str, Array]:
        """A variance that may be nothing, yet may be the larger of the two, is unresolved."""
        process, counting = (quantities[name] for name in VARIANCES)
        unresolved = (process.lower == 0) & (process.upper > counting.lower)
        unresolved |= (counting.lower == 0) & (counting.upper > process.lower)
        return {"variances_unresolved": unresolved}

    def notes(self) -> list[str]:
        if isinstance(self.steps, Gompertz):
            how = "exactly, taking the first size as a draw from the long-run distribution"
        elif "K" in self.steps.names:
            how = "approximately (extended filter), given the first count"
        else:
            how = "exactly, given the first count"
        return [
            f"The Kalman filter gives the likelihood {how}. `fitted` is each count's prediction "
            "from the earlier ones. Both variances are of ln N, the process's per unit of time."
        ]
