"""Logistic growth on a clock that starts late."""

from abc import abstractmethod
from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.curve import CAPACITY, INITIAL_SIZE, RATE, Curve
from fitkit.models.logistic import Logistic
from fitkit.models.model import Parameter
from fitkit.models.sigmoids import log_crowding, logistic_starts

LAG = Parameter("lag_time", "time", bounds=(0.0, 2.0))


class DelayedLogistic(Curve):
    """N = K / (1 + (K/n0 - 1) exp(-g)), where the progress g approaches r (t - lag_time)."""

    parameters = (RATE, CAPACITY, INITIAL_SIZE, LAG)
    example = MappingProxyType({"r": 0.6, "K": 1.2, "n0": 0.1, "lag_time": 5.2})
    rugged = True

    @abstractmethod
    def progress(self, t: Array, r: Array, lag: Array) -> Array:
        """g at each time."""

    @abstractmethod
    def progress_slopes(self, t: Array, r: Array, lag: Array) -> tuple[Array, Array]:
        """The derivatives of g by r and by the lag."""

    @abstractmethod
    def time_of(self, progress: Array, r: Array, lag: Array) -> Array:
        """When g reaches a positive value."""

    def value(self, t: Array, x: Array) -> Array:
        r, log_k, log_n0, lag = x.T[:, :, None]
        return np.exp(log_k) / (1 + np.expm1(log_k - log_n0) * np.exp(-self.progress(t, r, lag)))

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        r, log_k, log_n0, lag = x.T[:, :, None]
        progress = self.progress(t, r, lag)
        crowding = log_crowding(log_k - log_n0, progress)
        size = np.exp(log_k - crowding)
        by_progress = -size * np.expm1(-crowding)
        by_n0 = size * np.exp(log_k - log_n0 - progress - crowding)
        by_r, by_lag = self.progress_slopes(t, r, lag)
        return size, [by_progress * by_r, size - by_n0, by_n0, by_progress * by_lag]

    def half_time(self, x: Array) -> Array:
        r, log_k, log_n0, lag = x.T
        needed = np.log(np.expm1(log_k - log_n0))
        return np.where(needed >= 0, self.time_of(needed, r, lag), np.nan)

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        # A longer lag and a larger n0 give much the same rise, so each guess is tried at several.
        for number, start in enumerate(logistic_starts(t, y, used)):
            middle = np.nan_to_num(Logistic().half_time(start), nan=0.4).clip(0.05, 1.0)
            for share in (0.4,) if number else (0.4, 0.03, 0.2, 0.6, 0.8):
                lag = share * middle[:, None]
                yield np.hstack([start[:, :2], np.log(Logistic().value(lag, start)), lag])
