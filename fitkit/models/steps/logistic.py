"""The logistic, in continuous time and seen once a step."""

from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.steps.base import Rates, StepModel


class LogisticFlow(StepModel):
    """The exact solution of dN/dt = r N (1 - N/K) over any interval."""

    name = "logistic"
    equation = "N' = K / (1 + (K/N - 1) exp(-r dt))"
    discrete = False

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        # The nudge makes (exp(r t) - 1)/r come out as t where r is zero.
        r = rates.intrinsic + 1e-200
        brake = rates.crowding * np.exp(log_size) * (np.expm1(r * stride) / r)
        return log_size + r * stride - np.log1p(brake), 1 / (1 + brake)


class BevertonHolt(LogisticFlow):
    """Beverton and Holt (1957). It is the logistic flow seen once a step."""

    name = "beverton_holt"
    equation = "N' = R N / (1 + (R - 1) N/K), R = exp(r dt)"
    discrete = True
