"""Normal noise that carries over from one reading to the next: AR(1) in continuous time.

Two readings that lie g usual steps apart have the correlation rho^g, for rho from 0 to below 1.
Residuals are (draws, readings), each divided by its own SD if the SDs differ; rho is (draws,).
"""

import numpy as np

from fitkit.core.arrays import Array, row_dot

#: The z score (p = 0.01, one-sided) from which residuals count as correlated, as in the warning.
#: A lower one would double the width of many a short series' intervals for nothing.
_CORRELATED_Z = 2.326
#: Readings close in time still differ by their own error, so no gap counts as less than this.
_LEAST_GAP = 0.25
_LOG_TWO_PI = np.log(2 * np.pi)


def lag_one(residual: Array) -> float:
    """The correlation of one series' neighbouring residuals."""
    return float(residual[1:] @ residual[:-1] / (residual @ residual))


def is_correlated(residual: Array, n_fitted: int) -> bool:
    """Whether the residuals of a best fit with `n_fitted` parameters call for this noise.

    A fit leaves independent residuals with a correlation near -n_fitted / count.
    """
    count = len(residual)
    if count <= n_fitted + 2:
        return False
    excess = lag_one(residual) + n_fitted / count
    return bool(excess * (count + 2) / np.sqrt(count - n_fitted) > _CORRELATED_Z)


class AR1:
    """The noise of one series, read at these sorted times. The usual step is their median gap."""

    def __init__(self, time: Array) -> None:
        gaps = np.diff(time)
        step = np.median(gaps[gaps > 0])
        # Replicates at one time are not copies of each other, so they count as a step apart.
        gaps = np.where(gaps > 0, np.maximum(gaps / step, _LEAST_GAP), 1.0).round(3)
        # Most series have few distinct gaps, which saves a power for each reading.
        self._gaps, self._which, self._counts = np.unique(
            gaps, return_inverse=True, return_counts=True
        )

    def squares(self, residual: Array, rho: Array) -> tuple[Array, Array]:
        """The generalised sum of squares e' C^-1 e, and ln det C, for the correlation matrix C."""
        carried, fresh = self._shares(rho)
        log_determinant = np.log(fresh) @ self._counts
        if len(self._gaps) == 1:
            innovation = residual[:, 1:] - carried * residual[:, :-1]
            later = row_dot(innovation, innovation) / fresh[:, 0]
        else:
            innovation = residual[:, 1:] - carried[:, self._which] * residual[:, :-1]
            later = row_dot(innovation / fresh[:, self._which], innovation)
        return residual[:, 0] ** 2 + later, log_determinant

    def log_likelihood(self, residual: Array, log_sigma: Array, rho: Array) -> Array:
        """Of all the readings, for each draw; sigma is a residual's SD.

        If the residuals were divided by SDs that depend on the draw, subtract their logarithms.
        """
        squares, log_determinant = self.squares(residual, rho)
        constant = residual.shape[1] * (_LOG_TWO_PI + 2 * log_sigma)
        return -0.5 * (squares * np.exp(-2 * log_sigma) + log_determinant + constant)

    def given_the_last(self, residual: Array, rho: Array) -> tuple[Array, Array]:
        """Each residual's mean when the one before is known, and its SD as a share of sigma."""
        carried, fresh = (share[:, self._which] for share in self._shares(rho))
        first = ((0, 0), (1, 0))
        mean = np.pad(carried * residual[:, :-1], first)
        return mean, np.sqrt(np.pad(fresh, first, constant_values=1))

    def _shares(self, rho: Array) -> tuple[Array, Array]:
        """For each distinct gap: the share of a residual that carries over, and of new variance."""
        carried = rho[:, None] ** self._gaps
        return carried, 1 - carried**2


#: rho ~ beta(1, this). A fitted curve hides slow noise, so the prior leans toward long memory.
PRIOR_SHAPE = 0.5
