"""The Richards curve."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.curve import CAPACITY, INITIAL_SIZE, Curve
from fitkit.models.model import Parameter
from fitkit.models.sigmoids import log_crowding, logistic_starts


class Richards(Curve):
    """The solution of dN/dt = r N (1 - (N/K)^theta) (Richards 1959); r is per unit of time.

    theta = 1 is the logistic. Toward theta = 0 it becomes the Gompertz curve, and r grows as
    1/theta; that ridge is straight in logarithms, which is why r is worked with as one.
    """

    name = "richards"
    equation = "N(t) = K / (1 + ((K/n0)^theta - 1) exp(-r theta (t - t0)))^(1/theta)"
    parameters = (
        Parameter("r", "rate", log=True, bounds=(-12.0, 16.0)),
        CAPACITY,
        INITIAL_SIZE,
        Parameter("theta", "none", log=True, bounds=(np.log(1e-3), np.log(1e3))),
    )
    example = MappingProxyType({"r": 0.4, "K": 1.2, "n0": 0.02, "theta": 2.5})
    autonomous = True
    comparable_rate = False

    def value(self, t: Array, x: Array) -> Array:
        log_r, log_k, log_n0, log_theta = x.T[:, :, None]
        theta = np.exp(log_theta)
        crowding = log_crowding(theta * (log_k - log_n0), np.exp(log_r) * theta * t)
        return np.exp(log_k - crowding / theta)

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        log_r, log_k, log_n0, log_theta = x.T[:, :, None]
        theta, span, progress = np.exp(log_theta), log_k - log_n0, np.exp(log_r) * t
        crowding = log_crowding(theta * span, theta * progress)
        size = np.exp(log_k - crowding / theta)
        by_r = -size * np.expm1(-crowding) * progress
        by_n0 = size * np.exp(theta * (span - progress) - crowding)
        return size, [by_r, size - by_n0, by_n0, size * crowding / theta + by_r - by_n0 * span]

    def half_time(self, x: Array) -> Array:
        log_r, log_k, log_n0, log_theta = x.T
        theta = np.exp(log_theta)
        distance = _log_expm1(theta * (log_k - log_n0)) - _log_expm1(theta * np.log(2))
        return distance / np.exp(log_r + log_theta)

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        for number, start in enumerate(logistic_starts(t, y, used)):
            for theta in (1.0,) if number else (1.0, 0.2, 5.0):
                yield _with_theta(start, theta)


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-x))


def _with_theta(logistic: Array, theta: float) -> Array:
    """The curve that passes K/2 at the same time and slope as a rising logistic."""
    r, log_k, log_n0 = logistic.T
    rate = r / (2 - 2 ** (1 - theta))
    log_gap = np.log(2**theta - 1) + _log_expm1(log_k - log_n0) * rate * theta / r
    log_n0 = np.where(log_n0 < log_k, log_k - np.logaddexp(0, log_gap) / theta, log_n0)
    return np.column_stack([np.log(rate), log_k, log_n0, np.full(len(r), np.log(theta))])
