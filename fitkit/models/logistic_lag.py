"""The logistic curve after a pause."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.delayed import DelayedLogistic


class LogisticLag(DelayedLogistic):
    """The size stays at n0 for `lag_time`, then grows logistically; r is per unit of time."""

    name = "logistic_lag"
    equation = "N(t) = K / (1 + (K/n0 - 1) exp(-r max(t - t0 - lag_time, 0)))"

    def progress(self, t: Array, r: Array, lag: Array) -> Array:
        return r * np.maximum(t - lag, 0)

    def progress_slopes(self, t: Array, r: Array, lag: Array) -> tuple[Array, Array]:
        return np.maximum(t - lag, 0), -r * (t > lag)

    def time_of(self, progress: Array, r: Array, lag: Array) -> Array:
        return lag + progress / r
