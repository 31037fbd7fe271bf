"""The Gompertz curve."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.curve import CAPACITY, Curve
from fitkit.models.model import Parameter
from fitkit.models.sigmoids import sigmoid_guesses


class Gompertz(Curve):
    """In the form of Zwietering et al. (1990), applied to the readings as they are.

    `max_slope` is the steepest rise, in the readings' unit per unit of time, and the tangent there
    meets zero at `lag_time`. The per-capita rate has no limit at low density, so there is no r.
    """

    name = "gompertz"
    equation = "N(t) = K exp(-exp(1 + e max_slope (lag_time - (t - t0)) / K))"
    parameters = (
        Parameter("max_slope", "slope", log=True, bounds=(-25.0, 20.0)),
        CAPACITY,
        Parameter("lag_time", "time", bounds=(-1e3, 1e3)),
    )
    example = MappingProxyType({"max_slope": 0.15, "K": 1.2, "lag_time": 4.0})
    rate = "max_slope"
    comparable_rate = False

    def value(self, t: Array, x: Array) -> Array:
        log_slope, log_k, lag = x.T[:, :, None]
        return np.exp(log_k - np.exp(1 + np.exp(1 + log_slope - log_k) * (lag - t)))

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        log_slope, log_k, lag = x.T[:, :, None]
        speed = np.exp(1 + log_slope - log_k)
        wait = speed * (lag - t)
        deficit = np.exp(np.minimum(1 + wait, 600))
        size = np.exp(log_k - deficit)
        by_wait = -size * deficit
        return size, [by_wait * wait, size - by_wait * wait, by_wait * speed]

    def half_time(self, x: Array) -> Array:
        log_slope, log_k, lag = x.T
        return lag + (1 - np.log(np.log(2))) * np.exp(log_k - log_slope - 1)

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        for r, log_k, middle in sigmoid_guesses(t, y, used):
            # The logistic's own tangent at its midpoint.
            yield np.column_stack([np.log(r / 4) + log_k, log_k, middle - 2 / r])
