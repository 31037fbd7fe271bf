"""The logistic map."""

from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.steps.base import Rates, StepModel


class DiscreteLogistic(StepModel):
    """May (1976). A population that overshoots far enough dies out: its ln N is -inf."""

    name = "discrete_logistic"
    equation = "N' = N (1 + r dt (1 - N/K))"

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        brake = stride * rates.crowding * np.exp(log_size)
        factor = np.maximum(1 + stride * rates.intrinsic - brake, 0)
        return log_size + np.log(factor), 1 - brake / factor

    def log_factor(self, intrinsic: Array) -> Array:
        return np.log1p(intrinsic)

    def intrinsic_for(self, log_factor: Array) -> Array:
        return np.expm1(log_factor)

    def peak(self, rates: Rates) -> float:
        return np.divide(1 + rates.intrinsic, 2 * rates.crowding)

    def dies_out(self, rates: Rates) -> Array:
        """Above r = 3 the peak is followed by a size below zero."""
        return np.asarray(rates.intrinsic) > 3
