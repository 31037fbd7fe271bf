"""The Baranyi-Roberts curve."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.delayed import DelayedLogistic


class Baranyi(DelayedLogistic):
    """The solution of dN/dt = a(t) r N (1 - N/K) (Baranyi and Roberts 1994).

    The cells' readiness a(t) rises logistically at the rate r, from exp(-r lag_time) to 1.
    r is per unit of time; the literature's h0 is r times `lag_time`.
    """

    name = "baranyi"
    equation = "N(t) = K / (1 + (K/n0 - 1) / (1 + exp(-r lag_time) (exp(r (t - t0)) - 1)))"

    def progress(self, t: Array, r: Array, lag: Array) -> Array:
        return np.logaddexp(r * (t - lag), np.log(-np.expm1(-r * lag)))

    def progress_slopes(self, t: Array, r: Array, lag: Array) -> tuple[Array, Array]:
        progress = self.progress(t, r, lag)
        ready, head_start = np.exp(r * (t - lag) - progress), np.exp(-r * lag - progress)
        return ready * (t - lag) + head_start * lag, r * (head_start - ready)

    def time_of(self, progress: Array, r: Array, lag: Array) -> Array:
        return np.logaddexp(0, r * lag + np.log(np.expm1(progress))) / r
