"""A mixture of multivariate Student t distributions, shaped like a posterior to propose from."""

import numpy as np

from fitkit.core.arrays import Array

# Tails heavier than the target's keep an independence sampler from sticking in them.
_DF = 8.0
_WIDE_SHARE, _WIDE_FACTOR = 0.05, 3.0
_EM_STEPS = 12


class Mixture:
    """`centres` is (components, dimensions); `shapes` holds each component's scale matrix."""

    def __init__(self, weights: Array, centres: Array, shapes: Array) -> None:
        self.weights, self.centres, self.shapes = weights / weights.sum(), centres, shapes
        self._roots = np.linalg.cholesky(shapes)
        self._whiteners = np.linalg.inv(self._roots).transpose(0, 2, 1)
        self._offsets = centres[:, None, :] @ self._whiteners
        log_volume = np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
        self._log_heights = (np.log(self.weights) - log_volume)[:, None]
        self._edges = np.cumsum(self.weights)[:-1]

    def draw(self, random: np.random.RandomState, count: int) -> Array:
        which = np.searchsorted(self._edges, random.random_sample(count))
        unit = random.standard_normal((count, self.centres.shape[1], 1))
        stretch = np.sqrt(_DF / random.chisquare(_DF, (count, 1)))
        return self.centres[which] + (self._roots[which] @ unit)[..., 0] * stretch

    def log_density(self, points: Array) -> Array:
        """Up to a constant."""
        terms = self._log_terms(self._distances(points))
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def widened(self) -> "Mixture":
        """With a faint, wide copy of each component, to reach what the mixture has missed."""
        weights = np.outer([1 - _WIDE_SHARE, _WIDE_SHARE], self.weights).ravel()
        shapes = np.concatenate([self.shapes, self.shapes * _WIDE_FACTOR**2])
        return Mixture(weights, np.tile(self.centres, (2, 1)), shapes)

    @classmethod
    def fitted_to(cls, points: Array, components: int, random: np.random.RandomState) -> "Mixture":
        """By expectation-maximisation (Peel and McLachlan 2000), from randomly chosen centres."""
        shape = np.atleast_2d(np.cov(points.T))
        shape += np.diag(1e-9 * np.diag(shape) + 1e-12)
        centres = points[random.choice(len(points), components, replace=False)]
        mixture = cls(np.ones(components), centres, np.tile(shape, (components, 1, 1)))
        for _ in range(_EM_STEPS):
            mixture = mixture._improved(points)
        return mixture

    def _distances(self, points: Array) -> Array:
        white = points @ self._whiteners - self._offsets
        return np.einsum("knd,knd->kn", white, white)

    def _log_terms(self, distances: Array) -> Array:
        return self._log_heights - (_DF + self.centres.shape[1]) / 2 * np.log1p(distances / _DF)

    def _improved(self, points: Array) -> "Mixture":
        dimensions = points.shape[1]
        distances = self._distances(points)
        terms = self._log_terms(distances)
        share = np.exp(terms - terms.max(axis=0)) + 1e-12
        share /= share.sum(axis=0)
        weight = share * (_DF + dimensions) / (_DF + distances)
        centres = weight @ points / weight.sum(axis=1, keepdims=True)
        gaps = points - centres[:, None, :]
        scatter = (gaps * weight[..., None]).transpose(0, 2, 1) @ gaps
        # A few points' worth of the old shape stops a collapse onto one walker that stood still.
        memory, members = 2.0 * dimensions + 4, share.sum(axis=1)
        shapes = (scatter + memory * self.shapes) / (members + memory)[:, None, None]
        shapes *= 1 + 1e-10 * np.eye(dimensions)
        return Mixture(members + memory, centres, shapes)
