"""Huber's (1964) loss: squares near the curve, absolute values beyond, so spikes pull less."""

import numpy as np

from fitkit.core.arrays import Array, row_dot, row_median
from fitkit.estimators.noise import Noise

#: In robust standard deviations; it keeps 95% of the efficiency under normal noise.
_CORNER = 1.345


class Huber(Noise):
    """A continuous noise whose `spread` is the scaled median absolute residual."""

    first_spread = np.inf

    def __init__(self, noise: Noise) -> None:
        self.noise = noise
        self.name, self.additive = noise.name, noise.additive

    def admits(self, value: Array) -> Array:
        return self.noise.admits(value)

    def linearise(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        residual, weight = self.noise.linearise(y, mean, spread)
        damping = np.sqrt(np.minimum(1, _CORNER * spread / np.abs(residual)))
        return residual * damping, damping if weight is None else weight * damping

    def deviance(self, y: Array, mean: Array, spread: Array) -> Array:
        size = np.abs(self.noise.linearise(y, mean, spread)[0])
        near = np.minimum(size, _CORNER * spread)
        return near * (2 * size - near)

    def refined_spread(self, y: Array, mean: Array, used: Array) -> Array:
        residual, _ = self.noise.linearise(y, mean, np.ones(1))
        return np.maximum(1.4826 * row_median(np.abs(residual), used), 1e-12)[:, None]

    def log_tail(self, y: Array, mean: Array, spread: Array, side: Array) -> Array:
        return self.noise.log_tail(y, mean, spread, side)

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        return self.noise.log_density(y, mean, spread)

    def sample(self, rng: np.random.Generator, mean: Array, spread: Array) -> Array:
        return self.noise.sample(rng, mean, spread)


def pseudo_residuals(residual: Array, used: Array, spread: Array) -> tuple[Array, Array]:
    """Residuals for which the least-squares formulae give the robust fit's variance.

    Also the share of readings on the quadratic part, by which the loss's curvature is lower.
    """
    corner = _CORNER * spread
    share = row_dot(np.abs(residual) <= corner, used * 1.0) / used.sum(axis=1)
    return np.clip(residual, -corner, corner) / share[:, None], share
