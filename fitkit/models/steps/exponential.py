"""Growth or decline at one rate, whatever the density."""

from types import MappingProxyType
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.steps.base import RATE, Rates, StepModel


class ExponentialFlow(StepModel):
    name = "exponential"
    equation = "N' = N exp(r dt)"
    parameters = (RATE,)
    example = MappingProxyType({"r": 0.1})
    discrete = False

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        later = log_size + stride * rates.intrinsic
        return later, np.ones_like(later)
