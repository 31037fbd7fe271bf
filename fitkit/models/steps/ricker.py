"""Ricker's map."""

from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.steps.base import Rates, StepModel


class Ricker(StepModel):
    """Ricker (1954)."""

    name = "ricker"
    equation = "N' = N exp(r dt (1 - N/K))"

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        brake = stride * rates.crowding * np.exp(log_size)
        return log_size + stride * rates.intrinsic - brake, 1 - brake

    def peak(self, rates: Rates) -> float:
        return np.divide(1, rates.crowding)
