"""The Ricker map with a bend in its density dependence."""

from types import MappingProxyType
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.model import Parameter
from fitkit.models.steps.base import CAPACITY, RATE, Rates, Shape, StepModel


class ThetaLogistic(StepModel):
    """Gilpin and Ayala (1973), in the Ricker form. A large theta spares all but the densest."""

    name = "theta_logistic"
    equation = "N' = N exp(r dt (1 - (N/K)^theta))"
    parameters = (RATE, CAPACITY, Parameter("theta", log=True, bounds=(np.log(0.01), np.log(30))))
    example = MappingProxyType({"r": 0.4, "K": 1.0, "theta": 1.6})

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        brake = stride * rates.crowding * self.pressure(log_size, rates.shape)
        return log_size + stride * rates.intrinsic - brake, 1 - rates.shape["theta"] * brake

    def pressure(self, log_size: Any, shape: Shape) -> Array:
        return np.exp(shape["theta"] * log_size)

    def log_capacity(self, rates: Rates) -> Array:
        return super().log_capacity(rates) / rates.shape["theta"]

    def peak(self, rates: Rates) -> float:
        return np.power(rates.shape["theta"] * rates.crowding, -1 / rates.shape["theta"])

    def shape_starts(self) -> list[Shape]:
        return [{"theta": theta} for theta in (1.0, 0.2, 4.0)]
