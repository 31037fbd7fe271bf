"""The logistic with a catch."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.model import Parameter
from fitkit.models.steps.base import Rates, log_share
from fitkit.models.steps.discrete_logistic import DiscreteLogistic


class Schaefer(DiscreteLogistic):
    """Schaefer's surplus production. Growth is reckoned on the stock before the catch is taken.

    An index cannot show crowding apart from the stock's size, so a point holds ln K itself.
    """

    name = "schaefer"
    equation = "B' = B + r dt B (1 - B/K) - catch; index = q B"
    # Above r = 2 the stock cycles, and some cycle follows any index.
    parameters = (
        Parameter("r", "rate", bounds=(1e-4, 2.0), domain=(0.0, np.inf)),
        Parameter("K", "size", log=True, bounds=(-4.0, 7.0)),
    )
    noises = ("lognormal", "poisson", "negbin")
    indexed = True

    def advance_harvested(
        self, log_size: Array, stride: Any, rates: Rates, harvest: Any
    ) -> tuple[Array, Array]:
        brake = stride * rates.crowding * np.exp(log_size)
        caught = harvest * np.exp(np.minimum(-log_size, 600))
        change, slope = log_share(1 + stride * rates.intrinsic - brake - caught)
        return log_size + change, 1 + (caught - brake) * slope

    def rates_at(self, x: Array) -> Rates:
        return Rates(x[..., 0], x[..., 0] * np.exp(-x[..., 1]))

    def point_at(self, rates: Rates) -> Array:
        return np.stack(np.broadcast_arrays(rates.intrinsic, self.log_capacity(rates)), axis=-1)

    def column_bounds(self, parameter: Parameter) -> tuple[float, float]:
        return parameter.bounds

    def working_at(self, name: str, x: Array) -> Array:
        return x[..., self.column(name)]

    def hold(self, x: Array, held: Mapping[str, Array]) -> None:
        for name in held.keys() & set(self.names):
            x[..., self.column(name)] = held[name]

    def magnitude(self, x: Array, log_capacity: Array) -> Array | float:
        return 1.0
