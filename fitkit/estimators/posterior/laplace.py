"""The peak of a log-density and the normal distribution that matches it there."""

from collections.abc import Callable
from functools import cache

import numpy as np

from fitkit.core.arrays import Array

#: Takes (points, dimensions) and gives (points,), with -inf or NaN where the density is zero.
LogDensity = Callable[[Array], Array]

_STRIDES = np.concatenate([[0.0], 2.0 ** np.arange(2, -14, -1)])
_PROBE = 0.01  # in standard deviations


def find_peak(
    log_density: LogDensity, start: Array, scale: Array | float = 0.01, max_steps: int = 60
) -> tuple[Array, Array]:
    """The mode nearest `start` and the inverse curvature there, by Newton's method.

    `scale` guesses each coordinate's standard deviation. Differences are taken along the axes of
    the latest covariance, so narrow ridges do no harm. The covariance is always positive definite.
    """
    point, axes = np.array(start, dtype=float), np.diag(np.broadcast_to(scale, len(start)))
    with np.errstate(all="ignore"):
        for _ in range(max_steps):
            slope, curvature = _differences(log_density, point, axes)
            if not np.isfinite(curvature).all():
                axes = axes / 4
                continue
            bends, directions = np.linalg.eigh(-curvature)
            rescale = directions / np.sqrt(np.maximum(np.abs(bends), 0.02))
            axes, step = axes @ rescale, slope @ rescale
            trials = point + _STRIDES[:, None] * (axes @ step)
            heights = np.nan_to_num(log_density(trials), nan=-np.inf)
            point = trials[heights.argmax()]
            if heights.max() - heights[0] < 1e-3 and np.all((bends > 0.25) & (bends < 4)):
                break
    return point, axes @ axes.T


def _differences(log_density: LogDensity, point: Array, axes: Array) -> tuple[Array, Array]:
    """Gradient and Hessian in the coordinates whose unit vectors are the columns of `axes`."""
    size = len(point)
    heights = log_density(point + _PROBE * _stencil(size) @ axes.T)
    ahead, behind = (heights[1:] - heights[0]).reshape(2, -1)
    bend = (ahead + behind) / _PROBE**2
    curvature = np.diag(bend[:size])
    i, j = np.triu_indices(size, 1)
    curvature[i, j] = curvature[j, i] = (bend[size:] - bend[i] - bend[j]) / 2
    return (ahead - behind)[:size] / (2 * _PROBE), curvature


@cache
def _stencil(size: int) -> Array:
    unit = np.eye(size)
    i, j = np.triu_indices(size, 1)
    steps = np.vstack([unit, unit[i] + unit[j]])
    return np.vstack([np.zeros(size), steps, -steps])
