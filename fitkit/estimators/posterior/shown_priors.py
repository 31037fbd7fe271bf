"""A default prior as a density in the user's units, for its figure."""

from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.posterior.priors import Flat, Prior
from fitkit.models.model import Parameter


@dataclass(frozen=True)
class ShownPrior:
    prior: Prior
    parameter: Parameter
    #: What the scaled parameter is multiplied by, and the working values that the model allows.
    factor: float = 1.0
    limits: tuple[float, float] = (-np.inf, np.inf)

    def pdf(self, natural: Array) -> Array:
        """A flat prior has no area of its own, and is given a twentieth over these values."""
        working = self.parameter.working(natural, self.factor)
        inside = (working >= self.limits[0]) & (working <= self.limits[1])
        stretch = 1 / (natural if self.parameter.log else abs(self.factor))
        height = np.where(inside, np.exp(self.prior.log_density(working)) * stretch, 0.0)
        if isinstance(self.prior, Flat):
            return height / (20 * _area(height, natural))
        # Fine near zero, and reaching far into the heaviest tails.
        low, high = np.arcsinh(np.clip(self.limits, -1e5, 1e5))
        grid = np.sinh(np.linspace(low, high, 4001))
        return height / _area(np.exp(self.prior.log_density(grid)), grid)


def _area(height: Array, x: Array) -> float:
    return float(np.nansum((height[1:] + height[:-1]) * np.diff(x)) / 2)
