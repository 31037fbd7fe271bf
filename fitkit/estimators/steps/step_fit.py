"""The optimum of a step model's likelihood, and its parameters with their intervals."""

from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Quantity
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.scoring import Peaks, covariance, search
from fitkit.estimators.steps.step_likelihood import AXES, LEAST_VARIANCE, StepLikelihood
from fitkit.estimators.steps.step_profile import profile_interval


@dataclass(frozen=True)
class StepFit:
    likelihood: StepLikelihood
    #: The optimum from every start, and their rows for each series, the best first.
    peaks: Peaks
    ranks: Array
    #: What the delta method needs about the best.
    spread: dict[str, Array]

    @classmethod
    def found(cls, likelihood: StepLikelihood) -> "StepFit":
        peaks, ranks = search(likelihood)
        x = peaks.x[ranks[:, 0]]
        points, nudge = likelihood.nudged(x)
        spread = projection.spread_state(points, nudge, covariance(likelihood, x), likelihood.df)
        return cls(likelihood, peaks, ranks, spread)

    @property
    def best(self) -> Peaks:
        return self.peaks.take(self.ranks[:, 0])

    def quantity(self, name: str, level: float, wald: bool = False) -> Quantity:
        """A parameter in the user's units. Wald intervals of K and theta are on the log scale."""
        likelihood = self.likelihood
        values = likelihood.working(name, self.spread["points"].swapaxes(0, 1))
        centre, error = values[0], np.sqrt(projection.delta_variance(values, self.spread))
        half = critical_t(level, likelihood.df) * error
        if wald:
            ends = np.clip([centre - half, centre + half], *AXES[name].ends)
        else:
            ends = np.array(profile_interval(likelihood, name, self.peaks, self.ranks, half, level))
        if name == "K":
            ends[1] = np.where(centre > AXES["K"].limits[1], np.inf, ends[1])
            centre = np.where(np.abs(centre) < 200, centre, np.nan)
        elif name in likelihood.variances:
            centre = np.where(centre < 2 * LEAST_VARIANCE, 0, centre)
        estimate = likelihood.natural(name, centre)
        std_error = np.abs(likelihood.natural(name, centre + 1e-6) - estimate) * error / 1e-6
        lower, upper = likelihood.natural(name, ends[::-1] if name == "c" else ends)
        method = "wald" if wald else "profile"
        return Quantity(estimate, std_error, lower, upper, likelihood.df, method)


def widest(own: Quantity, other: Quantity) -> Quantity:
    """The estimate of `own`, with the uncertainty of both."""
    return own._replace(
        std_error=np.maximum(own.std_error, np.nan_to_num(other.std_error)),
        lower=np.fmin(own.lower, other.lower),
        upper=np.fmax(own.upper, other.upper),
        interval="widened_profile",
    )
