"""The likelihood of one series' readings, with all that is known of each."""

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.base import Batch
from fitkit.estimators.noise import Noise
from fitkit.estimators.posterior.autocorrelation import AR1

#: Readings are never more exact than this share of the largest, so exact data have a posterior.
LEAST_NOISE = 1e-8
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Readings:
    """One series, as a row of a `Batch`. Sizes are (draws, readings), in the user's units.

    `spread` and `rho` are (draws,); `rho` is None for independent noise. With known errors,
    `spread` is that of a reading with the median error, and the others have theirs in proportion.
    A censored reading counts as independent of its neighbours.
    """

    def __init__(
        self,
        noise: Noise,
        time: Array,
        value: Array,
        error: Array | None = None,
        dilution: Array | None = None,
        censored: Array | None = None,
    ) -> None:
        self.noise, self.time, self.value = noise, time, value
        ones = np.ones(len(self.time))
        self.side = 0 * ones if censored is None else censored
        self.censored = np.flatnonzero(self.side)
        # A slice copies nothing, which keeps the common case fast.
        self.measured = np.flatnonzero(self.side == 0) if len(self.censored) else slice(None)
        self.count = len(self.time) - len(self.censored)
        self.dilution = dilution if noise.counts and dilution is not None else ones
        self.usual_error, self.relative_error = np.nan, ones
        if error is not None:
            errors = noise.spread_of_error(self.value, error)
            self.usual_error = float(np.median(errors[self.measured]))
            self.relative_error = errors / self.usual_error
        #: The size of a residual that is as large as the readings.
        self.residual_unit = float(np.abs(self.value).max()) if noise.additive else 1.0
        self.memory = AR1(self.time[self.measured])
        # What turns the density of evened residuals into that of the readings themselves.
        evened = noise.log_density(self.value, self.value, self.relative_error)
        self._log_jacobian = (evened + _LOG_ROOT_TWO_PI)[self.measured]

    @classmethod
    def of(cls, batch: Batch, noise: Noise) -> "Readings":
        """From a batch of one series without padding."""
        known = (None if a is None else a[0] for a in (batch.error, batch.dilution, batch.censored))
        return cls(noise, batch.time[0], batch.value[0], *known)

    def residual(self, size: Array, spread: Array) -> Array:
        """Of the measured readings, on the scale where their noise is even."""
        at = self.measured
        if self.noise.counts:
            counts = self.value[at] / self.dilution[at], size[:, at] / self.dilution[at]
            deviance = self.noise.deviance(*counts, spread[:, None])
            assert deviance is not None
            return np.sign(self.value[at] - size[:, at]) * np.sqrt(np.abs(deviance))
        residual, _ = self.noise.linearise(self.value[at], size[:, at], spread)
        return residual if np.isnan(self.usual_error) else residual / self.relative_error[at]

    def log_likelihood(self, size: Array, spread: Array, rho: Array | None = None) -> Array:
        """The sum of `terms`, found faster."""
        if self.noise.counts:
            return np.where(size.min(axis=1) >= 0, self.terms(size, spread).sum(axis=1), -np.inf)
        squares, log_determinant = self.squares(self.residual(size, spread), rho)
        total = self._log_jacobian.sum() - self.count * (np.log(spread) + _LOG_ROOT_TWO_PI)
        total -= (squares / spread**2 + log_determinant) / 2
        return total + self._tails(size, spread).sum(axis=1) if len(self.censored) else total

    def squares(self, residual: Array, rho: Array | None) -> tuple[Array, Array]:
        """The generalised sum of squares, and ln det of the correlation matrix."""
        floor = self.count * (LEAST_NOISE * self.residual_unit) ** 2
        if rho is None:
            return row_dot(residual, residual) + floor, np.zeros(1)
        squares, log_determinant = self.memory.squares(residual, rho)
        return squares + floor, log_determinant

    def terms(self, size: Array, spread: Array, rho: Array | None = None) -> Array:
        """Each reading's log-likelihood; with correlated noise, given the reading before.

        Given both neighbours instead, any smooth curve would score about as well as the right one.
        """
        terms, at, sd = np.empty(size.shape), self.measured, spread[:, None]
        if self.noise.counts:
            dilution = self.dilution[at]
            counted = self.noise.log_density(self.value[at] / dilution, size[:, at] / dilution, sd)
            terms[:, at] = counted - np.log(dilution)
        else:
            residual = self.residual(size, spread)
            if rho is not None:
                expected, share = self.memory.given_the_last(residual, rho)
                residual, sd = residual - expected, sd * share
            normal = -0.5 * (residual / sd) ** 2 - np.log(sd) - _LOG_ROOT_TWO_PI
            terms[:, at] = normal + self._log_jacobian
        if len(self.censored):
            terms[:, self.censored] = self._tails(size, spread)
        return terms

    def _tails(self, size: Array, spread: Array) -> Array:
        at = self.censored
        limit, mean = self.value[at] / self.dilution[at], size[:, at] / self.dilution[at]
        return self.noise.log_tail(
            limit, mean, spread[:, None] * self.relative_error[at], self.side[at]
        )
